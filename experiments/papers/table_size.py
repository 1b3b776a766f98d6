"""The table-size paper's Figures 3 to 7."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wanlab.algorithms.planning.rule_limits import FIXED_RULES
from wanlab.experiments.papers.drawing import as_table, bars, by_scheme, lines
from wanlab.experiments.papers.parts import Exhibit, Figure, Keys, Paper, Run
from wanlab.reports.figures.palette import line_style, marked_line_style
from wanlab.reports.figures.plotting import legend, log_axis, panels, same_scale
from wanlab.reports.findings.words import number, percent
from wanlab.reports.reading.results import Results

_NETWORKS: dict[str, tuple[Keys, Keys]] = {
    "barabasi-albert": ({"nodes": 1000}, {"nodes": 60}),
    "bcube": ({"ports": 30, "levels": 2}, {"ports": 7, "levels": 2}),
    "mesh": ({"rows": 40, "columns": 12}, {"rows": 6, "columns": 5}),
}
"""The paper's, and the quick form's."""
_SIZES = (1000, 500, 2000, 5000, 10_000)
"""The first is that of Figures 5 and 6, since a sweep's summary describes its first point."""
_QUICK_SHARE = 0.1
"""Of the paper's demands a node, and so of its table sizes."""
_LIGHT, _LIGHT_LOAD = "light-load", 0.25
"""One more case, with the smallest tables: the gain over greedy depends on the load, which the paper leaves open."""
_STARTS = {"greedy": "the solver's optimum", "greedy-random": "a random optimum"}


def _runs(data: Path | None) -> dict[str, Run]:
    cases: dict[str, Keys] = {
        f"entries-{size}": {"table_size": round(size * (1 if data else _QUICK_SHARE)) + FIXED_RULES}
        for size in _SIZES
    }
    cases[_LIGHT] = cases[f"entries-{min(_SIZES)}"] | {"demands.utilization": _LIGHT_LOAD}
    greedy = {"name": "bounded-tables-greedy", "label": "greedy"}
    return {
        name: Run(
            {
                "description": "Flow against the size of the tables, of which three entries are fixed.",
                "topology": {"generate": name, **own[0 if data else 1], "capacity": "10 Gbps"},
                "demands": {"model": "random", "count": 200_000 if data else 1200, "utilization": 1},
                "tunnels": {"method": "almost-disjoint", "k": 10},
                "schemes": ["bounded-tables", greedy, greedy | {"label": "greedy-random", "start": "random"}],
                "sweep": {"case": cases},
            }
        )
        for name, own in _NETWORKS.items()
    }


def _exhibits(found: Mapping[str, Any], is_quick: bool) -> Iterator[Exhibit]:
    sweep = pd.concat([own.table("sweep").assign(network=name) for name, own in found.items()])
    light, sweep = sweep[sweep["case"] == _LIGHT], sweep[sweep["case"] != _LIGHT]
    sweep = sweep.assign(size=sweep["case"].str.removeprefix("entries-").astype(int))
    ours = sweep[sweep["scheme"] == "bounded-tables"].sort_values("size")
    label = "Entries a table" + ", at the paper's scale" * is_quick
    yield _flow(ours, label)
    yield _against_greedy(sweep, by_scheme(light, "network", "total_flow"), label)
    yield _paths_and_tables(found, _SIZES[0] * (_QUICK_SHARE if is_quick else 1))
    yield _normalized(ours)


def _flow(ours: pd.DataFrame, label: str) -> Exhibit:
    share, (drawing, (axes,)) = ours.pivot_table("share_of_unlimited", "size", "network"), panels()
    lines(axes, 100 * share, xlabel=label, ylabel="Flow, of that with unlimited tables (%)")
    log_axis(axes, "x")
    legend(axes)
    return Exhibit(
        "figure-3",
        "Figure 3: flow against table size",
        f"{ours['flows'].max():,} demands, each with ten paths.",
        list(_NETWORKS),
        [
            Figure("The least flow with 1,000 entries", "Over 25%", percent(share.loc[1000].min(), 0)),
            Figure("The least with 5,000", "Over 75%", percent(share.loc[5000].min(), 0)),
            Figure("The least with 10,000", "85%", percent(share.loc[10_000].min(), 0)),
            Figure(
                "The most below the LP's bound",
                "Under 1%",
                percent((1 - ours["objective"] / ours["lp_bound"]).max()),
            ),
        ],
        "The paper scales its demands to the most flow that the network carries. We scale them so that the best "
        "routing over any paths just carries all. Our Algorithm 3 also gives leftover entries to further paths, and "
        "solves the rates again.",
        drawing,
        as_table(share.rename(index=number), label, percent),
    )


def _against_greedy(sweep: pd.DataFrame, light: pd.DataFrame, label: str) -> Exhibit:
    flows, (drawing, axes) = by_scheme(sweep, ["size", "network"], "total_flow"), panels(2)
    gains = {start: (flows["bounded-tables"] / flows[start]).unstack().sort_index() for start in _STARTS}
    for panel, (start, words) in zip(axes, _STARTS.items(), strict=True):
        lines(panel, gains[start], xlabel=label, ylabel="Flow, over greedy's", title=f"Greedy from {words}")
        log_axis(panel, "x")
    same_scale(axes)
    legend(axes[0])
    return Exhibit(
        "figure-4",
        "Figure 4: against greedy",
        "Greedy finds the most flow without limits, and then removes the smallest paths until the tables fit. The "
        "two numbers are for its two starts; the first is our default.",
        list(_NETWORKS),
        [
            Figure(
                f"The largest gain on {name}",
                own,
                "; ".join(f"{each[name].max():.2f}" for each in gains.values()),
            )
            for name, own in zip(_NETWORKS, ("2.5", "1.7", "Not printed"), strict=True)
        ]
        + [
            Figure(
                f"The gain on {name} with {min(_SIZES)} entries, at a quarter of the load",
                "–",
                "; ".join(f"{own['bounded-tables'] / own[start]:.2f}" for start in _STARTS),
            )
            for name, own in light.iterrows()
        ],
        "The gain depends on the load, and the paper's rule for that can be read in several ways. On a full network, "
        "the links' capacities already spread greedy's paths over the switches, and less is left to gain. The paper "
        "also does not say from which of the many optima greedy starts. Above 12,000 paths greedy starts from a "
        "rounded optimum, which itself costs it some flow: the gain with the largest tables shows how much.",
        drawing,
    )


def _paths_and_tables(found: Mapping[str, Results], room: float) -> Exhibit:
    schemes = {name: own.summary["schemes"]["bounded-tables"] for name, own in found.items()}
    ranks = pd.DataFrame({name: pd.Series(own["paths_by_rank"]) for name, own in schemes.items()}).fillna(0)
    ranks = (ranks / ranks.sum()).rename(index=lambda rank: rank + 1)
    drawing, (left, right) = panels(2)
    bars(left, 100 * ranks, xlabel="A demand's nth path", ylabel="Of the paths in use (%)")
    left.tick_params(axis="x", rotation=0)
    used = {}
    for place, (name, own) in enumerate(schemes.items()):
        used[name] = np.sort(np.array(own["rules_by_switch"]) - FIXED_RULES) / room
        right.step(100 * used[name], np.linspace(100, 0, len(used[name])), where="post", **line_style(place))
    right.set(xlabel="Of the table, in use (%)", ylabel="Switches that use more (%)")
    legend(left)
    return Exhibit(
        "figure-5",
        "Figures 5 and 6: which paths and tables are used",
        "With tables of 1,000 entries at the paper's scale.",
        list(_NETWORKS),
        [
            Figure("The first path's share, at the most", "45%", percent(ranks.iloc[0].max(), 0)),
            Figure(
                "barabasi-albert: switches over 80% full",
                "10%",
                percent((used["barabasi-albert"] > 0.8).mean(), 0),
            ),
            Figure("bcube: switches over 90% full", "7%", percent((used["bcube"] > 0.9).mean(), 0)),
            Figure("mesh: how full the median switch is", "Nearly full", percent(np.median(used["mesh"]), 0)),
        ],
        "We count the entries that the controller would install. Demands that take one route share its label, so a "
        "table that is full by the paper's count may have room by ours. Of equally good paths we take the shortest, "
        "which favours the first.",
        drawing,
    )


def _normalized(ours: pd.DataFrame) -> Exhibit:
    drawing, (axes,) = panels()
    needed = {}
    for place, name in enumerate(_NETWORKS):
        own = ours[ours["network"] == name]
        sizes, shares = own["normalized_table_size"], own["share_of_unlimited"]
        axes.plot(sizes, 100 * shares, label=name, **marked_line_style(place))
        needed[name] = number(round(sizes[shares >= 0.9].min(), 1))
    axes.set(xlabel="Normalised table size", ylabel="Flow, of that with unlimited tables (%)")
    log_axis(axes, "x")
    legend(axes)
    return Exhibit(
        "figure-7",
        "Figure 7: flow against the normalised size",
        "A size of 1 would just hold all demands, if they were spread evenly over the switches.",
        list(_NETWORKS),
        [
            Figure(f"{name}: the least size tried that carries 90%", own, needed[name])
            for name, own in zip(
                _NETWORKS, ("More than the mesh", "More than the mesh", "The least"), strict=True
            )
        ],
        "The paper prints no numbers for this figure. We take the mean length of the paths that are in use.",
        drawing,
    )


TABLE_SIZE = Paper(
    "Cohen et al., “On the effect of forwarding table size on SDN network utilization”, INFOCOM 2014",
    _runs,
    _exhibits,
)
