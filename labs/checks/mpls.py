"""Lab 1: both tunnels in use, with weights that fit the links, and no traffic on a failed one."""

from collections.abc import Sequence

from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.labs.checks.given import OUR_PROGRAMS, OUR_SCHEMES, problem_of

LINKS = (("A", "B"), ("B", "D"), ("A", "C"), ("C", "D"))


def _carries_all_it_can(
    work: Work, capacities: Sequence[int], demand: int, cuts: Sequence[tuple[str, str]] = ()
) -> None:
    topology = [[*pair, capacity] for pair, capacity in zip(LINKS, capacities, strict=True)]
    failures = [{"links": [cut], "probability": 0.1} for cut in cuts] or "none"
    problem = problem_of({"topology": topology, "demands": [["A", "D", demand]], "failures": failures})
    models = work.predictions("diamond.py", problem, (*OUR_SCHEMES, *OUR_PROGRAMS))
    for scenario, model in zip(problem.scenarios, models, strict=True):
        room = problem.capacity_in(scenario)[::2]
        if (carried := model.delivered.sum()) < (
            possible := min(demand, room[:2].min() + room[2:].min())
        ) - 0.01:
            links = ", ".join(
                f"{one}–{other} {capacity:g}" for (one, other), capacity in zip(LINKS, room, strict=True)
            )
            raise NotYetError(f"With {links}: {carried:g} Mbit/s reach D, but {possible:g} could.")


def _any_links(work: Work) -> None:
    for demand in (100, 7):
        _carries_all_it_can(work, work.random.integers(4, 30, 4).tolist(), demand, LINKS[:1])


PARTS = (
    Part("both-tunnels", 2, lambda work: _carries_all_it_can(work, (10, 10, 5, 5), 15)),
    Part("failures", 2, lambda work: _carries_all_it_can(work, (10, 10, 5, 5), 15, LINKS)),
    Part("any-links", 2, _any_links),
    *answer_parts(
        {
            "ecmp_limit": Question(10, 0.05, "Each way gets half. Which is full first?"),
            "ecmp_loss_at_24": Question(37.5, 0.1, "Each way gets 12. Add up what gets through."),
            "slots_through_b": Question(171, 0, "Two thirds of 256, to the nearest slot."),
        }
    ),
)
