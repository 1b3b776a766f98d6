"""Every kind of study: when it runs, what it writes, and how it is shown.

The worker, the result folder, the report and the terminal all read these lists. CONTRIBUTING.md says what else a new
study needs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wanlab.experiments.spec.experiment import ExperimentSpec
from wanlab.experiments.studies.clos import study_capacity
from wanlab.experiments.studies.findings import Findings
from wanlab.experiments.studies.routers import study_routers
from wanlab.experiments.studies.subject import Subject
from wanlab.experiments.studies.timeline import study_timeline
from wanlab.experiments.studies.tracking import study_tracking
from wanlab.reports.figures.clos import ROUTER_VIEW, SURVEY_VIEW
from wanlab.reports.figures.routers import ROUTERS_VIEW
from wanlab.reports.figures.rule_use import TABLE_LIMITS_VIEW
from wanlab.reports.figures.sweeps import SWEEP_VIEW
from wanlab.reports.figures.timeline import TIMELINE_VIEW
from wanlab.reports.figures.tracking import TRACKING_VIEW
from wanlab.reports.findings.large_flows import LARGE_FLOWS_VIEW
from wanlab.reports.findings.parts import View
from wanlab.reports.findings.story import STORY_VIEW

if TYPE_CHECKING:
    from wanlab.testbed.handle import TestbedHandle


@dataclass(frozen=True)
class Study:
    key: str
    """The key of an experiment file that asks for it."""
    run: Callable[[Subject, "TestbedHandle | None"], Findings]
    view: View
    tables: tuple[str, ...] = ()
    """The CSV files that it adds to a result folder."""
    uses_the_wire: Callable[[ExperimentSpec], bool] = lambda _: True


STUDIES = (
    Study(
        "timeline",
        study_timeline,
        TIMELINE_VIEW,
        ("timeline", "class_timeline", "link_timeline", "switch_dumps"),
    ),
    Study("clos", study_capacity, ROUTER_VIEW),
    Study(
        "tracking",
        study_tracking,
        TRACKING_VIEW,
        ("tracking",),
        lambda spec: bool(spec.tracking and spec.tracking.measure),
    ),
    Study("routers", study_routers, ROUTERS_VIEW, ("routers",), lambda _: False),
)
# A sweep and a survey span the whole run. Large flows and table limits need no task of their own.
VIEWS = (
    SWEEP_VIEW,
    SURVEY_VIEW,
    STORY_VIEW,
    LARGE_FLOWS_VIEW,
    *(study.view for study in STUDIES),
    TABLE_LIMITS_VIEW,
)
STUDY_TABLES = ("sweep", "clos_survey", *(table for study in STUDIES for table in study.tables))


def studies_in(spec: ExperimentSpec) -> list[Study]:
    return [study for study in STUDIES if getattr(spec, study.key)]
