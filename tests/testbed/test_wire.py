"""Real packets through real switches. One network serves all these tests."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

from tests import inside
from tests.support import failing, problem, split
from wanlab.algorithms import Match, Routing
from wanlab.algorithms.models.fluid import predict_sending
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.controller import ControllerError
from wanlab.controller.compiler import compile_routing
from wanlab.controller.pipeline import Rule, RuleKey, Table, ToGroup
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.offer import Pace
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.offers import offer_of
from wanlab.topologies import Scenario
from wanlab.topologies.addresses import Addressing

pytestmark = pytest.mark.emulation
LINKS = "AB AC AD BZ CZ DZ BC"
PLAN = Addressing(problem(LINKS).network)
QUICK = Pace(seconds=1, retries=3)
TO_Z = Match(target="Z")


class Wire:
    def __init__(self, testbed):
        self.testbed, self.call, self.program = testbed, testbed.sandbox.call, None

    def install(self, *splits, rate=1.0, scenario=None):
        given, routing = problem(LINKS, AZ=rate), Routing(np.array([rate]), splits)
        self.program = compile_routing(routing, PLAN, self.program)
        self.testbed.steer(scenario or Scenario(), self.program)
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
    with TestbedHandle(PLAN, daemons=2) as testbed:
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
    assert wire.call(inside.install, damaged) == 1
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
    assert wire.call(inside.install, wire.program) == 0
    broken = deepcopy(wire.program)
    broken.switches["C"].rules[RuleKey(Table.FORWARD, 9)] = Rule((ToGroup(999),))
    with pytest.raises(ControllerError, match=r"switch 'C' refused an OFPFlowMod: OFPBAC_BAD_OUT_GROUP"):
        wire.call(inside.install, broken)


def test_a_pause_of_the_switches_costs_time_and_changes_no_count(wire):
    wire.install(split("A", ABZ=1), rate=1.25)
    pace = Pace(seconds=0.3, retries=0)
    usual, paused = (
        wire.testbed.measure(wire.offer, pace),
        wire.call(inside.measure_with_stalls, wire.offer, pace),
    )
    assert (paused.attempts, paused.disturbances) == (1, ()) and paused.seconds > 0.6
    assert paused.received[0] == usual.received[0] == pytest.approx(0.8 * 1.004 * usual.sent[0], abs=2)
    assert paused.link_dropped.sum() == usual.sent[0] - usual.received[0]


def test_small_buffers_make_for_small_rounds_and_the_emulators_own_drops_are_noticed(wire):
    wire.install(split("A", ABZ=1), rate=0.5)
    known, unknown = (
        wire.call(inside.measure_with_small_buffers, wire.offer, Pace(seconds=0.3, retries=0), each)
        for each in (False, True)
    )
    assert known.received[0] == known.sent[0] and not known.disturbances
    assert unknown.received[0] < unknown.sent[0] and "packets itself" in unknown.disturbances[0]


@pytest.mark.parametrize(
    ("rate", "weights", "is_quick", "loss"),
    [
        (0.5, (1, 0), True, 0),
        (1.0, (1, 0), True, 0),
        (1.5, (1, 1), True, 0),
        (1.01, (1, 0), False, 0.006),
        (1.03, (1, 0), False, 0.025),
        (1.5, (3, 1), False, 0.121 / 1.5),
    ],
    ids=["light", "just-full", "split", "one-per-cent", "overload", "wrong-weights"],
)
def test_a_first_look_is_enough_only_where_links_have_room(wire, rate, weights, is_quick, loss):
    wire.install(split("A", ABZ=weights[0], ACZ=weights[1]), rate=rate)
    found = wire.testbed.measure(wire.offer, replace(QUICK, is_adaptive=True))
    assert (found.sent[0] < 3000) == is_quick and not found.disturbances
    assert 1 - found.received[0] / found.sent[0] == pytest.approx(loss, abs=0.005 * bool(loss))
    assert found.link_load.sum() == pytest.approx(2 * rate * (1 - loss), rel=0.01)


@pytest.mark.parametrize(("rate", "is_lengthened"), [(2.0, True), (2.6, False)])
def test_windows_are_added_only_where_hashing_alone_may_have_caused_the_loss(wire, rate, is_lengthened):
    """With so few packets, one of two links that are just full is overloaded in most draws."""
    wire.install(split("A", ABZ=1, ACZ=1), rate=rate)
    pace = Pace(seconds=0.02, min_packets=20, is_adaptive=True)
    found = [wire.testbed.measure(replace(wire.offer, seed=seed), pace) for seed in range(6)]
    whole = wire.testbed.measure(wire.offer, replace(pace, is_adaptive=False)).sent[0]
    windows = [round(each.sent[0] / whole) for each in found]
    assert (max(windows) > 1) == is_lengthened and max(windows) <= 4
    for each, count in zip(found, windows, strict=True):
        assert not is_lengthened or count == 4 or each.received[0] >= 0.99 * each.sent[0]
        assert each.link_load.max() == pytest.approx(1, abs=0.03) and not each.disturbances


def on_tunnels(wire, pace, **rates):
    """Each flow on the route that is its name. Returns the measurement, and the fluid model's prediction."""
    given = problem(LINKS, **{route[0] + route[-1]: rate for route, rate in rates.items()})
    splits = [split(route[0], Match(route[0], route[-1]), **{route: 1}) for route in rates]
    routing = Routing(given.demands.rates, splits)
    wire.program = compile_routing(routing, PLAN, wire.program)
    wire.testbed.steer(Scenario(), wire.program)
    forwarding = Forwarding(given.network, given.demands, routing)
    found = wire.testbed.measure(offer_of(forwarding, routing.rates), pace)
    assert not found.disturbances
    return found, predict_sending(given, Scenario(), forwarding, routing.rates)


@pytest.mark.parametrize("pace", [QUICK, Pace(is_adaptive=True)], ids=["whole", "first-look"])
def test_loss_behind_three_full_links_is_the_fluid_models(wire, pace):
    found, model = on_tunnels(wire, pace, ABCZ=1.5, AB=0.5, BC=0.9, CZ=1.2, DZ=0.5)
    assert list(1 - found.received / found.sent) == pytest.approx(list(model.loss), abs=0.008)
    assert list(found.link_load) == pytest.approx(list(model.carried), abs=0.01)


def test_only_the_flows_that_cross_a_full_link_go_on_after_the_first_look(wire):
    found, model = on_tunnels(wire, Pace(is_adaptive=True), AB=1.1, CBZ=0.002, DAB=0.002, DZ=0.6)
    assert list(found.sent[1:3]) == [15, 100] and found.sent[3] < found.sent[0] / 10
    assert list(1 - found.received / found.sent) == pytest.approx(list(model.loss), abs=0.01 + GRACE)
    assert list(found.link_load) == pytest.approx(list(model.carried), rel=0.015)


def test_a_flow_of_a_few_bytes_is_not_left_out_by_the_first_look(wire):
    found, _ = on_tunnels(wire, replace(QUICK, is_adaptive=True), AB=0.5, CZ=1e-7)
    assert found.received[1] == found.sent[1] > 0


def test_a_first_look_finds_the_missing_rule_of_one_small_flows_light_tunnel(wire):
    given = problem(LINKS, AZ=0.0001, DZ=0.5)
    routing = Routing(
        given.demands.rates, [split("A", Match("A", "Z"), ABZ=1, ACZ=7), split("D", Match("D", "Z"), DZ=1)]
    )
    damaged = compile_routing(routing, PLAN, wire.program)
    (label_rule,) = (key for key in damaged.switches["B"].rules if "mpls_label" in dict(key.fields))
    del damaged.switches["B"].rules[label_rule]
    wire.testbed.steer(Scenario(), damaged)
    offer = offer_of(Forwarding(given.network, given.demands, routing), routing.rates)
    found = wire.testbed.measure(offer, replace(QUICK, is_adaptive=True))
    assert (
        list(1 - found.received / found.sent) == pytest.approx([1 / 8, 0], abs=0.1) and found.sent[0] >= 100
    )
    assert found.received[0] < found.sent[0]
