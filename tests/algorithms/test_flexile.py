from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import failing, flexile_problem, losses, perc_losses, problem, problems
from wanlab.algorithms import builtin_schemes, validate
from wanlab.algorithms.baselines.smore import Smore
from wanlab.algorithms.baselines.teavar import Teavar
from wanlab.algorithms.flexile.augmentation import augment
from wanlab.algorithms.flexile.scheme import Flexile, FlexileIp
from wanlab.experiments import load_experiment
from wanlab.topologies import Demands, InputError, Scenario, TrafficClass, independent_failures, link_risks
from wanlab.topologies.network import LinkTraits


def at_beta(given, beta):
    return replace(given, demands=replace(given.demands, classes=(TrafficClass(beta=beta),)))


def in_two_classes(given, high_beta, low_beta):
    """Every other flow is high."""
    flows = tuple(flow._replace(traffic_class=["high", "low"][n % 2]) for n, flow in enumerate(given.demands))
    return replace(
        given, demands=Demands(flows, (TrafficClass("high", high_beta, 100), TrafficClass("low", low_beta)))
    )


@pytest.fixture
def triangle():
    given = problem("AB AC BC", AB=1, AC=1)
    return at_beta(
        replace(given, scenarios=independent_failures(link_risks(given.network), [0.01] * 3, 0)), 0.99
    )


@pytest.mark.parametrize(
    ("network", "scale", "beta", "scheme", "loss"),
    [
        ("toy", 1, 0.99, "smore", 0.5),
        ("toy", 1, 0.99, "flexile", 0),
        ("toy", 1, 0.99, "flexile-ip", 0),
        ("ibm", 1, 0.999, "flexile", 0),
        ("sprint", 1, 0.999, "smore", 0.16667037),
        ("sprint", 1, 0.999, "flexile", 0.16667037),
        ("sprint", 1, 0.999, "flexile-ip", 0.16667037),
        ("b4", 1, 0.999, "smore", 0.16784779),
        ("b4", 1, 0.999, "flexile-ip", 0.16784779),
        ("b4", 1.5, 0.99, "smore", 0.30826188),
        ("b4", 1.5, 0.99, "flexile-ip", 0.30826188),
    ],
)
def test_reference_losses(datasets, network, scale, beta, scheme, loss):
    given = at_beta(flexile_problem(datasets, network, scale), beta)
    assert perc_losses(builtin_schemes()[scheme](), given) == pytest.approx([loss], abs=1e-6)


@pytest.mark.parametrize(
    ("network", "beta", "name", "objective"),
    [
        ("toy", 0.99, "teavar", 0.5149),
        ("ibm", 0.999, "teavar", 0.80236123),
        ("ibm", 0.999, "cvar-flow-st", 0.42121808),
        ("ibm", 0.999, "cvar-flow-ad", 0.15620698),
        ("sprint", 0.999, "teavar", 0.23939893),
    ],
)
def test_reference_objectives(datasets, network, beta, name, objective):
    scheme = builtin_schemes()[name]()
    scheme.prepare(at_beta(flexile_problem(datasets, network), beta))
    assert scheme.allocate(Scenario()).objective == pytest.approx(objective, abs=1e-5)


def test_teavar_loses_about_two_fifths_on_ibm(datasets):
    assert perc_losses(Teavar(), flexile_problem(datasets, "ibm")) == pytest.approx([0.4], abs=0.02)


def test_two_classes_on_ibm_lose_nothing(datasets):
    ibm = f"{datasets}/flexile/ibm/ibm"
    traffic, tunnels = f"{ibm}_traffic_2class.tab", f"{ibm}_tunnel_2class.tab"
    experiment = {
        "topology": f"{ibm}_capa.tab",
        "failures": f"{ibm}_scenario.tab",
        "tunnels": tunnels,
        "classes": [
            {"name": "high", "demands": {"file": traffic, "matrix": 1}, "tunnels": {"file": tunnels, "k": 3}},
            {"name": "low", "beta": 0.99, "demands": {"file": traffic, "matrix": 0, "scale": 2}},
        ],
        "schemes": ["flexile"],
    }
    assert perc_losses(Flexile(), load_experiment(experiment).problem) == pytest.approx([0, 0], abs=1e-6)


@given(problems(most=5), st.sampled_from([0.9, 0.95, 0.98]))
def test_flexile_reaches_the_optimum_and_no_rival_beats_it(drawn, beta):
    drawn, flexile = at_beta(drawn, beta), Flexile()
    (ours,), (best,), (smore,), (teavar,) = (
        perc_losses(s, drawn) for s in (flexile, FlexileIp(), Smore(), Teavar())
    )
    assert ours == pytest.approx(best, abs=1e-5)
    assert ours <= min(smore, teavar) + 1e-5
    assert ours <= flexile.allocate(Scenario()).objective + 1e-5
    assert flexile.details()["decomposition"][-1]["lower_bound"] <= best + 1e-5


@settings(max_examples=20)
@given(problems(most=5), st.sampled_from([None, 0.1]), st.booleans())
def test_promises_to_two_classes_are_kept(drawn, gamma, strict):
    drawn, flexile = in_two_classes(drawn, 0.95, 0.9), Flexile(gamma, strict_priority=strict)
    high, low = perc_losses(flexile, drawn)
    assert 100 * high + low <= flexile.allocate(Scenario()).objective + 1e-4
    assert 100 * high + low >= np.dot([100, 1], perc_losses(FlexileIp(gamma), drawn)) - 1e-3


@settings(max_examples=40)
@given(problems(most=5), st.sampled_from([(0.95, 0.9), (0.98, 0.9), (0.9, 0.97)]))
def test_two_classes_reach_the_optimum(drawn, betas):
    drawn, flexile = in_two_classes(drawn, *betas), Flexile()
    ours, best = (np.dot([100, 1], perc_losses(scheme, drawn)) for scheme in (flexile, FlexileIp()))
    assert ours == pytest.approx(best, abs=2e-3)
    assert not flexile.warnings()


@pytest.mark.parametrize("scheme", [Flexile, FlexileIp])
@pytest.mark.parametrize("gamma", [0, 0.2, 0.5])
def test_gamma_trades_the_percentile_against_the_scenario(triangle, scheme, gamma):
    assert perc_losses(scheme(gamma), triangle) == pytest.approx([0.5 - gamma], abs=1e-5)
    assert losses(scheme(gamma), triangle)[1:4].max() == pytest.approx(0.5 + gamma, abs=1e-5)


def test_strict_priority_lets_the_high_class_take_the_low_ones_promise(triangle):
    given = in_two_classes(triangle, 0.99, 0.99)
    assert perc_losses(Flexile(), given) == pytest.approx([0, 0], abs=1e-6)
    assert perc_losses(Flexile(strict_priority=True), given) == pytest.approx([0, 1], abs=1e-6)


def test_a_failure_never_listed_gets_a_max_min_answer():
    given, flexile = problem("AB BC AC CD", AB=1, AC=3, CD=1.25), Flexile()
    flexile.prepare(given)
    routing = flexile.allocate(failing("AB"))
    validate(given, failing("AB"), routing)
    assert routing.rates == pytest.approx([0.25, 0.75, 1])


def test_scenarios_with_their_own_matrices():
    """Each flow's surge is rare enough to be excused, though the two together are not."""
    given = at_beta(problem("AB BC", AC=0.5, BC=0.5), 0.95)
    surges = [Scenario("a", 0.04, rates=(1.5, 0.5)), Scenario("b", 0.04, rates=(0.5, 1.5))]
    given = replace(given, scenarios=(Scenario(probability=0.92), *surges))
    assert perc_losses(Smore(), given) == pytest.approx([0.5])
    assert perc_losses(Flexile(), given) == perc_losses(FlexileIp(), given) == pytest.approx([0], abs=1e-6)


def test_iterations_are_reported_and_the_hamming_limit_slows_them(triangle):
    def penalties(scheme):
        scheme.prepare(triangle)
        assert scheme.details()["gap"] == pytest.approx(0, abs=1e-6)
        return [each["penalty"] for each in scheme.details()["decomposition"]]

    assert penalties(Flexile()) == pytest.approx([0.5, 0])
    assert len(penalties(Flexile(hamming_limit=2, iterations=9))) >= 2
    stuck = Flexile(iterations=0)
    assert (perc_losses(stuck, triangle), stuck.details()["gap"]) == (
        pytest.approx([0.5]),
        pytest.approx(0.5),
    )
    assert "may be 50 points above" in stuck.warnings()[0]


def test_a_time_limit_that_is_hit_is_reported(datasets):
    scheme = FlexileIp(time_limit=1e-6)
    scheme.prepare(flexile_problem(datasets, "ibm"))
    assert scheme.details() == {"time_limit_hit": True, "gap": pytest.approx(0.16369181)}
    assert "time limit" in scheme.warnings()[0]


def test_augmentation_per_flow_is_cheaper_than_per_scenario(triangle):
    assert augment(triangle, [0], [1, 1, 1]).search.best == pytest.approx(0)
    assert augment(triangle, [0], [1, 1, 1], per_flow=False).search.best == pytest.approx(1)


def test_augmentation_follows_the_costs_and_meets_the_target():
    given = problem("AB BD AC CD", AD=5)
    found = augment(given, [0.2], [1, 1, 5, 5], fixed_cost=10)
    assert (found.added.tolist(), found.search.best) == (pytest.approx([2, 2, 0, 0]), pytest.approx(24))
    assert perc_losses(Flexile(), found.problem) == pytest.approx([0.2])


def test_no_capacity_mends_a_disconnection(triangle):
    with pytest.raises(InputError, match=r"highest reachable beta is 0\.999801"):
        augment(at_beta(triangle, 0.9999), [0], [1, 1, 1])


@settings(max_examples=20)
@given(problems(most=5), st.data())
def test_flexile_reaches_the_optimum_under_random_loss(drawn, data):
    chances = st.sampled_from([0, 0, 0.01, 0.1, 0.3])
    traits = {link.arc: LinkTraits(loss=data.draw(chances)) for link in drawn.network.links}
    drawn, flexile = at_beta(replace(drawn, network=replace(drawn.network, traits=traits)), 0.95), Flexile()
    (ours,), (best,), (smore,) = (perc_losses(each, drawn) for each in (flexile, FlexileIp(), Smore()))
    assert ours == pytest.approx(best, abs=1e-5)
    assert ours == pytest.approx(flexile.allocate(Scenario()).objective, abs=1e-5)
    assert flexile.details()["decomposition"][-1]["lower_bound"] <= best + 1e-5
    assert ours <= smore + 1e-5
