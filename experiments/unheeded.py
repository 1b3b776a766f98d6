"""The keys of an experiment that some of its schemes do not plan by."""

from collections.abc import Sequence

from wanlab.algorithms.planning.own_schemes import is_ours
from wanlab.algorithms.planning.planner import Contender
from wanlab.algorithms.planning.unheeded import KEYS
from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.spec.schemes import SchemeSpec


def unheeded_keys(whole: ExperimentSpec, own: SchemeSpec, contender: Contender) -> list[str]:
    """Of those that the file states. What a user's scheme heeds is not known."""
    problem, demands = contender.problem, contender.problem.demands
    if whole.clos or not (contender.has_model and is_ours(contender.scheme)):
        return []
    is_stated = {
        "priority": len(problem.turns) > 1 and whole.admission == "throttle",
        "loss": problem.network.losses.any(),
        "tunnels": "tunnels" in whole.model_fields_set
        or own.tunnels
        or any(each.tunnels for each in whole.classes),
        "classes.weight": len(whole.classes) > 1 and any(each.weight for each in whole.classes),
        "classes.beta": len({each.beta for each in demands.classes}) > 1,
        "demands.weight": len({flow.weight for flow in demands}) > 1,
        "past_demands": whole.past_demands,
    }
    return [key for key in KEYS if is_stated[key] and not KEYS[key].is_heeded(contender.scheme, problem)]


def in_words(by_scheme: Sequence[tuple[str, list[str]]], are_grave: bool) -> list[str]:
    """A sentence for each key, from each label with its keys."""
    labels = {key: [label for label, own in by_scheme if key in own] for key in KEYS}
    return [
        f"{', '.join(own)}: {KEYS[key].otherwise}"
        for key, own in labels.items()
        if own and KEYS[key].is_grave == are_grave
    ]
