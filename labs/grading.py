"""Marks for one student's work, or for a class's."""

import os
import tempfile
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from wanlab.common.errors import WanlabError, unknown
from wanlab.common.progress import track, warn
from wanlab.labs.catalog import Lab
from wanlab.labs.child.confinement import isolation
from wanlab.labs.errors import NotYetError
from wanlab.labs.parts import Part
from wanlab.labs.submissions import copy_work
from wanlab.labs.work import Work

_CORES_FOR_SWITCHES = 2


@dataclass(frozen=True)
class Mark:
    part: str
    points: int
    max_points: int
    reason: str

    @property
    def is_full(self) -> bool:
        return self.points == self.max_points


def chosen_parts(lab: Lab, skipped: Collection[str], with_switches: bool) -> list[Part]:
    names = [part.name for part in lab.parts]
    for name in set(skipped) - set(names):
        raise unknown("part", name, names)
    if not isolation():
        warn(
            "this system grants no namespaces, so the work runs with limits, but sees the network and your files"
        )
    return [
        part for part in lab.parts if part.name not in skipped and (with_switches or not part.needs_switches)
    ]


def grade(
    lab: Lab, source: Path, parts: Sequence[Part], seed: int, hidden: Sequence[Path] = ()
) -> list[Mark]:
    """A fault of the machine is raised. It is never a student's zero."""
    with tempfile.TemporaryDirectory() as scratch:
        (copy := Path(scratch, "work")).mkdir()
        try:
            copy_work(source, lab.own_names, copy)
        except NotYetError as error:
            return [Mark(part.name, 0, part.points, str(error)) for part in parts]
        work = Work(copy, seed, [lab.home, *hidden])
        return [_mark(part, work) for part in track(parts, "Checking")]


def grade_class(
    lab: Lab, submissions: Mapping[str, Path], parts: Sequence[Part], seed: int
) -> dict[str, list[Mark]]:
    cores = os.cpu_count() or 1
    at_once = max(1, cores // _CORES_FOR_SWITCHES) if any(part.needs_switches for part in parts) else cores
    others = list({each.parent for each in submissions.values()})
    pool = ThreadPoolExecutor(at_once)
    try:
        marks = pool.map(lambda source: grade(lab, source, parts, seed, others), submissions.values())
        return dict(zip(submissions, track(marks, "Grading", len(submissions)), strict=True))
    finally:
        pool.shutdown(cancel_futures=True)


def _mark(part: Part, work: Work) -> Mark:
    try:
        return Mark(part.name, part.points, part.points, part.check(work) or "")
    except NotYetError as error:
        return Mark(part.name, 0, part.points, str(error))
    except WanlabError:
        raise
    except Exception as error:  # an answer may have any shape, and a check cannot foresee them all
        return Mark(
            part.name, 0, part.points, f"The answer has a form that the check cannot read ({error!r})."
        )
