"""The Flexile paper's Figures 9 to 12, 14 and 15."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wanlab.experiments.papers.drawing import as_table, bars, by_scheme, distributions
from wanlab.experiments.papers.flexile_runs import DELTACOM, NETWORKS, runs
from wanlab.experiments.papers.parts import DataSet, Exhibit, Figure, Paper
from wanlab.reports.figures.palette import colour, dots
from wanlab.reports.figures.plotting import legend, log_axis, panels
from wanlab.reports.findings.words import number, percent
from wanlab.reports.reading.causes import NO_LOSS
from wanlab.reports.reading.results import Results

_FIGURE_9 = {
    ("flexile", "high"): "Nearly 0",
    ("flexile", "low"): "Nearly 0",
    ("swan-maxmin", "high"): "Nearly 0",
    ("swan-maxmin", "low"): "Over 60%",
    ("flexile", "default"): "Nearly 0",
    ("smore", "default"): "17%",
    ("teavar", "default"): "40%",
}
_PERC_LOSS = "PercLoss (%)"
_SWAN = "SWAN's paper leaves open which tunnels the high class takes. Ours takes the shortest."


def _exhibits(found: Mapping[str, Any], is_quick: bool) -> Iterator[Exhibit]:
    inputs = (
        "The networks are the Topology Zoo's, with generated traffic and failures."
        if is_quick
        else f"The inputs are the authors' own, for {len(NETWORKS)} of the paper's 20 networks."
    )
    yield _on_the_wire(found["figure-9a"], found["figure-9b"])
    yield _against_swan(found["figure-10"], inputs)
    yield _against_teavar(found["figure-11"], inputs)
    yield _with_two_members(found["figure-12"])
    yield _convergence(found["figure-14"])
    yield _solving_time(found["figure-15"])


def _on_the_wire(two: Results, one: Results) -> Exhibit:
    is_measured, figures = not one.summary["model_only"], []
    drawing, axes = panels(3 if is_measured else 2)
    for panel, results in zip(axes, (two, one), strict=False):
        runs = {
            (label, name): own["repeats"] or [own["model"]]
            for label, scheme in results.summary["schemes"].items()
            for name, own in scheme["perc_loss"].items()
        }
        low, middle, high = 100 * np.quantile(list(runs.values()), [0, 0.5, 1], axis=1)
        names = [label if name == "default" else f"{label}\n{name}" for label, name in runs]
        bars(
            panel,
            pd.DataFrame({"": middle}, [each.replace("swan-maxmin", "swan") for each in names]),
            ylabel=_PERC_LOSS,
        )
        panel.vlines(range(len(runs)), low, high, color="black")
        for (label, name), value in zip(runs, middle / 100, strict=True):
            model = (
                f" (model {percent(results.summary['schemes'][label]['perc_loss'][name]['model'])})"
                * is_measured
            )
            whose = label if name == "default" else f"{label}, {name} class"
            figures.append(Figure(f"PercLoss of {whose}", _FIGURE_9[label, name], percent(value) + model))
    if is_measured:
        flows = pd.concat([each.table("flows") for each in (two, one)], ignore_index=True)
        error = (flows["measured_loss"] - flows["model_loss"]).round(6)
        distributions(
            axes[2], pd.DataFrame(100 * error), xlabel="Measured less modelled (points)", ylabel="Flows (%)"
        )
        figures.append(
            Figure("Flows that lose as modelled", "Over 99%", percent((error.abs() < NO_LOSS).mean()))
        )
        figures.append(
            Figure("The largest difference", "Under 1.67 points", f"{100 * error.abs().max():.2f} points")
        )
    network, repeats = one.summary["network"], one.summary["experiment"]["emulation"]["repeats"]
    how = (
        f"measured with real packets, in {repeats} run{'s' * (repeats > 1)}. A bar is the median, and a line spans "
        "the runs"
        if is_measured
        else "modelled, since no packet was sent"
    )
    return Exhibit(
        "figure-9",
        "Figure 9: loss on the testbed",
        "PercLoss is the loss of the worst flow, leaving out its worst 1 − β of the time. Each of the "
        f"{network['scenarios']} scenarios of a network of {network['nodes']} nodes was {how}.",
        ["figure-9a", "figure-9b"],
        figures,
        f"The paper rounds losses up to whole per cent. {_SWAN} Teavar's program has many optima, and its PercLoss "
        "depends on the one that the solver finds.",
        drawing,
    )


def _losses(results: Results, traffic_class: str = "default") -> pd.DataFrame:
    return by_scheme(results.table("sweep"), "network", f"perc_loss.{traffic_class}.model")


def _against_swan(results: Results, inputs: str) -> Exhibit:
    low, (drawing, (axes,)) = _losses(results, "low"), panels()
    bars(axes, 100 * low, ylabel="PercLoss of the low class (%)")
    legend(axes)
    medians = {"flexile": "0%", "swan-maxmin": "58%", "swan-throughput": "100%"}
    return Exhibit(
        "figure-10",
        "Figure 10: Flexile against SWAN",
        f"Two classes; the low one is judged at β = 0.99. {inputs}",
        ["figure-10"],
        [
            *(
                Figure(f"Median of {label}", own, percent(low[label].median()))
                for label, own in medians.items()
            ),
            Figure("The worst of swan-maxmin", "93%", percent(low["swan-maxmin"].max())),
            Figure(
                "The worst of the high class, under any", "0%", percent(_losses(results, "high").max().max())
            ),
        ],
        f"{_SWAN} Which flows swan-throughput starves depends on the solver's choice among equal totals.",
        drawing,
        as_table(low, "Network", percent),
    )


def _gain(losses: pd.DataFrame, scheme: str, over: str) -> str:
    """The median, where the other loses anything."""
    own = losses[losses[over] > NO_LOSS].dropna(subset=scheme)
    if own.empty:
        return f"None: {over} loses nothing"
    return f"{percent((1 - own[scheme] / own[over]).median(), 0)}, on {len(own)} of {len(losses)} networks"


def _against_teavar(results: Results, inputs: str) -> Exhibit:
    losses, (drawing, (axes,)) = _losses(results), panels()
    distributions(axes, 100 * losses, xlabel=_PERC_LOSS, ylabel="Networks at or below (%)")
    legend(axes)
    medians = losses.median().drop("smore").sort_values(kind="stable")
    return Exhibit(
        "figure-11",
        "Figure 11: Flexile against Teavar and its variants",
        f"One class. Further left is better. {inputs}",
        ["figure-11"],
        [
            Figure(
                "Medians, from the best",
                "flexile, cvar-flow-ad, cvar-flow-st, teavar",
                ", ".join(f"{label} {percent(own, 1)}" for label, own in medians.items()),
            ),
            Figure(
                "Median gain of cvar-flow-st over teavar", "Over 50%", _gain(losses, "cvar-flow-st", "teavar")
            ),
            Figure(
                "Networks on which flexile beats smore",
                "Some",
                f"{(losses['flexile'] < losses['smore'] - NO_LOSS).sum()} of {len(losses)}",
            ),
        ],
        "The paper sets each network's β as high as leaves every flow connected, and does not print it. We take the "
        "highest of 0.9, 0.99, 0.999 and 0.9999 that does. A gain counts only networks on which the other loses "
        "anything.",
        drawing,
        as_table(losses, "Network", percent),
    )


def _with_two_members(results: Results) -> Exhibit:
    losses, (drawing, (axes,)) = _losses(results), panels()
    cases = results.table("scenarios").query("scheme == 'smore'")
    is_short = cases["model_delivered"] < cases["demand"] * (1 - 1e-5)
    lossy = (cases["probability"] * is_short).groupby(cases["point"]).sum().max()
    bars(axes, 100 * losses, ylabel=_PERC_LOSS)
    legend(axes)
    return Exhibit(
        "figure-12",
        "Figure 12: links of two members",
        "Each link is a bundle of two halves that fail one by one, so the network is seldom cut.",
        ["figure-12"],
        [
            Figure("Median gain of flexile over smore", "46%", _gain(losses, "flexile", "smore")),
            Figure("Median gain of flexile over teavar", "63%", _gain(losses, "flexile", "teavar")),
        ],
        "The authors' scenarios for this figure are not public, so ours are drawn anew, and β is chosen as for Figure "
        f"11. In ours, smore loses something for at most {percent(lossy, 3)} of the time. Where that is less than β "
        "leaves out, its PercLoss is 0, and Flexile has nothing to gain over it.",
        drawing,
        as_table(losses, "Network", percent),
    )


def _convergence(steps: pd.DataFrame) -> Exhibit:
    exact, gaps = steps[steps["scheme"] == "flexile-ip"].set_index("network"), {}
    for own in steps[steps["scheme"] == "flexile"].itertuples():
        proven = exact["objective"][own.network] - exact["gap"][own.network]
        least = np.nanmax([own.decomposition[-1]["lower_bound"], proven])
        best = np.minimum.accumulate([each["penalty"] for each in own.decomposition])
        gaps[own.network] = (np.pad(best, (0, 6 - len(best)), "edge") - least).clip(0)
    table = pd.DataFrame(gaps, ["The start", *(f"Iteration {each}" for each in range(1, 6))]).T
    drawing, (axes,) = panels()
    distributions(
        axes,
        100 * table.iloc[:, [0, 1, 2, 5]],
        xlabel="Above the optimum, at most (points)",
        ylabel="Networks at or below (%)",
    )
    legend(axes)
    optimal = (table <= NO_LOSS).mean()
    return Exhibit(
        "figure-14",
        "Figure 14: how fast the decomposition converges",
        "Two classes. The gap is PercLoss, summed by the classes' weights of 100 and 1, less the best proven bound.",
        ["figure-14"],
        [
            Figure("Networks that are optimal from the start", "40%", percent(optimal.iloc[0], 0)),
            Figure("Those that are after five iterations", "100%", percent(optimal.iloc[-1], 0)),
        ],
        "The paper counts only networks whose optimum it could compute. We count all, so where the integer program "
        "hits its time limit, a gap may be the bound's and not Flexile's.",
        drawing,
        as_table(table, "Network", percent),
    )


def _solving_time(steps: pd.DataFrame) -> Exhibit:
    drawing, (axes,) = panels()
    for place, (label, own) in enumerate(steps.groupby("scheme", sort=False)):
        axes.scatter(own["nodes"], own["prepare_seconds"], label=label, **dots(place))
        late = own[own["time_limit_hit"].eq(True)]
        axes.scatter(late["nodes"], late["prepare_seconds"], marker="x", color=colour(place))
    axes.set(xlabel="Nodes", ylabel="Seconds")
    axes.locator_params(axis="x", integer=True)
    log_axis(axes, "y")
    legend(axes)
    seconds = by_scheme(steps, "network", "prepare_seconds")
    others = seconds.drop("deltacom", errors="ignore")
    figures = [Figure("The slowest but Deltacom", "Under 15 s", f"{others['flexile'].max():.1f} s")]
    if "deltacom" in seconds.index:
        figures.append(Figure("Deltacom", "118 s", f"{seconds['flexile']['deltacom']:.0f} s"))
    finished = (steps["time_limit_hit"].eq(False) & (steps["scheme"] == "flexile-ip")).sum()
    figures.append(
        Figure("Networks that the integer program solves", "Not Deltacom", f"{finished} of {len(seconds)}")
    )
    return Exhibit(
        "figure-15",
        "Figure 15: the time of the offline step",
        "One class, and up to five iterations. A cross marks an integer program that hit its time limit. One "
        "that is too large to be tried has no mark.",
        ["figure-15"],
        figures,
        "The paper solves every scenario's program, ten at a time. We use one core, show most scenarios to lose "
        "nothing without a program, and stop at a proven optimum. Our integer program leaves those scenarios out "
        "too, so it is far smaller than the paper's. The authors' inputs for Deltacom are not public, and ours are "
        "generated.",
        drawing,
        as_table(seconds, "Network", number),
    )


FLEXILE = Paper(
    "Jiang et al., “Flexile: Meeting bandwidth objectives almost always”, CoNEXT 2022",
    runs,
    _exhibits,
    [
        DataSet([f"flexile/{name}" for name in NETWORKS], "the repository Purdue-ISL/Flexile"),
        DataSet([DELTACOM], "the Internet Topology Zoo (Knight et al., JSAC 2011)"),
    ],
)
