"""Cables that one process carries, packet by packet: with delay, random loss, and a drop-tail queue or a quota."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from wanlab.common.arrays import ratio
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.links.agent import LinkAgent
from wanlab.emulation.links.carriers import Carriers
from wanlab.emulation.links.interface import Ability, Limit, Links, Terms, Watch
from wanlab.emulation.links.queues import LinkSetting
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.links.scale import LinkScale
from wanlab.emulation.links.settings import reconfigured
from wanlab.emulation.switches.daemon import Daemon
from wanlab.emulation.system import linux
from wanlab.emulation.system.clock import sleep_until
from wanlab.emulation.system.commands import run, run_batch
from wanlab.topologies.addresses import ACK_DSCP
from wanlab.topologies.network import Arc
from wanlab.topologies.scripted import Wire

_TAP_FRAMES = 16_000
_LEAD_SECONDS = 0.003
"""Of the input's time. Nearly every datagram gets through a switch within it."""
_HARMLESS_LATENESS = 0.02
"""Of the packets at a queue that overflows."""


class PacketLinks(Links):
    """Each end of a cable is a tap device."""

    abilities = Ability.QUEUES | Ability.CHANGES | Ability.FRAMES
    keeps_time = True
    usual_budget, most_packet_rate = 40_000.0, 60_000.0
    cores, cores_besides_daemons = 3, 2

    def _lay(self) -> None:
        """A script names its interfaces itself, when it lays their cables."""
        wires, place = self.addresses.wires, self.network.link_index
        self._wires = sorted(wires, key=lambda each: place.get(each.arc, len(place)))
        names = [f"wire{n}" if self.addresses.scripted else wire.interface for n, wire in enumerate(wires)]
        self.taps = {wire: linux.open_tap(name) for wire, name in zip(wires, names, strict=True)}
        pulse_ports = list(map(_pulse_ports, self.daemons))
        pulse_ends = [(linux.open_tap(one), linux.open_tap(other)) for one, other in pulse_ports]
        names += chain(*pulse_ports)
        run_batch(
            "ip", [f"link set {name} txqueuelen {_TAP_FRAMES} up" for name in names], "size the taps' queues"
        )
        run_batch(
            "tc", [f"qdisc replace dev {name} root noqueue" for name in names], "clear the taps' queues"
        )
        far = {wire: self.taps[wires[at ^ 1]] for at, wire in enumerate(wires)}
        ends = [(self.taps[wire], far[wire]) for wire in self._wires]
        self._agent = LinkAgent(self.addresses, self._wires, ends, pulse_ends, self._routers)
        self._carriers = Carriers(dict(ends)) if self.addresses.is_flat else None
        self.shortest_queues = np.full(len(self.network.links), np.inf)
        """The least time that each link's queue has held since the window began, by the wall clock."""

    @property
    def frames(self) -> LinkAgent:
        return self._agent

    def start(self) -> None:
        for daemon in self.daemons:
            _add_pulse_switch(daemon, self.addresses.is_flat)
            linux.favour(daemon.pid)
            linux.favour_threads(
                daemon.pid
            )  # a new rule takes effect only once one of them has revised the cache

    def watch(self, terms: Terms) -> Watch:
        self.shortest_queues[:] = np.inf
        if terms.limit is Limit.NONE:
            self.open(0.0)
        elif terms.limit is Limit.QUEUES:
            self.shape(terms.scale)
            self._agent.send_early(_LEAD_SECONDS * terms.scale.stretch if terms.is_punctual else 0.0)
        else:
            settings, seconds = (
                terms.scale.settings(self.capacities, self.failed),
                terms.seconds * (1 + GRACE),
            )
            self._set([each._replace(room=np.inf, quota=each.rate * seconds) for each in settings])
        return _Pulsed(self, terms)

    def shape(self, scale: LinkScale) -> None:
        self._set(scale.settings(self.capacities, self.failed))
        queues = scale.queue_seconds(self.capacities)
        self.shortest_queues = np.minimum(self.shortest_queues, np.where(queues > 0, queues, np.inf))

    def open(self, stretch: float = 1.0) -> None:
        self._set(LinkScale(self.network, 1.0, stretch).unlimited(self.capacities, self.failed))

    def configure(self, wire: Wire, settings: Mapping[str, Any], keeps_the_rest: bool = False) -> bool:
        if wire.arc not in self.network.link_index:
            return False
        before, self.stated = self.stated, reconfigured(self.stated, wire.arc, settings, keeps_the_rest)
        self.thin(self._kept)
        return self.stated != before

    def own_drops(self) -> int:
        if self._carriers:
            self._drops.now_out(
                wire.interface for wire, tap in self.taps.items() if tap in self._carriers.without
            )
        return super().own_drops()

    def reset(self, strict_priority: bool, seed: int = 0) -> None:
        """Acknowledgements take next to nothing of a link, and go first."""
        marks = [ACK_DSCP, *map(self.addresses.dscp, self.addresses.classes)] if strict_priority else []
        self._agent.reset(marks, seed)

    def is_empty(self) -> bool:
        return not self._agent.holds_data()

    def _set(self, settings: list[LinkSetting]) -> None:
        """A direction that the network lacks carries the switches' own frames only."""
        backs = (self.network.link_index[wire.arc[::-1]] for wire in self._wires[len(settings) :])
        self._agent.shape([*settings, *(settings[back]._replace(rate=0.0) for back in backs)])

    def _plug(self, is_in: Mapping[Arc, bool]) -> None:
        """A host's end only loses its carrier, and so keeps its routes."""
        if not self._carriers:
            super()._plug(is_in)
            return
        changed = {tap: wire for wire, tap in self.taps.items() if wire.arc in is_in}
        lines = []
        for tap, wire in changed.items():
            with suppress(OSError):  # a script may have deleted it
                if wire.arc[0] in self.addresses.switches:
                    lines.append(f"link set {linux.name_of_tap(tap)} {'up' if is_in[wire.arc] else 'down'}")
        with self._carriers.plugging({tap: is_in[wire.arc] for tap, wire in changed.items()}):
            run_batch("ip", lines, "pull or replug a cable")


class _Pulsed(Watch):
    def __init__(self, links: PacketLinks, terms: Terms) -> None:
        self._links, self._terms = links, terms
        self._has_delays = terms.limit is not Limit.NONE and bool(links.network.delays.any())
        self._slowest_hop = terms.slowest_hop if self._has_delays else np.inf
        self.counts = [links.frames.counts()]
        links.frames.start_pulses(terms.scale.stretch)

    def follow(self, start: float) -> None:
        for moment in self._terms.count_at:
            sleep_until(start + moment)
            self.counts.append(self._links.frames.counts())

    def sending_ended(self) -> None:
        self._pulses = self._links.frames.stop_pulses()

    def network_emptied(self) -> None:
        self.counts.append(self._links.frames.counts())
        self.random_drops = self._links.frames.random_drops()

    def disturbances(self, fates: Fates) -> Iterator[str]:
        terms = self._terms
        if terms.limit is Limit.QUEUES or self._has_delays:  # a quota does not mind when its packets come
            counts = self.counts[-1].since(self.counts[0])
            queues = self._links.shortest_queues[counts.overflowed > 0]
            late = ratio(counts.late, counts.packets)[counts.overflowed > GRACE * counts.packets].max(
                initial=0
            )
            if late > _HARMLESS_LATENESS:
                yield f"{late:.0%} of the packets reached a full queue late, so others may have been dropped"
            asked = fates.sender_stalls, min(queues, default=None), self._slowest_hop, terms.scale.stretch
            yield from dict.fromkeys(why for each in self._pulses for why in each.disturbances(*asked))

    def shortest_seconds(self) -> float:
        terms, has_overflowed = self._terms, self.counts[-1].since(self.counts[0]).overflowed.any()
        if terms.is_punctual and has_overflowed:
            slowest = min(
                self._slowest_hop, _LEAD_SECONDS / 3
            )  # the sender and the links' own rounds take the rest
        else:
            slowest = self._slowest_hop
        return (
            terms.seconds
            / (terms.scale.stretch or 1)
            * max(each.mean_hop() for each in self._pulses)
            / slowest
        )


def _pulse_ports(daemon: Daemon) -> tuple[str, str]:
    return f"pulse{daemon.number}-in", f"pulse{daemon.number}-out"


def _add_pulse_switch(daemon: Daemon, is_for_a_user: bool) -> None:
    """It has no controller, and passes what comes in at one port out of the other."""
    name, purpose = f"pulse{daemon.number}", "add the switch that times the others"
    ports = (word for port in _pulse_ports(daemon) for word in ("--", "add-port", name, port))
    settings = ("--", "set", "bridge", name, "datapath_type=netdev", "fail_mode=secure")
    daemon.configure("add-br", name, *settings, *ports, purpose=purpose)
    run(
        "ovs-ofctl",
        "add-flow",
        name,
        "in_port={},actions=output:{}".format(*_pulse_ports(daemon)),
        purpose=purpose,
    )
    if is_for_a_user:
        daemon.hash_udp_ports(name)
        # The daemon makes its sending socket now, though a script's switches are still to come.
        run(
            "ovs-ofctl",
            "packet-out",
            name,
            "none",
            f"output:{_pulse_ports(daemon)[0]}",
            "00" * 60,
            purpose=purpose,
        )
