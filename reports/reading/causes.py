"""What set a scheme's PercLoss: which flow, in which scenario, over which link."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wanlab.algorithms.models.percentile import flow_loss
from wanlab.common.arrays import Flags, ratio
from wanlab.reports.reading.drops import drop_counts
from wanlab.reports.reading.parallel_links import arcs_of
from wanlab.reports.reading.results import Results
from wanlab.reports.reading.scheme_rows import FULL, SchemeRows, rows_by_scheme
from wanlab.topologies.routes import Arc, arcs_along

OVERLOADED = 1.02
"""A link planned to be full is measured a little over, by the noise of hashing."""
NO_LOSS = 5e-5
"""It would be printed as 0.00%."""
_SAME_LOSS = 1e-6


class PercLossCause(NamedTuple):
    """The flow and the scenario that set a PercLoss."""

    loss: float
    flow: int
    scenario: int | None
    """None where the scenarios cover less of the time than the percentile asks."""
    alike: int
    """How many other flows lose as much there."""


class Bottleneck(NamedTuple):
    arc: Arc
    utilization: float
    is_on_its_paths: bool


def perc_loss_cause(rows: SchemeRows, traffic_class: str, beta: float) -> PercLossCause | None:
    """Of all that tie, the likeliest scenario, and in it the largest flow that meets a full link."""
    members = np.flatnonzero(rows.flow_names["class"] == traffic_class)
    if not len(members):
        return None
    losses, demand = rows.losses(rows.kind)[:, members], rows.per_flow("demand")[:, members]
    at_beta = flow_loss(losses, rows.probabilities, beta)
    worst = float(at_beta.max())
    tied = (np.abs(losses - worst) <= _SAME_LOSS) & (at_beta >= worst - _SAME_LOSS)
    if not tied.any():
        return PercLossCause(worst, int(members[demand.max(axis=0).argmax()]), None, 0)
    scenario = int(np.where(tied.any(axis=1), rows.probabilities, -1).argmax())
    full, paths = _full_links(rows, scenario), rows.paths_in(scenario)
    meets_one = [
        any(not full.keys().isdisjoint(arcs_along(r)) for _, r in paths.get(f, ())) for f in members.tolist()
    ]
    flow = members[np.lexsort((demand[scenario], meets_one, tied[scenario]))[-1]]
    return PercLossCause(
        worst, int(flow), scenario, int((np.abs(losses[scenario] - worst) <= 1e-4).sum()) - 1
    )


def set_by(rows: SchemeRows, traffic_class: str, beta: float) -> dict[str, Any] | None:
    """As the summary has it."""
    if (cause := perc_loss_cause(rows, traffic_class, beta)) is None:
        return None
    flow = rows.flow_names.iloc[cause.flow]
    scenario = None if cause.scenario is None else rows.scenarios[cause.scenario]
    return {"source": flow["source"], "target": flow["target"], "scenario": scenario}


def bottleneck_of(rows: SchemeRows, scenario: int, flow: int, in_the_plan: bool) -> Bottleneck | None:
    """The fullest link on the flow's paths, if that is full; or else the fullest of all, if that is."""
    full = _full_links(rows, scenario, in_the_plan)
    own = _arcs_of(rows, scenario, flow)
    arc = max(full, key=lambda each: (each in own, round(full[each], 6)), default=None)
    return arc and Bottleneck(arc, full[arc], arc in own)


def is_measured_full(rows: SchemeRows, scenario: int, arc: Arc) -> bool:
    """Where nothing was measured, the model stands in."""
    return arc in _full_links(rows, scenario)


def dropping_link(rows: SchemeRows, scenario: int, flow: int) -> Arc | None:
    """Of those on the flow's paths, the one whose full queue or quota dropped most."""
    drops = _drops_on_paths(rows, scenario, flow)
    return arcs_of(drops)[drops["queue_drops"].argmax()] if drops["queue_drops"].max() > 0 else None


def is_lost_at_random(rows: SchemeRows, scenario: int, flow: int) -> bool:
    """Whether the links' stated loss accounts for most of what the flow sent and lost."""
    own = rows.flow_in(scenario, flow)
    dropped = own["measured_loss"] - (1 - own["offered"] / own["demand"])
    if own.get("random_loss_part", 0) > dropped / 2:
        return True
    # The model has the packets that random loss takes itself, so they are no part of the gap.
    drops = _drops_on_paths(rows, scenario, flow)
    is_never_full = _full_links(rows, scenario).keys().isdisjoint(arcs_of(drops))
    return bool(is_never_full and drops["random_drops"].sum() > drops["queue_drops"].sum())


def _arcs_of(rows: SchemeRows, scenario: int, flow: int) -> set[Arc]:
    return {arc for _, route in rows.paths_in(scenario).get(flow, ()) for arc in arcs_along(route)}


def _drops_on_paths(rows: SchemeRows, scenario: int, flow: int) -> pd.DataFrame:
    drops, own = drop_counts(rows.links_in(scenario)), _arcs_of(rows, scenario, flow)
    return drops[[arc in own for arc in arcs_of(drops)]]


def _full_links(rows: SchemeRows, scenario: int, in_the_plan: bool = False) -> dict[Arc, float]:
    """Each with what it is offered, as a share of its capacity."""
    links, offered = rows.links_in(scenario), rows.planned if in_the_plan else rows.offered
    used = ratio(offered[scenario], links["capacity"].to_numpy()) * (links["failed"].to_numpy() == 0)
    return {arc: share for arc, share in zip(arcs_of(links), used.tolist(), strict=True) if share >= FULL}


def never_admitted(rows: SchemeRows) -> Flags:
    """Per flow. A solver's leftovers count as nothing."""
    demand = rows.per_flow("demand")
    return np.logical_and((rows.per_flow("allocated") <= 1e-6 * demand).all(axis=0), demand.any(axis=0))


def telling_scenarios(results: Results) -> dict[str, int]:
    """By scheme, the scenario that sets its highest PercLoss.

    Where that is the likeliest, it is another scheme's instead, or else the failure that is expected to cost most.
    """
    schemes, own = rows_by_scheme(results), {}
    for rows in schemes:
        causes = (
            perc_loss_cause(rows, name, each["beta"]) for name, each in results.summary["classes"].items()
        )
        telling = [c for c in causes if c and c.loss > NO_LOSS and c.scenario not in (None, rows.likeliest)]
        if telling:
            own[rows.label] = rows.scenarios[max(telling).scenario or 0]
    found = {}
    for rows in schemes:
        names = [name for name in (own.get(rows.label), *own.values()) if name in rows.scenarios]
        lost = (rows.per_flow("demand") * rows.losses(rows.kind)).sum(axis=1)
        cost = rows.probabilities * (lost + 1e-9)
        cost[rows.likeliest] = -1
        found[rows.label] = rows.scenarios.index(names[0]) if names else int(cost.argmax())
    return found
