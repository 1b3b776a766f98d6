"""What to say before the emulation: roughly how long it will take, and what it cannot do faithfully."""

from collections.abc import Iterator, Sequence

from wanlab.algorithms.planning.planner import Planner
from wanlab.common.words import roughly
from wanlab.emulation.measuring.sizing import foresee_timeline, size_window
from wanlab.experiments.execution.costs import Cost
from wanlab.experiments.experiment import Experiment
from wanlab.testbed.offers import acknowledged_classes, planned_offer
from wanlab.topologies.scenarios import Scenario

_NOTICEABLE_STRETCH = 1.5


def forecast(schemes: Sequence[tuple[Cost, int]], points: int, workers: int) -> str:
    """Each scheme of one point, with the scenarios that it has left. A sweep's other points are taken to be alike."""
    seconds = [cost.scenario * scenarios / workers + cost.study for cost, scenarios in schemes]
    longest, scenarios = schemes[seconds.index(max(seconds))]
    total = points * sum(seconds) + sum(
        {cost.start for cost, _ in schemes}
    )  # schemes of a kind share a network
    stretch, fewer = (
        max(cost.stretch for cost, _ in schemes),
        ", and so do fewer failures" if scenarios > 10 else "",
    )
    slowly = (
        f" The network runs in slow motion, about {stretch:.0f} times slower than life."
        if stretch > _NOTICEABLE_STRETCH
        else ""
    )
    return (
        f"Emulating takes about {roughly(total)}. A lower {longest.key} shortens that{fewer}.{slowly} "
        "A busy machine takes longer, but sends the same packets."
    )


def foreseen_doubts(experiment: Experiment, place: int, planner: Planner) -> Iterator[str]:
    """Why the scheme's measurements will not be trusted, by its plan for the intact network."""
    problem, pace, traffic = planner.problem, experiment.pace_of(place), experiment.traffic_of(place)
    if not acknowledged_classes(traffic):
        return
    offer = planned_offer(problem, planner.plan(Scenario()), traffic)
    if offer.rates.any():
        budget = pace.budget or experiment.links_of(place).usual_budget
        doubts = size_window(problem.network, offer, pace, budget).doubts
        if experiment.spec.timeline and not doubts:
            doubts = foresee_timeline(
                problem.network, offer, pace, budget, experiment.spec.timeline.seconds
            ).doubts
        yield from (f"{planner.label} will not be trusted: {each}" for each in doubts)
