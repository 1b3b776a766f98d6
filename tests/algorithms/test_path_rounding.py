from dataclasses import replace

import numpy as np
import pytest

from tests.support import problem
from wanlab.algorithms.bounded_tables import rounding, scheme
from wanlab.algorithms.bounded_tables.flow_lp import PathSet
from wanlab.topologies import Scenario


def paths_of(given, **room):
    limits = np.array([room.get(node, 9) for node in given.network.nodes], dtype=float)
    return PathSet(given.tunnels, given.demands.rates, given.network.capacities, limits)


@pytest.mark.parametrize("free_paths", [0, 1, 8000])
def test_cornering_gives_a_hubs_rules_to_the_largest_flows(monkeypatch, free_paths):
    monkeypatch.setattr(rounding, "_FREE_PATHS", free_paths)
    paths = paths_of(problem("AH BH CH DH", 10, AB=1, BC=3, CD=2), H=2)
    rates = rounding.cornered(paths, paths.fractional(), np.random.default_rng(1))
    assert rates == pytest.approx([0, 3, 2])


@pytest.mark.parametrize("seed", range(6))
def test_free_flows_get_only_the_rules_that_drawn_flows_leave(monkeypatch, seed):
    monkeypatch.setattr(rounding, "_FREE_PATHS", 1)
    paths = paths_of(problem("AH BH CH", 10, AB=2, BC=2), H=1)
    halves = paths.fractional()._replace(used=np.array([0.5, 0.5]))
    assert sorted(rounding.cornered(paths, halves, np.random.default_rng(seed))) == pytest.approx([0, 2])


@pytest.mark.parametrize("kind", [scheme.BoundedTables, scheme.BoundedTablesGreedy])
def test_the_method_for_many_paths_keeps_the_largest_flows(monkeypatch, kind):
    monkeypatch.setattr(scheme, "MAX_EXACT_PATHS", 0)
    given, chosen = problem("AH BH CH DH", 10, AB=1, BC=3, CD=2), kind()
    chosen.prepare(replace(given, table_room=dict.fromkeys("ABCDH", 2)))
    assert chosen.allocate(Scenario()).rates == pytest.approx([0, 3, 2])
