"""One window: a timetable's packets are sent through the links, and both ends and every link count them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import numpy as np

from wanlab.common.arrays import ratio
from wanlab.emulation.data_plane import DataPlane
from wanlab.emulation.frames import MEGABIT
from wanlab.emulation.hosts.transmission import Transmission
from wanlab.emulation.hosts.transport import Start
from wanlab.emulation.links.interface import Limit, Terms
from wanlab.emulation.measuring.record import Connections, WindowRecord
from wanlab.emulation.measuring.timetable import Timetable, longest_queue, slowest_hop

MAX_LAG = 0.1
"""Of a window: how far the sender may fall behind and catch up again."""
_HANDSHAKE_SECONDS = 1.5
"""Time for one handshake to be tried again."""
_SECONDS_A_CONNECTION = 0.002


class Window:
    """Enter it, `begin`, and `finish`. Meanwhile the caller may change the links, and what the sources admit."""

    def __init__(
        self, data_plane: DataPlane, timetable: Timetable, stretch: float, most_lag: float | None = None
    ) -> None:
        """With a `stretch` of zero, all is sent at once. `most_lag` is in the input's seconds."""
        offer, schedule, scale = timetable.offer, timetable.schedule, timetable.scale.slowed(stretch)
        self._data_plane, self._offer, self._stretch = data_plane, offer, stretch
        seconds, self._lingering = schedule.seconds * stretch, timetable.lingering * stretch
        self._most_lag = MAX_LAG * seconds if most_lag is None else most_lag * stretch
        self._queue_seconds = longest_queue(timetable.scale) * stretch
        count_at = [moment * stretch for moment in timetable.count_at]
        self.terms = Terms(
            timetable.limit, scale, seconds, count_at, timetable.is_punctual, slowest_hop(offer)
        )
        self._measured = (count_at[0], count_at[-1]) if count_at else (0.0, seconds)
        self._sending = Transmission(data_plane.hosts, offer, schedule, seconds)
        self._follower = ThreadPoolExecutor(1)
        self._ending = ExitStack()

    def __enter__(self) -> Self:
        try:
            self._data_plane.links.reset(self._offer.strict_priority, self._offer.seed)
            self._connections = self._connect() if len(self._sending.connection_flow) else Connections()
            self._sending.load()
        except BaseException:
            self._sending.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._sending.close()
        self._follower.shutdown(wait=False)
        self._ending.close()

    def run(self) -> WindowRecord:
        with self:
            self.begin()
            return self.finish()

    def begin(self) -> Start:
        self._open()
        start = self._sending.begin(self._measured, self._lingering)
        self._following = self._follower.submit(self._watch.follow, start.monotonic)
        return start

    def finish(self) -> WindowRecord:
        data_plane, watch = self._data_plane, self._watch
        self._wait_for_the_end()
        watch.network_emptied()
        fates = self._sending.fates(watch.random_drops)
        fates = replace(fates, own_drops=fates.own_drops + data_plane.own_drops() - self._drops_before)
        lapses = (
            fates.lapses(self._most_lag)
            if data_plane.links.keeps_time and self.terms.limit is not Limit.NONE
            else ()
        )
        return WindowRecord(
            terms=self.terms,
            measured=self._measured,
            fates=fates,
            counted_at=self._sending.counted_at(fates.arrived_at, self._measured, self._queue_seconds),
            counts=watch.counts,
            connections=self._connections,
            disturbances=(*fates.faults(), *lapses, *watch.disturbances(fates)),
            shortest_seconds=watch.shortest_seconds(),
            is_timed=data_plane.links.keeps_time,
        )

    def _open(self) -> None:
        if self.terms.limit is not Limit.NONE:
            self._data_plane.outside.scale_to(self.terms.scale.bytes_per_rate / MEGABIT)
            self._ending.callback(self._data_plane.outside.scale_to, None)
        self._drops_before = self._data_plane.own_drops()
        self._watch = self._data_plane.links.watch(self.terms)
        self._ending.callback(self._watch.close)

    def _wait_for_the_end(self) -> None:
        self._following.result()
        self._sending.wait()
        self._watch.sending_ended()
        self._data_plane.wait_until_empty(self.terms.seconds)

    def _connect(self) -> Connections:
        """Over links that lose nothing, and that note each connection's path."""
        links, sending = self._data_plane.links, self._sending
        flow_of, volume = sending.connection_flow, sending.connection_bytes
        links.open(self._stretch)
        links.frames.start_tracing()
        patience = (_HANDSHAKE_SECONDS + _SECONDS_A_CONNECTION * len(flow_of)) * max(1.0, self._stretch)
        trips = 4 * self._offer.longest_delay * self._stretch
        unconnected = sending.connect(patience + trips, self._stretch)
        self._data_plane.wait_until_empty()
        seen = links.frames.stop_tracing()
        paths = [seen.get(each, []) for each in sending.five_tuples()]
        rows = np.full((len(paths), max(1, *map(len, paths))), -1)
        for row, path in zip(rows, paths, strict=True):
            row[: len(path)] = path
        return Connections(flow_of, ratio(volume, np.bincount(flow_of, volume)[flow_of]), rows, unconnected)
