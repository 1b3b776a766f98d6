"""What all figures share: their style, panels, axes and legend, and how they are saved."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wanlab.common.arrays import Floats
from wanlab.common.writing import creating

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # or each drawing would measure every tick, to keep the title clear of them
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


@contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing from font")
        yield


def lay_out(figure: object, dots_an_inch: float) -> None:
    """Once and for all. A figure that keeps its layout engine is drawn twice whenever it is saved."""
    assert isinstance(figure, Figure)
    figure.set_dpi(dots_an_inch)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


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


def draw_interval(axes: Axes, interval: Sequence[float], height: float) -> None:
    """A level whisker. It is drawn from its middle, since a measured PercLoss may lie outside its interval."""
    low, high = interval
    axes.errorbar((low + high) / 2, height, xerr=(high - low) / 2, color="black", linewidth=1.2, capsize=3)


def draw_distribution(axes: Axes, values: Floats, **style: object) -> None:
    """The share of `values` at or below each value, in percent."""
    levels, counts = np.unique(values, return_counts=True)
    shares = 100 * np.cumsum(counts) / counts.sum()
    axes.step([levels[0], *levels], [0, *shares], where="post", **style)  # type: ignore[arg-type]
