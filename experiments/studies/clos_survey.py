"""Upflow, resilience and table sizes of many Clos routers, in the model."""

import time
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any

from wanlab.algorithms.clos.capacity import worst_case
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.patterns import FailureCounts, canonical_patterns
from wanlab.algorithms.clos.router import Failure
from wanlab.algorithms.clos.wiring import upflow
from wanlab.common.errors import InputError
from wanlab.common.progress import track, warn
from wanlab.experiments.spec.clos import ClosSpec
from wanlab.experiments.studies.findings import Findings

_MAX_ECMP_LINKS = 3


def survey(spec: ClosSpec, labels: Sequence[tuple[str, str]]) -> Findings:
    """The quantities of the paper's Figures 11 and 12 and its Table 2. `labels` are (label, scheme name)."""
    assert spec.survey
    ports, step = spec.radix**2 // 2, spec.survey.step
    sets = spec.survey.sets or [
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
        for row in _surveyed(spec, name, trunks)
    ]
    findings: Findings = {
        "tables": {"clos_survey": {column: [row.get(column) for row in rows] for column in rows[0]}}
    }
    if (most := max(row["patterns"] or 0 for row in rows)) > spec.survey.patterns:
        warn(
            f"table sizes under failures are the largest over the first {spec.survey.patterns} of up to {most:,} "
            "patterns; clos.survey.patterns asks for more"
        )
    return findings


def _surveyed(spec: ClosSpec, name: str, trunks: tuple[int, ...]) -> Iterator[dict[str, Any]]:
    """Table sizes are for no failure, for L2 failures that are masked, and for L1 failures that leave any capacity."""
    assert spec.survey
    began = time.perf_counter()
    design = spec.design(name, trunks)
    seconds = time.perf_counter() - began
    wired, router, total = design.wired, design.wired.router, upflow(design.wired)
    limits = {str(kind): most for kind, most in spec.survey.most.items()}
    most_links = router.ports if design.routing == "wcmp" else min(router.ports, _MAX_ECMP_LINKS)
    yield {
        "upflow": total,
        "failing": "none",
        "count": 0,
        "capacity": design.capacity(Failure()),
        "table_entries": design.tables(Failure()).most_entries(wired),
        "patterns": None,
        "wiring_seconds": seconds,
    }
    for kind, most in (("links", most_links), ("l2", router.ports), ("l1", router.radix)):
        capacity = 1.0
        for count in range(1, min(most, limits.get(kind, most)) + 1):
            counts, entries, patterns = FailureCounts(**{kind: count}), None, []
            capacity = capacity and worst_case(wired, design.routing, counts)[0]
            if design.routing == "wcmp" and ((kind == "l2" and capacity == 1) or (kind == "l1" and capacity)):
                patterns = canonical_patterns(wired, counts)
                own = design if kind == "l2" else Design(wired, "wcmp", "approx", design.tolerance)
                entries = max(
                    own.tables(each).most_entries(wired.after(each))
                    for each in patterns[: spec.survey.patterns]
                )
            yield {
                "upflow": total,
                "failing": kind,
                "count": count,
                "capacity": capacity,
                "table_entries": entries,
                "patterns": len(patterns) or None,
            }
