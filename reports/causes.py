"""What set a scheme's PercLoss: which flow, in which scenario, over which link."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wanlab.algorithms.models.percentile import flow_loss
from wanlab.common.arrays import Flags, ratio
from wanlab.reports.results import Results
from wanlab.reports.scheme_rows import SchemeRows, rows_by_scheme
from wanlab.topologies.network import Arc

FULL = 0.99
"""Of a link's capacity."""
NO_LOSS = 5e-5
"""It would be printed as 0.00%."""
_SAME_LOSS = 1e-6


class Setter(NamedTuple):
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


def setter_of(rows: SchemeRows, traffic_class: str, beta: float) -> Setter | None:
    """Of all that tie, the likeliest scenario, and in it the largest flow that meets a full link."""
    members = np.flatnonzero(rows.flow_names["class"] == traffic_class)
    if not len(members):
        return None
    losses, demand = (rows.per_flow(column)[:, members] for column in (f"{rows.kind}_loss", "demand"))
    at_beta = flow_loss(losses, rows.probabilities, beta)
    worst = float(at_beta.max())
    tied = (np.abs(losses - worst) <= _SAME_LOSS) & (at_beta >= worst - _SAME_LOSS)
    if not tied.any():
        return Setter(worst, int(members[demand.max(axis=0).argmax()]), None, 0)
    scenario = int(np.where(tied.any(axis=1), rows.probabilities, -1).argmax())
    full, paths = _full_links(rows, scenario), rows.paths_in(scenario)
    meets_one = [
        any(not full.keys().isdisjoint(pairwise(r)) for _, r in paths.get(f, ())) for f in members.tolist()
    ]
    flow = members[np.lexsort((demand[scenario], meets_one, tied[scenario]))[-1]]
    return Setter(worst, int(flow), scenario, int((np.abs(losses[scenario] - worst) <= 1e-4).sum()) - 1)


def set_by(rows: SchemeRows, traffic_class: str, beta: float) -> dict[str, Any] | None:
    """As the summary has it."""
    if (setter := setter_of(rows, traffic_class, beta)) is None:
        return None
    flow = rows.flow_names.iloc[setter.flow]
    scenario = None if setter.scenario is None else rows.scenarios[setter.scenario]
    return {"source": flow["source"], "target": flow["target"], "scenario": scenario}


def bottleneck_of(rows: SchemeRows, scenario: int, flow: int) -> Bottleneck | None:
    """The fullest link on the flow's paths, if that is full; or else the fullest of all, if that is."""
    full = _full_links(rows, scenario)
    own = {arc for _, route in rows.paths_in(scenario).get(flow, ()) for arc in pairwise(route)}
    arc = max(full, key=lambda each: (each in own, round(full[each], 6)), default=None)
    return arc and Bottleneck(arc, full[arc], arc in own)


def dropping_link(rows: SchemeRows, scenario: int, flow: int) -> Arc | None:
    """Of those on the flow's paths, the one that was seen to drop most."""
    own = {arc for _, route in rows.paths_in(scenario).get(flow, ()) for arc in pairwise(route)}
    links = rows.links_in(scenario)
    counts = zip(rows.per_link("dropped_packets")[scenario], links["source"], links["target"], strict=True)
    found = max((each for each in counts if each[0] > 0 and each[1:] in own), default=None)
    return found and found[1:]


def _full_links(rows: SchemeRows, scenario: int) -> dict[Arc, float]:
    """Each with what it is offered, as a share of its capacity."""
    links = rows.links_in(scenario)
    used = ratio(rows.offered[scenario], links["capacity"].to_numpy()) * (links["failed"].to_numpy() == 0)
    ends = zip(links["source"], links["target"], strict=True)
    return {arc: share for arc, share in zip(ends, used.tolist(), strict=True) if share >= FULL}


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
        setters = (setter_of(rows, name, each["beta"]) for name, each in results.summary["classes"].items())
        telling = [s for s in setters if s and s.loss > NO_LOSS and s.scenario not in (None, rows.likeliest)]
        if telling:
            own[rows.label] = rows.scenarios[max(telling).scenario or 0]
    found = {}
    for rows in schemes:
        names = [name for name in (own.get(rows.label), *own.values()) if name in rows.scenarios]
        lost = (rows.per_flow("demand") * rows.per_flow(f"{rows.kind}_loss")).sum(axis=1)
        cost = rows.probabilities * (lost + 1e-9)
        cost[rows.likeliest] = -1
        found[rows.label] = rows.scenarios.index(names[0]) if names else int(cost.argmax())
    return found
