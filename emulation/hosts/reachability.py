"""Whether hosts reach each other. They use their own kernels, ARP and all, so a controller can learn of them."""

import socket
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


def wait_until_reachable(
    devices: "Devices", pairs: Iterable[Arc], seconds: float, check: Callable[[], object]
) -> list[Arc]:
    """Both ways, until each pair's target has heard its source. Returns those that never did."""
    heard, addresses, deadline = dict.fromkeys(pairs, 0), devices.addresses, time.monotonic() + seconds
    node_at = {str(addresses.host_address(node)): node for pair in heard for node in pair}
    with ExitStack() as stack:
        sockets = {}
        for node in node_at.values():
            with devices.on_host(node):
                sockets[node] = stack.enter_context(
                    socket.socket(type=socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
                )
            sockets[node].bind(("", _PORT))
        while (waiting := [pair for pair in heard if heard[pair] < _ANSWERS]) and time.monotonic() < deadline:
            for source, target in dict.fromkeys([*waiting, *(pair[::-1] for pair in waiting)]):
                with suppress(OSError):  # ARP has had no answer
                    sockets[source].sendto(
                        time.monotonic_ns().to_bytes(8), (str(addresses.host_address(target)), _PORT)
                    )
                time.sleep(1 / _CALLS_A_SECOND)
            time.sleep(_ROUND_SECONDS)
            for pair in {
                (node_at.get(at, ""), node) for node, own in sockets.items() for at in _callers(own)
            }:
                if pair in heard:
                    heard[pair] += 1
            check()
    return [pair for pair, count in heard.items() if not count]


def _callers(listening: socket.socket) -> list[str]:
    addresses = []
    with suppress(OSError):
        while True:
            addresses.append(listening.recvfrom(8)[1][0])
    return addresses
