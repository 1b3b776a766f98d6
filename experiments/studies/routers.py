"""What the emulated routers of a WAN are left with after each failure, and what another wiring would leave."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from wanlab.algorithms.models.percentile import perc_loss_by_class
from wanlab.algorithms.planning.planner import Contender, Planner
from wanlab.common.errors import InputError
from wanlab.common.progress import track
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.reports.reading.routers import OWN_WIRING
from wanlab.topologies.scenarios import Scenario


def study_routers(subject: Subject, _testbed: object) -> Findings:
    experiment, place, _ = subject
    own = experiment.contenders[place]
    if not own.fabric:
        return {}
    others = experiment.rewired(place)
    found: Findings = {
        "scheme": {"rewired": {w: _losses(experiment, own, each) for w, each in others.items()}}
    }
    if not place:
        rows = [
            row for w, each in {OWN_WIRING: own, **others}.items() for row in _capacities(experiment, w, each)
        ]
        found["tables"] = {"routers": {key: [row[key] for row in rows] for key in rows[0]}}
        found["summary"] = {
            "routers": {
                name: {
                    "radix": router.wired.router.radix,
                    "wiring": experiment.spec.routers[name].wiring,
                    "routing": router.routing,
                    "link_capacity": own.fabric.speeds[name],
                    "neighbours": [other for _, other in router.trunks],
                    "links_by_switch": router.wired.wiring[:, : len(router.trunks)].tolist(),
                }
                for name, router in own.fabric.routers.items()
            }
        }
    return found


def _capacities(experiment: Experiment, wiring: str, contender: Contender) -> Iterator[dict[str, Any]]:
    """A row for each router, in each scenario and after each event."""
    assert contender.fabric
    states: list[tuple[Scenario, float | None]] = [(each, None) for each in contender.problem.scenarios]
    with suppress(InputError):  # there is no timeline, or it names a link that this wiring has not
        phases = experiment.script_on(contender.problem).phases
        states += [(Scenario(each.event, np.nan, each.broken | each.drained), each.at) for each in phases]
    for scenario, at in states:
        for router, condition in contender.fabric.conditions(scenario).items():
            yield {
                "wiring": wiring,
                "scenario": scenario.name,
                "probability": scenario.probability,
                "seconds": at,
                "router": router,
                "effective_capacity": condition.capacity,
                "trunks_down": int((condition.left == 0).sum()),
            }


def _losses(experiment: Experiment, own: Contender, other: Contender) -> dict[str, Any] | None:
    """The modelled PercLoss by class. None if the scheme would see no difference."""
    assert own.fabric and other.fabric
    problem, pairs = other.problem, zip(own.problem.scenarios, other.problem.scenarios, strict=True)
    if all(np.array_equal(own.fabric.shares(one), other.fabric.shares(two)) for one, two in pairs):
        return None
    planner = Planner(other, experiment.spec.admission)
    losses = np.array([planner.plan(each).prediction.loss for each in track(problem.scenarios, other.label)])
    return {"perc_loss": perc_loss_by_class(losses, problem.probabilities, problem.demands)}
