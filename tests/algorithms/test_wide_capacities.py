"""Links from 64 kbit/s to 1.6 Tbit/s in one network."""

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support import losses, networks
from wanlab.algorithms import Problem, builtin_schemes
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import generate_demands, link_risks, single_failures

CAPACITIES = (0.064, 1_600_000, 1, 2, 45, 100, 10_000, 400_000)
VARIANTS = [
    *((name, {}) for name in builtin_schemes()),
    *(("ncflow", {"form": form}) for form in ("priced", "paper", "any-path")),
    ("max-flow", {"objective": "concurrent"}),
    ("max-flow", {"solver": "pdlp"}),
    ("bounded-tables", {"paths": "any"}),
    ("large-flows", {"k": "any", "rounding": "lfra"}),
]


@st.composite
def wide_problems(draw):
    graph = draw(networks(most=6, capacities=CAPACITIES))
    demands = generate_demands(
        graph, draw(st.sampled_from(["gravity", "bimodal"])), 1, draw(st.integers(0, 9))
    )
    load = draw(st.sampled_from([0.9, 3, 1e5]))
    demands = demands.scaled(load / least_utilization(graph, demands))
    return Problem(graph, demands, single_failures(link_risks(graph), 0.0004)), load


@pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)
@settings(max_examples=8, phases=[Phase.generate])
@given(wide_problems())
def test_every_scheme_plans_for_any_mix(name, options, drawn):
    given, load = drawn
    loss = losses(builtin_schemes()[name](**options), given)  # which validates every plan
    if name == "edge-flow" and load < 1:
        assert loss[0] @ given.demands.rates <= 1e-4 * given.demands.total
    # These may rightly admit nothing: they reserve only what survives a failure.
    assert loss[0].min() < 1 or load > 3 or name in ("ffc", "teavar", "teavar-star", "cvar-flow-st")
