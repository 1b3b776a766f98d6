"""Outcomes as the rows of the result files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wanlab.algorithms.fluid import loss_against
from wanlab.emulation.traffic import Measurement
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.worker import Outcome, Task
from wanlab.topologies.network import Floats, Network


def measured_loss(outcome: Outcome, measurement: Measurement) -> Floats:
    """Against the demand: the share that sources held back, and the share of packets that did not arrive."""
    arrived = measurement.received / np.maximum(measurement.sent, 1)
    return loss_against(outcome.prediction.demand, outcome.prediction.sent * arrived)


def node_table(network: Network) -> pd.DataFrame:
    rows = [(node, *network.positions.get(node, (None, None))) for node in network.nodes]
    return pd.DataFrame(rows, columns=["node", "longitude", "latitude"])


def outcome_tables(experiment: Experiment, outcomes: Mapping[Task, Outcome]) -> dict[str, pd.DataFrame]:
    """`flows`, `links` and `scenarios`, in the order of scheme, scenario and repeat."""
    problem = experiment.problem
    runs = [
        (task, outcome, repeat, measurement)
        for task, outcome in sorted(outcomes.items())
        for repeat, measurement in enumerate(outcome.measurements or [None], start=1)
    ]
    scenarios = pd.DataFrame([_scenario_row(experiment, *run) for run in runs])
    flows, links = problem.demands.flows, problem.network.links

    def per_run(column: str, rows: int) -> Any:
        values = scenarios[column]
        return (values if column in ("probability", "repeat") else values.astype("category")).array.repeat(
            rows
        )

    def names(values: list[str]) -> Any:
        return pd.Categorical(values).take(np.tile(np.arange(len(values)), len(runs)))

    def stacked(columns: list[dict[str, Any]]) -> dict[str, Any]:
        return {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}

    flow_table = {
        **{column: per_run(column, len(flows)) for column in ("scheme", "scenario", "probability")},
        "class": names([flow.traffic_class for flow in flows]),
        "source": names([flow.source for flow in flows]),
        "target": names([flow.target for flow in flows]),
        **stacked([_flow_columns(outcome, measurement) for _, outcome, _, measurement in runs]),
        "repeat": per_run("repeat", len(flows)),
    }
    link_table = {
        **{column: per_run(column, len(links)) for column in ("scheme", "scenario")},
        "source": names([link.source for link in links]),
        "target": names([link.target for link in links]),
        **stacked(
            [_link_columns(experiment, task, outcome, measurement) for task, outcome, _, measurement in runs]
        ),
        "repeat": per_run("repeat", len(links)),
    }
    return {"flows": pd.DataFrame(flow_table), "links": pd.DataFrame(link_table), "scenarios": scenarios}


def _flow_columns(outcome: Outcome, measurement: Measurement | None) -> dict[str, Any]:
    model = outcome.prediction
    nothing = np.full(len(model.demand), np.nan)
    offered_share = 1 - loss_against(model.demand, model.sent)
    return {
        "demand": model.demand,
        "allocated": outcome.allocated,
        "model_loss": model.loss,
        "sent": measurement.sent if measurement else nothing,
        "received": measurement.received if measurement else nothing,
        "measured_loss": measured_loss(outcome, measurement) if measurement else nothing,
        "offered": model.sent,
        "resolution": offered_share / np.maximum(measurement.sent, 1) if measurement else nothing,
    }


def _link_columns(
    experiment: Experiment, task: Task, outcome: Outcome, measurement: Measurement | None
) -> dict[str, Any]:
    problem = experiment.contenders[task.scheme].problem
    capacities = problem.network.capacities
    return {
        "capacity": capacities,
        "model_load": outcome.prediction.carried,
        "measured_load": measurement.link_load if measurement else np.full(len(capacities), np.nan),
        "model_offered": outcome.prediction.offered,
        "failed": (~problem.scenarios[task.scenario].alive(problem.network)).astype(np.int8),
    }


def _scenario_row(
    experiment: Experiment, task: Task, outcome: Outcome, repeat: int, measurement: Measurement | None
) -> dict[str, Any]:
    scenario = experiment.problem.scenarios[task.scenario]
    return {
        "scheme": experiment.contenders[task.scheme].label,
        "scenario": scenario.name,
        "probability": scenario.probability,
        "repeat": repeat,
        "allocate_seconds": outcome.allocate_seconds,
        "rules_reported": outcome.rules_reported,
        "trusted": measurement and int(not measurement.disturbances),
        "disturbances": measurement and "; ".join(measurement.disturbances),
        "attempts": measurement and measurement.attempts,
        "window_seconds": measurement and measurement.seconds,
        "rate_scale": measurement and measurement.scale,
    }
