"""What the reproduction of a paper is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from wanlab.common.cells import Table
from wanlab.reports.findings.parts import Drawing

Keys: TypeAlias = dict[str, Any]


class Run(NamedTuple):
    """An experiment file, and how much of it is done."""

    keys: Keys
    how: Literal["wire", "model", "offline"] = "model"
    """`offline` times each scheme's offline step, and plans no failure."""


class Figure(NamedTuple):
    """One number of the paper beside ours."""

    what: str
    paper: str
    ours: str


@dataclass(frozen=True)
class Exhibit:
    """One of the paper's figures or tables."""

    name: str
    title: str
    text: str
    """What it shows, and on which inputs."""
    runs: Sequence[str]
    figures: Sequence[Figure]
    difference: str
    """Why ours may not be the paper's."""
    drawing: Drawing | None = None
    table: Table | None = None


class DataSet(NamedTuple):
    paths: Sequence[str]
    """Within the folder of public data."""
    origin: str


@dataclass(frozen=True)
class Paper:
    citation: str
    runs: Callable[[Path | None], dict[str, Run]]
    """By name, from the folder of public data; with none, the quick form."""
    exhibits: Callable[[Mapping[str, Any], bool], Iterable[Exhibit]]
    """From each run's `Results`, or a table if it was `offline`; and whether the form is the quick one."""
    data: Sequence[DataSet] = ()


def swept(name: str, cases: Mapping[str, Keys], **others: Sequence[Any]) -> Keys:
    """The keys of a sweep over these cases. The first also stands in the file, which must be whole without it."""
    return next(iter(cases.values())) | {
        "sweep": {name: dict(cases), **{key.replace("__", "."): list(own) for key, own in others.items()}}
    }
