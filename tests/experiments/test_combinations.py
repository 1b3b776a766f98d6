"""Any scheme, with Clos routers, table limits and large flows in any combination."""

from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.controller.fake_switches import journeys
from tests.support import networks
from wanlab.algorithms import builtin_schemes, validate
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.planning.rule_limits import count_rules
from wanlab.controller.compiler import compile_routing
from wanlab.experiments import load_experiment
from wanlab.testbed.offers import installed_routing

SCHEMES = [{"name": name} for name in builtin_schemes() if name != "ospf"] + [
    {"name": "ncflow", "form": "paper", "clusters": 2},
    {"name": "ncflow", "form": "any-path"},
]


@st.composite
def experiments(draw, scheme):
    graph = draw(networks(5))
    links = [list(graph.links[graph.link_index[pair]][:3]) for pair in graph.pairs]
    pairs = draw(
        st.lists(st.sampled_from(list(permutations(graph.nodes, 2))), min_size=2, max_size=8, unique=True)
    )
    routers = {
        node: {
            "radix": draw(st.sampled_from([4, 4, 4, 8])),
            "wiring": draw(st.sampled_from(["baseline", "optimal", "random"])),
            "routing": draw(st.sampled_from(["wcmp", "wcmp", "ecmp"])),
            "emulate": True,
        }
        for node in draw(st.lists(st.sampled_from(graph.nodes), max_size=2, unique=True))
    }
    parts = [
        *({"links": [link[:2]]} for link in links),
        *({"nodes": [f"{node}/{switch}"]} for node in routers for switch in ("L1-1", "L1-3", "L2-1")),
        *({"links": [[f"{node}/L1-2", f"{node}/L2-2"]]} for node in routers),
    ]
    failures = draw(st.lists(st.sampled_from(parts[::-1]), min_size=1, max_size=2, unique_by=str))
    on_top = draw(st.sampled_from([True, None, {"k": "any"}, {"rounding": "lfra", "k": 3}]))
    return {
        "topology": links,
        "demands": [[*pair, draw(st.integers(1, 60)) / 10] for pair in pairs],
        "routers": routers,
        "failures": [each | {"probability": 0.01} for each in failures],
        "table_size": draw(st.sampled_from([6, 8, 12, 20, 4, None])),
        "traffic": draw(st.sampled_from(["probes", "probes", "tcp"])),
        "admission": draw(st.sampled_from(["throttle", "open"])),
        "tunnels": {"k": 3},
        "schemes": [scheme | ({} if scheme["name"] == "large-flows" else {"large_flows": on_top})],
    }


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda each: "-".join(map(str, each.values())))
@settings(max_examples=5)
@given(st.data())
def test_each_plan_validates_fits_its_tables_and_forwards_as_modelled(scheme, data):
    keys = data.draw(experiments(scheme))
    experiment = load_experiment(keys)
    planner, problem = Planner(experiment.contenders[0], keys["admission"]), experiment.problem
    for scenario in problem.scenarios:
        plan = planner.plan(scenario)
        validate(planner.wan, planner.switches.seen(scenario), plan.chosen)
        if all(router["routing"] == "wcmp" for router in keys["routers"].values()):
            validate(problem, scenario, plan.routing)

        installed = installed_routing(planner, plan, scenario, experiment.traffic_of(0))
        program = compile_routing(installed, planner.addresses)
        assert program.rule_counts() == count_rules(installed, problem.network.nodes)
        assert max(program.rule_counts().values()) <= (keys["table_size"] or np.inf)

        walked, modelled = Counter(), Counter()
        for flow, rate in zip(problem.demands, plan.routing.rates, strict=True):
            for path, share in (
                journeys(program.switches, planner.addresses, *flow.pair).items() if rate else ()
            ):
                assert path[-1] == flow.target
                for ends in pairwise(path):
                    walked[ends] += rate * share
        loads = plan.rounded.offered(plan.routing.rates, np.ones(len(problem.network.links)))
        for link, load in zip(problem.network.links, loads, strict=True):
            modelled[link[:2]] += load
        assert {ends: walked[ends] for ends in modelled} == pytest.approx(
            modelled, abs=plan.routing.rates.sum() / 500
        )
