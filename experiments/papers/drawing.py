"""The few kinds of plot that the papers use. Each draws a table's columns as one series each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wanlab.common.cells import Table
from wanlab.reports.figures.palette import colour, line_style, marked_line_style
from wanlab.reports.figures.plotting import draw_distribution


def bars(axes: Axes, table: pd.DataFrame, **labels: str) -> None:
    """A group for each row. A zero is a thin bar, so that it is not taken for a missing value."""
    width = 0.8 / len(table.columns)
    for place, (name, values) in enumerate(table.items()):
        known = values.notna().to_numpy()
        at = np.flatnonzero(known) + (place + 0.5) * width - 0.4
        axes.bar(
            at, values[known], width, color=colour(place), edgecolor=colour(place), linewidth=1.2, label=name
        )
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(table) > 5 else {}
    axes.set_xticks(range(len(table)), list(map(str, table.index)), **slant)
    axes.use_sticky_edges = False
    axes.grid(False, axis="x")
    axes.set(**labels)


def lines(axes: Axes, table: pd.DataFrame, **labels: str) -> None:
    for place, (name, values) in enumerate(table.items()):
        axes.plot(values.dropna(), label=name, **marked_line_style(place))
    axes.set(**labels)


def distributions(axes: Axes, table: pd.DataFrame, **labels: str) -> None:
    """Each line is thinner than the one before, so that equal ones all show."""
    for place, (name, values) in enumerate(table.items()):
        if values.notna().any():
            style = line_style(place) | {"linewidth": 1.4 + 0.8 * (len(table.columns) - 1 - place)}
            draw_distribution(axes, values.dropna().to_numpy(), label=name, **style)
    axes.set(**labels)


def by_scheme(table: pd.DataFrame, index: str | list[str], column: str) -> pd.DataFrame:
    """Means, with a column for each scheme."""
    return table.pivot_table(column, index, "scheme", sort=False, dropna=False)


def as_table(table: pd.DataFrame, first: str, in_words: Callable[[Any], str]) -> Table:
    rows = [[str(name), *map(in_words, values)] for name, values in table.iterrows()]
    return Table([first, *map(str, table.columns)], rows)
