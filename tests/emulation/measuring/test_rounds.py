"""Windows with no clock, on a network that only does the sums: one flow, over one link."""

from itertools import pairwise
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from tests.support import network
from wanlab.emulation.hosts.packing import packed
from wanlab.emulation.links.counts import Counts
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.measuring import first_look, rounds, window
from wanlab.emulation.measuring.timetable import Timetable
from wanlab.emulation.offer import Offer
from wanlab.topologies import Flow

ONE = np.ones(1)
OFFER = Offer((Flow("A", "B", 1.0),), ONE, ONE, ONE, np.zeros(1, dtype=bool))
PACKING = packed(OFFER, 1.0, 1e6, 20_000)


def test_no_round_overtakes_another_near_the_end_and_none_waits_before(monkeypatch):
    monkeypatch.setattr(window, "Transmission", MagicMock())
    data_plane, happened = MagicMock(), []
    data_plane.daemons.buffer_bytes.return_value = 2**30
    data_plane.wait_until_empty = lambda: happened.append(None)
    timetable = Timetable.without_queues(network("AB"), OFFER, PACKING, Limit.QUOTA)
    played = rounds.Rounds(data_plane, timetable, None)
    played._sending.send = lambda places: happened.append(timetable.schedule.times[places[-1]])
    played.begin()
    played.play(1.0)
    is_awaited = {end: after is None for end, after in pairwise(happened) if end}
    assert {each for end, each in is_awaited.items() if end > 0.98} == {True}
    assert {each for end, each in is_awaited.items() if end < 0.9} == {False}


class Summed:
    """A flow that parts from the others, and whose link is offered `later` times as much as the first look showed."""

    def __init__(self, later):
        self.moment, self._offered, self._later = 0.0, 0.0, later

    def play(self, until, flows=None):
        self.moment, self._offered = until, until * 0.5e6 if flows is None else self._offered

    def scout(self, flows, _barred):
        return flows, counts(0.0)

    def play_alone(self, until, _flows):
        self._offered += (added := (until - self.moment) * 0.5e6 * self._later)
        return counts(added)

    def count(self):
        return counts(self._offered)

    def has_delivered_all(self):
        return True

    def finish(self):
        return SimpleNamespace()


def counts(offered):
    return Counts(0.0, offered * ONE, offered * ONE, *np.zeros((5, 1)))


@pytest.mark.parametrize(("later", "is_misled"), [(1.0, False), (2.5, False), (20.0, True)])
def test_a_look_is_thrown_away_if_a_link_that_flows_have_left_turns_out_full(monkeypatch, later, is_misled):
    monkeypatch.setattr(first_look, "replace", lambda record, **_: record)
    look = first_look.FirstLook(OFFER, PACKING, 1e6 * ONE, 100)
    look._wanted = PACKING.counts // 5  # as when another flow needs a fifth of the window
    look.run(Summed(later))
    assert look.was_misled == is_misled
