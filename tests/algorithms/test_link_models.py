from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from tests.support import failing, problem, problems, split
from wanlab.algorithms import Problem, Routing, TunnelRule, builtin_schemes, predict
from wanlab.algorithms.models.connections import PinnedPaths
from wanlab.algorithms.models.fluid import predict_sending
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.models.slots import slots_for
from wanlab.algorithms.planning.planner import Contender, Planner
from wanlab.algorithms.planning.ways_back import ways_back
from wanlab.topologies import Demands, Flow, LinkTraits, Network, Scenario, TrafficClass


def with_links(given, **traits):
    own = {tuple(arc): LinkTraits(**each) for arc, each in traits.items()}
    return replace(given, network=replace(given.network, traits=own))


def test_delay_follows_the_weights_and_random_loss_compounds():
    given = with_links(
        problem("AB BC AC", 9, AC=4),
        AB={"delay": 1, "loss": 0.1},
        BC={"delay": 2, "loss": 0.5},
        AC={"delay": 7},
    )
    routing = Routing(np.array([4.0]), [split("A", ABC=3, AC=1)])
    forwarding = Forwarding(given.network, given.demands, routing)
    assert (forwarding.mean_delay()[0], forwarding.longest_delay()) == (4, 7)
    assert predict(given, Scenario(), routing).delivered[0] == pytest.approx(3 * 0.45 + 1)
    assert TunnelRule("shortest", 1, "delay").routes(given.network, [("A", "C")]) == {
        ("A", "C"): [tuple("ABC")]
    }


def test_strict_priority_leaves_the_low_class_the_rest():
    demands = Demands(
        (Flow("A", "B", 6, "high"), Flow("A", "B", 14, "low")), (TrafficClass("high"), TrafficClass("low"))
    )
    shared, routing = Problem(problem("AB", 10).network, demands), Routing(np.zeros(2), [split("A", AB=1)])
    assert list(predict(shared, Scenario(), routing, "open").delivered) == pytest.approx([3, 7])
    assert list(
        predict(replace(shared, strict_priority=True), Scenario(), routing, "open").delivered
    ) == pytest.approx([6, 4])


def test_pinned_connections_overload_what_an_even_split_would_not():
    given = problem("AB BZ AC CZ", AZ=2)
    forwarding = Forwarding(
        given.network, given.demands, Routing(np.array([2.0]), [split("A", ABZ=1, ACZ=1)])
    )
    upper, lower = (given.network.links_along(tuple(route)) for route in ("ABZ", "ACZ"))
    for rows, delivered in (
        ([upper, upper, upper, lower], 1.5),
        ([upper, upper, lower, [lower[0], -1]], 1.5),
    ):
        pinned = PinnedPaths(forwarding, np.zeros(4, dtype=int), np.full(4, 0.25), np.array(rows))
        assert predict_sending(given, Scenario(), pinned, np.array([2.0])).delivered[0] == pytest.approx(
            delivered
        )


def test_rounding_keeps_a_slot_off_a_link_that_cannot_hold_it():
    network = Network.two_way([("A", "B", 10_000), ("A", "C", 10_000), ("C", "B", 45)])
    given = Problem(network, Demands((Flow("A", "B", 10_022), Flow("C", "B", 22))))
    plan = Planner(Contender("smore", builtin_schemes()["smore"](), given), "throttle").plan(Scenario())
    assert slots_for(plan.routing.splits[0].weights) == [255, 1]
    assert predict_sending(given, Scenario(), plan.rounded, plan.prediction.sent).loss.max() < 0.003


@given(problems())
def test_rounded_weights_are_whole_slots_on_the_plans_own_segments(drawn):
    plan = Planner(Contender("smore", builtin_schemes()["smore"](), drawn), "throttle").plan(Scenario())
    for exact, rounded in zip(plan.routing.splits, plan.rounded.routing.splits, strict=True):
        shares, slots = (
            np.array(each) / (sum(each) or 1) for each in (rounded.weights, slots_for(rounded.weights))
        )
        assert shares == pytest.approx(slots) and not shares[np.array(exact.weights) == 0].any()


def test_acknowledgements_go_round_a_failure():
    (back,) = ways_back(problem("AB BC AC", AC=1).network, [("A", "C")], failing("AC").failed, False)[
        "A", "C"
    ]
    assert back.segments[0].route == tuple("CBA")
