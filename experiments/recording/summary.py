"""What goes into `summary.json`."""

import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from wanlab.algorithms.models.percentile import perc_loss
from wanlab.algorithms.models.slots import SLOT_COUNTS
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Ints
from wanlab.common.words import counted
from wanlab.experiments.execution.tasks import Outcome
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.recording import intervals
from wanlab.reports.reading.results import RESULT_FORMAT
from wanlab.testbed.control.interface import Notes
from wanlab.testbed.offers import measured_loss
from wanlab.topologies.opened import wan_of

CLOSE_ENOUGH = 0.005
LOSS_STEPS = ["model_loss", "rounded_loss", "hashed_loss", "measured_loss"]
_PACKAGES = ("wanlab", "highspy", "mininet", "networkx", "numpy", "os-ken", "scapy", "scipy", "topohub")


def preamble(experiment: Experiment, model_only: bool) -> dict[str, Any]:
    """The keys that every kind of experiment has."""
    settings = experiment.spec.emulation
    resolved = experiment.spec.model_dump(mode="json", exclude_none=True)
    return {
        "format": RESULT_FORMAT,
        "name": experiment.name,
        "model_only": model_only,
        "experiment": resolved,
        "seeds": _seeds(resolved),
        "measuring": None
        if model_only
        else {"seed": settings.seed, "first_look": settings.pace().is_adaptive, "most_stretch": 1.0},
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
    }


def describe_problem(experiment: Experiment) -> dict[str, Any]:
    problem = experiment.problem
    wan = wan_of(problem.network)
    return {
        "network": {
            "name": wan.name,
            "nodes": len(wan.nodes),
            "links": len(wan.pairs),
            **({"circuits": wan.circuit_count} if wan.circuit_count > len(wan.pairs) else {}),
            **({} if wan is problem.network else {"switches": len(problem.network.nodes)}),
            "flows": len(problem.demands),
            "total_demand": problem.demands.total,
            "scenarios": len(problem.scenarios),
            "covered_probability": float(problem.probabilities.sum()),
        },
        "classes": {
            each.name: {"beta": each.beta, "weight": each.weight} for each in problem.demands.classes
        },
        "augmentation": experiment.augmentation and experiment.augmentation.findings(),
        "assumptions": experiment.notes(),
    }


def scheme_losses(problem: Problem, own: Sequence[Outcome]) -> dict[str, Any]:
    model = np.array([outcome.prediction.loss for outcome in own])
    repeats = [
        np.array([measured_loss(outcome.prediction, outcome.measurements[repeat]) for outcome in own])
        for repeat in range(len(own[0].measurements))
    ]
    by_class: dict[str, dict[str, Any]] = {}
    for each in problem.demands.classes:
        flows = problem.demands.in_class(each)
        chances, has_model = problem.probabilities, not np.isnan(model).any()
        by_class[each.name] = found = {
            "model": perc_loss(model[:, flows], chances, each.beta) if has_model else None,
            "measured": None,
            "repeats": [perc_loss(losses[:, flows], chances, each.beta) for losses in repeats],
            "interval": None,
            "by_sampling_alone": None,
        }
        if repeats:
            estimate = intervals.of_flows(own, flows)
            found["measured"] = perc_loss(estimate.loss, chances, each.beta)
            found["interval"] = intervals.perc_loss_interval(estimate, chances, each.beta)
            if has_model:
                found["by_sampling_alone"] = intervals.by_sampling_alone(
                    estimate, model[:, flows], chances, each.beta
                )
    return {
        "allocate_seconds": float(np.mean([outcome.allocate_seconds for outcome in own])),
        "perc_loss": by_class,
        "delivered": intervals.delivered_share(own[int(problem.probabilities.argmax())]),
    }


def missed_targets(experiment: Experiment, label: str, by_class: Mapping[str, Any]) -> Iterator[str]:
    """Capacity is added for the best routing, which only Flexile finds."""
    if not (augment := experiment.spec.augment):
        return
    for name, own in by_class.items():
        if (own["model"] or 0) > (target := augment.class_loss.get(name, augment.loss)) + 1e-5:
            yield (
                f"{label}: its modelled PercLoss{f' for {name}' * (len(by_class) > 1)} is {own['model']:.2%}, though "
                f"'augment' asked for {target:.2%}. The added capacity is enough only for the best routing"
            )


def gap(flows: pd.DataFrame) -> dict[str, float] | None:
    """How much more was lost than the model says, as shares of the demand in all rows, by cause."""
    steps = flows[["demand", *LOSS_STEPS, "random_loss_part"]].dropna()
    if not steps["demand"].sum():
        return None
    *totals, at_random = (
        steps["demand"].to_numpy() @ steps.drop(columns="demand").to_numpy() / steps["demand"].sum()
    )
    rounding, hashing, rest = np.diff(totals)
    found = {"rounding": rounding, "hashing": hashing, "random_loss": at_random, "queues": rest - at_random}
    return {cause: round(float(share), 10) for cause, share in found.items()}


def scheme_warnings(label: str, problem: Problem, own: Sequence[Outcome]) -> Iterator[str]:
    excess = np.array(
        [
            each.prediction.loss * 0
            if each.rounded_loss is None
            else each.rounded_loss - each.prediction.loss
            for each in own
        ]
    )
    if excess.max(initial=0) > CLOSE_ENOUGH:
        scenario, place = np.unravel_index(excess.argmax(), excess.shape)
        flow = problem.demands.flows[place]
        yield (
            f"{label}: a switch can split traffic only in steps of 1/{SLOT_COUNTS[-1]}, and the rounded split "
            "overloads a link. That "
            f"costs the flow from {flow.source!r} to {flow.target!r} {100 * excess.max():.1f} points in scenario "
            f"{problem.scenarios[scenario].name!r}; see rounded_loss in flows.csv"
        )
    found = [each for outcome in own for each in outcome.measurements]
    # They differ by scenario only in their figures, so one of each kind speaks for all.
    yield from {each.split()[0]: f"{label}: {each}" for one in found for each in one.caveats}.values()
    if earlier := sum(each.effective_packets is None for each in found):
        yield (
            f"{label}: {counted(earlier, 'window')} came from an earlier release, which scaled rates to the machine. "
            "Under UDP and TCP the result may not be the network's own; run again with --overwrite to replace it"
        )
    if unconnected := max((each.unconnected for each in found), default=0):
        yield f"{label}: up to {unconnected} TCP connections found no way there or no way back, and lost everything"


def noted_warnings(label: str, notes: Mapping[str, Notes]) -> Iterator[str]:
    """From the notes of each scenario. Of many that differ only in names and counts, the first speaks for all."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for name, own in notes.items():
        for words in own.get("warnings", ()):
            alike.setdefault(re.sub(r"'[^']*'|(?<!line )\b\d+", "", words), []).append((name, words))
    for (name, words), *others in alike.values():
        yield (
            f"{label}: in scenario {name!r}, {words}"
            + f", and it had trouble in {len(others)} more" * bool(others)
        )


def fidelity(
    losses: pd.DataFrame, scenarios: pd.DataFrame | None, untrusted_studies: int, study_packets: Ints
) -> dict[str, Any]:
    """How far measurement is from the model, over all flows and scenarios, untrusted ones included."""
    found: dict[str, Any] = dict.fromkeys(
        ["pcc", "max_error", "within_half_point", "untrusted_scenarios", "packets_sent", "packets_dropped"]
    )
    if len(losses):
        model, measured = losses["model_loss"].to_numpy(), losses["measured_loss"].to_numpy()
        error = np.abs(measured - model)
        varies = min(np.ptp(model), np.ptp(measured)) > 1e-9
        found |= {
            "pcc": float(np.corrcoef(model, measured)[0, 1]) if varies else None,
            "max_error": float(error.max()),
            "within_half_point": float((error <= CLOSE_ENOUGH).mean()),
        }
    if scenarios is not None and scenarios["trusted"].notna().any():
        untrusted = scenarios[scenarios["trusted"] == 0].filter(["point", "scheme", "scenario"])
        found |= {
            "untrusted_scenarios": len(untrusted.drop_duplicates()) + untrusted_studies,
            "repeated_windows": int((scenarios["attempts"] > 1).sum()),
            "packets_sent": int(scenarios["packets_sent"].sum() + study_packets[0]),
            "packets_dropped": int(scenarios["packets_dropped"].sum() + study_packets[1]),
            "dropped_in_studies": int(study_packets[1]),
        }
    return found


def _seeds(value: Any, path: str = "") -> dict[str, Any]:
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    found = {}
    for key, item in items:
        found.update({path: item} if key == "seed" else _seeds(item, f"{path}.{key}".lstrip(".")))
    return found
