"""Which event a lost packet is put down to."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.support import problem
from wanlab.algorithms.models.timeline import Phase, Script
from wanlab.testbed.timeline.playback import Playback

LINK, OTHER = frozenset({("A", "B"), ("B", "A")}), frozenset({("A", "C"), ("C", "A")})


def figures(first, second, *losing):
    """Of events at 1 and 2 s, under 8 Mbit/s in a packet a millisecond. `losing` are spans of milliseconds."""
    triangle, lost = problem("AB BC AC", 10, AB=8), np.zeros(3000, bool)
    for start, end in losing:
        lost[start:end] = True
    record = SimpleNamespace(
        left_at=(np.arange(3000) + 0.5) / 1000,
        volume=np.full(3000, 0.008),
        sent=np.ones(3000, bool),
        lost=lost,
        lost_at_random=np.zeros(3000, bool),
        lag=np.zeros(3000),
        in_flight=0.005,
        sampled_at=np.array([0.0, 3.0]),
        link_load=np.zeros((1, 6)),
        admitted_at=np.arange(3.0),
        held_back=np.zeros((3, 1)),
    )
    script = Script((Phase(), Phase(1, **first), Phase(2, **second)), 3, 0)
    playback = Playback(record, [0, 1, 2], [], None, [])
    return [playback.event_figures(script, place, triangle) for place in (1, 2)]


@pytest.mark.parametrize(
    ("harm", "relief"),
    [
        ({"cut": LINK}, {}),
        ({"silent": LINK}, {}),
        ({"silent": LINK}, {"silent": LINK, "drained": LINK}),
        ({"capacity_share": dict.fromkeys(LINK, 0.1)}, {}),
        ({"demand_scale": 2}, {}),
    ],
)
def test_loss_that_lasts_until_its_remedy_is_not_the_remedys(harm, relief):
    cause, remedy = figures(harm, relief, (995, 2000))
    assert cause["lost_megabits"] == pytest.approx(8.04) and cause["recover_seconds"] is None
    assert remedy["lost_packets"] == remedy["recover_seconds"] == 0


def test_a_restore_answers_for_what_is_lost_after_it():
    failure, restore = figures({"cut": LINK}, {}, (995, 2010))
    assert (failure["lost_packets"], restore["lost_packets"]) == (1005, 10)
    assert restore["recover_seconds"] == pytest.approx(0.01, abs=0.001)


def test_a_restore_answers_for_packets_under_way_once_the_failure_is_over():
    failure, restore = figures({"cut": LINK}, {}, (995, 1030), (1996, 2002))
    assert (failure["lost_packets"], restore["lost_packets"]) == (35, 6)


@pytest.mark.parametrize(
    "harm", [{"cut": LINK | OTHER}, {"cut": LINK, "capacity_share": dict.fromkeys(OTHER, 0.1)}]
)
def test_a_second_failure_answers_for_packets_under_way_amid_other_loss(harm):
    first, second = figures({"cut": LINK}, harm, (1900, 1910), (1995, 2030))
    assert (first["lost_packets"], second["lost_packets"]) == (10, 35)
