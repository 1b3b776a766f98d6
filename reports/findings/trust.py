"""How a run was measured, and which of its measurements are not to be trusted."""

from collections.abc import Iterator
from typing import Any

from wanlab.common.cells import Table
from wanlab.common.words import counted
from wanlab.reports.findings.parts import Finding, Section
from wanlab.reports.reading.results import Results

_STUDY = "its study"
_SLOW_MOTION = 1.05
"""A stretch below this would be printed as 1.0."""


def how_measured(summary: dict[str, Any]) -> str:
    if summary["model_only"]:
        return "Model only: no packet was sent."
    words = "Measured with real packets on Open vSwitch."
    if measuring := summary.get("measuring"):
        words += f" The file and the seed, {measuring['seed']}, decide which packets are sent."
        if (stretch := measuring.get("most_stretch") or 1) >= _SLOW_MOTION:
            words += f" The network was played in slow motion, up to {stretch:,.1f} times slower than life."
        words += " A range beside a measured figure is its 95% interval."
    return words


def trust_findings(results: Results) -> Iterator[Finding]:
    if not results.trusted:
        count = results.summary["fidelity"]["untrusted_scenarios"]
        scheme, scenario, why = _reasons(results)[0]
        which = "It is" if count == 1 else "The first is"
        where = scenario if scenario == _STUDY else f"the scenario “{scenario}”"
        yield Finding(
            f"{counted(count, 'measurement')} {'is' if count == 1 else 'are'} not to be trusted.",
            f"{which} that of {scheme}, in {where}: {why.rstrip('.')}.",
        )


def trust_sections(results: Results) -> Iterator[Section]:
    if not results.trusted:
        yield Section(
            "untrusted",
            "Measurements not to be trusted",
            "The network in the file might not give these figures. Each row says why.",
            table=Table(["Scheme", "Scenario", "Why"], _reasons(results), 3),
        )


def _reasons(results: Results) -> list[list[str]]:
    scenarios = results.table("scenarios")
    untrusted = scenarios.loc[scenarios["trusted"] == 0, ["scheme", "scenario", "disturbances"]]
    of_studies = [[each["scheme"], _STUDY, each["why"]] for each in results.summary["untrusted_studies"]]
    return of_studies + untrusted.drop_duplicates().to_numpy().tolist()
