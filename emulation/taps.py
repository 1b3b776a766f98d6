"""Watching real frames on the links: to follow probes hop by hop, and to write a capture."""

import socket
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from scapy.contrib.mpls import MPLS
from scapy.layers.inet import UDP
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapWriter

from wanlab.common.writing import creating
from wanlab.emulation import linux
from wanlab.emulation.devices import Devices
from wanlab.emulation.packets import target_port
from wanlab.emulation.routers.router import Router
from wanlab.topologies.network import Arc

PROBES = 200
MAX_CAPTURED_FRAMES = 1_000_000
_TRACE_PORT = 9001
_ALL_PROTOCOLS, _ETHERNET = 3, 1
_QUIET_SECONDS = 0.2


class Hop(NamedTuple):
    arc: Arc
    labels: tuple[int, ...]
    """The outermost first."""


class Journey(NamedTuple):
    hops: tuple[Hop, ...]
    arrived: bool

    def in_words(self, source: str) -> str:
        steps = "".join(f" -{list(labels) or ''}-> {arc[1]}" for arc, labels in self.hops)
        return f"{source}{steps}{'' if self.arrived else '  (lost)'}"


def trace(devices: Devices, source: str, target: str, hosts: tuple[int, int], dscp: int) -> Counter[Journey]:
    """Each probe has a source port of its own, so together they find every way that a group hashes them."""
    plan = devices.plan
    with ExitStack() as stack:
        taps = {stack.enter_context(_tap(devices.interface((arc[1], arc[0])))): arc for arc in plan.ports}
        with devices.on_host(target):
            receiver = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        receiver.bind(("", _TRACE_PORT))
        linux.enlarge_buffers(receiver)
        for probe in range(PROBES):
            with devices.on_host(source), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
                sender.bind((str(plan.host_address(source, hosts[0])), 20_000 + probe))
                sender.sendto(probe.to_bytes(2), (str(plan.host_address(target, hosts[1])), _TRACE_PORT))
            time.sleep(0.001)
        time.sleep(_QUIET_SECONDS)
        seen: list[list[tuple[float, Hop]]] = [[] for _ in range(PROBES)]
        for tap, arc in taps.items():
            for moment, data, is_outgoing in _waiting(tap):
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


class Recorder(threading.Thread):
    """Writes both directions of a link to a pcap file, until stopped."""

    def __init__(self, devices: Devices, arc: Arc, path: Path, router: Router | None = None) -> None:
        super().__init__(daemon=True)
        self.path, self.frames = path, 0
        self._failure: OSError | None = None
        self._stopping, self._open = threading.Event(), ExitStack()
        self._writer = self._open.enter_context(RawPcapWriter(creating(path), linktype=_ETHERNET))
        self._writer.write_header(None)
        self._taps = [self._open.enter_context(_tap(devices.interface(arc)))]
        if router:
            with router.inside():
                self._taps.append(self._open.enter_context(_tap(router.interfaces[arc[1]])))
        self.start()

    def run(self) -> None:
        try:
            self._record()
        except OSError as error:
            self._failure = error

    def _record(self) -> None:
        with self._open:
            is_last = False
            while not is_last and self.frames < MAX_CAPTURED_FRAMES:
                is_last = self._stopping.wait(0.05)
                for moment, data, _ in sorted(frame for tap in self._taps for frame in _waiting(tap)):
                    self._writer.write_packet(data, sec=int(moment), usec=int(moment % 1 * 1e6))
                    self.frames += 1

    def stop(self) -> None:
        self._stopping.set()
        self.join()
        if self._failure:
            raise OSError(self._failure.errno, self._failure.strerror, str(self.path))


@contextmanager
def _tap(interface: str) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as tap:
        linux.listen_with_times(tap)
        tap.bind((interface, _ALL_PROTOCOLS))
        yield tap


def _waiting(tap: socket.socket) -> Iterator[tuple[float, bytes, bool]]:
    """Each frame, with the kernel's time and whether it was on its way out."""
    while True:
        try:
            data, ancillary, _, address = tap.recvmsg(2048, socket.CMSG_SPACE(linux.TIMESPEC_BYTES))
        except OSError:
            return  # it is empty, or its link is down
        yield linux.seconds_of(ancillary[0][2])[0], data, address[2] == socket.PACKET_OUTGOING
