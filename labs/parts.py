"""What a lab gives points for."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from operator import truediv

from wanlab.labs.errors import NotYetError
from wanlab.labs.work import Work

ANSWERS = "answers.yaml"
_NUMBER = re.compile(
    r"(?:~|≈|about)? ?([-+]?[.,]?\d(?:[\d.,/\s'_\N{RIGHT SINGLE QUOTATION MARK}]*\d)?(?:e[-+]?\d+)?)\D*", re.I
)
"""It may be a fraction, and have a unit after it."""


@dataclass(frozen=True)
class Part:
    """It earns all its points unless `check` raises `NotYetError`. Text that it returns goes into the feedback."""

    name: str
    points: int
    check: Callable[[Work], str | None]
    needs_switches: bool = False


@dataclass(frozen=True)
class Question:
    """Its answer is a number within `tolerance` of `right`. A wrong one gets the `hint`, and never the number."""

    right: float | Callable[[], float]
    tolerance: float
    hint: str


def answer_parts(questions: Mapping[str, Question]) -> Iterator[Part]:
    """A point for any `prediction` in `answers.yaml`, right or wrong, and one for each question under its key."""
    yield Part(
        "prediction",
        1,
        lambda work: f"You predicted {_readings(work, 'prediction')[0]:g}. Any prediction earns the point.",
    )
    for key, question in questions.items():
        yield Part(key, 1, partial(_mark, key, question))


def _mark(key: str, question: Question, work: Work) -> None:
    given, right = _readings(work, key), question.right() if callable(question.right) else question.right
    if all(abs(each - right) > question.tolerance + 1e-9 for each in given):
        raise NotYetError(f"{key} is not {given[0]:g}. {question.hint}")


def _readings(work: Work, key: str) -> list[float]:
    """As people write numbers, in any country. `97,030` has two readings, and either may be the right one."""
    if (given := work.answers(ANSWERS).get(key)) is None:
        raise NotYetError(f"{ANSWERS} has no {key} yet.")
    found, readings = _NUMBER.fullmatch(given.replace("\N{MINUS SIGN}", "-").strip()), []
    text = re.sub(r"[\s'_\N{RIGHT SINGLE QUOTATION MARK}]", "", found[1]) if found else ""
    for point, thousands in (".,", ",."):
        with suppress(ValueError, ArithmeticError):
            whole = re.sub(rf"(?<=\d)[{thousands}](?=\d{{3}}\b)", "", text) if text[:1] != "0" else text
            if thousands not in whole:
                readings.append(reduce(truediv, map(float, whole.replace(point, ".").split("/"))))
    if not readings or not all(map(math.isfinite, readings)):
        raise NotYetError(f"{ANSWERS}: {key} must be a number, not {given[:40]!r}.")
    return readings
