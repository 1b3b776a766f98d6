"""One scheme's outcomes as the rows of the result files."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wanlab.algorithms.models.fluid import loss_against
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.emulation.measurement import Measurement
from wanlab.experiments.execution.tasks import Outcome
from wanlab.experiments.recording.intervals import flow_intervals
from wanlab.reports.reading.parallel_links import failed_members, parallel_columns
from wanlab.testbed.control.interface import Notes
from wanlab.testbed.offers import measured_loss
from wanlab.topologies.network import Network
from wanlab.topologies.scenarios import Scenario

CONTRACT = {
    "flows": "scheme,scenario,probability,class,source,target,demand,allocated,model_loss,sent,received,measured_loss",
    "links": "scheme,scenario,source,target,capacity,model_load,measured_load",
}
"""Every result folder has these files, and they start with these columns."""


def outcome_tables(label: str, problem: Problem, outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """`flows`, `links` and `scenarios`, in the order of scenario and repeat."""
    runs = [
        (scenario, outcome, repeat, measurement)
        for scenario, outcome in zip(problem.scenarios, outcomes, strict=True)
        for repeat, measurement in enumerate(outcome.measurements or [None], start=1)
    ]
    scenarios = pd.DataFrame([{"scheme": label} | _scenario_row(*run) for run in runs])

    def table(name: str, own: dict[str, list[Any]], per_run: list[dict[str, Any]]) -> pd.DataFrame:
        """`own` has what each flow or link keeps in all runs."""
        rows = len(own["source"])
        shared = {"scheme", "scenario", "repeat", *CONTRACT[name].split(",")} & set(scenarios.columns)
        columns = {column: scenarios[column].array.repeat(rows) for column in sorted(shared)}
        columns |= {
            column: pd.array(values).take(np.tile(np.arange(rows), len(runs)))
            for column, values in own.items()
        }
        columns |= {column: np.concatenate([each[column] for each in per_run]) for column in per_run[0]}
        return pd.DataFrame({column: columns[column] for column in [*CONTRACT[name].split(","), *columns]})

    flows, links = problem.demands.flows, problem.network.links
    of_flows: dict[str, list[Any]] = {
        "class": [flow.traffic_class for flow in flows],
        "source": [flow.source for flow in flows],
        "target": [flow.target for flow in flows],
    }
    if any(flow.hosts != (1, 1) for flow in flows):
        of_flows |= {"source_host": [f.hosts[0] for f in flows], "target_host": [f.hosts[1] for f in flows]}
    of_links = {"source": [link.source for link in links], "target": [link.target for link in links]}
    parallel = parallel_columns(problem.network)
    by_run = [_link_columns(problem.network, s, outcome, found) | parallel for s, outcome, _, found in runs]
    return {
        "flows": table("flows", of_flows, [_flow_columns(*run[1:]) for run in runs]),
        "links": table("links", of_links, by_run),
        "scenarios": scenarios,
    }


def path_tables(label: str, problem: Problem, outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """`paths`, if any were kept."""
    kept = {
        s.name: each.paths
        for s, each in zip(problem.scenarios, outcomes, strict=True)
        if each.paths is not None
    }
    if not kept:
        return {}
    flow, share, route = (
        np.concatenate([each[key] for each in kept.values()]) for key in ("flow", "share", "route")
    )
    distinct, route_of = np.unique(route, return_inverse=True)
    nodes = problem.network.nodes
    hops = [[(*hop.split(b"#"), b"1")[:2] for hop in each.split()] for each in distinct]
    names = [json.dumps([nodes[int(node)] for node, _ in own], ensure_ascii=False) for own in hops]
    columns = {
        "scheme": label,
        "scenario": np.repeat(np.array(list(kept), dtype=object), list(map(len, kept.values()))),
        "flow": flow,
        "share": share.round(6),
        "route": np.array(names, dtype=object)[route_of],
    }
    if problem.network.parallels:
        numbers = [json.dumps([int(number) for _, number in own[1:]]) for own in hops]
        columns["link_numbers"] = np.array(numbers, dtype=object)[route_of]
    return {"paths": pd.DataFrame(columns)}


def noted_tables(label: str, by_scenario: Mapping[str, Notes]) -> dict[str, pd.DataFrame]:
    """`log` and `next_hops`, where whoever steered has noted any."""
    lines = [(label, name, line) for name, notes in by_scenario.items() for line in notes.get("log", ())]
    hops = [
        (label, name, node, target, neighbour)
        for name, notes in by_scenario.items()
        for node, own in notes.get("next_hops", {}).items()
        for target, neighbours in own.items()
        for neighbour in neighbours
    ]
    tables = {
        "log": pd.DataFrame(lines, columns=["scheme", "scenario", "line"]),
        "next_hops": pd.DataFrame(hops, columns=["scheme", "scenario", "node", "target", "next_hop"]),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _flow_columns(outcome: Outcome, repeat: int, measurement: Measurement | None) -> dict[str, Any]:
    model = outcome.prediction
    nothing = np.full(len(model.demand), np.nan)

    def known(values: Floats | None, factor: float = 1.0) -> Floats:
        return nothing if values is None else factor * values

    held_back = loss_against(model.demand, model.sent)
    loss = measured_loss(model, measurement) if measurement else nothing
    hashed = nothing if outcome.hashed_loss is None else outcome.hashed_loss[repeat - 1]
    pooled, low, high = flow_intervals(outcome) if measurement else (nothing,) * 3
    return {
        "demand": model.demand,
        "allocated": outcome.allocated,
        "model_loss": model.loss,
        "sent": measurement.sent if measurement else nothing,
        "received": measurement.received if measurement else nothing,
        "measured_loss": loss,
        "offered": model.sent,
        "resolution": (1 - held_back) / np.maximum(measurement.sent, 1) if measurement else nothing,
        "held_back": held_back,
        "dropped": (loss - held_back).round(10),
        "rounded_loss": known(outcome.rounded_loss),
        "hashed_loss": hashed,
        "model_delay_ms": known(outcome.model_delay, 1000),
        "measured_delay_ms": known(measurement.mean_delay if measurement else None, 1000),
        "measured_delay_p99_ms": known(measurement.p99_delay if measurement else None, 1000),
        "retransmits": known(measurement.retransmits if measurement else None),
        "random_loss_part": (loss - hashed)
        * (0 if outcome.random_share is None else outcome.random_share[repeat - 1]),
        "pooled_loss": pooled,
        "loss_low": low,
        "loss_high": high,
    }


def _link_columns(
    network: Network, scenario: Scenario, outcome: Outcome, measurement: Measurement | None
) -> dict[str, Any]:
    dropped, offered = (measurement.link_dropped, measurement.link_offered) if measurement else (None, None)
    at_random = measurement.link_random_drops if measurement else None
    shares, has_bundles = scenario.shares(network), network.member_counts.max() > 1
    return {
        "capacity": network.capacities * np.where(shares > 0, shares, 1.0),
        "model_load": outcome.prediction.carried,
        "measured_load": measurement.link_load if measurement else np.full(len(network.links), np.nan),
        "model_offered": outcome.prediction.offered,
        "failed": (~scenario.alive(network)).astype(np.int8),
        "dropped_packets": np.full(len(network.links), np.nan) if dropped is None else dropped,
        "measured_offered": np.full(len(network.links), np.nan) if offered is None else offered,
        "random_drops": np.full(len(network.links), np.nan) if at_random is None else at_random,
        **(
            {"members_failed": failed_members(network, scenario.failed, scenario.members)}
            if has_bundles
            else {}
        ),
    }


def _scenario_row(
    scenario: Scenario, outcome: Outcome, repeat: int, measurement: Measurement | None
) -> dict[str, Any]:
    return {
        "scenario": scenario.name,
        "probability": scenario.probability,
        "repeat": repeat,
        "allocate_seconds": outcome.allocate_seconds,
        "rules_reported": outcome.emulator and outcome.emulator["rules_reported"],
        "trusted": measurement and int(not measurement.disturbances),
        "disturbances": measurement and "; ".join(measurement.disturbances),
        "attempts": measurement and measurement.attempts,
        "window_seconds": measurement and measurement.seconds,
        "rate_scale": measurement and measurement.scale,
        "stretch": measurement and measurement.stretch,
        "packets_sent": measurement and int(measurement.sent.sum()),
        "packets_dropped": measurement and measurement.dropped_packets,
        "packets_checksum": measurement and measurement.checksum,
        "demand": outcome.prediction.demand.sum(),
        "model_delivered": outcome.prediction.delivered.sum(),
    }
