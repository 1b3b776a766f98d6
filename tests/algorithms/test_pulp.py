"""Schemes written in PuLP, other solvers, and programs written out."""

import re
from pathlib import Path

import highspy
import pulp
import pytest
from hypothesis import given, settings

from tests.support import CASES, flexile_problem, losses, perc_losses, problems
from wanlab.algorithms import InvalidRoutingError, builtin_schemes
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.router import Failure, Router
from wanlab.algorithms.clos.wiring import upflow, wire
from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.programs import linear
from wanlab.experiments import load_experiment, run_experiment
from wanlab.topologies import InputError

pytestmark = pytest.mark.usefixtures("no_report")
MANUALS_SMORE = re.findall(
    r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/python.md").read_text(), re.S
)[1]
LINE = {"topology": [["New York", "B", 10], ["B", "C", 5]], "demands": [["New York", "C", 8]]}


@pytest.fixture
def solvers_used(monkeypatch):
    used, solved = set(), linear.solved
    monkeypatch.setattr(
        linear, "solved", lambda model, solver, seconds: used.add(solver) or solved(model, solver, seconds)
    )
    return used


@settings(max_examples=10)
@given(problems(most=5))
def test_the_manuals_smore_loses_what_ours_does(problem):
    exec(MANUALS_SMORE, names := {})
    assert losses(names["MySmore"](), problem) == pytest.approx(
        losses(builtin_schemes()["smore"](), problem), abs=1e-6
    )


@pytest.mark.parametrize("solver", ["HiGHS", "cbc", "glpk"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "m.minimize(m.load[e]); m += m.rate[f] == m.demand[f]; m += m.load[e] <= 1",
            "'none': the model is infeasible",
        ),
        ("m.maximize(m.rate[f])", "the model is unbounded"),
        ("m.maximize(m.rate[f]); m += m.rate[f] == m.variable('n', whole=True)", "the model is unbounded"),
        ("m.maximize(m.rate[f]); m += 2 * m.variable('n', 0, 5, whole=True) == 1", "the model is infeasible"),
        ("m += m.rate[f] <= 1", "the model has no objective"),
        ("m.maximize(m.rate[f]); m += m.rate[f] <= 8", "capacity: "),
        ("m.maximize(m.rate[e])", "mine.py: line 5: KeyError"),
    ],
)
def test_a_wrong_model_gets_a_plain_message(write, tmp_path, body, message, solver):
    head = "from wanlab.algorithms import PulpScheme\nclass Mine(PulpScheme):\n    def formulate(self, m):\n"
    file = write("mine.py", f"{head}        f, e = m.flows[0], m.links[0]\n        {body}\n")
    with pytest.raises((InvalidRoutingError, InputError), match=message):
        run_experiment(
            LINE | {"schemes": [{"file": str(file), "solver": solver}]}, tmp_path / "out", model_only=True
        )


@pytest.mark.parametrize("name", ["triangle", "toy", "sprint"])
def test_cbc_and_highs_agree_on_flexiles_integer_program(name, request, solvers_used):
    if name == "triangle":
        problem = load_experiment("flexile-triangle").problem
    else:
        problem = flexile_problem(request.getfixturevalue("datasets"), name)
    ours, theirs = (
        perc_losses(builtin_schemes()["flexile-ip"](solver=each), problem) for each in ("HiGHS", "CBC")
    )
    assert theirs == pytest.approx(ours, abs=1e-5) and solvers_used == {"COIN_CMD"}


def test_glpk_solves_flexiles_integer_program(tmp_path, solvers_used):
    results = run_experiment(CASES / "outside-tools/solver-glpk/experiment.yaml", tmp_path, model_only=True)
    assert results.summary["schemes"]["flexile-ip"]["perc_loss"]["default"]["model"] == pytest.approx(
        0, abs=1e-6
    )
    assert solvers_used == {"GLPK_CMD"} and not results.summary["warnings"]


@pytest.mark.parametrize("has_a_solution", [True, False])
def test_a_search_that_is_cut_short_is_judged_by_its_values(tmp_path, monkeypatch, has_a_solution):
    """The stand-in answers as PuLP 3 does for Gurobi."""
    solve = pulp.LpProblem.solve

    def cut_short(model, solver):
        solve(model, solver)
        for each in () if has_a_solution else model.variables():
            each.varValue = None
        model.assignStatus(pulp.LpStatusNotSolved)
        return pulp.LpStatusNotSolved

    monkeypatch.setattr(pulp.LpProblem, "solve", cut_short)
    keys = LINE | {"augment": {"solver": "CBC"}, "schemes": ["smore"]}
    if has_a_solution:
        summary = run_experiment(keys, tmp_path, model_only=True).summary
        assert summary["augmentation"]["cost"] == pytest.approx(3) and "time limit" in summary["warnings"][0]
    else:
        with pytest.raises(SolverError, match="found nothing"):
            run_experiment(keys, tmp_path, model_only=True)


def test_cbc_wires_a_router_and_adds_capacity_as_well(solvers_used, tmp_path):
    router = Router(4, (2, 3, 3))
    wired = wire(router, "optimal", solver="CBC")
    assert (
        upflow(wired) == pytest.approx(upflow(wire(router, "optimal"))) and solvers_used.pop() == "COIN_CMD"
    )
    designs = [Design(wired, "wcmp", "exact", solver=each) for each in ("HiGHS", "CBC")]
    assert (
        len({round(each.bottleneck(Failure()).capacity, 6) for each in designs}) == 1 and solvers_used.pop()
    )
    results = run_experiment(
        LINE | {"augment": {"solver": "CBC"}, "schemes": ["smore"]}, tmp_path, model_only=True
    )
    assert results.summary["augmentation"]["cost"] == pytest.approx(3) and solvers_used


def test_a_solver_that_is_not_there_is_named(tmp_path):
    with pytest.raises(InputError, match=r"does not find the solver 'nosuch' here; it finds .*HiGHS"):
        run_experiment(
            LINE | {"schemes": [{"name": "flexile-ip", "solver": "nosuch"}]}, tmp_path, model_only=True
        )


def test_a_written_program_has_readable_names_and_the_same_optimum(write, tmp_path):
    schemes = [
        {"name": "smore", "write_lp": True},
        {"file": str(write("own.py", MANUALS_SMORE)), "write_lp": True},
    ]
    folder = (
        run_experiment(LINE | {"schemes": schemes}, tmp_path / "out", model_only=True).folder / "lp-files"
    )
    for name, variable in (("smore-1.lp", "share_New_York.B.C"), ("own-1.lp", "x_New_York.B.C")):
        assert variable in (text := (folder / name).read_text()) and re.search(r"capacity_B.C:", text)
        highs = highspy.Highs()
        highs.readModel(str(folder / name))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(5 / 8)
