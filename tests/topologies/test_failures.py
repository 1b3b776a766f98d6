import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import flexile_problem, network
from wanlab.topologies import (
    InputError,
    Risk,
    independent_failures,
    link_risks,
    load_scenarios,
    single_failures,
)
from wanlab.topologies.failure_models import weibull_probabilities

SQUARE = network("AB BC CD DA AC")


@given(st.lists(st.floats(0, 0.5), min_size=5, max_size=5), st.sampled_from([1e-6, 1e-3, 0.0123]))
def test_enumeration_finds_exactly_the_combinations_over_the_cutoff(chances, cutoff):
    every = (
        math.prod(p if fails else 1 - p for p, fails in zip(chances, struck, strict=True))
        for struck in product([0, 1], repeat=5)
    )
    found = [scenario.probability for scenario in independent_failures(link_risks(SQUARE), chances, cutoff)]
    assert found == pytest.approx(sorted((p for p in every if p >= cutoff), reverse=True))


def test_weibull_has_the_median_asked_for():
    assert np.median(weibull_probabilities(20_000, 0.001)) == pytest.approx(0.001, rel=0.05)


def test_single_failures_include_the_intact_network():
    scenarios = single_failures(link_risks(SQUARE), 0.01)
    assert [(each.name, len(each.failed)) for each in scenarios[:2]] == [("none", 0), ("A-B", 2)]
    assert [each.probability for each in scenarios] == pytest.approx([0.95] + [0.01] * 5)


def test_nodes_and_groups_take_all_their_links():
    assert len(Risk.of_node(SQUARE, "A").arcs) == 6
    assert Risk.of_group(SQUARE, "duct", [("A", "B"), ("C", "B")]).arcs == set(network("AB BC").link_index)


def test_probabilities_above_one_are_refused(write):
    with pytest.raises(InputError, match=r"s\.tab: .*sum to 1\.1"):
        load_scenarios(write("s.tab", "no 0.9\n0-1,1-0 0.2\n"), network("01"))


def test_flexiles_ibm_scenarios(datasets):
    ibm = flexile_problem(datasets, "ibm")
    assert len(ibm.scenarios) == 139
    assert ibm.probabilities.sum() == pytest.approx(0.99992069, abs=1e-8)
