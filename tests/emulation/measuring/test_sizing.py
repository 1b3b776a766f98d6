"""How a network is made small enough. No machine comes into it."""

from dataclasses import replace

import numpy as np
import pytest

from wanlab.algorithms.planning.planner import Planner
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.measuring.sizing import size_window
from wanlab.emulation.measuring.timetable import slowest_hop
from wanlab.experiments import load_experiment
from wanlab.testbed.offers import planned_offer
from wanlab.testbed.tcp_doubts import contest_noise, with_clock_judged
from wanlab.topologies import Scenario


def sized(capacity, rates, traffic, seed=0, emulation=None, **traits):
    links = [["A", str(place), capacity, 25] for place in range(len(rates))]
    keys = {
        "topology": {"links": links, **traits},
        "demands": [["A", str(n), rate] for n, rate in enumerate(rates)],
    }
    experiment = load_experiment(
        keys | {"traffic": traffic, "schemes": ["ecmp"], "emulation": emulation or {}}
    )
    plan = Planner(experiment.contenders[0], "open").plan(Scenario())
    offer = planned_offer(experiment.problem, plan, experiment.traffic_of(0), seed)
    return size_window(experiment.problem.network, offer, experiment.pace_of(0), 40_000)


def test_the_seed_decides_the_packets_and_the_packet_rate_only_the_stretch():
    usual, slow, other = (
        sized(100, [50], "udp", seed, emulation).timetable()
        for seed, emulation in ((0, {}), (0, {"packet_rate": 100}), (1, {}))
    )
    assert usual.schedule.checksum() == slow.schedule.checksum() != other.schedule.checksum()
    assert (usual.stretch_at(40_000), usual.stretch_at(893)) == pytest.approx((1, 10), rel=0.01)


def test_ports_do_not_change_with_the_number_of_packets():
    short, long = (
        sized(100, [50], "udp", emulation={"seconds": each}).timetable().schedule for each in (1, 2)
    )
    assert set(short.source_ports) == set(long.source_ports)


@pytest.mark.parametrize(("queue", "packets"), [("5 packets", 5), ("100000 packets", 2036), ("100 ms", 1819)])
def test_a_queue_shrinks_with_its_rate_unless_it_is_short(queue, packets):
    scaled = sized(10_000, [11_000], "udp", queue=queue).scaled
    held = scaled.links.queue_seconds(np.full(2, 10_000))[0] * 10_000 * scaled.links.bytes_per_rate / 1400
    assert held == pytest.approx(packets, rel=0.01)


def test_tcp_keeps_its_true_rate_far_beyond_the_budget():
    found = sized(1000, [600], "tcp")
    assert (
        found.scaled.links.sample == pytest.approx(1) and found.scaled.work > 5 * 40_000 and not found.doubts
    )


def test_sampled_connections_keep_their_rates_also_in_a_small_flow():
    found = sized(100_000, [80_000, 4], {"kind": "tcp", "connection_rate": 2})
    offer, sample = found.scaled.offer, found.scaled.links.sample
    assert sample < 0.01 and not found.doubts and offer.connections[0] >= 25
    assert list(offer.rates * sample / offer.connections) == pytest.approx([2, 2], rel=0.02)


@pytest.mark.parametrize(
    ("rate", "advice"), [(100_000, "traffic.connection_rate"), (2000, "emulation.stretch: 2")]
)
def test_tcp_that_cannot_be_run_names_the_key_that_would_help(rate, advice):
    (doubt,) = sized(rate, [rate], "tcp").doubts
    assert advice in doubt and not sized(2000, [2000], "tcp", emulation={"stretch": 2}).doubts


@pytest.mark.parametrize(
    ("congestion", "stretch", "is_trusted"), [("cubic", 1, True), ("cubic", 8, False), ("reno", 8, True)]
)
def test_cubic_in_slow_motion_is_not_trusted_where_its_clock_matters(congestion, stretch, is_trusted):
    offer = sized(
        100, [40], {"kind": "tcp", "congestion": congestion, "connections": 2}, loss="0.1%"
    ).scaled.offer
    found = replace(Measurement(np.ones(1), np.ones(1), np.ones(2), 1, 1, ()), stretch=stretch)
    assert (not with_clock_judged(offer, found).disturbances) == is_trusted


def test_tcp_flows_that_contend_for_a_link_are_measured_for_long_or_get_wide_intervals():
    experiment = load_experiment(
        {
            "topology": {
                "links": [["N", "X", 100, 5], ["F", "X", 100, 35], ["X", "Y", 30, 5]],
                "queue": "40 ms",
            },
            "demands": [["N", "Y", 25], ["F", "Y", 25], ["Y", "N", 5]],
            "traffic": {"kind": "tcp", "connections": 2},
            "schemes": ["ecmp"],
        }
    )
    network, plan = experiment.problem.network, Planner(experiment.contenders[0], "open").plan(Scenario())
    offer = planned_offer(experiment.problem, plan, experiment.traffic_of(0))
    assert size_window(network, offer, experiment.pace_of(0), 40_000).seconds > 25
    overflow = np.array([0.01 * (link.arc == ("X", "Y")) for link in network.links])
    counts = np.array([1000, 1000, 200]), np.array([870, 310, 200]), plan.prediction.carried
    short, long = (
        contest_noise(plan.rounded, offer, Measurement(*counts, seconds, 1, (), link_overflow=overflow))
        for seconds in (2.5, 40)
    )
    assert list(short) == pytest.approx([0.1, 0.1, 0], rel=0.3) and long == pytest.approx(short / 4)


def test_a_switch_may_add_less_to_a_short_round_trip_that_sets_tcps_rate():
    held_back, free = (sized(100, [rate], "tcp", loss="1%").scaled.offer for rate in (50, 1))
    hops = [slowest_hop(replace(each, delays=0.0125)) for each in (held_back, free)]
    assert hops == pytest.approx([0.001, 0.002])
