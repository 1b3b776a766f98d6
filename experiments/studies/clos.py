"""A Clos router's effective capacity on the wire."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wanlab.algorithms.clos.layout import l1_name
from wanlab.algorithms.clos.scheme import ClosScheme
from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.common.arrays import Floats
from wanlab.common.progress import track
from wanlab.emulation.offer import Offer, Pace, seed_of
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.subject import Subject
from wanlab.testbed.offers import offer_of
from wanlab.topologies.demands import Demands
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle

PROBE_SHARE = 0.7
"""The worst matrix is offered at this share of the computed capacity, so that no link hides its load by dropping."""
_LONGER = 3
"""Than the usual window: the fullest of many links is known less exactly than any one."""


class Probe(NamedTuple):
    """The worst matrix for a scenario's tables."""

    capacity: float
    """As computed."""
    offer: Offer
    pace: Pace


def capacity_probe(subject: Subject, scenario: Scenario) -> Probe:
    planner, scheme, settings = subject.planner, subject.planner.scheme, subject.experiment.spec.emulation
    assert isinstance(scheme, ClosScheme)
    capacity, matrix = scheme.design.bottleneck(scheme.layout.failure_in(scenario))
    demands, pace = Demands(tuple(scheme.layout.flows)), settings.pace()
    forwarding = Forwarding(planner.problem.network, demands, planner.plan(scenario).routing)
    rates = PROBE_SHARE * (capacity or 1) * scheme.layout.rates(matrix, scenario)
    longer = replace(pace, seconds=_LONGER * pace.seconds, is_adaptive=False)
    return Probe(capacity, offer_of(forwarding, rates, seed_of(settings.seed)), longer)


def study_capacity(subject: Subject, testbed: "TestbedHandle | None") -> Findings:
    planner, scheme = subject.planner, subject.planner.scheme
    assert isinstance(scheme, ClosScheme)
    rows, untrusted = [], list[str]()
    for scenario in track(planner.problem.scenarios, f"{planner.label}: effective capacity"):
        failure = scheme.layout.failure_in(scenario)
        row: dict[str, Any] = {
            "scheme": planner.label,
            "scenario": scenario.name,
            "computed": scheme.design.capacity(failure),
        }
        row |= dict.fromkeys(["of_tables", "measured", "noise", "egress_imbalance"])
        if testbed:
            row["of_tables"], offer, pace = capacity_probe(subject, scenario)
            testbed.set_up(planner, scenario, {})
            found, share = testbed.measure(offer, pace), PROBE_SHARE * (row["of_tables"] or 1)
            untrusted += found.disturbances
            packets_per_rate = found.sent.sum() / (offer.rates.sum() or 1)
            row |= _from_loads(scheme, scenario, found.link_load, share, packets_per_rate)
            if found.received.sum() < 0.5 * found.sent.sum():
                row["measured"] = 0.0
        else:
            row["of_tables"], _ = scheme.design.bottleneck(failure)
        rows.append(row)
    return {"summary": {"clos": rows}, "untrusted": untrusted}


def _from_loads(
    scheme: ClosScheme, scenario: Scenario, load: Floats, share: float, packets_per_rate: float
) -> dict[str, Any]:
    """The offer could grow until the fullest internal link, or the fullest trunk, is full."""
    layout = scheme.layout
    index, utilization = layout.network.link_index, load / layout.link_capacity
    peaks = [
        utilization[index[way]]
        for one, other in layout.internal_links.values()
        for way in ((one, other), (other, one))
    ]
    imbalance = 0.0
    for trunk in range(len(layout.names)):
        own = [link for link in layout.trunk_links if link.trunk == trunk and layout.works(link, scenario)]
        entering = utilization[[index[link.node, l1_name(link.switch)] for link in own]]
        leaving = utilization[[index[l1_name(link.switch), link.node] for link in own]]
        if own:
            even = scheme.design.routing == "wcmp"
            peaks += [entering.mean(), leaving.mean() if even else leaving.max()]
            imbalance = max(imbalance, float(np.abs(leaving - leaving.mean()).max()))
    if not max(peaks):
        return {"measured": 0.0, "egress_imbalance": imbalance}
    measured = min(1.0, share / max(peaks))
    # Hashing n packets errs by about the root of n, and the fullest of many links by two or three times that.
    noise = measured / np.sqrt(max(peaks) * layout.link_capacity * packets_per_rate)
    return {"measured": measured, "noise": float(noise), "egress_imbalance": imbalance}
