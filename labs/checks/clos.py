"""Lab 5: a legal wiring that masks two failed L2 switches, and a rule that wires any router evenly."""

from typing import Any

import numpy as np

from wanlab.algorithms.clos.capacity import peak_flows, worst_case
from wanlab.algorithms.clos.layout import l1_name
from wanlab.algorithms.clos.patterns import FailureCounts
from wanlab.algorithms.clos.router import Router, Wired
from wanlab.algorithms.clos.wiring import wire
from wanlab.common.arrays import Ints
from wanlab.labs import NotYetError, Part, Question, Work, answer_parts

ROUTER = Router(6, (3, 6, 9))
FAILED_L2 = 2


def _legal(rows: Any, router: Router, what: str) -> Ints:
    """Switches by trunks."""
    letters, names = "".join(map(str, rows)) if isinstance(rows, list) else "", router.trunk_names
    if not letters or [len(str(row)) for row in rows] != [router.ports] * router.radix:
        raise NotYetError(f"{what} must list {router.radix} switches, each as {router.ports} letters.")
    for name, size in zip(names, router.trunks, strict=True):
        if letters.count(name) != size:
            raise NotYetError(
                f"{what}: trunk {name} has {size} links, but {letters.count(name)} are plugged in."
            )
    return np.array([[str(row).count(name) for name in names] for row in rows])


def _masks_two_failures(work: Work) -> None:
    wired = Wired(ROUTER, _legal(work.value("wiring.py", "WIRING"), ROUTER, "WIRING"))
    capacity, peaks = worst_case(wired, "wcmp", FailureCounts(l2=FAILED_L2))[0], peak_flows(wired)
    if capacity < 1:
        raise NotYetError(
            f"With {FAILED_L2} L2 switches down, the effective capacity is {capacity:.0%}. Some traffic matrix makes "
            f"{l1_name(int(peaks.argmax()))} send {peaks.max():.3g} links' worth up, and it has "
            f"{ROUTER.ports - FAILED_L2} link left. Spread each trunk over as many switches as it can reach."
        )


def _wires_any_router(work: Work) -> None:
    routers = [
        Router(
            radix, tuple((1 + work.random.multinomial(radix * radix // 2 - 4, [0.1, 0.2, 0.3, 0.4])).tolist())
        )
        for radix in (4, 6, 8, 8, 12, 16)
    ]
    answers = work.calls(
        "wiring.py",
        "wire",
        [(r.radix, list(r.trunks)) for r in routers],
        ["wanlab.algorithms.clos.wiring:wire"],
    )
    for router, rows in zip(routers, answers, strict=True):
        counts = _legal(rows, router, call := f"wire({router.radix}, {list(router.trunks)})")
        for name, own in zip(router.trunk_names, counts.T, strict=True):
            if np.ptp(own) > 1:
                raise NotYetError(
                    f"{call} gives one switch {own.max()} links of trunk {name}, and another {own.min()}."
                )


def _percent_without_an_l1() -> float:
    return 100 * worst_case(wire(Router(4, (2, 2, 4)), "optimal"), "wcmp", FailureCounts(l1=1))[0]


PARTS = (
    Part("masks-failures", 3, _masks_two_failures),
    Part("any-router", 3, _wires_any_router),
    *answer_parts(
        {
            "upflow_of_4_4": Question(0, 0, "Run it. Can every switch have the same share of both trunks?"),
            "capacity_without_an_l1": Question(
                _percent_without_an_l1, 0.5, "In step 2, put --fail-l1 1 for --fail-links 1."
            ),
            "l2_failures_masked": Question(7, 0, "Raise --fail-l2 until the capacity falls below 100%."),
        }
    ),
)
