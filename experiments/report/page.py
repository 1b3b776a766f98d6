"""Writes `report.html` and its figures."""

import base64
import io
import json
from collections.abc import Iterator
from pathlib import Path

import jinja2

from wanlab.experiments.report import (
    clos,
    fidelity,
    losses,
    offline,
    overview,
    sweeps,
    table_use,
    timeline,
    tracking,
)
from wanlab.experiments.report.parts import Section, Table, figure_style
from wanlab.experiments.results import FIGURES, REPORT, Results
from wanlab.topologies.errors import InputError
from wanlab.topologies.progress import track
from wanlab.topologies.writing import replacing

_TEMPLATE = Path(__file__).with_name("page.html.jinja")


def write_report(folder: str | Path) -> Path:
    """What `wanlab report` does: draw the report from the folder's tables and summary."""
    results = Results(folder)
    summary = results.summary
    with figure_style():
        try:
            drawn = [
                (section, _save(section, results))
                for section in track(_sections(results), "Drawing the report")
            ]
        except KeyError as missing:
            raise InputError(f"{folder}: the results are incomplete: {missing} is missing") from None
    template = jinja2.Environment(autoescape=True).from_string(_TEMPLATE.read_text(encoding="utf-8"))
    page = template.render(
        summary=summary,
        sections=drawn,
        resolved=json.dumps(summary["experiment"], indent=2, ensure_ascii=False),
    )
    with replacing(results.folder, REPORT) as file:
        file.write(page.encode())
    return results.report


def headline_tables(results: Results) -> Iterator[Table]:
    """What the terminal shows."""
    if results.has("sweep"):
        yield sweeps.sweep_table(results)
        return
    if results.has("clos_survey"):
        yield clos.survey_table(results)
        return
    yield overview.scheme_table(results.summary)
    yield from timeline.timeline_tables(results)
    if "clos" in results.summary:
        yield clos.capacity_table(results)
    if results.has("tracking"):
        yield tracking.tracking_table(results)


def _sections(results: Results) -> Iterator[Section]:
    yield from fidelity.trust_sections(results)
    if results.has("sweep"):
        yield from sweeps.sweep_sections(results)
        yield from table_use.normalized_sections(results)
        yield from table_use.table_sections(results)
        return
    if results.has("clos_survey"):
        yield from clos.survey_sections(results)
        return
    yield from overview.scheme_sections(results)
    yield from timeline.timeline_sections(results)
    yield from clos.router_sections(results)
    yield from tracking.tracking_sections(results)
    yield from overview.map_sections(results)
    yield from overview.cluster_sections(results)
    yield from table_use.table_sections(results)
    yield from losses.percentile_sections(results)
    yield from losses.penalty_sections(results)
    yield from fidelity.fidelity_sections(results)
    yield from offline.convergence_sections(results)
    yield from offline.augmentation_sections(results)
    yield from overview.scenario_sections(results)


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
