"""Findings and sections on what offline steps found."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.parts import Finding, Section
from wanlab.reports.findings.words import listed, number, percent
from wanlab.reports.reading.results import Results

_NAMED_LINKS = 3


def convergence_sections(results: Results) -> Iterator[Section]:
    rows = [
        [
            label,
            str(each["iteration"]),
            ", ".join(f"{name} {percent(loss)}" for name, loss in each["perc_loss"].items()),
            *(number(each[key]) for key in ("penalty", "lower_bound", "gap", "subproblems", "seconds")),
        ]
        for label, scheme in results.summary["schemes"].items()
        for each in scheme.get("decomposition", ())
    ]
    if rows:
        header = [
            "Scheme",
            "Iteration",
            "PercLoss",
            "Penalty",
            "Lower bound",
            "Gap",
            "Subproblems",
            "Seconds",
        ]
        yield Section(
            "convergence",
            "Flexile's iterations",
            "The penalty is PercLoss summed over the classes by weight. The gap is how far the best iteration "
            "so far can be from the optimum. Iteration 0 is the start, which tries to serve every flow "
            "in every scenario that leaves it a path. Later ones choose the scenarios in which each flow may suffer.",
            table=Table(header, rows, 3),
        )


def augmentation_findings(results: Results) -> Iterator[Finding]:
    if found := results.summary.get("augmentation"):
        links = sorted(found["links"], key=lambda each: -each["added"])
        added = [
            f"{number(each['added'])} Mbit/s between {each['source']} and {each['target']}{_of_several(each)}"
            for each in links[:_NAMED_LINKS]
        ]
        if rest := links[_NAMED_LINKS:]:
            added.append(
                f"{number(sum(each['added'] for each in rest))} Mbit/s on {counted(len(rest), 'other link')}"
            )
        yield Finding(
            f"To meet the loss target, add {listed(added)}. All schemes ran with that added."
            if links
            else "The network meets the loss target as it is."
        )


def augmentation_sections(results: Results) -> Iterator[Section]:
    if found := results.summary.get("augmentation"):
        rows = [
            [each["source"], each["target"] + _of_several(each), number(each["added"])]
            for each in found["links"]
        ]
        yield Section(
            "augmentation",
            "Capacity added",
            f"Meeting the loss targets costs {number(found['cost'])}, and no less than {number(found['lower_bound'])}. "
            "All schemes ran on the network with this capacity added."
            if rows
            else "The network meets the loss targets as it is.",
            table=Table(["Between", "and", "Added (Mbit/s)"], rows, 2) if rows else None,
        )


def _of_several(link: dict[str, Any]) -> str:
    return f" #{link['link_number']}" if link.get("link_number", 1) > 1 else ""
