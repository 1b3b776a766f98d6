"""The NCFlow paper's Figures 11, 12, 15 and 16, with NCFlow in its published form."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from wanlab.experiments.papers.drawing import as_table, bars, by_scheme, distributions, lines
from wanlab.experiments.papers.parts import DataSet, Exhibit, Figure, Keys, Paper, Run, swept
from wanlab.reports.figures.plotting import legend, log_axis, panels, same_scale
from wanlab.reports.findings.words import number, percent
from wanlab.reports.reading.results import Results
from wanlab.topologies.scenarios import NO_FAILURE


class _Published(NamedTuple):
    """Tables 5 and 6."""

    clusters: int
    rules_of_paths: int
    rules: int


_NETWORKS = {
    "Uninett2010": _Published(24, 57_428, 21_185),
    "Interoute": _Published(20, 249_979, 32_193),
    "Deltacom": _Published(30, 246_811, 53_948),
    "DialtelecomCz": _Published(33, 529_663, 83_128),
    "TataNld": _Published(36, 540_088, 93_179),
    "Colt": _Published(36, 346_905, 67_307),
    "Cogentco": _Published(42, 915_207, 139_862),
}
_B4 = "flexile/b4/b4_capa.tab"
_MODELS = ["gravity", "uniform", "bimodal", "poisson"]
_NCFLOW = {"name": "ncflow", "form": "paper"}
_PF4 = {"name": "max-flow", "label": "pf4", "solver": "interior-only"}
_PDLP = {"name": "max-flow", "label": "pf4-pdlp", "solver": "pdlp"}


def _network(data: Path | None, name: str) -> Keys:
    file = str(data / f"zoo/{name}.graphml") if data else f"zoo/{name}"
    clusters = {"clusters": _NETWORKS[name].clusters} if name in _NETWORKS else {}
    return {
        "topology": {"file": file, "capacity": 1000, "parallel": "merged", "largest_component": True},
        "schemes": [_PF4, _PDLP, _NCFLOW | clusters],
    }


def _runs(data: Path | None) -> dict[str, Run]:
    networks = {name: _network(data, name) for name in (_NETWORKS if data else ("Geant2012", "Uninett2010"))}
    largest, scales = list(networks.values())[-1], (1, 2, 4, 8, 16, 32, 64, 128) if data else (2, 16, 128)
    loads = {
        "description": "Flow, time and rules. Each scenario is the same matrix at another scale.",
        "demands": {"model": "gravity", "utilization": 0.1},
        "failures": [{"name": f"scale {each}", "scale": each, "probability": 0.1} for each in scales],
        "beta": 0.5,
    }
    tracking = {
        "description": "A new matrix comes sooner than the path program is solved.",
        "topology": largest["topology"],
        "demands": {"model": "gravity", "utilization": 1.5},
        "tracking": {"interval": 5 if data else 0.2, "steps": 24 if data else 12, "change": 0.35},
        "schemes": [*largest["schemes"], {"name": "max-flow", "label": "pf4-warm", "warm_start": True}],
    }
    failures = {
        "description": "Flow before a link fails, and after each scheme has reacted.",
        "topology": {"file": str(data / _B4) if data else "zoo/Abilene", "capacity": 1000},
        "demands": {"model": "gravity", "utilization": 0.1},
        "failures": {"model": "weibull", "cutoff": 1e-5 if data else 1e-4},
        "beta": 0.99,
        "schemes": [_NCFLOW, "teavar-star"],
        "sweep": {
            "demands.model": _MODELS if data else _MODELS[:2],
            "demands.scale": [4, 8, 16, 32] if data else [8, 16],
        },
    }
    grid = swept("network", networks, demands__model=_MODELS if data else _MODELS[::3])
    return {"figures-11-12": Run(loads | grid), "figure-15": Run(tracking), "figure-16": Run(failures)}


def _exhibits(found: Mapping[str, Any], _is_quick: bool) -> Iterator[Exhibit]:
    yield _flow_and_speed(found["figures-11-12"])
    yield _rules(found["figures-11-12"])
    yield _tracking(found["figure-15"])
    yield _failures(found["figure-16"])


def _flow_and_speed(results: Results) -> Exhibit:
    cases = results.table("scenarios")
    cases, networks = (
        cases[cases["scenario"] != NO_FAILURE],
        results.table("sweep").groupby("point")["network"].first(),
    )
    flow, seconds = (
        by_scheme(cases, ["point", "scenario"], each) for each in ("model_delivered", "allocate_seconds")
    )
    share = (flow["ncflow"] / flow["pf4"]).rename("NCFlow").dropna()
    speed = pd.DataFrame(
        {
            "Over the faster of the two solvers": seconds[["pf4", "pf4-pdlp"]].min(axis=1)
            / seconds["ncflow"],
            "Over the exact solver": seconds["pf4"] / seconds["ncflow"],
        }
    )
    drawing, (left, right) = panels(2)
    distributions(
        left, 100 * share.to_frame(), xlabel="NCFlow's flow, of PF4's (%)", ylabel="Cases at or below (%)"
    )
    distributions(right, speed, xlabel="Times as fast as PF4")
    log_axis(right, "x")
    legend(right)
    each = pd.concat([100 * share.rename("Flow, % of PF4's"), speed], axis=1)
    return Exhibit(
        "figure-11",
        "Figure 11: flow and speed",
        "PF4 is the linear program for the most flow over four paths a pair. It is solved exactly by an interior-point "
        "method, and nearly by the first-order method PDLP. Demands run from easily carried to far too much.",
        ["figures-11-12"],
        [
            Figure("Cases; networks", "2,600; 13", f"{len(share):,}; {networks.nunique()}"),
            Figure("Median flow, of PF4's", "98%", percent(share.median(), 1)),
            Figure("Cases with at least 80%", "Almost all", percent((share >= 0.8).mean(), 1)),
            Figure("Median speed-up over the exact solver", "Over 8", f"{speed.iloc[:, 1].median():.1f}"),
            Figure("The same over the faster of the two", "–", f"{speed.iloc[:, 0].median():.1f}"),
        ],
        "The paper's largest networks, where NCFlow gains most, are private, and we draw one matrix a case where it "
        "draws five. It times the solver alone, as if on 14 threads; we time the whole allocation on this machine's "
        "cores. We take its number of clusters, but find the clusters ourselves.",
        drawing,
        as_table(
            each.groupby(each.index.get_level_values("point").map(networks), sort=False).median(),
            "Medians",
            number,
        ),
    )


def _rules(results: Results) -> Exhibit:
    sweep = results.table("sweep")
    sweep = sweep[(sweep["demands.model"] == "gravity") & (sweep["scheme"] != "pf4-pdlp")]
    total, most = (by_scheme(sweep, "network", each) for each in ("rules_total", "rules_max"))
    drawing, axes = panels(2)
    for panel, table, where in zip(axes, (total, most), ("all switches", "the fullest switch"), strict=True):
        bars(panel, table, ylabel=f"Rules on {where}")
    legend(axes[0])
    return Exhibit(
        "figure-12",
        "Figure 12: forwarding rules",
        "With demand between all pairs. PF4 needs a label for each path, and NCFlow shares pathlets among them.",
        ["figures-11-12"],
        [
            Figure(
                f"{name}: PF4; NCFlow",
                f"{own.rules_of_paths:,}; {own.rules:,}",
                "; ".join(map(number, total.loc[name])),
            )
            for name, own in _NETWORKS.items()
            if name in total.index
        ],
        "The paper's numbers are those of its Table 6. Ours are the entries that the controller would install. Our "
        "pathlets include the link out of the cluster, and our clusters are not the authors'.",
        drawing,
    )


def _tracking(results: Results) -> Exhibit:
    table, schemes = results.table("tracking"), results.summary["schemes"]
    shares = by_scheme(table.assign(share=100 * table["carried"] / table["demand"]), "seconds", "share")
    own = table[table["scheme"] == "pf4"].set_index("seconds")
    drawing, (axes,) = panels()
    lines(
        axes,
        shares.assign(instant=100 * own["instant"] / own["demand"]),
        xlabel="Time (s)",
        ylabel="Demand satisfied (%)",
    )
    legend(axes)
    interval, network = results.summary["experiment"]["tracking"]["interval"], results.summary["network"]
    published = {"pf4": "53%", "pf4-warm": "54%", "pf4-pdlp": "–", "ncflow": "75%"}
    return Exhibit(
        "figure-15",
        "Figure 15: changing demands",
        f"A network of {network['nodes']} nodes gets a new matrix every {interval:g} s. Until a scheme has solved it, "
        "its last allocation stays. “Instant” is PF4 if it took no time.",
        ["figure-15"],
        [
            Figure("Intervals that PF4 needs", "Over 3", f"{own['allocate_seconds'].mean() / interval:.1f}"),
            Figure(
                "Satisfied by instant PF4",
                "87%",
                percent(schemes["pf4"]["tracking"]["satisfied_if_instant"], 0),
            ),
            *(
                Figure(f"Satisfied by {label}", share, percent(schemes[label]["tracking"]["satisfied"], 0))
                for label, share in published.items()
            ),
        ],
        "The paper's network and series are private. Ours is far smaller, so the interval is shorter than its five "
        "minutes, and the result depends on this machine's speed: on one that solves PF4 within an interval, PF4 wins.",
        drawing,
    )


def _failures(results: Results) -> Exhibit:
    keys, links = ["point", "scheme"], results.table("links")
    cases = results.table("scenarios").set_index([*keys, "scenario"])
    intact = (
        links[links["scenario"] == NO_FAILURE]
        .set_index([*keys, "source", "target"])["model_load"]
        .rename("hit")
    )
    hit = links[links["failed"] == 1].join(intact, on=intact.index.names).groupby([*keys, "scenario"])["hit"]
    hit = hit.sum()[hit.size() == 2]  # the two directions of one link, of which a path takes only one
    before = (
        cases["model_delivered"]
        .xs(NO_FAILURE, level="scenario")
        .reindex(hit.index.droplevel("scenario"))
        .to_numpy()
    )
    cases = cases.loc[hit.index]
    stages = {"Before": before, "Until it reacts": before - hit, "After": cases["model_delivered"]}
    drawing, axes = panels(3)
    means = {}
    for panel, (stage, carried) in zip(axes, stages.items(), strict=True):
        loss = (1 - carried / cases["demand"]).unstack("scheme")
        distributions(panel, 100 * loss, xlabel="Demand not carried (%)", title=stage)
        means[stage] = f"{percent(loss['ncflow'].mean(), 1)}; {percent(loss['teavar-star'].mean(), 1)}"
    axes[0].set(ylabel="Cases at or below (%)")
    same_scale(axes)
    legend(axes[0])
    published = ("NCFlow loses less", "NCFlow may lose slightly more", "NCFlow loses less")
    return Exhibit(
        "figure-16",
        "Figure 16: before, during and after a failure",
        "Each link fails alone, under several matrices. Until a scheme reacts, what it sent over that link is lost. "
        "TEAVAR* then rescales its tunnels, and NCFlow plans again.",
        ["figure-16"],
        [
            Figure(f"{stage}: mean loss of NCFlow; of TEAVAR*", own, means[stage])
            for stage, own in zip(stages, published, strict=True)
        ],
        "The paper prints no numbers for this figure. It uses TEAVAR's probabilities of failure and also fails two "
        "links at once; ours are drawn. As published, NCFlow gives up a flow whose prepared paths have all failed.",
        drawing,
    )


NCFLOW = Paper(
    "Abuzaid et al., “Contracting wide-area network topologies to solve flow problems quickly”, NSDI 2021",
    _runs,
    _exhibits,
    [
        DataSet(
            [f"zoo/{name}.graphml" for name in _NETWORKS],
            "the Internet Topology Zoo (Knight et al., JSAC 2011)",
        ),
        DataSet([_B4], "the repository Purdue-ISL/Flexile"),
    ],
)
