"""The analysis of a capture, drawn: Figures 3 to 5 of Geng et al."""

from pathlib import Path
from typing import Any

import numpy as np

from wanlab.reports.figures.palette import line_style
from wanlab.reports.figures.plotting import (
    draw_distribution,
    figure_style,
    legend,
    log_axis,
    panels,
    save_picture,
)
from wanlab.topologies.prefix_model import PrefixModel


def draw_analysis(found: dict[str, Any], path: Path) -> None:
    with figure_style():
        figure, (sizes, durations, splits) = panels(3)
        for place, (key, own) in enumerate(found["keys"].items()):
            shares = 100 * np.cumsum(own["shares_in_first_interval"])
            sizes.plot(np.arange(1, len(shares) + 1), shares, label=key, **line_style(place))
            draw_distribution(
                durations, found["interval"] * np.array(own["intervals_in_top_20"]), **line_style(place)
            )
        sizes.set(xlabel="Largest flows", ylabel="Share of the bytes (%)", title="In the first interval")
        log_axis(sizes, "x")
        durations.set(
            xlabel="Seconds among the top 20", ylabel="Flows at or below (%)", title="How long those last"
        )
        for place, (name, values) in enumerate(
            {"this capture": found["no_split_probability"], "default model": PrefixModel().no_split}.items()
        ):
            splits.plot(range(1, len(values) + 1), values, label=name, **line_style(place))
        splits.set(
            xlabel="Bit of the source address",
            ylabel="Probability of no split",
            ylim=(0, 1.02),
            title="Prefix splitting",
        )
        legend(sizes)
        splits.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=9)
        save_picture(figure, path)
