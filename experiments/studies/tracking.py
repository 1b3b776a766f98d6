"""Demands that keep changing, where a slow solver pays for its delay (Abuzaid et al., NSDI 2021, 5.5)."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from wanlab.algorithms.models.fluid import Prediction, max_utilization, predict_forwarding
from wanlab.algorithms.planning.planner import Plan, Planner
from wanlab.algorithms.programs.by_limits import least_peak_of
from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.emulation.offer import seed_of
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.estimates import estimated
from wanlab.testbed.offers import planned_offer
from wanlab.testbed.tcp_doubts import with_clock_judged
from wanlab.testbed.uncertainty import margins
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle

Allocation = TypeVar("Allocation")
_MEASURED = ("measured", "measured_low", "measured_high")
_WORTH_MEASURING = 0.002
"""Of an interval. An allocation that is in force for less is not put on the wire."""


def study_tracking(subject: Subject, testbed: "TestbedHandle | None") -> Findings:
    experiment, _, planner = subject
    spec = experiment.spec.tracking
    assert spec
    series = experiment.tracked_rates or spec.drifting_series(planner.problem)
    least_peak, rows, steps = least_peak_of(planner.wan), list[dict[str, Any]](), []

    def matrix(step: int) -> Scenario:
        return Scenario(f"matrix {step}", rates=tuple(series[step].tolist()))

    plans = enumerate(
        planner.plan(matrix(step)) for step in track(range(len(series)), f"{planner.label}: tracking demands")
    )
    for (step, newest), own in in_force(plans, lambda each: each[1].seconds, spec.interval):
        scenario = matrix(step)
        steps.append([(made_for, share) for (made_for, _), share in own])
        rows.append(
            {
                "scheme": planner.label,
                "seconds": step * spec.interval,
                "demand": float(series[step].sum()),
                "carried": sum(
                    share * _under(planner, plan, scenario).delivered.sum() for (_, plan), share in own
                ),
                "instant": float(newest.prediction.delivered.sum()),
                "allocate_seconds": newest.seconds,
                "peak_utilization": sum(share * _peak(plan, series[step]) for (_, plan), share in own),
                "least_peak_utilization": least_peak(series[step]),
            }
            | dict.fromkeys(_MEASURED)
        )
    wire = _Wire(subject, testbed) if testbed else None
    count = min(spec.measure, len(series))
    for step in track(_spread(count, len(series)), f"{planner.label}: measuring steps") if wire else ():
        lasting = [each for each in steps[step] if each[1] >= _WORTH_MEASURING]
        found = [wire.delivered(matrix(made_for), matrix(step)) for made_for, _ in lasting if wire]
        rows[step] |= zip(
            _MEASURED, np.average(found, axis=0, weights=[each[1] for each in lasting]), strict=True
        )
    columns = {column: [row[column] for row in rows] for column in rows[0]}
    findings = Findings(scheme={"tracking": _totals(rows)}, tables={"tracking": columns})
    return findings | Findings(packets=wire.packets, untrusted=wire.untrusted) if wire else findings


def in_force(
    allocations: Iterable[Allocation], seconds_of: Callable[[Allocation], float], interval: float
) -> Iterator[tuple[Allocation, list[tuple[Allocation, float]]]]:
    """Each matrix's own allocation, and those in force during its interval, each with its share of that.

    The first is ready at the start. A solver that comes free takes the newest matrix, skipping any it missed.
    """
    ready: deque[tuple[float, Allocation]] = deque()
    for step, own in enumerate(allocations):
        start, end = step * interval, (step + 1) * interval
        if not ready:
            ready.append((0.0, own))
        elif ready[-1][0] < end:
            ready.append((max(ready[-1][0], start) + seconds_of(own), own))
        while len(ready) > 1 and ready[1][0] <= start:
            ready.popleft()
        shares = np.diff(np.clip([*(moment for moment, _ in ready), end], start, end)) / interval
        yield own, [(each, share) for (_, each), share in zip(ready, shares.tolist(), strict=True) if share]


def _under(planner: Planner, plan: Plan, scenario: Scenario) -> Prediction:
    """A source sends the lesser of its new demand and the rate that it was last given."""
    return predict_forwarding(planner.problem, scenario, plan.forwarding, planner.admission)


def _peak(plan: Plan, demand: Floats) -> float:
    """If the whole demand took the plan's paths, and nothing were dropped."""
    capacities = plan.forwarding.network.capacities
    return max_utilization(plan.forwarding.offered(demand, np.ones(len(capacities))), capacities)


def _spread(count: int, steps: int) -> list[int]:
    """
    >>> _spread(1, 24), _spread(3, 24), _spread(3, 3)
    ([12], [4, 12, 20], [0, 1, 2])
    """
    return [(2 * each + 1) * steps // (2 * count) for each in range(count)]


def _totals(rows: list[dict[str, Any]]) -> dict[str, Any]:
    def share(column: str, of: list[dict[str, Any]]) -> float:
        demand = sum(row["demand"] for row in of)
        return float(sum(row[column] for row in of) / demand) if demand else 1.0

    ratios = [
        row["peak_utilization"] / row["least_peak_utilization"]
        for row in rows
        if row["least_peak_utilization"]
    ]
    totals: dict[str, Any] = {
        "satisfied": share("carried", rows),
        "satisfied_if_instant": share("instant", rows),
        "peak_over_least": float(np.mean(ratios)) if ratios else None,
    }
    if measured := [row for row in rows if row["measured"] is not None]:
        totals["on_the_wire"] = {
            "steps": len(measured),
            "model": share("carried", measured),
            "measured": share("measured", measured),
            "interval": [share(end, measured) for end in _MEASURED[1:]],
        }
    return totals


class _Wire:
    def __init__(self, subject: Subject, testbed: "TestbedHandle") -> None:
        self._subject, self._testbed = subject, testbed
        self.packets, self.untrusted = (0, 0), list[str]()

    def delivered(self, made_for: Scenario, scenario: Scenario) -> Floats:
        """Of one matrix under the plan for another: the rate, and the ends of its interval."""
        experiment, place, planner = self._subject
        problem, settings, traffic = planner.problem, experiment.spec.emulation, experiment.traffic_of(place)
        self._testbed.set_up(planner, made_for, traffic)
        plan = planner.plan(made_for)
        model = _under(planner, plan, scenario)
        offers = [
            planned_offer(problem, replace(plan, prediction=model), traffic, seed_of(settings.seed, repeat))
            for repeat in range(settings.repeats)
        ]
        found = [
            with_clock_judged(each, self._testbed.measure(each, experiment.pace_of(place))) for each in offers
        ]
        for each in found:
            self.packets = self.packets[0] + int(each.sent.sum()), self.packets[1] + each.dropped_packets
            self.untrusted += [f"{scenario.name}: {why}" for why in each.disturbances]
        loss = estimated(model, found, np.array(margins(problem, scenario, plan.rounded, offers[0], found)))
        return (1 - np.array([loss.loss, loss.high(), loss.low()])) @ model.demand
