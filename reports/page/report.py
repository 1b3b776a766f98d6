"""Writes `report.html` and its figures."""

import base64
import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from wanlab.common.cells import Table
from wanlab.common.errors import InputError
from wanlab.common.progress import track
from wanlab.common.writing import replacing
from wanlab.reports.figures.bounds import bound_sections
from wanlab.reports.figures.delay import delay_sections
from wanlab.reports.figures.fidelity import fidelity_sections
from wanlab.reports.figures.gap import gap_sections
from wanlab.reports.figures.losses import penalty_sections, percentile_sections
from wanlab.reports.figures.maps import cluster_sections, map_sections
from wanlab.reports.figures.plotting import figure_style, lay_out
from wanlab.reports.findings.drops import drop_sections
from wanlab.reports.findings.fidelity import fidelity_findings
from wanlab.reports.findings.logs import log_findings, log_sections
from wanlab.reports.findings.losses import admission_findings, loss_findings
from wanlab.reports.findings.offline import augmentation_findings, augmentation_sections, convergence_sections
from wanlab.reports.findings.overview import (
    delay_table,
    has_delays,
    scenario_sections,
    scheme_sections,
    scheme_table,
)
from wanlab.reports.findings.parts import Finding, Section, View
from wanlab.reports.findings.trust import how_measured, trust_findings, trust_sections
from wanlab.reports.page.assets import render
from wanlab.reports.page.explorer import explorer_data
from wanlab.reports.page.terms import Glossary
from wanlab.reports.reading.results import FIGURES, REPORT, Results

_TEMPLATE = Path(__file__).with_name("web") / "report.html.jinja"
_DOTS_AN_INCH = 140
_OF_PERC_LOSS = (percentile_sections, penalty_sections)
_OF_SCENARIOS = (
    map_sections,
    bound_sections,
    cluster_sections,
    fidelity_sections,
    gap_sections,
    delay_sections,
    convergence_sections,
    augmentation_sections,
    scenario_sections,
)


class Outline:
    """What is shown of a result folder, and in which order: a study's own result comes first."""

    def __init__(self, results: Results, views: Sequence[View]) -> None:
        found = [view for view in views if view.is_in(results)]
        self._results, self._views = results, [view for view in found if view.stands_alone] or found
        self.has_scenarios = not any(view.stands_alone for view in found)
        self._has_perc_loss = self.has_scenarios and (
            results.summary["network"]["scenarios"] > 1
            or not any(view.replaces_a_lone_scenario for view in found)
        )
        # A timeline's one scenario is the network before any event, and says nothing of what follows.
        self._has_windows = self._has_perc_loss or (self.has_scenarios and not results.has("timeline"))

    def findings(self) -> Iterator[Finding]:
        parts = [trust_findings, augmentation_findings, *(view.findings for view in self._views)]
        if self._has_perc_loss:
            parts.append(loss_findings)
        if self._has_windows:
            parts += [admission_findings, fidelity_findings]
        parts.append(log_findings)
        for part in parts:
            yield from part(self._results)

    def tables(self) -> Iterator[Table]:
        """For the terminal."""
        for view in self._views:
            yield from view.tables(self._results)
        if self._has_perc_loss:
            yield scheme_table(self._results.summary, is_narrow=True)
            if has_delays(self._results):
                yield delay_table(self._results)

    def leading_sections(self) -> Iterator[Section]:
        """Those above the explorer."""
        yield from trust_sections(self._results)
        for view in self._views:
            yield from view.sections(self._results)
        if self._has_perc_loss:
            yield from scheme_sections(self._results)

    def other_sections(self) -> Iterator[Section]:
        if self._has_perc_loss:
            for part in _OF_PERC_LOSS:
                yield from part(self._results)
        if self._has_windows:
            for part in _OF_SCENARIOS:
                yield from part(self._results)
        elif self.has_scenarios:
            yield from drop_sections(self._results)
        yield from log_sections(self._results)


def write_page(results: Results, views: Sequence[View]) -> Path:
    with figure_style():
        try:
            outline = Outline(results, views)
            leading = list(outline.leading_sections())
            sections = track([*leading, *outline.other_sections()], "Drawing the report")
            page = render(
                _TEMPLATE,
                summary=results.summary,
                how_measured=how_measured(results.summary),
                glossary=Glossary(),
                findings=list(outline.findings()),
                sections=[(section, save_figure(section, results.folder)) for section in sections],
                leading=len(leading),
                explorer=explorer_data(results) if outline.has_scenarios else None,
                resolved=json.dumps(results.summary["experiment"], indent=2, ensure_ascii=False),
            )
        except KeyError as missing:
            raise InputError(f"{results.folder}: the results are incomplete: {missing} is missing") from None
    with replacing(results.folder, REPORT) as file:
        file.write(page.encode())
    return results.report


def save_figure(section: Section, folder: Path) -> str | None:
    """Write the figure as PNG and PDF, and return the PNG for embedding."""
    if section.figure is None:
        return None
    picture = io.BytesIO()
    lay_out(section.figure, _DOTS_AN_INCH)
    section.figure.savefig(picture, format="png", dpi=_DOTS_AN_INCH)
    with replacing(folder, FIGURES, f"{section.name}.png") as file:
        file.write(picture.getvalue())
    with replacing(folder, FIGURES, f"{section.name}.pdf") as file:
        section.figure.savefig(file, format="pdf")
    return base64.b64encode(picture.getvalue()).decode()
