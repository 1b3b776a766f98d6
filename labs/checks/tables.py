"""Lab 3: the student's schemes and tunnels, on the lab's own network, demands and tables."""

from collections.abc import Iterator
from pathlib import Path

from wanlab.algorithms.planning.planner import Planner
from wanlab.experiments.experiment import load_experiment
from wanlab.topologies.scenarios import Scenario

GIVEN = Path(__file__).parents[1] / "3-tables/starter/small-tables.yaml"
GOAL = 0.97
"""Of the most that any routing within the tables could carry over six tunnels a flow."""


def faults(folder: Path) -> Iterator[str]:
    theirs, given = load_experiment(folder / GIVEN.name), load_experiment(GIVEN).spec
    for key in ("topology", "demands", "table_size"):
        if getattr(theirs.spec, key) != getattr(given, key):
            yield f"The key {key!r} has changed. The task is to live with it: change only tunnels and schemes."
            return
    best = given.model_dump(exclude_unset=True) | {
        "schemes": ["bounded-tables"],
        "tunnels": {"method": "almost-disjoint", "k": 6},
    }
    goal = GOAL * _carried(Planner(load_experiment(best).contenders[0], "throttle"))
    carried = max(_carried(Planner(each, "throttle")) for each in theirs.contenders)
    if carried < goal:
        yield (
            f"The plan fits, but carries {carried:,.0f} Mbit/s, and the goal is {goal:,.0f}. A scheme that knows "
            "the limit does better than one that cuts afterwards, and more tunnels give it more ways round."
        )


def _carried(planner: Planner) -> float:
    return float(planner.plan(Scenario()).prediction.delivered.sum())
