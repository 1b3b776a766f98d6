"""Lab 6: a valid scheme that carries nearly what max-flow does, also on a network it has not seen."""

from collections.abc import Iterator
from pathlib import Path

from wanlab.labs.checks.work import planner_for

GOAL = 0.9
NETWORKS = ("zoo/Abilene", "zoo/Sprint")


def faults(folder: Path) -> Iterator[str]:
    for name in NETWORKS:
        experiment = {
            "topology": {"file": name, "capacity": 1000},
            "demands": {"model": "gravity", "utilization": 1.2},
            "failures": "single-link",
        }
        theirs, best = (planner_for(experiment, scheme) for scheme in (folder / "mine.py", "max-flow"))
        share, worst = min(
            (
                theirs.plan(each).prediction.delivered.sum() / best.plan(each).prediction.delivered.sum(),
                each.name,
            )
            for each in best.problem.scenarios
        )
        if share < GOAL:
            yield (
                f"On {name}, in scenario {worst!r}, your scheme carries {share:.0%} of what max-flow does; the goal "
                f"is {GOAL:.0%}. Does a flow try its other tunnels, and do short tunnels get their turn first?"
            )
