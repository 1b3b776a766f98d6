from itertools import permutations

import numpy as np
import pytest

from wanlab.algorithms.clos import compaction
from wanlab.algorithms.clos.capacity import fixed_split
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.layout import Layout
from wanlab.algorithms.clos.router import Failure, Router, Wired
from wanlab.algorithms.clos.tables import Tables, bottleneck
from wanlab.algorithms.clos.traffic import worst_loads
from wanlab.algorithms.clos.wiring import wire
from wanlab.topologies import InputError


@pytest.mark.parametrize(("tolerance", "weights"), [(0, [33, 67]), (0.02, [1, 2]), (0.5, [0, 1])], ids=str)
def test_a_group_shrinks_as_far_as_the_tolerance_allows(tolerance, weights):
    wired = Wired(Router(4, (4, 4)), np.array([[2, 0], [2, 0], [0, 2], [0, 2]]))
    up, down = np.zeros((2, 2, 4, 2), dtype=np.int64)
    up[0, 0] = down[0, 2:, 0] = [33, 67]
    rounded = Tables(up, np.zeros((2, 4), dtype=np.int64), down).rounded(wired, tolerance)
    assert rounded.up[0, 0].tolist() == rounded.down[0, 2:, 0].tolist() == weights


def test_tolerance_buys_smaller_tables_for_a_bounded_loss_of_capacity():
    wired = wire(Router(8, (3, 7, 9, 13)), "approx")
    exact, loose = (Design(wired, "wcmp", "approx", tolerance) for tolerance in (0, 0.1))
    assert loose.tables(Failure()).most_entries(wired) < exact.tables(Failure()).most_entries(wired)
    assert loose.bottleneck(Failure()).capacity >= exact.bottleneck(Failure()).capacity / 1.1**2


def test_without_compact_tables_the_best_fixed_weights_are_rounded(monkeypatch):
    monkeypatch.setattr(compaction, "_PARTS", ())
    wired = wire(Router(6, (4, 5, 9)), "baseline").after(Failure(links=frozenset({(0, 0), (2, 1), (4, 2)})))
    tables, best = compaction.compact_tables(wired, "approx"), fixed_split(wired)[0]
    assert 0 < best < 1
    assert bottleneck(wired, tables).capacity == pytest.approx(best, rel=0.004)
    assert tables.most_entries(wired) < 5000


@pytest.mark.parametrize("method", ["exact", "approx"])
def test_a_switch_cut_off_from_every_l2_switch_leaves_no_capacity(method):
    design = Design(wire(Router(4, (4, 4)), "baseline"), "wcmp", method)
    failure = Failure(links=frozenset({(0, 0), (0, 1)}))
    assert design.capacity(failure) == design.bottleneck(failure).capacity == 0


def test_the_worst_matrix_of_five_trunks_equals_brute_force():
    pairs, trunks = list(permutations(range(5), 2)), (1,) * 5
    costs = np.random.default_rng(1).random((3, len(pairs)))[[2, 0, 1, 0]]
    best = [
        max(
            sum(row[pairs.index(pair)] for pair in enumerate(targets) if pair in pairs)
            for targets in permutations(range(5))
        )
        for row in costs
    ]
    assert worst_loads(trunks, costs) == pytest.approx(best)


def test_the_worst_matrix_of_five_trunks_keeps_to_their_sizes():
    from_the_last = np.array([[float(source == 4) for source, _ in permutations(range(5), 2)]])
    assert worst_loads((1, 2, 3, 4, 7), from_the_last).tolist() == [7]
    assert worst_loads((1, 1, 1, 2, 7), from_the_last).tolist() == [5]


def test_a_failed_trunk_link_is_the_same_failure_as_a_scenario():
    wired = wire(Router(4, (4, 4)), "baseline")
    failure, layout = Failure(trunk_links=((0, 0),)), Layout(wired, 1.0)
    assert layout.failure_in(layout.scenario_of(failure, "cut")) == failure
    assert wired.after(failure).residual.tolist() == [[1, 0], [2, 0], [0, 2], [0, 2]]
    assert wired.after(failure).traffic_limits == (3, 4)


@pytest.mark.parametrize(
    ("radix", "trunks", "method", "cause"),
    [
        (4, (4,), "baseline", "from 2 to 26 trunks"),
        (4, (4, 0), "baseline", "each with at least one link"),
        (8, (1,) * 16, "approx", "16 trunks are too many to optimise; use baseline or random"),
        (64, (33,) * 8, "optimal", "too many ways to wire a switch for the exact method; use approx"),
    ],
)
def test_what_cannot_be_wired_is_refused(radix, trunks, method, cause):
    with pytest.raises(InputError, match=cause):
        wire(Router(radix, trunks), method)
