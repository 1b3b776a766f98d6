import numpy as np
import pytest

from tests.support import problem, split
from wanlab.algorithms import InvalidRoutingError, Match, Routing, validate
from wanlab.algorithms.models.validation import MAX_TAG, well_formed
from wanlab.algorithms.routing import Within
from wanlab.topologies import Scenario

DIAMOND = problem("AB BD AC CD", AD=2)
TO_D = Match(target="D")


@pytest.mark.parametrize(
    ("rates", "splits", "cause"),
    [
        ([1, 1], [split("A", ABD=1)], "there are 2 rates for 1 flows"),
        ([1], [split("A", TO_D, A=1)], "it must cross a link"),
        ([1], [split("A", ABACD=1)], "no node twice"),
        ([1], [split("A", tag=-1, ABD=1)], "its tag must be from 0 to 1048559"),
        ([1], [split("A", tag=MAX_TAG + 1, ABD=1)], "its tag must be from 0 to 1048559"),
        ([1], [split("A", Match(target="X"), ABD=1)], "names a node that is not in the network"),
        ([1], [split("D", TO_D, DB=1)], "the split at 'D' .* is at the target"),
        ([1], [split("A", Match(target="D", within=Within()), ABD=1)], "needs a source and a target"),
        ([1], [split("A", Match("A", "D", within=Within(range(3))), ABD=1)], "address prefixes"),
        ([1], [split("A", Match("A", "D", within=Within(range(2, 6))), ABD=1)], "address prefixes"),
    ],
)
def test_faults_are_named(rates, splits, cause):
    with pytest.raises(InvalidRoutingError, match=cause):
        validate(DIAMOND, Scenario(), Routing(np.array(rates, dtype=float), splits))


def test_lists_serve_for_arrays_and_tuples():
    tidy = split("A", ABD=1.0)
    loose = tidy._replace(segments=[tidy.segments[0]._replace(route=list("ABD"))], weights=[1])
    assert well_formed(Routing(np.ones(1), [loose])).splits == [tidy]


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (None, "allocate must return a Routing, not NoneType"),
        (Routing([1], [("A", "D")]), "Splits made of Segments and weights"),
        (Routing(["much"], []), "a Routing holds a rate per flow"),
    ],
)
def test_what_is_no_routing_is_refused(returned, cause):
    with pytest.raises(InvalidRoutingError, match=cause):
        well_formed(returned)
