"""Lab 1: both tunnels in use, with weights that fit the links, and no traffic on a failed one."""

from collections.abc import Iterator
from pathlib import Path

from wanlab.labs.checks.work import planner_for
from wanlab.topologies.scenarios import Risk, Scenario, scenario_of

NETWORK = [["A", "B", 10], ["B", "D", 10], ["A", "C", 5], ["C", "D", 5]]


def faults(folder: Path) -> Iterator[str]:
    planner = planner_for({"topology": NETWORK, "demands": [["A", "D", 15]]}, folder / "diamond.py")
    network = planner.problem.network
    for cut, possible in ((None, 15), (("B", "D"), 5), (("A", "C"), 10)):
        scenario = scenario_of([Risk.of_link(network, *cut)], 1.0) if cut else Scenario()
        model = planner.plan(scenario).prediction
        if model.delivered.sum() < possible - 0.01:
            idle = [
                "→".join(link.arc)
                for link, load in zip(network.links, model.carried, strict=True)
                if link.source == "A" and load < link.capacity - 0.01 and link.arc not in scenario.failed
            ]
            yield (
                f"{f'Without {cut[0]}–{cut[1]}' if cut else 'With nothing failed'}, {model.delivered.sum():g} Mbit/s "
                f"reach D, but {possible} could. There is room left on {' and '.join(idle)}."
            )
