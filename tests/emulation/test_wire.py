"""Real packets through real switches. One network serves all these tests."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

from tests.emulation import inside
from tests.support import failing, problem, split
from wanlab.algorithms import Match, Routing
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.controller import ControllerError
from wanlab.controller.compiler import compile_routing
from wanlab.controller.pipeline import Rule, RuleKey, Table, ToGroup
from wanlab.emulation.traffic import Pace
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.offers import offer_of
from wanlab.testbed.testbed import Testbed
from wanlab.topologies import Scenario
from wanlab.topologies.addresses import AddressPlan

pytestmark = pytest.mark.emulation
LINKS = "AB AC AD BZ CZ DZ BC"
PLAN = AddressPlan(problem(LINKS).network)
QUICK = Pace(seconds=1, retries=3)
TO_Z = Match(target="Z")


class Wire:
    def __init__(self, testbed):
        self.testbed, self.call, self.program = testbed, testbed.sandbox.call, None

    def install(self, *splits, rate=1.0, scenario=None):
        given, routing = problem(LINKS, AZ=rate), Routing(np.array([rate]), splits)
        self.program = compile_routing(routing, PLAN, self.program)
        self.testbed.set_up(scenario or Scenario(), self.program)
        self.offer = offer_of(Forwarding(given.network, given.demands, routing), routing.rates)

    def measure(self, pace=QUICK):
        found = self.testbed.measure(self.offer, pace)
        assert not found.disturbances
        load = {
            "".join(arc): rate for arc, rate in zip(PLAN.network.link_index, found.link_load, strict=True)
        }
        return 1 - found.received[0] / found.sent[0], load


@pytest.fixture(scope="module")
def wire():
    with TestbedHandle(PLAN) as testbed:
        yield Wire(testbed)


@pytest.mark.parametrize("weights", [(70, 29, 1), (50, 30, 20)])
def test_splits_come_within_a_point(wire, weights):
    wire.install(split("A", **dict(zip(["ABZ", "ACZ", "ADZ"], weights, strict=True))))
    loss, load = wire.measure(Pace())
    assert loss < 0.002
    assert [100 * load[link] for link in ("BZ", "CZ", "DZ")] == pytest.approx(weights, abs=1)


@pytest.mark.parametrize("tag", [None, 5])
def test_two_splitting_stages_in_a_row(wire, tag):
    second = Match(target="Z", tag=tag)
    wire.install(
        split("A", TO_Z, tag=tag, AB=1, AD=1),
        split("B", second, tag=tag, BZ=1, BC=1),
        split("C", second, CZ=1),
        split("D", second, DZ=1),
    )
    loss, load = wire.measure(Pace())
    assert loss < 0.002
    assert [100 * load[link] for link in ("BZ", "CZ", "DZ")] == pytest.approx([25, 25, 50], abs=1)


def test_a_capture_shows_the_pathlet_label_over_the_tag(wire):
    # The second pathlet also leaves C by the port that the first came in by.
    wire.install(split("A", TO_Z, tag=5, ABC=1), split("C", Match(tag=5), CBZ=1), rate=0.5)
    short = Pace(seconds=0.3, retries=0)
    for arc, labels in [
        ("AB", [wire.program.labels[tuple("ABC")], 21]),
        ("BZ", [wire.program.labels[tuple("CBZ")]]),
    ]:
        for frame in map(Ether, wire.call(inside.capture, tuple(arc), wire.offer, short)):
            assert [frame.getlayer(MPLS, n + 1).label for n in range(frame.layers().count(MPLS))] == labels
            assert frame[IP].dst == str(PLAN.host_address("Z"))


def test_wrong_weights_part_the_measurement_from_the_model(wire):
    wire.install(split("A", ABZ=1, ACZ=1), rate=2)
    assert wire.measure()[0] < 0.01
    wire.install(split("A", ABZ=3, ACZ=1), rate=2)
    assert wire.measure()[0] == pytest.approx(0.25, abs=0.015)


def test_a_missing_rule_parts_the_measurement_from_the_model(wire):
    wire.install(split("A", ABZ=1, ACZ=3))
    damaged = deepcopy(wire.program)
    (label_rule,) = (key for key in damaged.switches["B"].rules if "mpls_label" in dict(key.fields))
    del damaged.switches["B"].rules[label_rule]
    assert wire.call(Testbed.install, damaged) == 1
    assert wire.measure()[0] == pytest.approx(0.25, abs=0.015)


def test_a_failed_link_is_really_down_and_comes_back(wire):
    wire.install(split("A", ABZ=1, ACZ=1), scenario=failing("BZ"))
    assert not wire.call(inside.port_is_up, ("B", "Z"))
    assert wire.measure()[0] == pytest.approx(0.5, abs=0.015)
    wire.install(split("A", ABZ=1, ACZ=1))
    assert wire.measure()[0] < 0.002


def test_one_direction_can_fail_alone(wire):
    wire.install(split("A", ABZ=1, ACZ=1), scenario=Scenario(failed=frozenset([("B", "Z"), ("Z", "C")])))
    assert wire.measure()[0] == pytest.approx(0.5, abs=0.015)


def test_an_openflow_error_is_a_failure(wire):
    wire.install(split("A", ABZ=1))
    assert wire.call(Testbed.install, wire.program) == 0
    broken = deepcopy(wire.program)
    broken.switches["C"].rules[RuleKey(Table.FORWARD, 9)] = Rule((ToGroup(999),))
    with pytest.raises(ControllerError, match=r"switch 'C' refused an OFPFlowMod: OFPBAC_BAD_OUT_GROUP"):
        wire.call(Testbed.install, broken)


def test_a_disturbed_window_is_repeated_more_slowly_or_marked(wire):
    wire.install(split("A", ABZ=1), rate=0.5)
    pace = Pace(seconds=0.5, packet_rate=10_000, retries=3)
    repeated = wire.call(inside.measure_with_a_stall, wire.offer, pace, 1)
    assert repeated.attempts > 1
    assert (repeated.seconds, repeated.disturbances) == (0.5 * 2 ** (repeated.attempts - 1), ())
    marked = wire.call(inside.measure_with_a_stall, wire.offer, replace(pace, retries=1), 2)
    assert "still inside the emulator" in " ".join(marked.disturbances)


def test_the_emulators_own_drops_are_noticed(wire):
    wire.install(split("A", ABZ=1), rate=0.5)
    found = wire.call(inside.measure_with_small_buffers, wire.offer, Pace(seconds=0.5, retries=0))
    assert found.received[0] < found.sent[0]
    assert "packets itself" in found.disturbances[0]


@pytest.mark.parametrize(
    ("rate", "weights", "is_quick", "loss"),
    [
        (0.5, (1, 0), True, 0),
        (1.5, (1, 1), True, 0),
        (1.03, (1, 0), False, 0.027),
        (1.5, (3, 1), False, 0.125 / 1.5),
    ],
    ids=["light", "split", "overload", "wrong-weights"],
)
def test_a_glance_is_enough_only_where_links_have_room(wire, rate, weights, is_quick, loss):
    wire.install(split("A", ABZ=weights[0], ACZ=weights[1]), rate=rate)
    found = wire.testbed.measure(wire.offer, replace(QUICK, is_adaptive=True))
    assert (found.seconds < QUICK.seconds) == is_quick and not found.disturbances
    assert 1 - found.received[0] / found.sent[0] == pytest.approx(loss, abs=0.01 * bool(loss))
    assert found.link_load.sum() == pytest.approx(2 * rate * (1 - loss), rel=0.01)


def test_a_glance_finds_the_missing_rule_of_one_small_flows_light_tunnel(wire):
    given = problem(LINKS, AZ=0.0001, DZ=0.5)
    routing = Routing(
        given.demands.rates, [split("A", Match("A", "Z"), ABZ=1, ACZ=7), split("D", Match("D", "Z"), DZ=1)]
    )
    damaged = compile_routing(routing, PLAN, wire.program)
    (label_rule,) = (key for key in damaged.switches["B"].rules if "mpls_label" in dict(key.fields))
    del damaged.switches["B"].rules[label_rule]
    wire.testbed.set_up(Scenario(), damaged)
    offer = offer_of(Forwarding(given.network, given.demands, routing), routing.rates)
    found = wire.testbed.measure(offer, replace(QUICK, is_adaptive=True))
    assert (
        list(1 - found.received / found.sent) == pytest.approx([1 / 8, 0], abs=0.1) and found.sent[0] >= 100
    )
    assert found.received[0] < found.sent[0] and found.seconds >= QUICK.seconds
