"""Demands that keep changing, where a slow solver pays for its delay (Abuzaid et al., NSDI 2021, 5.5)."""

from collections.abc import Callable, Sequence

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.topologies.scenarios import Scenario


def study_tracking(subject: Subject, _testbed: object) -> Findings:
    experiment, _, planner = subject
    assert experiment.spec.tracking
    series = experiment.tracked_rates or experiment.spec.tracking.drifting_series(planner.problem)
    interval = experiment.spec.tracking.interval
    solved: list[tuple[Floats, float]] = []
    for rates in track(series, f"{planner.label}: tracking demands"):
        plan = planner.plan(Scenario(f"matrix {len(solved)}", rates=tuple(rates.tolist())))
        solved.append((plan.routing.rates, plan.seconds))
    carried = carried_flow(series, solved.__getitem__, interval)
    demand, instant = [float(rates.sum()) for rates in series], [float(rates.sum()) for rates, _ in solved]
    columns = {
        "scheme": [planner.label] * len(series),
        "seconds": [step * interval for step in range(len(series))],
        "demand": demand,
        "carried": carried,
        "instant": instant,
        "allocate_seconds": [seconds for _, seconds in solved],
    }
    shares = {"satisfied": sum(carried) / sum(demand), "satisfied_if_instant": sum(instant) / sum(demand)}
    return {"scheme": {"tracking": shares}, "tables": {"tracking": columns}}  # type: ignore[dict-item]


def carried_flow(
    series: Sequence[Floats], solve: Callable[[int], tuple[Floats, float]], interval: float
) -> list[float]:
    """The mean flow in each interval. A flow gets the lesser of its demand and the last allocation that is ready.

    The first is ready at the start. A solver that comes free takes the newest matrix, skipping any it missed.
    """
    ready_at, allocations, step = [0.0], [solve(0)[0]], 0
    while (step := max(step + 1, int(ready_at[-1] // interval))) < len(series):
        rates, seconds = solve(step)
        ready_at.append(max(ready_at[-1], step * interval) + seconds)
        allocations.append(rates)
    bounds = np.array([*ready_at, np.inf])
    carried = []
    for step, demand in enumerate(series):
        in_force = np.diff(bounds.clip(step * interval, (step + 1) * interval)) / interval
        carried.append(
            sum(
                float(in_force[i] * np.minimum(allocations[i], demand).sum())
                for i in np.flatnonzero(in_force)
            )
        )
    return carried
