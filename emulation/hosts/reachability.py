"""Whether hosts reach each other. They use their own kernels, ARP and all, so a controller can learn of them."""

import socket
import struct
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from wanlab.topologies.network import Arc

if TYPE_CHECKING:
    from wanlab.emulation.switches.devices import Devices

_PORT = 9003
_ROUND_SECONDS, _CALLS_A_SECOND = 0.15, 500
_ANSWERS = 3
"""The first may have been flooded, and the second passed on by the controller, before any rule was there."""
_CALL = struct.Struct("!HQ")
MARK = b"wanlab is calling"


def wait_until_reachable(
    devices: "Devices", pairs: Iterable[Arc], seconds: float, check: Callable[[], object]
) -> list[Arc]:
    """Both ways, until each pair's target has heard its source. Returns those that never did."""
    hosts_of = {pair: (devices.host_of(pair[0]), devices.host_of(pair[1])) for pair in pairs}
    heard, deadline = dict.fromkeys(hosts_of.values(), 0), time.monotonic() + seconds
    hosts = list(dict.fromkeys(host for pair in heard for host in pair))
    addresses, sockets = {host: devices.address(host) for host in hosts}, {}
    with ExitStack() as stack:
        for host in hosts:
            sockets[host] = stack.enter_context(_socket_on(devices, host))
            sockets[host].bind(("", _PORT))
        while (waiting := [pair for pair in heard if heard[pair] < _ANSWERS]) and time.monotonic() < deadline:
            for source, target in dict.fromkeys([*waiting, *(pair[::-1] for pair in waiting)]):
                # It says who it is from, since an application may rewrite its addresses.
                _call(
                    sockets[source], _CALL.pack(hosts.index(source), time.monotonic_ns()), addresses[target]
                )
            time.sleep(_ROUND_SECONDS)
            for pair in {(hosts[place], host) for host, own in sockets.items() for place in _callers(own)}:
                if pair in heard:
                    heard[pair] += 1
            check()
    return [pair for pair, hosts in hosts_of.items() if not heard[hosts]]


def call_from(devices: "Devices", port: int, pairs: Iterable[Arc]) -> None:
    """Once each, with `MARK` as the payload."""
    for source, target in pairs:
        with _socket_on(devices, source) as calling, _socket_on(devices, target) as listening:
            listening.bind(("", _PORT))
            calling.bind(("", port))
            _call(calling, MARK, devices.address(target))


def _socket_on(devices: "Devices", node: str) -> socket.socket:
    with devices.on_host(node):
        return socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


def _call(calling: socket.socket, payload: bytes, address: str) -> None:
    with suppress(OSError):  # there is no route, or ARP has had no answer
        calling.sendto(payload, (address, _PORT))
    time.sleep(1 / _CALLS_A_SECOND)


def _callers(listening: socket.socket) -> list[int]:
    calls = []
    with suppress(OSError):
        while True:
            calls.append(listening.recv(_CALL.size + 1))
    return [_CALL.unpack(each)[0] for each in calls if len(each) == _CALL.size]
