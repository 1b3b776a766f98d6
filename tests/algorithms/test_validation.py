import numpy as np
import pytest

from tests.support import failing, problem, split
from wanlab.algorithms import InvalidRoutingError, Match, Routing, validate
from wanlab.topologies import Scenario

DIAMOND = problem("AB BD AC CD", AD=2)
TO_D = Match(target="D")


@pytest.mark.parametrize(
    ("rate", "splits", "cause"),
    [
        (2, [split("A", ABD=2, ACD=1)], "capacity: the link from 'A' to 'B' is given 1.3+ Mbit/s, but can"),
        (2.1, [split("A", ABD=1, ACD=1)], "demand: .* is given 2.1 Mbit/s, but asks for 2"),
        (-1, [split("A", ABD=1)], "demand"),
        (np.nan, [split("A", ABD=1)], "demand"),
        (1, [split("A", TO_D, ABD=1, AC=1)], "conservation: 50.0%"),
        (1, [], "conservation"),
        (1, [split("A", TO_D, AB=1), split("B", TO_D, BA=1, BD=1)], "loop"),
        (1, [split("A", AD=1)], "no link from 'A' to 'D'"),
        (1, [split("A", BD=1)], "starts elsewhere"),
        (1, [split("A", ABD=-1)], "weight"),
        (1, [split("A", ABD=1), split("A", ACD=1)], "two splits"),
        (1, [split("A", Match(), priority=1, ABD=1)], "target"),
    ],
)
def test_faults_are_named(rate, splits, cause):
    with pytest.raises(InvalidRoutingError, match=cause):
        validate(DIAMOND, Scenario(), Routing(np.array([rate], dtype=float), splits))


def test_a_routing_that_fits_the_intact_network_fails_on_a_broken_one():
    routing = Routing(np.array([2.0]), [split("A", ABD=1, ACD=1)])
    validate(DIAMOND, Scenario(), routing)
    with pytest.raises(InvalidRoutingError, match="has failed"):
        validate(DIAMOND, failing("CD"), routing)
