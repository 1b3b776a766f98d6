"""Switches, links and hosts, with no controller. Everything here runs inside a sandbox."""

import time
from collections.abc import Callable, Mapping
from typing import Protocol

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.hosts.hosts import Hosts
from wanlab.emulation.links.interface import Links
from wanlab.emulation.routers.router import Router
from wanlab.emulation.switches.daemon import Daemons
from wanlab.emulation.switches.devices import Devices
from wanlab.emulation.system import linux
from wanlab.topologies.addresses import Addressing

_PATIENCE_SECONDS, _QUIET_LOOKS = 30.0, 3
_HOLDING_SECONDS = 10.0
"""A process may be busy with other things than our packets, so it is waited for no longer."""


class Outside(Protocol):
    """Whoever steers the switches."""

    def faults(self) -> list[str]:
        """What has gone wrong beyond the data plane since the last call."""

    def may_hold_packets(self) -> bool: ...


class DataPlane:
    def __init__(
        self,
        addresses: Addressing,
        links: type[Links],
        routers: Mapping[str, Router],
        outside: Outside,
        daemons: int,
    ) -> None:
        """Lays the network out. The controller can be started after this, and `start` called after that."""
        self.addresses, self.network, self.outside = addresses, addresses.network, outside
        linux.disable_ipv6()
        self.daemons = Daemons(daemons, links.switch_settings)
        self.links = links(addresses, routers, self.daemons)
        self.devices = Devices(addresses, self.daemons)
        self.hosts = Hosts(self.devices, links.keeps_time)

    def start(self, send_to_host: Callable[[str], None]) -> None:
        self.devices.start()
        for node in {daemon: node for node, daemon in self.devices.daemon_of.items()}.values():
            send_to_host(node)
        self.daemons.enlarge_buffers()
        self.links.start()

    def own_drops(self) -> int:
        return self.daemons.dropped_packets() + self.links.own_drops()

    def wait_until_empty(self, seconds: float = 0.0) -> None:
        """`seconds` is how long links may need, beyond the usual patience."""
        began, were_empty = time.monotonic(), False
        held_until = began + _HOLDING_SECONDS
        while True:  # a frame may pass from one to another between two looks
            if not self.links.is_empty():
                were_empty, held_until = False, time.monotonic() + _HOLDING_SECONDS
            elif time.monotonic() < held_until and (
                self.daemons.are_at_work() or self.outside.may_hold_packets()
            ):
                were_empty = False
            elif were_empty:
                return
            else:
                were_empty = True
            if time.monotonic() > began + _PATIENCE_SECONDS + seconds:
                raise EmulationError("packets were still on the links long after the hosts had stopped")
            self.daemons.wait_until_below(0, _QUIET_LOOKS)
