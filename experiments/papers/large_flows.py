"""The large-flow paper's performance ratios and counts of LSAs: Figures 13, 15, 16, 18 and 21."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wanlab.experiments.papers.drawing import as_table, bars, by_scheme, lines
from wanlab.experiments.papers.parts import DataSet, Exhibit, Figure, Keys, Paper, Run, swept
from wanlab.reports.figures.plotting import legend, panels
from wanlab.reports.findings.words import number, percent

_SYSTEMS = ("1755", "1221", "6461", "1239")
_LFRA = {"name": "large-flows", "rounding": "lfra", "load": "both"}
_EVERY_HOP = "every hop"


def _runs(data: Path | None) -> dict[str, Run]:
    networks: dict[str, Keys] = (
        {
            f"AS {n}": {"topology": {"file": str(data / "rocketfuel" / n), "largest_component": True}}
            for n in _SYSTEMS
        }
        if data
        else {n: {"topology": {"file": f"sndlib/{n}", "capacity": 2488}} for n in ("nobel-eu", "germany50")}
    )
    keys = {
        # The paper's 10 to 15% are of a link's two directions together.
        "demands": {"model": "large-flows", "count": 30, "background_share": [0.05, 0.075]},
        "schemes": [_LFRA | {"label": "path"}, _LFRA | {"label": "any", "k": "any"}],
    }
    draws = {"demands__prefix_length": [32, 0], "demands__seed": range(1, 11 if data else 3)}
    first, counts = dict([next(iter(networks.items()))]), [10, 20, 30, 40, 50] if data else [10, 30, 50]
    return {
        "by-flows": Run(
            {"description": "Ever more large flows on one network."}
            | keys
            | swept("network", first, demands__count=counts, **draws)
        ),
        "by-network": Run(
            {"description": "Thirty pairs on each network."} | keys | swept("network", networks, **draws)
        ),
    }


def _named(sweep: pd.DataFrame) -> pd.DataFrame:
    """With the paper's names for its variants."""
    flows = sweep["demands.prefix_length"].map({32: "src-dst", 0: "dst"})
    return sweep.assign(scheme=flows + sweep["scheme"].map({"path": "-path", "any": ""}))


def _ratios(sweep: pd.DataFrame, index: str) -> pd.DataFrame:
    ospf = by_scheme(sweep, index, "ospf_performance_ratio")["src-dst-path"]
    return by_scheme(sweep, index, "performance_ratio").assign(OSPF=ospf)


def _lsas(sweep: pd.DataFrame, index: str) -> pd.DataFrame:
    every_hop = by_scheme(sweep, index, "configured_hops")["src-dst"]
    return by_scheme(sweep, index, "lsas").assign(**{_EVERY_HOP: every_hop})


def _exhibits(found: Mapping[str, Any], _is_quick: bool) -> Iterator[Exhibit]:
    by_flows, by_network = (_named(found[each].table("sweep")) for each in ("by-flows", "by-network"))
    first, seeds = by_flows["network"].iloc[0], by_flows["demands.seed"].nunique()

    def drawn(table_of: Any, label: str) -> Any:
        drawing, (left, right) = panels(2)
        lines(
            left,
            table_of(by_flows, "demands.count"),
            xlabel=f"Pairs with large flows, on {first}",
            ylabel=label,
        )
        bars(right, table_of(by_network, "network"), xlabel="With 30 pairs")
        legend(left)
        return drawing

    ratios, overall = _ratios(by_flows, "demands.count"), _ratios(by_network, "network")
    gain = 1 - overall["src-dst-path"] / overall["OSPF"]
    yield Exhibit(
        "figure-13",
        "Figures 13 and 15: the performance ratio",
        "That is the busiest link's utilisation over the least that any routing could reach. Flows are told apart by "
        "destination (dst) or also by source (src-dst), and take any path, or one of 20 found beforehand (path). The "
        f"rounding is the published LFRA. Each point is the mean of {seeds} draws.",
        ["by-flows", "by-network"],
        [
            *(
                Figure(f"{name} with 10 pairs, on {first}", own, f"{ratios[name][10]:.2f}")
                for name, own in {
                    "dst": "1.22",
                    "dst-path": "1.20",
                    "src-dst": "1.08",
                    "src-dst-path": "1.10",
                }.items()
            ),
            Figure(
                "Gain of src-dst over OSPF, with 30",
                "50%",
                percent(1 - ratios["src-dst"][30] / ratios["OSPF"][30], 0),
            ),
            Figure(
                "Gain of src-dst-path, by network",
                "35 to 56%",
                f"{percent(gain.min(), 0)} to {percent(gain.max(), 0)}",
            ),
        ],
        "The paper's figures are for AS 1755 and five more networks, of which we have three, and it takes 20 draws. It "
        "does not print its model of how flows split by prefix, so ours only meets the one point that it gives. Where "
        "OSPF is near the optimum already, there is little to gain.",
        drawn(_ratios, "Performance ratio"),
        as_table(overall, "Network", number),
    )
    lsas = _lsas(by_network, "network")
    yield Exhibit(
        "figure-16",
        "Figures 16 and 18: extra LSAs",
        "A link-state advertisement (LSA) floods one changed weight. “Every hop” configures each router on the paths "
        "that src-dst takes, as OpenFlow would.",
        ["by-flows", "by-network"],
        [
            Figure(
                "Saved by src-dst-path",
                "87%",
                percent((1 - lsas["src-dst-path"] / lsas[_EVERY_HOP]).mean(), 0),
            ),
            Figure(
                "Saved by src-dst", "About 50%", percent((1 - lsas["src-dst"] / lsas[_EVERY_HOP]).mean(), 0)
            ),
            Figure("The most that src-dst-path needs, by network", "61", f"{lsas['src-dst-path'].max():.0f}"),
        ],
        "The linear program has many optima. We take the one that needs fewest LSAs, and the baseline gets the same "
        "short routes, so both counts are low.",
        drawn(_lsas, "Extra LSAs"),
        as_table(lsas, "Network", number),
    )
    seconds, (drawing, (axes,)) = by_scheme(by_network, "network", "decision_seconds"), panels()
    bars(axes, seconds, ylabel="Seconds to decide")
    legend(axes)
    paths = by_scheme(by_network, "network", "path_seconds")["src-dst-path"]
    yield Exhibit(
        "figure-21",
        "Figure 21: the time to decide",
        "From the flows' sizes to their weights.",
        ["by-network"],
        [
            Figure("src-dst-path, on the slowest network", "0.2 s", f"{seconds['src-dst-path'].max():.2g} s"),
            Figure("Finding its paths beforehand", "Not given", f"{paths.max():.2g} s"),
            Figure("src-dst, on the slowest network", "Under 5 s", f"{seconds['src-dst'].max():.2g} s"),
        ],
        "The machine and the solver differ. We find paths only for the pairs that have large flows.",
        drawing,
    )


LARGE_FLOWS = Paper(
    "Geng, Yang and Xu, “Flow-level and efficient traffic engineering in conventional routing systems”, "
    "Computer Networks, 2021",
    _runs,
    _exhibits,
    [
        DataSet(
            [f"rocketfuel/{each}" for each in _SYSTEMS],
            "Rocketfuel's inferred weights, in cornell-netlab/yates",
        )
    ],
)
