"""The colours and marks of schemes and of loads. The live page shares them, so they need no matplotlib."""

from typing import Any

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444", "#8c6d31", "#7b4fa3")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>PX"
LOAD_SCALE = [(0, "#d5dde5"), (0.4, "#4f9bd1"), (0.7, "#e8b931"), (0.9, "#e8792b"), (1, "#b5121b")]
OVERLOAD_COLOUR = "#6a1b9a"


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def line_style(place: int) -> dict[str, Any]:
    return {"color": colour(place), "linestyle": DASHES[place % len(DASHES)], "linewidth": 1.8}


def marked_line_style(place: int) -> dict[str, Any]:
    return {**line_style(place), "marker": MARKERS[place % len(MARKERS)], "markersize": 4}


def dots(place: int) -> dict[str, Any]:
    marker = MARKERS[place % len(MARKERS)]
    return {"s": 22, "marker": marker, "facecolors": "none", "edgecolors": colour(place), "linewidths": 0.9}
