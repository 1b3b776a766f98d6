"""Marks for one student's work, or for a class's. The lab's solution tells the machine's faults from the work's."""

import os
import re
import tempfile
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from threading import Event

from wanlab.common.errors import WanlabError, unknown
from wanlab.common.progress import step, track, warn
from wanlab.emulation.errors import EmulationError
from wanlab.labs.catalog import Lab
from wanlab.labs.child.confinement import isolation
from wanlab.labs.errors import BrokeDownError, NotYetError, SwitchesFailedError
from wanlab.labs.handed_in.choosing import NotGradedError, Standing, chosen_work
from wanlab.labs.handed_in.entries import contents_of, on_disk
from wanlab.labs.handed_in.platforms import Submission
from wanlab.labs.parts import ANSWERS, Part
from wanlab.labs.work import Work

_CORES_FOR_SWITCHES = 2
_Files = Mapping[PurePosixPath, bytes]


@dataclass(frozen=True)
class Mark:
    part: str
    points: int
    max_points: int
    reason: str
    fault: type[BrokeDownError] | None = field(default=None, compare=False)
    """Set if the machine, and not the work, may have cost the points."""

    @property
    def is_full(self) -> bool:
        return self.points == self.max_points


@dataclass(frozen=True)
class Grade:
    submission: Submission
    standing: Standing
    marks: Sequence[Mark]
    """With no points, unless it was graded."""
    remarks: Sequence[str] = ()
    files: Sequence[str] = ()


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


def grade(lab: Lab, folder: Path, parts: Sequence[Part], seed: int) -> list[Mark]:
    """Of the lab's files in this very folder, as `wanlab lab check` sees them."""
    contents = contents_of(on_disk(folder), with_archives=False)
    contents.unseen.clear()
    exact = [name for name in lab.task_names if PurePosixPath(name) in contents.files]
    grader = _Grader(lab, parts, seed)
    try:
        marks = grader.marks(chosen_work(contents, lab, exact).files)
    except NotGradedError as error:
        return grader.no_marks(str(error))
    if broken := [part for part, mark in zip(parts, marks, strict=True) if mark.fault]:
        replace(grader, parts=broken).prove_machine()
    return marks


def grade_class(
    lab: Lab, submissions: Sequence[Submission], parts: Sequence[Part], seed: int, hidden: Sequence[Path] = ()
) -> list[Grade]:
    """The work is not to see what is `hidden`."""
    grader = _Grader(lab, parts, seed, hidden)
    if not lab.has_solution:
        warn(f"lab {lab.name} has no solution here, so a fault of this machine may be taken for a student's")
    with step("Grading the lab's solution"):
        grader.prove_machine()
    cores = os.cpu_count() or 1
    at_once = max(1, cores // _CORES_FOR_SWITCHES) if any(part.needs_switches for part in parts) else cores
    pool = ThreadPoolExecutor(at_once)
    try:
        return list(track(pool.map(grader.grade, submissions), "Grading", len(submissions)))
    finally:
        grader.stopped.set()
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Grader:
    lab: Lab
    parts: Sequence[Part]
    seed: int
    hidden: Sequence[Path] = ()
    stopped: Event = field(default_factory=Event)

    def grade(self, submission: Submission) -> Grade:
        remarks = ["It was handed in late."] * submission.is_late
        try:
            choice = chosen_work(contents_of(submission.folder), self.lab)
            marks = self._steady_marks(choice.files)
        except NotGradedError as error:
            return Grade(submission, error.standing, self.no_marks(str(error)), [str(error), *remarks])
        if choice.passed_over:
            remarks.append(
                f"Not graded, since the lab asks for another name: {', '.join(choice.passed_over)}."
            )
        for module in sorted(
            {name for m in marks for name in re.findall(r"No module named '(\w+)", m.reason)}
        ):
            remarks.append(f"It imports {module}, which is neither handed in nor installed here.")
        return Grade(submission, Standing.GRADED, marks, remarks, choice.graded)

    def _steady_marks(self, files: _Files) -> list[Mark]:
        """Work that breaks down is tried again once the solution has passed, in case a fault came and went."""
        first = self.marks(files)
        if not any(mark.fault for mark in first):
            return first
        self.prove_machine()
        second = self.marks(files)
        marks = [one if one.is_full else other for one, other in zip(first, second, strict=True)]
        if any(mark.fault and mark not in first for mark in marks):
            self.prove_machine()
        for mark in marks:
            if mark.fault is SwitchesFailedError:
                raise NotGradedError(Standing.MACHINE_FAULT, f"The switches failed twice: {mark.reason}")
        return marks

    def prove_machine(self) -> None:
        if not self.lab.has_solution:
            return
        given = [*self.lab.files("starter"), *(solved := self.lab.files("solution"))]
        has_answers = any(each.name == ANSWERS for each in solved)
        for mark in self.marks({PurePosixPath(each.name): each.read_bytes() for each in given}):
            if not mark.is_full and (has_answers or not mark.reason.startswith(ANSWERS)):
                raise EmulationError(
                    f"lab {self.lab.name}'s own solution fails the part {mark.part!r} on this machine, so no work "
                    f"can be marked here. Mend the cause, or add --skip {mark.part}. The cause: {mark.reason}"
                )

    def marks(self, files: _Files) -> list[Mark]:
        with tempfile.TemporaryDirectory() as scratch:
            for name, content in files.items():
                with suppress(
                    FileExistsError, NotADirectoryError, IsADirectoryError
                ):  # a name twice in a zip
                    (path := Path(scratch, "work", name)).parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
            work = Work(Path(scratch, "work"), self.seed, [self.lab.home, *self.hidden], self.stopped)
            return [self._mark(part, work) for part in track(self.parts, "Checking")]

    def no_marks(self, why: str) -> list[Mark]:
        return [Mark(part.name, 0, part.points, why) for part in self.parts]

    def _mark(self, part: Part, work: Work) -> Mark:
        try:
            return Mark(part.name, part.points, part.points, part.check(work) or "")
        except BrokeDownError as error:
            return Mark(part.name, 0, part.points, str(error), type(error))
        except NotYetError as error:  # a busy machine can lose probes
            return Mark(
                part.name, 0, part.points, str(error), BrokeDownError if part.needs_switches else None
            )
        except WanlabError:
            raise
        except Exception as error:  # an answer may have any shape, and a check cannot foresee them all
            reason = f"The answer has a form that the check cannot read ({error!r})."
            return Mark(part.name, 0, part.points, reason, BrokeDownError)
