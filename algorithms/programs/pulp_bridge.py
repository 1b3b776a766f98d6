"""PuLP's programs: solved by any solver that PuLP finds, and as text."""

import inspect
import math
import re
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import highspy
import numpy as np

from wanlab.algorithms.errors import SolverError
from wanlab.algorithms.programs.interrupting import run_interruptibly
from wanlab.algorithms.programs.methods import set_options
from wanlab.common.errors import InputError, WanlabError

HIGHS = "HiGHS"
_USUAL_NAMES = {"cbc": "COIN_CMD", "glpk": "GLPK_CMD", "cplex": "CPLEX_PY", "scip": "SCIP_CMD"}
_INFEASIBLE, _SECONDS_TO_DIAGNOSE, _Status = -1, 10.0, highspy.HighsModelStatus
_LONGEST_NAME = 90
chosen_solver: ContextVar[str] = ContextVar("chosen_solver", default=HIGHS)
"""For integer programs."""


@contextmanager
def solving_with(solver: str) -> Iterator[None]:
    token = chosen_solver.set(solver_named(solver))
    try:
        yield
    finally:
        chosen_solver.reset(token)


def solver_named(name: str) -> str:
    """PuLP's own name for it, which may be written in any case."""
    if name.lower() == HIGHS.lower():
        return HIGHS
    import pulp

    with catch_warnings():
        simplefilter("ignore")  # of solvers that PuLP means to drop
        known = {each.lower(): each for each in pulp.listSolvers()}
        for tried in (name, _USUAL_NAMES.get(name.lower(), name), f"{name}_cmd"):
            if tried.lower() in known and pulp.getSolver(known[tried.lower()], msg=False).available():
                return known[tried.lower()]
        found = ", ".join(pulp.listSolvers(onlyAvailable=True))
    advice = ". For CBC: sudo apt-get install coinor-cbc" if "cbc" in name.lower() else ""
    raise InputError(f"PuLP does not find the solver {name!r} here; it finds {found}{advice}")


def solved(model: Any, solver: str, seconds: float = np.inf) -> str:
    """`optimal`, `stopped`, `infeasible`, `unbounded` or `nothing`. One that is `stopped` may have left a solution."""
    import pulp

    began, failure, status, is_optimal = time.monotonic(), None, 0, False
    try:
        found = model.solve(pulp.getSolver(solver, **_options(solver, seconds)))
        is_new = hasattr(found, "has_solution")  # PuLP 4
        status = found.status if is_new else found
        is_optimal = status == 1 and (is_new or model.sol_status == 1)
    except WanlabError:
        raise
    except Exception as error:  # each solver raises its own kinds
        failure = SolverError(f"{solver} failed: {str(error) or type(error).__name__}")
    is_late = time.monotonic() - began >= seconds
    if is_optimal and not is_late:  # GLPK's best so far is called optimal too
        return "optimal"
    if not failure and (status == 1 or is_late or (status == 0 and np.isfinite(seconds))):
        return "stopped"
    if verdict := _diagnosis(model) or (status == _INFEASIBLE and "infeasible"):
        return verdict
    if failure:
        raise failure
    return "nothing"


def _options(solver: str, seconds: float) -> dict[str, object]:
    """Those that this solver takes. A program that is started may take only whole seconds."""
    import pulp

    taken = inspect.signature(type(pulp.getSolver(solver, msg=False)).__init__).parameters
    options: dict[str, object] = {"msg": False} | ({"gapRel": 0} if "gapRel" in taken else {})
    if np.isfinite(seconds) and "timeLimit" in taken:
        options["timeLimit"] = math.ceil(seconds) if solver.endswith("_CMD") else seconds
    return options


def _diagnosis(model: Any) -> str | None:
    """By HiGHS. A solver may only know that it is one of the two, and PuLP then says infeasible, or nothing."""
    highs = highspy.Highs()
    set_options(highs, {"output_flag": False, "solve_relaxation": True, "presolve": "off"})
    with _written(model) as path:
        highs.readModel(str(path))
    run_interruptibly(highs)
    if highs.getModelStatus() == _Status.kUnbounded:  # then it is, unless no solution is whole
        count = highs.getNumCol()
        highs.changeColsCost(count, np.arange(count), np.zeros(count))
        set_options(highs, {"solve_relaxation": False, "presolve": "on", "time_limit": _SECONDS_TO_DIAGNOSE})
        run_interruptibly(highs, is_a_search=True)
        if highs.getModelStatus() != _Status.kInfeasible:
            return "unbounded"
    return "infeasible" if highs.getModelStatus() == _Status.kInfeasible else None


def readable(names: Iterable[str], taken: set[str] | None = None) -> list[str]:
    """As the LP format allows them, and all different.

    >>> readable(["x New York-Zürich", "x New York/Zürich", "2"])
    ['x_New_York_Z_rich', 'x_New_York_Z_rich_2', 'v_2']
    """
    taken, found = set() if taken is None else taken, []
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9.]+", "_", name).strip("_")[:_LONGEST_NAME]
        plain = unique = plain if plain[:1].isalpha() else f"v_{plain}"
        copy = 1
        while unique in taken:
            copy += 1
            unique = f"{plain}_{copy}"
        taken.add(unique)
        found.append(unique)
    return found


def as_text(model: Any) -> str:
    with _written(model) as path:
        return path.read_text()


@contextmanager
def _written(model: Any) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        model.writeLP(str(path := Path(folder, "program.lp")))
        yield path
