"""One figure of flow against time: ncflow, the published NCFlow, POP, LP-top, PDLP and the path LP (10 minutes)."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from benchmarks.tools import dataset, limited, zoo_network
from wanlab.algorithms import Problem, Scheme
from wanlab.algorithms.any_path.bound import upper_bound
from wanlab.algorithms.baselines.lp_top import LpTop
from wanlab.algorithms.baselines.max_flow import MaxFlow
from wanlab.algorithms.baselines.pop import Pop
from wanlab.algorithms.ncflow.scheme import NcFlow
from wanlab.common.writing import make_folder, replacing
from wanlab.reports.figures.palette import MARKERS, colour
from wanlab.reports.figures.plotting import panels
from wanlab.topologies import Scenario, generate_demands, load_network

LIMIT_SECONDS = 60
FOLDER = Path("results/bench")


def contenders(parts: tuple[int, ...]) -> list[tuple[str, str, Scheme]]:
    """Each with its family, and what sets it apart within that."""
    return [
        ("ncflow (ours)", "default", NcFlow()),
        ("ncflow (ours)", "any-path, 3%", NcFlow(form="any-path", gap=0.03)),
        ("NCFlow as published", "", NcFlow(form="paper")),
        *(("POP", str(count), Pop(count, splitting=0, solver="interior-only")) for count in parts),
        ("LP-top", "", LpTop(solver="interior-only")),
        ("PDLP", "", MaxFlow(solver="pdlp")),
        ("Path LP", "", MaxFlow(solver="interior-only")),
    ]


def measured(name: str, problem: Problem, parts: tuple[int, ...]) -> list[dict[str, object]]:
    """Offline steps are not timed, for ours or theirs. POP has every core."""
    bound, rows = upper_bound(problem.network, problem.demands), []
    print(f"{name}: at most {bound / problem.demands.total:.1%} of the demand can be carried", flush=True)
    for family, detail, scheme in contenders(parts):
        scheme.prepare(problem)
        found = limited(scheme, Scenario(), LIMIT_SECONDS)
        figures = {"seconds": found.seconds, "flow": 100 * found.flow / bound} if found else {}
        rows.append({"network": name, "family": family, "detail": detail} | figures)
        print(f"  {family} {detail}: {figures or f'no answer in {LIMIT_SECONDS} s'}", flush=True)
    return rows


def draw(panel: Axes, name: str, table: pd.DataFrame) -> None:
    for place, (family, own) in enumerate(table.groupby("family", sort=False)):
        panel.plot(
            own["seconds"], own["flow"], MARKERS[place % len(MARKERS)], color=colour(place), label=family
        )
        for each in own.dropna().itertuples():
            offset = (5, 3) if each.detail == "default" else (5, -9)
            panel.annotate(
                each.detail, (each.seconds, each.flow), offset, textcoords="offset points", fontsize=8
            )
    late = table[table["flow"].isna()]
    if len(late):
        names = "\n".join((late["family"] + " " + late["detail"]).str.strip())
        panel.axvspan(LIMIT_SECONDS, 8 * LIMIT_SECONDS, color="0.92")
        words = f"No answer\nin {LIMIT_SECONDS} s:\n\n{names}"
        panel.text(
            1.15 * LIMIT_SECONDS, 0.5, words, transform=panel.get_xaxis_transform(), va="center", fontsize=9
        )
    panel.set_title(name, fontsize=10)
    panel.set(xscale="log", xlabel="Seconds for an allocation", ylabel="Flow, % of the proven bound")
    panel.margins(0.08)
    panel.grid(alpha=0.3)


def main() -> None:
    cogentco, kdl = zoo_network("Cogentco"), load_network(dataset("node-link/Kdl.json"))
    rows = measured("Cogentco", Problem(cogentco, generate_demands(cogentco, "gravity", 3e4)), (4, 16, 64))
    rows += measured("Kdl", Problem(kdl, generate_demands(kdl, "gravity", 1e6)), (64, 512))
    save(pd.DataFrame(rows))


def save(table: pd.DataFrame) -> None:
    figure, axes = panels(2, height=4.2)
    for panel, (name, own) in zip(axes, table.groupby("network", sort=False), strict=True):
        draw(panel, str(name), own)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, fontsize=9)
    make_folder(FOLDER)
    with replacing(FOLDER, "flow-time.csv") as file:
        table.to_csv(file, index=False)
    with replacing(FOLDER, "flow-time.png") as file:
        figure.savefig(file, format="png", dpi=100)
    print(f"The figure is {FOLDER / 'flow-time.png'}")
