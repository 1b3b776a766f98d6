"""Writes `report.html` and its figures."""

import base64
import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import jinja2

from wanlab.common.errors import InputError
from wanlab.common.progress import track
from wanlab.common.writing import replacing
from wanlab.reports import delay, fidelity, gap, losses, offline, overview, rule_use
from wanlab.reports.parts import Section, Table, View, figure_style
from wanlab.reports.results import FIGURES, REPORT, Results

_TEMPLATE = Path(__file__).with_name("page.html.jinja")
_OF_SCENARIOS = (
    overview.bound_sections,
    overview.map_sections,
    overview.cluster_sections,
    rule_use.rule_sections,
    losses.percentile_sections,
    losses.penalty_sections,
    fidelity.fidelity_sections,
    gap.gap_sections,
    delay.delay_sections,
    offline.convergence_sections,
    offline.augmentation_sections,
    overview.scenario_sections,
)


def write_page(results: Results, views: Sequence[View]) -> Path:
    summary = results.summary
    with figure_style():
        try:
            drawn = [
                (section, _save(section, results))
                for section in track(_sections(results, views), "Drawing the report")
            ]
        except KeyError as missing:
            raise InputError(f"{results.folder}: the results are incomplete: {missing} is missing") from None
    template = jinja2.Environment(autoescape=True).from_string(_TEMPLATE.read_text(encoding="utf-8"))
    page = template.render(
        summary=summary,
        sections=drawn,
        resolved=json.dumps(summary["experiment"], indent=2, ensure_ascii=False),
    )
    with replacing(results.folder, REPORT) as file:
        file.write(page.encode())
    return results.report


def headline_tables(results: Results, views: Sequence[View]) -> Iterator[Table]:
    """What the terminal shows."""
    shown = _views_in(results, views)
    if not any(view.stands_alone for view in shown):
        yield overview.scheme_table(results.summary)
        if delay.has_delays(results):
            yield delay.delay_table(results)
    for view in shown:
        yield from view.tables(results)


def _views_in(results: Results, views: Sequence[View]) -> list[View]:
    found = [view for view in views if view.is_in(results)]
    return [view for view in found if view.stands_alone] or found


def _sections(results: Results, views: Sequence[View]) -> Iterator[Section]:
    shown = _views_in(results, views)
    parts = [view.sections for view in shown]
    if not any(view.stands_alone for view in shown):
        parts = [overview.scheme_sections, *parts, *_OF_SCENARIOS]
    for part in (fidelity.trust_sections, *parts):
        yield from part(results)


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
