"""A Clos router's effective capacity on the wire, and a survey of many routers in the model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any

import numpy as np

from wanlab.algorithms.clos.capacity import worst_case
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.patterns import FailureCounts, canonical_patterns
from wanlab.algorithms.clos.router import Failure
from wanlab.algorithms.clos.scheme import ClosScheme, l1_name
from wanlab.algorithms.clos.wiring import upflow
from wanlab.algorithms.forwarding import Forwarding
from wanlab.emulation.traffic import Pace
from wanlab.experiments.planner import Planner, offer_of
from wanlab.experiments.spec.clos import ClosSpec
from wanlab.experiments.studies.findings import Findings
from wanlab.topologies.demands import Demands
from wanlab.topologies.errors import InputError
from wanlab.topologies.network import Floats
from wanlab.topologies.progress import track
from wanlab.topologies.scenarios import Scenario

if TYPE_CHECKING:
    from wanlab.experiments.emulator import Emulator

PROBE_SHARE = 0.7
"""The worst matrix is offered at this share of the computed capacity, so that no link hides its load by dropping."""
_LONGER = 3
"""Than the usual window: the fullest of many links is known less exactly than any one."""
_MAX_ECMP_LINKS = 3
_MAX_TABLE_PATTERNS = 40


def study_capacity(planner: Planner, scheme: ClosScheme, pace: Pace, emulator: "Emulator | None") -> Findings:
    rows, untrusted = [], list[str]()
    for scenario in track(planner.problem.scenarios, f"{planner.label}: effective capacity"):
        failure = scheme.layout.failure_in(scenario)
        capacity, matrix = scheme.design.bottleneck(failure)
        row: dict[str, Any] = {
            "scheme": planner.label,
            "scenario": scenario.name,
            "computed": scheme.design.capacity(failure),
        }
        row |= {"of_tables": capacity, "measured": None, "egress_imbalance": None}
        if emulator:
            share = PROBE_SHARE * (capacity or 1)
            demands = Demands(tuple(scheme.layout.flows))
            plan = planner.plan(scenario)
            forwarding = Forwarding(planner.problem.network, demands, plan.routing)
            emulator.set_up(scenario, planner.compile(plan, emulator.program))
            offer = offer_of(forwarding, share * scheme.layout.rates(matrix, scenario))
            found = emulator.measure(offer, replace(pace, seconds=_LONGER * pace.seconds))
            untrusted += found.disturbances
            row |= _from_loads(scheme, scenario, found.link_load, share)
            if found.received.sum() < 0.5 * found.sent.sum():
                row["measured"] = 0.0
        rows.append(row)
    return {"summary": {"clos": rows}, "untrusted": untrusted}


def _from_loads(scheme: ClosScheme, scenario: Scenario, load: Floats, share: float) -> dict[str, Any]:
    """The offer could grow until the fullest internal link, or the fullest trunk, is full."""
    layout = scheme.layout
    index, utilization = layout.network.link_index, load / layout.link_capacity
    peaks = [
        utilization[place]
        for (one, other), place in index.items()
        if one[:3] in ("L1-", "L2-") and other[:3] in ("L1-", "L2-")
    ]
    imbalance = 0.0
    for trunk in range(len(layout.names)):
        ports = [
            (port[0], l1_name(port[1]))
            for port in layout.ports
            if port[2] == trunk and layout.works(port, scenario)
        ]
        entering, leaving = (utilization[[index[arc[::way]] for arc in ports]] for way in (1, -1))  # type: ignore[index]
        if ports:
            even = scheme.design.routing == "wcmp"
            peaks += [entering.mean(), leaving.mean() if even else leaving.max()]
            imbalance = max(imbalance, float(np.abs(leaving - leaving.mean()).max()))
    return {"measured": min(1.0, share / max(peaks)) if max(peaks) else 0.0, "egress_imbalance": imbalance}


def survey(spec: ClosSpec, labels: Sequence[tuple[str, str]]) -> Findings:
    """The quantities of the paper's Figures 11 and 12 and its Table 2. `labels` are (label, scheme name)."""
    assert spec.survey
    ports, step = spec.radix**2 // 2, spec.survey.step
    sets = [
        each
        for each in combinations_with_replacement(range(step, ports, step), spec.survey.trunks)
        if sum(each) == ports
    ]
    if not sets:
        raise InputError(
            f"clos.survey: no {spec.survey.trunks} multiples of {step} add up to the router's {ports} ports"
        )
    rows = [
        {"scheme": label, "trunks": " ".join(map(str, trunks)), **row}
        for trunks in track(sets, "Surveying trunk sets")
        for label, name in labels
        for row in _surveyed(spec.design(name, trunks))
    ]
    return {"tables": {"clos_survey": {column: [row[column] for row in rows] for column in rows[0]}}}


def _surveyed(design: Design) -> Iterator[dict[str, Any]]:
    """Table sizes are for no failure, for L2 failures that are masked, and for L1 failures that leave any capacity."""
    wired, router, total = design.wired, design.wired.router, upflow(design.wired)
    most_links = router.ports if design.routing == "wcmp" else min(router.ports, _MAX_ECMP_LINKS)
    yield {
        "upflow": total,
        "failing": "none",
        "count": 0,
        "capacity": design.capacity(Failure()),
        "table_entries": design.tables(Failure()).most_entries(wired),
    }
    for kind, most in (("links", most_links), ("l2", router.ports), ("l1", router.radix)):
        capacity = 1.0
        for count in range(1, most + 1):
            counts, entries = FailureCounts(**{kind: count}), None
            capacity = capacity and worst_case(wired, design.routing, counts)[0]
            if design.routing == "wcmp" and ((kind == "l2" and capacity == 1) or (kind == "l1" and capacity)):
                patterns = canonical_patterns(wired, counts)[:_MAX_TABLE_PATTERNS]
                own = design if kind == "l2" else Design(wired, "wcmp", "approx", design.tolerance)
                entries = max(own.tables(each).most_entries(wired.after(each)) for each in patterns)
            yield {
                "upflow": total,
                "failing": kind,
                "count": count,
                "capacity": capacity,
                "table_entries": entries,
            }
