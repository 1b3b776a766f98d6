"""Lab 6: a scheme with no solver that carries nearly what max-flow does, and a PuLP model that starves no flow."""

from functools import cache, partial

import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.algorithms.pulp_scheme import PulpModel, PulpScheme
from wanlab.common.arrays import Floats
from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.labs.checks.given import OUR_PROGRAMS, OUR_SCHEMES, SOLVERS, problem_of

GOAL, FLOOR, UTILIZATION = 0.93, 0.05, 3


class _MostFlow(PulpScheme):
    floor = 0.0

    def formulate(self, model: PulpModel) -> None:
        model.maximize(sum(model.rate.values()))
        for flow in model.flows:
            model += model.rate[flow] <= model.demand[flow]
            model += model.rate[flow] >= self.floor * model.demand[flow]
        for link in model.links:
            model += model.load[link] <= model.capacity[link]


@cache
def _contest(network: str, seed: int, floor: float) -> tuple[Problem, Floats]:
    """With the most that can be carried in each scenario."""
    demands = {"model": "gravity", "utilization": UTILIZATION, "seed": seed}
    problem = problem_of(
        {"topology": {"file": network, "capacity": 1000}, "demands": demands, "failures": "single-link"}
    )
    best = _MostFlow()
    best.floor = floor
    best.prepare(problem)
    return problem, np.array([best.allocate(scenario).rates.sum() for scenario in problem.scenarios])


def _near_the_best(network: str, is_unseen: bool, work: Work) -> str:
    problem, best = _contest(network, int(work.random.integers(2, 1000)) if is_unseen else 1, 0.0)
    models = work.predictions("mine.py", problem, (*OUR_SCHEMES, *OUR_PROGRAMS, *SOLVERS))
    theirs = float(np.mean([model.delivered.sum() for model in models]))
    said = (
        f"On {network}, over {len(models)} scenarios, yours carries {theirs:,.0f} Mbit/s in the mean and max-flow "
        f"{best.mean():,.0f}: {theirs / best.mean():.1%}, where the goal is {GOAL:.0%}."
    )
    if theirs < GOAL * best.mean():
        raise NotYetError(
            f"{said} Does a flow try its other tunnels, and do short tunnels get their turn first?"
        )
    return said


def _starves_no_flow(work: Work) -> None:
    problem, best = _contest("zoo/Abilene", int(work.random.integers(2, 1000)), FLOOR)
    models = work.predictions("fair.py", problem, (*OUR_SCHEMES, *OUR_PROGRAMS))
    for scenario, model, most in zip(problem.scenarios, models, best, strict=True):
        if (loss := model.loss[problem.tunnels.connected(scenario)].max()) > 1 - FLOOR + 1e-5:
            raise NotYetError(
                f"In scenario {scenario.name!r} a flow gets {1 - loss:.1%} of its demand, not {FLOOR:.0%}."
            )
        if model.delivered.sum() < 0.999 * most:
            raise NotYetError(
                f"In scenario {scenario.name!r} it has {model.delivered.sum():,.0f} of {most:,.0f} Mbit/s possible."
            )


PARTS = (
    Part("abilene", 2, partial(_near_the_best, "zoo/Abilene", False)),
    Part("unseen", 2, partial(_near_the_best, "zoo/Sprint", True)),
    Part("pulp", 3, _starves_no_flow),
    *answer_parts(
        {
            "line_worst_order": Question(1, 0, "Which flow, served first, blocks both others?"),
            "line_best": Question(2, 0, "Two of the flows share no link."),
            "line_with_a_floor": Question(
                1.75, 0.005, "Give B to D its quarter. What is left for the others?"
            ),
        }
    ),
)
