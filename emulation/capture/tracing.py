"""Following probes hop by hop."""

import socket
import time
from collections import Counter
from collections.abc import Container
from contextlib import ExitStack, suppress
from typing import NamedTuple

from scapy.contrib.mpls import MPLS
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether

from wanlab.emulation.capture.sniffer import open_sniffer, waiting_frames
from wanlab.emulation.frames import target_port
from wanlab.emulation.switches.devices import Devices
from wanlab.emulation.system import linux
from wanlab.topologies.routes import Arc, number_in_words

TRACE_PROBES = 200
_TRACE_PORT = 9001
_QUIET_SECONDS = 0.2


class Hop(NamedTuple):
    arc: Arc
    labels: tuple[int, ...]
    """The outermost first."""


class Journey(NamedTuple):
    hops: tuple[Hop, ...]
    arrived: bool

    def in_words(self, source: str, known: Container[Arc] = ()) -> str:
        steps = "".join(
            f" -{list(labels) or ''}-> {arc[1]}{number_in_words(arc, known)}" for arc, labels in self.hops
        )
        return f"{source}{steps}{'' if self.arrived else '  (lost)'}"


def trace(devices: Devices, source: str, target: str, hosts: tuple[int, int], dscp: int) -> Counter[Journey]:
    """Each probe has a source port of its own, so together they find every way that a group hashes them."""
    with ExitStack() as stack:
        sniffers, ends = {}, list(map(devices.address, (source, target), hosts))
        for wire in devices.addresses.wires:
            with devices.at(wire.arc[0]):
                sniffers[stack.enter_context(open_sniffer(devices.interface_of(wire)))] = wire.arc[::-1]
        with devices.on_host(target):
            receiver = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        receiver.bind(("", _TRACE_PORT))
        linux.enlarge_buffers(receiver)
        for probe in range(TRACE_PROBES):
            with devices.on_host(source), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
                sender.bind((ends[0], 20_000 + probe))
                sender.sendto(probe.to_bytes(2), (ends[1], _TRACE_PORT))
            time.sleep(0.001)
        time.sleep(_QUIET_SECONDS)
        seen: list[list[tuple[float, Hop]]] = [[] for _ in range(TRACE_PROBES)]
        for sniffer, arc in sniffers.items():
            for moment, data, is_outgoing in waiting_frames(sniffer):
                # Scapy is too slow to look at all else that may be flowing.
                frame = Ether(data) if not is_outgoing and target_port(data) == _TRACE_PORT else None
                if frame and UDP in frame:
                    labels = tuple(layer.label for layer in frame.iterpayloads() if isinstance(layer, MPLS))
                    seen[int.from_bytes(bytes(frame[UDP].payload)[:2])].append((moment, Hop(arc, labels)))
        arrived = set()
        with suppress(BlockingIOError):
            while True:
                arrived.add(int.from_bytes(receiver.recv(2, socket.MSG_DONTWAIT)))
    return Counter(
        Journey(tuple(hop for _, hop in sorted(hops)), probe in arrived) for probe, hops in enumerate(seen)
    )
