"""What the checks share."""

from collections.abc import Mapping
from typing import Any

from wanlab.algorithms.planning.catalog import builtin_schemes
from wanlab.algorithms.problem import Problem
from wanlab.experiments.experiment import load_experiment

OUR_SCHEMES = tuple(f"{kind.__module__}:{kind.__name__}.allocate" for kind in builtin_schemes().values())
OUR_PROGRAMS = ("wanlab.algorithms.programs.linear:LinearProgram.solve",)
SOLVERS = ("highspy:Highs.run", "pulp:LpProblem.solve", "scipy.optimize:linprog", "scipy.optimize:milp")


def problem_of(keys: Mapping[str, Any]) -> Problem:
    """The experiment is the check's own, so that changing the student's copy cannot make the task easier."""
    return load_experiment({**keys, "schemes": ["ecmp"]}).problem


def is_near(answer: object, right: float, tolerance: float = 1e-9) -> bool:
    return isinstance(answer, int | float) and abs(answer - right) <= tolerance
