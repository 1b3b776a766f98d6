"""PuLP's programs: solved by any solver that PuLP finds, and as text."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from wanlab.algorithms.errors import SolverError
from wanlab.common.errors import InputError

HIGHS = "HiGHS"
_USUAL_NAMES = {"cbc": "COIN_CMD", "glpk": "GLPK_CMD", "cplex": "CPLEX_PY", "scip": "SCIP_CMD"}
_FAILURES = {-1: "infeasible", -2: "unbounded"}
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
    """`optimal`, `feasible`, `infeasible`, `unbounded` or `nothing`."""
    import pulp

    limit = {"timeLimit": seconds} if np.isfinite(seconds) else {}
    try:
        found = model.solve(pulp.getSolver(solver, msg=False, gapRel=0, **limit))
    except pulp.PulpError as error:
        raise SolverError(f"{solver} failed: {error}") from None
    if hasattr(found, "has_solution"):  # PuLP 4
        status, has_solution, is_optimal = found.status, found.has_solution, found.status == 1
    else:
        status, has_solution, is_optimal = found, model.sol_status > 0, model.sol_status == 1
    if status in _FAILURES:
        return _FAILURES[status]
    return "optimal" if is_optimal else "feasible" if has_solution else "nothing"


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
    with tempfile.TemporaryDirectory() as folder:
        model.writeLP(str(path := Path(folder, "program.lp")))
        return path.read_text()
