"""A window with no clock: its packets go in rounds, as fast as the switches take them, and the links' quotas follow.

A pause of the machine costs time, and changes no count.
"""

import time
from collections.abc import Callable, Iterator

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.hosts.transport import Start
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.interface import Rationing
from wanlab.emulation.measuring.record import WindowRecord
from wanlab.emulation.measuring.timetable import Timetable
from wanlab.emulation.measuring.window import Window
from wanlab.emulation.switches.daemon import KERNEL_BYTES_A_PACKET

_ROUNDS, _FEWEST_IN_A_ROUND, _MOST_IN_A_ROUND = 150, 48, 6000
"""Behind two full links, a flow's loss is right to within about half a round."""
_IN_STEP_FROM = 0.97
"""What comes last to a full link is lost. So near the end, no round may overtake one that has a longer way."""
_ROUNDS_IN_A_BUFFER = 3
_BYTES_A_PACKET = 1000
"""What a typical one takes of a socket's buffer."""


class Rounds(Window):
    """Enter it, `begin`, `play` as far as is wanted, and `finish`. Moments are fractions of the timetable."""

    _watch: Rationing

    def __init__(
        self, data_plane: DataPlane, timetable: Timetable, packet_rate: float | None, attempt: int = 1
    ) -> None:
        """`packet_rate` is the most that the switches are given a second. Each attempt halves the rounds."""
        super().__init__(data_plane, timetable, 1.0)
        self._schedule, self._packet_rate = timetable.schedule, packet_rate or np.inf
        fitting = data_plane.daemons.buffer_bytes() / KERNEL_BYTES_A_PACKET / _ROUNDS_IN_A_BUFFER
        usual = np.clip(len(self._schedule.times) / _ROUNDS, _FEWEST_IN_A_ROUND, _MOST_IN_A_ROUND)
        self._size = max(2, int(min(usual, fitting) / 2 ** (attempt - 1)))
        self._links_can_hold = fitting > _MOST_IN_A_ROUND
        """Then their quota is that of a round's middle, and they hold the rest. Otherwise they would drop it."""
        self._random, self._free_at = np.random.default_rng(timetable.offer.seed), 0.0
        self.moment = 0.0
        """How far it has been played."""
        self.lead: Floats | float = 0.0
        """Per link, how far its quota is ahead of that."""

    def begin(self) -> Start:
        self._open()
        return self._sending.begin_untimed()

    def play(self, until: float, flows: Flags | None = None) -> None:
        """On to that moment, with all flows or only these; and until the links have carried what they may by then."""
        times = self._schedule.times
        for places in self._in_rounds(self._between(self.moment, until, flows)):
            self._watch.allow(self.lead + times[places[len(places) // 2 if self._links_can_hold else -1]])
            self._send(places)
            if times[places[-1]] > _IN_STEP_FROM:
                self._data_plane.wait_until_empty()
        self.moment = until
        self._data_plane.wait_until_empty()
        self._release()

    def play_alone(self, until: float, flows: Flags) -> Counts:
        """These flows go on to that moment, and the others stay. Returns what the links counted of them."""
        before = self.count()
        self._send_all(self._between(self.moment, until, flows))
        return self.count().since(before)

    def scout(self, flows: Flags, barred: Flags) -> tuple[Flags, Counts]:
        """Per flow, whether it gets through without these links; and what the links counted of that.

        Each sends its last packet ahead. The hosts do not count that, and it is sent again in its turn.
        """
        self._release()
        last, before = np.zeros(len(flows), dtype=np.int64), self.count()
        last[self._schedule.flow_of] = np.arange(len(self._schedule.flow_of))
        scouts, gets_through = np.sort(last[flows]), np.zeros(len(flows), dtype=bool)
        self._watch.bar(barred, True)
        self._send_all(scouts)
        self._watch.bar(barred, False)
        gets_through[self._schedule.flow_of[scouts]] = self._sending.take_back(scouts)
        return gets_through, self.count().since(before)

    def count(self) -> Counts:
        return self._watch.count().since(self._watch.counts[0])

    def has_delivered_all(self) -> bool:
        return self._sending.has_delivered_all()

    def run(self, play: Callable[["Rounds"], WindowRecord] | None = None) -> WindowRecord:
        """To its end, unless `play` does otherwise and finishes it."""
        with self:
            self.begin()
            if play:
                return play(self)
            self.play(1.0)
            return self.finish()

    def _wait_for_the_end(self) -> None:
        self._sending.wait()

    def _release(self) -> None:
        if self._watch.release(self.lead + self.moment):
            self._data_plane.wait_until_empty()

    def _between(self, first: float, last: float, flows: Flags | None) -> Ints:
        places = np.arange(*np.searchsorted(self._schedule.times, [first, last]))
        return places if flows is None else places[flows[self._schedule.flow_of[places]]]

    def _in_rounds(self, places: Ints) -> Iterator[Ints]:
        """Of uneven sizes. Where a link's queue is short it drops the end of a round, which must be no flow's own."""
        first = 0
        while first < len(places):
            size = int(self._random.integers(self._size // 2, self._size * 3 // 2, endpoint=True))
            yield places[first : first + size]
            first += size

    def _send_all(self, places: Ints) -> None:
        for own in self._in_rounds(places):
            self._send(own)
        self._data_plane.wait_until_empty()

    def _send(self, places: Ints) -> None:
        """The switches have up to a round left to work on meanwhile."""
        time.sleep(max(0.0, self._free_at - time.monotonic()))
        work = self._offer.work[self._schedule.flow_of[places]].sum()
        self._free_at = time.monotonic() + work / self._packet_rate
        self._sending.send(places)
        self._data_plane.daemons.wait_until_below(self._size * _BYTES_A_PACKET)
