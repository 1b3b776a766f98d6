"""How slowly a timetable is played on this machine: all that the machine decides."""

from collections.abc import Sequence

from wanlab.common.progress import tell
from wanlab.common.words import roughly
from wanlab.emulation.measuring.speed import Speed
from wanlab.emulation.measuring.timetable import Timetable
from wanlab.emulation.offer import Pace

_LONGEST_LEAP_SECONDS, _LONGEST_REPEAT_SECONDS = 300.0, 1800.0
_NOTICEABLE_SECONDS = 10.0


class SlowMotion:
    def __init__(
        self, speed: Speed, timetable: Timetable, pace: Pace, least: float = 1.0, load: float = 1.0
    ) -> None:
        self._speed, self._timetable, self._pace, self._load = speed, timetable, pace, load
        self._needed: list[float] = []
        self.stretch = max(least, pace.stretch, self._for_the_machine())
        """So many times slower than life."""

    @property
    def attempts(self) -> int:
        return len(self._needed) + 1

    def slow_down(self, shortest_seconds: float) -> bool:
        """After a disturbed attempt, whose links could have served a window that short. False if it was the last."""
        seconds = self._timetable.schedule.seconds
        wanted = next_seconds(seconds * self.stretch, [*self._needed, shortest_seconds])
        self._speed.doubt()
        if self.attempts > self._pace.retries or wanted > _LONGEST_REPEAT_SECONDS:
            return False
        self._needed.append(shortest_seconds)
        self.stretch = max(wanted / seconds, self._for_the_machine())
        foretell("The machine disturbed a measurement, so it is repeated more slowly", seconds * self.stretch)
        return True

    def _for_the_machine(self) -> float:
        return self._timetable.stretch_at(
            self._speed.packet_rate(self._timetable.offer, self._pace, self._load)
        )


def foretell(delay: str, seconds: float) -> None:
    """Of a wait that the run's forecast could not know of, unless it is short."""
    if seconds >= _NOTICEABLE_SECONDS:
        tell(f"{delay}. That takes about {roughly(seconds)} more.")


def next_seconds(seconds: float, needed: Sequence[float]) -> float:
    """For a disturbed window: twice as long. Links that were slow in every attempt so far will be so again."""
    return max(2 * seconds, min(2 * min(needed), _LONGEST_LEAP_SECONDS) if len(needed) > 1 else 0)
