"""The intervals, on made-up packets whose true loss is known."""

import numpy as np
import pytest

from wanlab.algorithms import Prediction, perc_loss
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.measuring.to_measurement import effective_packets, percentile_with_interval
from wanlab.experiments.execution.tasks import Outcome
from wanlab.experiments.recording import intervals


def outcome(sent, *received, is_random=1.0, admitted=1.0):
    every, link = np.ones(len(sent)), np.zeros(1)
    found = tuple(Measurement(sent, each, link, 1, 1, (), effective_packets=1.0 * sent) for each in received)
    model = Prediction(every, admitted * every, every, link, link)
    return Outcome(every, model, 0, found, margins=np.outer([0, 0, 0, is_random], every))


@pytest.mark.parametrize(
    ("losses", "chances"),
    [
        ([[0.05]], [1.0]),
        ([[0.05] * 100], [1.0]),
        ([[0.08] + [0.02] * 99], [1.0]),
        ([[0.0, 0.01], *[[0.1, 0.05]] * 8], [0.98, *[0.0025] * 8]),
    ],
    ids=["one-flow", "many-alike", "one-worst", "many-scenarios"],
)
def test_the_interval_covers_the_truth_and_is_not_far_wider_than_the_error(losses, chances):
    losses, chances, random = np.array(losses), np.array(chances), np.random.default_rng(0)
    sent, truth, found = np.full(losses.shape[1], 1000), perc_loss(losses, chances, 0.99), []
    for _ in range(200):
        estimate = intervals.of_flows(
            [outcome(sent, random.binomial(sent, 1 - row)) for row in losses], sent > 0
        )
        found.append(
            [perc_loss(estimate.loss, chances, 0.99), *intervals.perc_loss_interval(estimate, chances, 0.99)]
        )
    measured, low, high = np.array(found).T
    assert ((low <= truth) & (truth <= high)).mean() >= 0.92
    # Scenarios that tie are not taken to be independent, since they share a seed. So there it is wider.
    assert len(chances) > 1 or (high - low).mean() < 2 * 2 * np.quantile(np.abs(measured - truth), 0.95)


def test_repeats_are_pooled_by_packets_and_narrow_the_interval():
    sent = np.array([100])
    once, pooled = (
        intervals.flow_intervals(outcome(sent, *each)) for each in ([sent - 3], [sent, sent, sent - 9])
    )
    assert once[0] == pooled[0] == 0.03 and once[1] < pooled[1] and pooled[2] < once[2]


def test_what_chance_has_no_part_in_is_exact():
    sent = np.array([10, 10])
    _, low, high = intervals.flow_intervals(outcome(sent, np.array([10, 0]), is_random=0, admitted=0.75))
    assert list(low) == list(high) == [0.25, 1]
    assert intervals.flow_intervals(outcome(sent, sent))[2][0] == pytest.approx(0.3085, abs=1e-4)


def test_tcp_that_nearly_keeps_up_in_fits_has_an_interval_like_its_scatter():
    sent, received = np.full((1, 6), 1000.0), np.array([[900.0, 1100, 900, 1100, 900, 1076]])
    found = outcome(np.array([6000]), np.array([5976]))
    found.measurements[0].effective_packets[:] = effective_packets(sent, received)
    assert 0.05 < intervals.flow_intervals(found)[2][0] < 0.2


def test_the_interval_of_a_delays_percentile_covers_it_where_delays_come_in_runs():
    random, covered = np.random.default_rng(0), 0
    for _ in range(200):
        delays = np.repeat(random.random(1200), 10)
        _, low, high = percentile_with_interval(delays, np.ones(12_000), np.arange(12_000) // 2000)
        covered += low <= 0.99 <= high and high - low < 0.05
    assert covered >= 180
