"""Links from 64 kbit/s to 1.6 Tbit/s in one network."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from tests.support import losses, networks
from wanlab.algorithms import Problem, builtin_schemes
from wanlab.algorithms.programs.utilization import least_utilization
from wanlab.topologies import generate_demands, link_risks, single_failures

CAPACITIES = (0.064, 1_600_000, 1, 2, 45, 100, 10_000, 400_000)
RISK_SCHEMES = ("teavar", "teavar-star", "cvar-flow-st")
VARIANTS = [
    *((name, {}) for name in builtin_schemes()),
    *(("ncflow", {"form": form}) for form in ("priced", "paper", "any-path")),
    ("max-flow", {"objective": "concurrent"}),
    ("max-flow", {"solver": "pdlp"}),
    ("bounded-tables", {"paths": "any"}),
    ("large-flows", {"k": "any", "rounding": "lfra"}),
]


@st.composite
def wide_problems(draw, probability=0.0004):
    graph = draw(networks(most=6, capacities=CAPACITIES))
    demands = generate_demands(
        graph, draw(st.sampled_from(["gravity", "bimodal"])), 1, draw(st.integers(0, 9))
    )
    load = draw(st.sampled_from([0.9, 3, 1e5]))
    demands = demands.scaled(load / least_utilization(graph, demands))
    return Problem(graph, demands, single_failures(link_risks(graph), probability)), load


@pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)
@settings(max_examples=8, phases=[Phase.generate])
@given(wide_problems())
def test_every_scheme_plans_for_any_mix(name, options, drawn):
    given, load = drawn
    loss = losses(builtin_schemes()[name](**options), given)  # which validates every plan
    if name == "edge-flow" and load < 1:
        assert loss[0] @ given.demands.rates <= 1e-4 * given.demands.total
    if load <= 3 and name not in ("ffc", *RISK_SCHEMES):  # which may rightly admit nothing here; see below
        assert loss[0].min() < 1


@settings(max_examples=25, phases=[Phase.generate])
@given(wide_problems())
def test_ffc_admits_at_least_what_one_flow_can_protect(drawn):
    """A rate that is reserved on each of two tunnels with no link in common survives any one failure."""
    given, _ = drawn
    capacity = dict(zip(given.network.link_index, given.network.capacities, strict=True))
    protected = 0.0
    for flow, demand in enumerate(given.demands.rates):
        tunnels = [list(pairwise(given.tunnels.routes[each])) for each in given.tunnels.of_flow(flow)]
        for one, other in combinations(tunnels, 2):
            if set(map(frozenset, one)).isdisjoint(map(frozenset, other)):
                protected = max(protected, min(demand, *(capacity[arc] for arc in one + other)))
    assume(protected > 1e-6 * given.demands.total)  # less is within the solver's tolerance
    served = 1 - losses(builtin_schemes()["ffc"](), given)[0]
    assert served @ given.demands.rates >= 0.99 * protected


@pytest.mark.parametrize("name", RISK_SCHEMES)
@settings(max_examples=25, phases=[Phase.generate])
@given(wide_problems(probability=1e-5))
def test_schemes_of_least_risk_serve_the_intact_network_if_failures_are_rare(name, drawn):
    """They minimise the mean loss in the worst 1 − β of the time, of which failures here fill only a part.

    Reserving the share that `fits` on each flow's first tunnel keeps that mean within 1 − fits · (1 − part).
    The optimum is no worse, and the loss in the intact network is no more than the mean.
    """
    given, _ = drawn
    rates, tunnels = given.demands.rates, given.tunnels
    on_first = np.zeros(len(tunnels))
    on_first[tunnels.starts[:-1]] = rates
    fits = 1 / max(1, (tunnels.incidence @ on_first / given.network.capacities).max())
    part = given.probabilities[1:].sum() / (1 - given.demands.classes[0].beta)
    assert part < 0.2
    served = 1 - losses(builtin_schemes()[name](), given)[0]
    # teavar-star counts the loss of all traffic together, and the others that of the worst flow.
    achieved = served @ rates / rates.sum() if name == "teavar-star" else served[rates > 0].min()
    assert achieved >= fits * (1 - part) - 1e-6
