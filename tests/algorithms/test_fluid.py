import numpy as np
import pytest

from tests.support import failing, problem, split
from wanlab.algorithms import Match, Routing, flow_loss, perc_loss, predict
from wanlab.topologies import Scenario


def opened(given, *splits, scenario=None):
    return predict(given, scenario or Scenario(), Routing(np.zeros(len(given.demands)), splits), "open")


def test_an_overloaded_link_drops_in_proportion_and_thins_what_follows():
    given = problem("AB BC", AB=1, AC=1, BC=0.75)
    found = opened(given, split("A", AB=1), split("A", ABC=1), split("B", BC=1))
    assert found.loss == pytest.approx([0.5, 0.6, 0.2])
    assert found.offered[[0, 2]] == pytest.approx([2, 1.25])
    assert found.carried[[0, 2]] == pytest.approx([1, 1])


def test_links_that_feed_each_other_in_a_ring_settle():
    given = problem("AB BC CA", AC=1, BA=1, CB=1)
    found = opened(given, split("A", ABC=1), split("B", BCA=1), split("C", CAB=1))
    golden = (5**0.5 - 1) / 2  # each link passes p = 1 / (1 + p)
    assert found.delivered == pytest.approx([golden**2] * 3)


def test_a_failed_link_and_a_missing_split_lose_their_share():
    given = problem("AB BD AC CD", 10, AD=1, BD=1)
    assert opened(given, split("A", ABD=3, ACD=1), scenario=failing("CD")).loss == pytest.approx([0.25, 1])


def test_throttled_traffic_is_lost_but_not_sent():
    given = problem("AB", AB=4)
    found = predict(given, Scenario(), Routing(np.array([1.0]), [split("A", AB=1)]))
    assert (found.sent[0], found.loss[0], found.offered[0]) == (1, 0.75, 1)


def test_tags_and_priorities_choose_the_split():
    given = problem("AB BC CE BD DE", 10, AE=1, BE=2)
    found = opened(
        given,
        split("A", Match(target="E"), tag=7, AB=1),
        split("B", Match(tag=7), BCE=1),
        split("B", BCE=1),
        split("B", Match("B", "E"), priority=1, BDE=1),
    )
    load = dict(zip(given.network.link_index, found.carried, strict=True))
    assert (load["B", "C"], load["B", "D"]) == (1, 2)


def test_each_flow_has_its_own_percentile():
    losses = np.array([[0, 0], [0.5, 0], [0, 0.2], [1, 1]])
    chances = np.array([0.98, 0.01, 0.009, 0.001])
    assert flow_loss(losses, chances, 0.99).tolist() == [0.5, 0]
    assert perc_loss(losses, chances, 0.989) == 0


def test_uncovered_probability_is_total_loss():
    assert perc_loss(np.zeros((1, 1)), np.array([0.99]), 0.999) == 1
