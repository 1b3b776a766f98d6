"""What a lab gives points for."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from wanlab.labs.errors import NotYetError
from wanlab.labs.work import Work

ANSWERS = "answers.yaml"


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
    yield Part("prediction", 1, lambda work: f"You predicted {_number(work, 'prediction'):g}.")
    for key, question in questions.items():
        yield Part(key, 1, partial(_mark, key, question))


def _mark(key: str, question: Question, work: Work) -> None:
    given, right = _number(work, key), question.right() if callable(question.right) else question.right
    if abs(given - right) > question.tolerance + 1e-9:
        raise NotYetError(f"{key} is not {given:g}. {question.hint}")


def _number(work: Work, key: str) -> float:
    """As people write them: with a percent sign, or a comma for the point or between thousands."""
    if (given := work.answers(ANSWERS).get(key)) is None:
        raise NotYetError(f"{ANSWERS} has no {key} yet.")
    text = str(given).strip().removesuffix("%").strip()
    is_thousands = len(text.rpartition(",")[2]) == 3 and not text.startswith("0")
    try:
        value = float(text.replace(",", "" if is_thousands else "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise NotYetError(f"{ANSWERS}: {key} must be a number, not {text[:40]!r}.")
    return value
