"""What a report is made of, and the look that its figures share."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wanlab.common.cells import Table as Table
from wanlab.common.writing import creating
from wanlab.reports.results import Results

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#8c6d31", "#7b4fa3")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>PX"
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Section:
    name: str
    """Also names the figure's files."""
    title: str
    text: str
    figure: Figure | None = None
    table: Table | None = None


class Finding(NamedTuple):
    short: str
    """All that the terminal shows."""
    more: str = ""


@dataclass(frozen=True)
class View:
    """How one kind of study is shown, in the results that hold it."""

    is_in: Callable[[Results], bool]
    tables: Callable[[Results], Iterable[Table]]
    """For the terminal."""
    sections: Callable[[Results], Iterable[Section]]
    findings: Callable[[Results], Iterable[Finding]]
    replaces_a_lone_scenario: bool = False
    """Whether PercLoss is left unsaid if there is only one scenario, since the study is about something else."""
    stands_alone: bool = False
    """Whether it takes the place of all that is shown of scenarios and of other studies."""


@contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing from font")
        yield


def save_picture(figure: Figure, path: Path) -> None:
    """A new file, in the format that its name ends in."""
    picture = io.BytesIO()  # drawn first, so that a failure leaves no file
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=160)
    with creating(path) as file:
        file.write(picture.getvalue())


def panels(count: int = 1, height: float = 3.6, columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(7 if count == 1 else 10, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def line_style(place: int) -> dict[str, Any]:
    return {"color": colour(place), "linestyle": DASHES[place % len(DASHES)], "linewidth": 1.8}


def marked_line_style(place: int) -> dict[str, Any]:
    return {**line_style(place), "marker": MARKERS[place % len(MARKERS)], "markersize": 4}


def dots(place: int) -> dict[str, Any]:
    marker = MARKERS[place % len(MARKERS)]
    return {"s": 22, "marker": marker, "facecolors": "none", "edgecolors": colour(place), "linewidths": 0.9}


def same_scale(axes: Sequence[Axes]) -> None:
    for which in "xy":
        limits = [getattr(panel, f"get_{which}lim")() for panel in axes]
        ends = min(map(min, limits)), max(map(max, limits))
        for panel, (first, last) in zip(axes, limits, strict=True):
            getattr(panel, f"set_{which}lim")(ends if first < last else ends[::-1])


def legend(axes: Axes) -> None:
    """Of these axes, above the whole figure, where it crosses no curve.

    Handles are passed by hand, or matplotlib would hide a name that starts with an underscore.
    """
    drawn: list[Any] = [*axes.lines, *axes.collections, *axes.containers]
    named = [
        each for each in drawn if not str(each.get_label()).startswith(("_child", "_nolegend", "_container"))
    ]
    names, figure = [str(each.get_label()) for each in named], axes.figure
    assert isinstance(figure, Figure)
    columns = max(1, int(figure.get_figwidth() / (0.7 + 0.07 * max(map(len, names), default=0))))
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(names) // columns))
    figure.legend(named, names, loc="outside upper center", ncols=columns, fontsize=9)


def log_axis(axes: Axes, which: str, base: int = 10) -> None:
    """With plain numbers, since the usual ones are typeset as mathematics."""
    axes.set(**{f"{which}scale": matplotlib.scale.LogScale(None, base=base)})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}")
    low, high = axis.get_view_interval()
    if base == 10 and high < 30 * low:
        axis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_minor_formatter(matplotlib.ticker.NullFormatter())


def percent(share: Any, digits: int = 2) -> str:
    return "–" if pd.isna(share) else f"{round(share, digits + 2) + 0.0:.{digits}%}"


def number(value: float | None) -> str:
    """To four digits, and never with an exponent: what a solver leaves over is zero.

    >>> number(8.527e-12), number(0.00004321), number(12.3456), number(123456.7)
    ('0', '0.000043', '12.35', '123,457')
    """
    if value is None or pd.isna(value):
        return "–"
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return np.format_float_positional(round(float(value), 6) + 0.0, 4, fractional=False, trim="-")


def milliseconds(seconds: float | None) -> str:
    return "–" if seconds is None else f"{1000 * seconds:,.0f} ms"


def listed(words: Sequence[str]) -> str:
    """
    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def leaders(
    values: Mapping[str, float], best_of: Callable[[Iterable[float]], float], tie: float
) -> list[str]:
    best = best_of(values.values())
    return [name for name, value in values.items() if abs(value - best) <= tie]
