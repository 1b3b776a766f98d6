"""What goes into `summary.json`."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from wanlab.algorithms.models.percentile import perc_loss
from wanlab.algorithms.problem import Problem
from wanlab.experiments.execution.tasks import Outcome
from wanlab.experiments.experiment import Experiment
from wanlab.reports.results import RESULT_FORMAT
from wanlab.testbed.offers import measured_loss

CLOSE_ENOUGH = 0.005
_PACKAGES = ("wanlab", "highspy", "mininet", "networkx", "numpy", "os-ken", "scapy", "scipy", "topohub")


def preamble(experiment: Experiment, model_only: bool) -> dict[str, Any]:
    """The keys that every kind of experiment has."""
    resolved = experiment.spec.model_dump(mode="json", exclude_none=True)
    return {
        "format": RESULT_FORMAT,
        "name": experiment.name,
        "model_only": model_only,
        "experiment": resolved,
        "seeds": _seeds(resolved),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
    }


def describe_problem(experiment: Experiment) -> dict[str, Any]:
    problem = experiment.problem
    return {
        "network": {
            "name": problem.network.name,
            "nodes": len(problem.network.nodes),
            "links": len(problem.network.pairs),
            "flows": len(problem.demands),
            "total_demand": problem.demands.total,
            "scenarios": len(problem.scenarios),
            "covered_probability": float(problem.probabilities.sum()),
        },
        "classes": {
            each.name: {"beta": each.beta, "weight": each.weight} for each in problem.demands.classes
        },
        "augmentation": experiment.augmentation and experiment.augmentation.findings(),
        "assumptions": list(dict.fromkeys([*problem.network.notes, *problem.demands.notes])),
    }


def scheme_losses(problem: Problem, own: Sequence[Outcome]) -> dict[str, Any]:
    model = np.array([outcome.prediction.loss for outcome in own])
    repeats = [
        np.array([measured_loss(outcome.prediction, outcome.measurements[repeat]) for outcome in own])
        for repeat in range(len(own[0].measurements))
    ]
    by_class = {}
    for each in problem.demands.classes:
        flows = problem.demands.in_class(each)
        measured = [perc_loss(losses[:, flows], problem.probabilities, each.beta) for losses in repeats]
        by_class[each.name] = {
            "model": perc_loss(model[:, flows], problem.probabilities, each.beta),
            "measured": float(np.median(measured)) if measured else None,
            "repeats": measured,
        }
    return {
        "allocate_seconds": float(np.mean([outcome.allocate_seconds for outcome in own])),
        "perc_loss": by_class,
    }


def fidelity(losses: pd.DataFrame, scenarios: pd.DataFrame, untrusted_studies: int) -> dict[str, Any]:
    """How far measurement is from the model, over all flows and scenarios, untrusted ones included."""
    found: dict[str, Any] = dict.fromkeys(["pcc", "max_error", "within_half_point", "untrusted_scenarios"])
    if len(losses):
        model, measured = losses["model_loss"].to_numpy(), losses["measured_loss"].to_numpy()
        error = np.abs(measured - model)
        varies = min(np.ptp(model), np.ptp(measured)) > 1e-9
        untrusted = (
            scenarios[scenarios["trusted"] == 0].filter(["point", "scheme", "scenario"]).drop_duplicates()
        )
        found = {
            "pcc": float(np.corrcoef(model, measured)[0, 1]) if varies else None,
            "max_error": float(error.max()),
            "within_half_point": float((error <= CLOSE_ENOUGH).mean()),
            "untrusted_scenarios": len(untrusted) + untrusted_studies,
            "repeated_windows": int((scenarios["attempts"] > 1).sum()),
        }
    return found


def _seeds(value: Any, path: str = "") -> dict[str, Any]:
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    found = {}
    for key, item in items:
        found.update({path: item} if key == "seed" else _seeds(item, f"{path}.{key}".lstrip(".")))
    return found
