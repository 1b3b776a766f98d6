"""Which schemes may be compared, and which of them lead."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from wanlab.common.words import plural
from wanlab.reports.findings.words import listed, traffic_in_words
from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.traffic import kind_of, traffic_of

NO_CONTEST = "Schemes under different traffic are not ranked against each other."
OVERLAP = "their 95% intervals overlap"


def contests(summary: dict[str, Any], figures: Mapping[str, Estimate]) -> dict[str, dict[str, Estimate]]:
    """The schemes that ran under the same traffic, by that traffic in words: none, if all ran under the same."""
    if summary["model_only"]:  # the model is the same for any traffic
        return {"": dict(figures)}
    found: dict[tuple[str, ...], dict[str, Estimate]] = {}
    for label, figure in figures.items():
        found.setdefault(tuple(traffic_of(summary, label).values()), {})[label] = figure
    if len(found) == 1:
        return {"": dict(figures)}
    return {_mix_in_words(summary, mix): own for mix, own in found.items()}


def under(traffic: str, sentence: str) -> str:
    return f"With {traffic}, {sentence}" if traffic else sentence


def as_subject(labels: list[str], traffic: str, is_alone: bool) -> str:
    """Schemes at the start of a sentence `under` that traffic, after which one may be labelled.

    >>> as_subject(["probes"], "probes", True), as_subject(["tcp", "ecmp"], "TCP", False)
    ('the plan', 'the schemes tcp and ecmp')
    """
    if not traffic or labels[0].lower() != kind_of(traffic).lower():
        return listed(labels)
    return "the plan" if is_alone else f"the {plural(len(labels), 'scheme')} {listed(labels)}"


def leaders(
    figures: Mapping[str, Estimate], best_of: Callable[[Iterable[float]], float], tie: float
) -> list[str]:
    """The best, and all whose intervals come within `tie` of its own.

    >>> leaders({"a": Estimate(2, (1, 3)), "b": Estimate(4, (3, 5)), "c": Estimate(5, (4, 6))}, min, 0)
    ['a', 'b']
    """
    best = best_of(each.value for each in figures.values())
    low, high = next(each.ends for each in figures.values() if each.value == best)
    return [
        name for name, each in figures.items() if each.ends[0] <= high + tie and each.ends[1] >= low - tie
    ]


def runners_up(behind: list[str]) -> str:
    return f"Then {'comes' if len(behind) == 1 else 'come'} {listed(behind)}." if behind else ""


def is_close_call(figures: Mapping[str, Estimate], best: list[str]) -> bool:
    """Whether several lead because the measurement cannot tell them apart."""
    return len(best) > 1 and any(figures[label].interval for label in best)


def _mix_in_words(summary: dict[str, Any], mix: tuple[str, ...]) -> str:
    """Classes share the links, so the traffic of each bears on all."""
    if len(set(mix)) == 1:
        return traffic_in_words(mix[0])
    return listed(
        [f"{traffic_in_words(own)} for {name}" for name, own in zip(summary["classes"], mix, strict=True)]
    )
