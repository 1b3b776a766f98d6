"""Writes `report.html` and its figures."""

import base64
import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from wanlab.common.errors import InputError
from wanlab.common.progress import track
from wanlab.common.writing import replacing
from wanlab.reports import delay, fidelity, findings, gap, logs, losses, maps, offline, overview
from wanlab.reports.assets import render
from wanlab.reports.explorer import explorer_data
from wanlab.reports.parts import Finding, Section, Table, View, figure_style
from wanlab.reports.results import FIGURES, REPORT, Results

_TEMPLATE = Path(__file__).with_name("web") / "report.html.jinja"
_OF_PERC_LOSS = (losses.percentile_sections, losses.penalty_sections)
_OF_SCENARIOS = (
    maps.map_sections,
    overview.bound_sections,
    maps.cluster_sections,
    fidelity.fidelity_sections,
    gap.gap_sections,
    delay.delay_sections,
    offline.convergence_sections,
    offline.augmentation_sections,
    overview.scenario_sections,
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
        parts = [view.findings for view in self._views]
        parts += [findings.loss_findings] * self._has_perc_loss
        parts += [findings.admission_findings, findings.fidelity_findings] * self._has_windows
        parts.append(logs.log_findings)
        if untrusted := self._results.summary["fidelity"]["untrusted_scenarios"]:
            yield Finding(
                f"{untrusted} measurement(s) are not to be trusted: the emulator could not keep up."
            )
        for part in parts:
            yield from part(self._results)

    def tables(self) -> Iterator[Table]:
        """For the terminal."""
        for view in self._views:
            yield from view.tables(self._results)
        if self._has_perc_loss:
            yield overview.scheme_table(self._results.summary)
            if delay.has_delays(self._results):
                yield delay.delay_table(self._results)

    def leading_sections(self) -> Iterator[Section]:
        """Those above the explorer."""
        parts = [fidelity.trust_sections, *(view.sections for view in self._views)]
        for part in parts + [overview.scheme_sections] * self._has_perc_loss:
            yield from part(self._results)

    def other_sections(self) -> Iterator[Section]:
        for part in (*_OF_PERC_LOSS * self._has_perc_loss, *_OF_SCENARIOS * self._has_windows):
            yield from part(self._results)
        if self.has_scenarios and not self._has_windows:
            yield from gap.drop_sections(self._results)
        yield from logs.log_sections(self._results)


def write_page(results: Results, views: Sequence[View]) -> Path:
    with figure_style():
        try:
            outline = Outline(results, views)
            leading = list(outline.leading_sections())
            sections = track([*leading, *outline.other_sections()], "Drawing the report")
            page = render(
                _TEMPLATE,
                summary=results.summary,
                findings=list(outline.findings()),
                sections=[(section, _save(section, results)) for section in sections],
                leading=len(leading),
                explorer=explorer_data(results) if outline.has_scenarios else None,
                resolved=json.dumps(results.summary["experiment"], indent=2, ensure_ascii=False),
            )
        except KeyError as missing:
            raise InputError(f"{results.folder}: the results are incomplete: {missing} is missing") from None
    with replacing(results.folder, REPORT) as file:
        file.write(page.encode())
    return results.report


def _save(section: Section, results: Results) -> str | None:
    """Write the figure as PNG and PDF, and return the PNG for embedding."""
    if section.figure is None:
        return None
    picture = io.BytesIO()
    section.figure.savefig(picture, format="png", dpi=140)
    with replacing(results.folder, FIGURES, f"{section.name}.png") as file:
        file.write(picture.getvalue())
    with replacing(results.folder, FIGURES, f"{section.name}.pdf") as file:
        section.figure.savefig(file, format="pdf")
    return base64.b64encode(picture.getvalue()).decode()
