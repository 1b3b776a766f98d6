"""Lab 3: the student's schemes and tunnels, on the lab's own network, demands and tables."""

from functools import cache
from pathlib import Path

from wanlab.algorithms.models.fluid import predict
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.planning.rule_limits import count_rules
from wanlab.experiments.experiment import load_experiment
from wanlab.labs import NotYetError, Part, Question, Work, answer_parts
from wanlab.topologies.scenarios import Scenario

STARTER = Path(__file__).parents[1] / "3-tables/starter"
GIVEN, KEPT, TABLE_SIZE = STARTER / "small-tables.yaml", ["topology", "demands", "table_size"], 14
GOAL = 0.97
"""Of the most that any routing within the tables could carry over six tunnels a flow."""


def _carried(work: Work) -> float:
    found, given = work.run("experiment", GIVEN.name, KEPT), load_experiment(GIVEN)
    for key, value in given.spec.model_dump(mode="json", include=set(KEPT)).items():
        if found["keys"][key] != value:
            raise NotYetError(
                f"The key {key!r} has changed. The task is to live with it: change only tunnels and schemes."
            )
    if found["cut"]:
        raise NotYetError(
            f"The plan of {found['cut'][0]} does not fit, and had to be cut. Take a scheme that knows the limit."
        )
    routings = [work.routings([plan], given.problem)[0] for plan in found["plans"]]
    if any(max(count_rules(each, given.problem.network.nodes).values()) > TABLE_SIZE for each in routings):
        raise NotYetError(f"A switch would need over {TABLE_SIZE} rules.")
    return max(float(predict(given.problem, Scenario(), each).delivered.sum()) for each in routings)


def _reaches_the_goal(work: Work) -> str:
    said = f"It carries {(carried := _carried(work)):,.0f} Mbit/s, and the goal is {_goal():,.0f}."
    if carried < _goal():
        raise NotYetError(
            f"{said} A scheme that knows the limit does better than one that cuts afterwards, and more tunnels give "
            "it more ways round."
        )
    return said


@cache
def _goal() -> float:
    best = {"schemes": ["bounded-tables"], "tunnels": {"method": "almost-disjoint", "k": 6}}
    (contender,) = load_experiment(
        load_experiment(GIVEN).spec.model_dump(exclude_unset=True) | best
    ).contenders
    return GOAL * float(Planner(contender, "throttle").plan(Scenario()).prediction.delivered.sum())


@cache
def _rule_ratio() -> float:
    tunnels, pathlets = (
        Planner(each, "throttle").describe() for each in load_experiment(STARTER / "pathlets.yaml").contenders
    )
    return tunnels["rules_total"] / pathlets["rules_total"]


PARTS = (
    Part("fits", 2, lambda work: f"The plan fits, and carries {_carried(work):,.0f} Mbit/s."),
    Part("carries", 4, _reaches_the_goal),
    *answer_parts(
        {
            "rule_ratio": Question(_rule_ratio, 0.1, "Divide max-flow's rules by ncflow's."),
            "rules_for_four_links": Question(5, 0, "Count the first switch, those between, and the last."),
            "flows_from_one_switch": Question(
                11, 0, "Each needs a rule there, and the fixed rules need room too."
            ),
        }
    ),
)
