"""Cables that the kernel carries by itself. They cost least, and can only be quotas.

They keep no time. Each is granted its quota bit by bit, as the sender gets on, and holds what it cannot carry yet.
A grant of all at once would be wrong behind two full links: the first would pass everything, and then nothing.
"""

from collections.abc import Iterator

import numpy as np

from wanlab.common.arrays import Flags, Floats
from wanlab.emulation.hosts.fates import Fates
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.interface import Ability, Links, Rationing, Terms
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.links.tbf import MOST_BYTES, Gates, Tally
from wanlab.emulation.switches.daemon import KERNEL_BYTES_A_PACKET
from wanlab.emulation.system.commands import run_batch

_BACKLOGGED_LINKS, _SHORTEST_QUEUE = 16, 8
_FULLEST_SEND_BUFFER = 0.8
_LONGEST_FRAME, _SMALL_GRANT = 1514, 0.02
"""A grant is at least a frame, unless that is more than this share of the quota, and the link's packets are small."""


class KernelLinks(Links):
    abilities = Ability.NONE
    keeps_time = False
    usual_budget = 60_000.0
    cores, cores_besides_daemons = 2, 0
    # A flow that is not cached costs ten times as much. So none expires, and they are walked only after a change.
    # The price is that a rule's counters and idle timer are up to 20 s behind.
    switch_settings = ("max-idle=3600000", "max-revalidator=20000", "min-revalidate-pps=1")

    def _lay(self) -> None:
        lines = []
        for pair in self.network.pairs:
            near, far = self.ports[pair], self.ports[pair[::-1]]
            lines += [f"link add {near} up type veth peer name {far}", f"link set {far} up"]
        run_batch("ip", lines, "lay the cables")

    def start(self) -> None:
        """All queues share the switches' send buffer. Where that is small, a link drops instead of filling it."""
        fitting = self.daemons.buffer_bytes() // KERNEL_BYTES_A_PACKET // _BACKLOGGED_LINKS
        known, queue = self.network.link_index, max(_SHORTEST_QUEUE, fitting)
        self.gates = Gates([self.ports[arc] for arc in known], queue)
        absent = [name for arc, name in self.ports.items() if arc not in known]
        Gates(absent, queue).bar(range(len(absent)), True)

    def watch(self, terms: Terms) -> Rationing:
        return _Rationed(self, terms)


class _Rationed(Rationing):
    def __init__(self, links: KernelLinks, terms: Terms) -> None:
        self._links, self._gates, self._seconds = links, links.gates, terms.seconds
        self._quota = links.capacities * terms.scale.bytes_per_rate * terms.seconds * (1 + GRACE)
        self._least = np.minimum(
            np.maximum(terms.scale.packet_bytes, _SMALL_GRANT * self._quota), _LONGEST_FRAME
        )
        self._before, self._is_dead = links.gates.tally(), self._quota == 0
        self._granted, self._allowed = np.full(len(self._quota), -np.inf), 0 * self._quota
        """What each may have carried when its grant is spent, and what it would have been granted."""
        self._nudges: list[tuple[Flags, Floats]] = []
        """The links that were sent one, and its place in the order of all that they pass."""
        self._buffer_use = 0.0
        self._gates.bar(np.flatnonzero(self._is_dead).tolist(), True)
        self.counts = [self.count()]

    def allow(self, shares: Floats | float) -> None:
        carried, allowed = self._tally().passed_bytes, self._quota * shares
        may_run_out = self._granted - carried < 2 * (allowed - self._allowed) + self._least
        self._grant(may_run_out & (allowed > self._granted), allowed, carried)

    def release(self, shares: Floats | float) -> bool:
        tally = self._tally()
        self._grant(~self._is_dead, self._quota * shares, tally.passed_bytes)
        self._gates.nudge(np.flatnonzero(is_holding := tally.held > 0).tolist())
        has_room = tally.held < self._gates.queue_packets
        self._nudges.append((is_holding, np.where(has_room, tally.passed + tally.held + 1, np.inf)))
        return bool(is_holding.any())

    def bar(self, chosen: Flags, is_barred: bool) -> None:
        self._gates.bar(np.flatnonzero(chosen & ~self._is_dead).tolist(), is_barred)

    def count(self) -> Counts:
        """The kernel does not count the bytes of what found no room, so those packets are taken to be like the rest."""
        carried, passed, refused, held, held_bytes = self._tally()
        left = held_bytes + refused * (carried + held_bytes) / np.maximum(1, passed + held)
        dropped = held + refused - sum(sent * (passed < place) for sent, place in self._nudges)
        return Counts(0.0, carried + left, carried, dropped, dropped, *np.zeros((3, len(carried))))

    def network_emptied(self) -> None:
        self.counts.append(self.count())
        self._buffer_use = self._links.daemons.send_buffer_use()

    def close(self) -> None:
        self._gates.empty(np.flatnonzero(self._tally().held).tolist())
        self._gates.grant(dict.fromkeys(range(len(self._quota)), MOST_BYTES))

    def disturbances(self, fates: Fates) -> Iterator[str]:
        if self._buffer_use > _FULLEST_SEND_BUFFER:
            yield "the links' queues filled Open vSwitch's send buffer"

    def _grant(self, chosen: Flags, allowed: Floats, carried: Floats) -> None:
        grants = np.minimum(np.maximum(allowed - carried, self._least), self._quota - carried).clip(
            0, MOST_BYTES
        )
        places = np.flatnonzero(chosen & ~self._is_dead)
        self._gates.grant(dict(zip(places.tolist(), grants[places].tolist(), strict=True)))
        self._granted, self._allowed = np.where(chosen, carried + grants, self._granted), allowed

    def _tally(self) -> Tally:
        """Since the window began, when nothing was held."""
        return Tally(*np.subtract(self._gates.tally(), self._before))
