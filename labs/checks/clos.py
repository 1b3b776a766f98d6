"""Lab 5: a legal wiring that masks two failed L2 switches."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wanlab.algorithms.clos.capacity import peak_flows, worst_case
from wanlab.algorithms.clos.layout import l1_name
from wanlab.algorithms.clos.patterns import FailureCounts
from wanlab.algorithms.clos.router import Router, Wired
from wanlab.labs.checks.work import defined_in

ROUTER = Router(6, (3, 6, 9))
FAILED_L2 = 2


def faults(folder: Path) -> Iterator[str]:
    rows = defined_in(folder / "wiring.py", "WIRING")
    letters, names = "".join(map(str, rows)) if isinstance(rows, list) else "", ROUTER.trunk_names
    if not letters or [len(str(row)) for row in rows] != [ROUTER.ports] * ROUTER.radix:
        yield f"WIRING must list {ROUTER.radix} switches, each as {ROUTER.ports} letters."
        return
    for name, size in zip(names, ROUTER.trunks, strict=True):
        if letters.count(name) != size:
            yield f"Trunk {name} has {size} links, but {letters.count(name)} are plugged in."
            return
    wired = Wired(ROUTER, np.array([[str(row).count(name) for name in names] for row in rows]))
    capacity, peaks = worst_case(wired, "wcmp", FailureCounts(l2=FAILED_L2))[0], peak_flows(wired)
    if capacity < 1:
        yield (
            f"With {FAILED_L2} L2 switches down, the effective capacity is {capacity:.0%}. Some traffic matrix makes "
            f"{l1_name(int(peaks.argmax()))} send {peaks.max():.3g} links' worth up, and it has "
            f"{ROUTER.ports - FAILED_L2} link left. Give each switch a share of every trunk."
        )
