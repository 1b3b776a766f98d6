from itertools import combinations, combinations_with_replacement, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wanlab.algorithms.clos.capacity import wcmp_capacity, worst_case
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.patterns import FailureCounts, canonical_form, canonical_patterns
from wanlab.algorithms.clos.router import Failure, Router, Wired
from wanlab.algorithms.clos.traffic import extreme_matrices
from wanlab.algorithms.clos.wiring import upflow, wire
from wanlab.topologies import InputError

TRUNK_SETS = [each for each in combinations_with_replacement(range(8, 128, 8), 4) if sum(each) == 128]


def test_the_example_router_has_25_extreme_matrices():
    assert len(extreme_matrices((2, 2, 4))) == 25


@pytest.mark.parametrize(
    ("radix", "trunks", "least"),
    [
        (4, (2, 2, 4), 4),
        (6, (4, 5, 9), 6.222222),
        (16, (8, 8, 56, 56), 18.285714),
        (16, (24, 24, 32, 48), 16),
    ],
)
def test_reference_upflows(radix, trunks, least):
    assert upflow(wire(Router(radix, trunks), "optimal")) == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("radix", "trunks"), [(4, (1, 3, 4)), (4, (1, 2, 3)), (4, (1, 2, 2, 3)), (6, (2, 7, 9)), (6, (5, 6, 7))]
)
def test_exact_wiring_equals_brute_force(radix, trunks):
    router, matrices = Router(radix, trunks), extreme_matrices(trunks)
    rows = [row for row in product(range(router.ports + 1), repeat=len(trunks)) if sum(row) <= router.ports]
    if sum(trunks) == radix * router.ports:
        rows = [row for row in rows if sum(row) == router.ports]
    wirings = (np.array(each) for each in combinations_with_replacement(rows, radix))
    least = min(
        (matrices @ Wired(router, each).imbalance.clip(0).sum(axis=1)).max()
        for each in wirings
        if tuple(each.sum(axis=0)) == trunks
    )
    assert upflow(wire(router, "optimal")) == pytest.approx(least)


@pytest.mark.parametrize("method", ["optimal", "approx", "baseline", "random"])
def test_every_wiring_plugs_each_link_in_once(method):
    wiring = wire(Router(8, (3, 7, 9, 10)), method).wiring
    assert wiring.sum(axis=0).tolist() == [3, 7, 9, 10] and wiring.sum(axis=1).max() <= 4


def _isomorphic(wired, links):
    same = [
        p for p in permutations(range(wired.router.radix)) if (wired.wiring[list(p)] == wired.wiring).all()
    ]
    return {
        frozenset((l1s[a], l2s[b]) for a, b in links)
        for l1s in same
        for l2s in permutations(range(wired.router.ports))
    }


@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=1, max_size=7), st.randoms())
def test_isomorphic_failures_have_one_canonical_form(links, random):
    wired = wire(Router(6, (3, 6, 9)), "optimal")
    alike = _isomorphic(wired, links)
    twin = random.choice(sorted(alike, key=sorted))
    forms = [canonical_form(wired.after(Failure(links=frozenset(each)))).failure for each in (links, twin)]
    assert forms[0] == forms[1] and forms[0].links in alike


def test_enumeration_finds_each_class_of_failures_once():
    wired = wire(Router(6, (3, 6, 9)), "optimal")
    classes, seen = 0, set()
    for links in map(frozenset, combinations(product(range(6), range(3)), 3)):
        if links not in seen:
            classes += 1
            seen |= _isomorphic(wired, links)
    assert len(canonical_patterns(wired, FailureCounts(links=3))) == classes


def test_one_failed_link_halves_the_baseline_and_is_masked_by_optimal_wiring():
    router, one = Router(4, (2, 2, 4)), FailureCounts(links=1)
    assert worst_case(wire(router, "baseline"), "ecmp", one)[0] == 0.5
    assert worst_case(wire(router, "optimal"), "wcmp", one)[0] == 1


@pytest.mark.parametrize("method", ["optimal", "baseline", "random"])
def test_the_shortcut_to_the_worst_links_agrees_with_trying_all(method):
    wired, counts = wire(Router(6, (4, 5, 9)), method), FailureCounts(links=2)
    least = min(wcmp_capacity(wired.after(each)) for each in canonical_patterns(wired, counts))
    assert worst_case(wired, "wcmp", counts)[0] == pytest.approx(least, abs=1e-6)


def test_optimal_wiring_masks_six_failures_on_every_trunk_set():
    assert len(TRUNK_SETS) == 34
    for trunks in TRUNK_SETS:
        wired = wire(Router(16, trunks), "optimal")
        for counts in (FailureCounts(links=6), FailureCounts(l2=6)):
            assert worst_case(wired, "wcmp", counts)[0] == 1, trunks


@pytest.mark.parametrize("compaction", ["exact", "approx"])
@pytest.mark.parametrize(
    "failure",
    [
        Failure(),
        Failure(l2=frozenset({3})),
        Failure(l1=frozenset({5})),
        Failure(links=frozenset({(6, 1), (2, 3)})),
    ],
)
def test_compact_tables_keep_the_capacity_on_the_real_failure(compaction, failure):
    design = Design(wire(Router(8, (4, 6, 10, 12)), "optimal"), "wcmp", compaction)
    assert design.bottleneck(failure).capacity == pytest.approx(design.capacity(failure), abs=0.003)


@pytest.mark.parametrize(
    ("radix", "trunks", "counts", "cause"),
    [
        (5, (2, 2), {}, "even"),
        (4, (4, 5), {}, "only 8 external"),
        (4, (2, 2), {"l2": 3}, "3 L2 switches cannot"),
    ],
)
def test_impossible_routers_are_refused(radix, trunks, counts, cause):
    with pytest.raises(InputError, match=cause):
        FailureCounts(**counts).check(Router(radix, trunks))


@pytest.mark.parametrize(
    ("kind", "column"),
    [("links", [0.5, 0.483, 0.25, 0.241]), ("l2", [0.875, 0.75, 0.625, 0.5]), ("l1", [0.5, 0, 0, 0])],
)
def test_the_papers_table_1(kind, column):
    wired = wire(Router(16, (16, 32, 32, 48)), "baseline")
    found = [worst_case(wired, "ecmp", FailureCounts(**{kind: count}))[0] for count in (1, 2, 3, 4)]
    assert found == pytest.approx(column, abs=5e-4)
