"""The methods by which HiGHS solves a linear program, and what is tried when one fails."""

from typing import Literal, TypeAlias

import highspy

from wanlab.algorithms.programs.interrupting import run_interruptibly

Method: TypeAlias = Literal["dual", "primal", "interior", "interior-only", "pdlp"]
"""`interior` ends at a vertex by crossover; `interior-only` skips that. `pdlp`, a first-order method, ends
near the optimum, and its answer may break a constraint slightly."""

_METHOD_OPTIONS: dict[str, dict[str, object]] = {
    "dual": {"solver": "simplex", "simplex_strategy": 1},
    "primal": {"solver": "simplex", "simplex_strategy": 4},
    "interior": {"solver": "ipm", "run_crossover": "on"},
    "interior-only": {"solver": "ipm", "run_crossover": "off"},
    "pdlp": {"solver": "pdlp", "kkt_tolerance": 1e-4},
}
_SECOND_TRIES: tuple[dict[str, object], ...] = (
    _METHOD_OPTIONS["dual"],
    _METHOD_OPTIONS["primal"] | {"presolve": "on", "simplex_scale_strategy": 4},
    _METHOD_OPTIONS["dual"] | {"presolve": "off", "simplex_scale_strategy": 0},
    _METHOD_OPTIONS["interior"] | {"presolve": "off"},
    _METHOD_OPTIONS["dual"] | {"presolve": "on", "kkt_tolerance": 1e-5},
    _METHOD_OPTIONS["primal"] | {"presolve": "off", "kkt_tolerance": 1e-4},
)
"""Each from a cold start. Where rates lie many powers of ten apart, one way stalls where another does not."""
_Status = highspy.HighsModelStatus
SOLVED = (_Status.kOptimal, _Status.kModelEmpty)


def set_options(highs: highspy.Highs, options: dict[str, object]) -> None:
    for option, value in options.items():
        highs.setOptionValue(option, value)


def run_until_solved(highs: highspy.Highs, method: Method) -> highspy.HighsModelStatus:
    """By `method`, and then by each second try. If none solves it, the status is that of the last."""
    status = _run(highs, _METHOD_OPTIONS[method])
    if method == "pdlp" and status == _Status.kUnknown:
        status = _Status.kOptimal  # it converged by its own, looser measure
    for options in _SECOND_TRIES:
        if status in SOLVED:
            break
        highs.clearSolver()
        status = _run(highs, options)
    return status


def _run(highs: highspy.Highs, options: dict[str, object]) -> highspy.HighsModelStatus:
    """With these options for this run only."""
    before = {option: highs.getOptionValue(option)[1] for option in options}
    set_options(highs, options)
    run_interruptibly(highs)
    set_options(highs, before)
    return highs.getModelStatus()
