"""Switches, links and hosts, with no controller. Everything here runs inside a sandbox."""

import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Protocol

from wanlab.common.arrays import Floats
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.frames import MEGABIT
from wanlab.emulation.hosts.hosts import Hosts
from wanlab.emulation.links.interface import Links
from wanlab.emulation.links.packet_links import PacketLinks
from wanlab.emulation.routers.router import Router
from wanlab.emulation.switches.daemon import Daemons
from wanlab.emulation.switches.devices import Devices
from wanlab.emulation.switches.numbered import NumberedDevices
from wanlab.emulation.switches.scripted import ScriptedDevices
from wanlab.emulation.system import linux
from wanlab.topologies.addresses import Addressing
from wanlab.topologies.network import Network

_PATIENCE_SECONDS, _QUIET_LOOKS = 30.0, 3
_SAMPLE_SECONDS, _CHATTER, _DRAINING_SECONDS = 0.2, 4, 2.0
_HOLDING_SECONDS = 10.0
"""A process may be busy with other things than our packets, so it is waited for no longer."""


class Outside(Protocol):
    """Whoever steers the switches."""

    def faults(self) -> list[str]:
        """What has gone wrong beyond the data plane since the last call."""

    def may_hold_packets(self) -> bool: ...

    def scale_to(self, scale: float | None) -> None:
        """Measured traffic will flow at so many Mbit/s for each of the input's; or with None, it has ended."""


class DataPlane:
    def __init__(
        self,
        addresses: Addressing,
        links: type[Links],
        routers: Mapping[str, Router],
        outside: Outside,
        daemons: int,
        is_watched: bool = False,
    ) -> None:
        """Lays the network out. The controller can be started after this, and `start` called after that."""
        self.addresses, self.outside = addresses, outside
        linux.disable_ipv6()
        self.daemons = Daemons(daemons, links.switch_settings)
        self.links = links(addresses, routers, self.daemons)
        self.devices: Devices
        if isinstance(self.links, PacketLinks) and addresses.scripted:
            self.devices = ScriptedDevices(addresses, self.daemons, self.links.taps, is_watched)
        else:
            self.devices = NumberedDevices(addresses, self.daemons)
            _ = self.hosts  # its agents are forked before there are threads

    @property
    def network(self) -> Network:
        """As it is now. A user may have changed a link."""
        return self.links.network

    @cached_property
    def hosts(self) -> Hosts:
        return Hosts(self.devices, self.links.keeps_time)

    def start(self, send_to_host: Callable[[str], None]) -> None:
        if self.addresses.is_flat:  # an application may time the links as soon as it has a switch
            self.links.open()
        self.devices.start()
        if not self.addresses.scripted:
            for node in {daemon: node for node, daemon in self.devices.daemon_of.items()}.values():
                send_to_host(node)
            self.daemons.enlarge_buffers()
        self.links.start()

    def own_drops(self) -> int:
        return self.daemons.dropped_packets() + self.links.own_drops()

    def wait_until_empty(self, seconds: float = 0.0) -> None:
        """`seconds` is how long links may need, beyond the usual patience."""
        if self.daemons.have_other_traffic:
            self.empties_within(_DRAINING_SECONDS + seconds)
        elif not self.empties_within(_PATIENCE_SECONDS + seconds):
            raise EmulationError("packets were still on the links long after the hosts had stopped")

    def empties_within(self, seconds: float) -> bool:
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
                return True
            else:
                were_empty = True
            if time.monotonic() > began + seconds:
                return False
            if self.daemons.have_other_traffic:
                time.sleep(0.01)
            else:
                self.daemons.wait_until_below(0, _QUIET_LOOKS)

    def other_traffic(self) -> Floats:
        """Per link, the Mbit/s that users' own programs are sending now. With any, links are not expected to empty."""
        before = self.links.frames.counts()
        time.sleep(_SAMPLE_SECONDS)
        counted = self.links.frames.counts().since(before)
        self.daemons.have_other_traffic = bool(counted.packets.max() > _CHATTER)
        return counted.offered / counted.seconds / MEGABIT * self.daemons.have_other_traffic
