"""The form for thousands of flows, against the plain programs."""

import os
import signal
import threading
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.algorithms.test_flexile import at_beta, in_two_classes
from tests.support import flexile_problem, losses, perc_losses, problems
from wanlab.algorithms import predict
from wanlab.algorithms.baselines.smore import Smore
from wanlab.algorithms.flexile.online import MaxMinProgram
from wanlab.algorithms.flexile.scheme import Flexile, FlexileIp
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.programs import by_limits
from wanlab.algorithms.programs.by_limits import LimitedSharing, least_peak_of
from wanlab.algorithms.programs.least_peak import Balancer
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.topologies import Scenario


def at_any_size():
    return patch.object(by_limits, "FEWEST_TUNNELS", 0)


@settings(max_examples=15)
@given(problems(most=7, flows=20), st.booleans(), st.sampled_from([0.2, 1]))
def test_it_gives_the_same_shares_peak_and_load(drawn, has_classes, scale):
    drawn = replace(drawn, demands=drawn.demands.scaled(scale))
    drawn = in_two_classes(drawn, 0.9, 0.9) if has_classes else drawn
    balancer = Balancer(drawn.tunnels)
    for scenario in drawn.scenarios[:4]:
        promised = (
            MaxMinProgram("", drawn, scenario).serve_evenly().min() * (np.arange(len(drawn.demands)) % 3) / 2
        )
        found = []
        for program in (MaxMinProgram("", drawn, scenario), LimitedSharing(balancer, drawn, scenario)):
            program.promise(promised)
            program.fill(range(len(drawn.demands.classes)))
            peak, model = program.spread(), predict(drawn, scenario, program.routing(None))
            found.append([*model.loss, peak, (model.offered / drawn.network.capacities).sum()])
        assert found[1] == pytest.approx(found[0], abs=2e-5)


@settings(max_examples=15)
@given(problems(most=6, flows=12), st.booleans())
def test_smore_and_the_least_peak_are_the_same(drawn, is_strict):
    drawn = replace(in_two_classes(drawn, 0.9, 0.9), strict_priority=True) if is_strict else drawn
    plain, peak = losses(Smore(), drawn), least_peak_of(drawn)(drawn.demands.rates)
    with at_any_size():
        assert losses(Smore(), drawn) == pytest.approx(plain, abs=1e-6)
        assert least_peak_of(drawn)(drawn.demands.rates) == pytest.approx(peak, rel=1e-6)


@settings(max_examples=15)
@given(problems(most=5), st.booleans(), st.sampled_from([None, 0.1]))
def test_flexile_still_reaches_the_optimum(drawn, has_classes, gamma):
    drawn = in_two_classes(drawn, 0.95, 0.9) if has_classes else at_beta(drawn, 0.95)
    weights = [each.weight for each in drawn.demands.classes]
    best = np.dot(weights, perc_losses(FlexileIp(gamma), drawn))
    with at_any_size():
        assert np.dot(weights, perc_losses(Flexile(gamma), drawn)) == pytest.approx(best, abs=2e-3)


def test_most_scenarios_are_shown_to_lose_nothing_without_a_program(datasets):
    ibm = flexile_problem(datasets, "ibm")
    balancer, rates = Balancer(ibm.tunnels), ibm.demands.rates
    with patch.object(LinearProgram, "solve", autospec=True, side_effect=LinearProgram.solve) as solve:
        fitting = sum(balancer.broken_limit(each, rates, 1 + 0 * rates) is None for each in ibm.scenarios)
    programs = {id(call.args[0]) for call in solve.call_args_list}
    assert fitting == 139 - 12 and len(programs) < 139 / 2


def test_an_answer_does_not_depend_on_the_scenarios_before_it(datasets):
    ibm, smore = flexile_problem(datasets, "ibm"), Smore()
    smore.prepare(ibm)
    forth, back = ([smore.allocate(each).splits for each in ibm.scenarios[:9][::step]] for step in (1, -1))
    assert forth == back[::-1]


@settings(max_examples=15)
@given(problems(most=6))
def test_a_reweighted_forwarding_is_the_one_made_anew(drawn):
    (smore := Smore()).prepare(drawn)
    forwarding = Forwarding(drawn.network, drawn.demands, smore.allocate(Scenario()))
    passing, rates = np.linspace(0.5, 1, len(drawn.network.links)), drawn.demands.rates
    for routing in map(smore.allocate, drawn.scenarios):
        forwarding, new = forwarding.reweighted(routing), Forwarding(drawn.network, drawn.demands, routing)
        for figures in (
            lambda each: each.offered(rates, passing),
            lambda each: each.arriving(passing),
            lambda each: each.split_rates(rates),
            Forwarding.mean_hops,
            Forwarding.is_split,
        ):
            assert figures(forwarding) == pytest.approx(figures(new))


def test_ctrl_c_stops_a_search(request):
    """Splitting sums evenly takes a solver hours."""
    sizes, lp = np.random.default_rng(1).integers(100, size=(6, 50)), LinearProgram("a market split")
    chosen, over = lp.variables(50, upper=1), lp.variables(6)
    lp.constrain([(sizes, chosen), (-np.eye(6), over)], sizes.sum(axis=1) // 2, sizes.sum(axis=1) // 2)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        lp.search(chosen, (1.0, over), seconds=30)
    assert lp._highs.getModelStatus().name == "kInterrupt"
