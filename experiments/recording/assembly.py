"""Gathers finished tasks into the tables and the summary of a result folder."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wanlab.experiments.execution.journal import Journal
from wanlab.experiments.execution.tasks import Mishap, Step, Task, warnings_of
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.recording import summary as summaries
from wanlab.experiments.recording.admission import admission_notes, without_admission
from wanlab.experiments.recording.delays import class_delays, tcp_figures
from wanlab.experiments.recording.files import write_captures, write_programs, write_summary, write_table
from wanlab.experiments.recording.folder import clear_results
from wanlab.experiments.recording.rows import CONTRACT, noted_tables, outcome_tables, path_tables
from wanlab.experiments.recording.table_limits import cost_of_the_cut, cut_warnings
from wanlab.experiments.studies.findings import Findings
from wanlab.reports.reading.causes import set_by
from wanlab.reports.reading.delivery import as_one_class, delivery_figures
from wanlab.reports.reading.layout import node_table
from wanlab.reports.reading.scheme_rows import SchemeRows

MAX_SWEEP_ROWS = 1_000_000
"""A sweep with more rows of flows keeps only its own table, and leaves flows.csv and links.csv empty."""


class Assembly:
    def __init__(self, summary: dict[str, Any], is_sweep: bool) -> None:
        self.summary: dict[str, Any] = summary | {
            "schemes": {},
            "assumptions": [],
            "warnings": [],
            "untrusted_studies": [],
            "emulator": None,
        }
        self._is_sweep = is_sweep
        self._tables: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
        self._losses: list[pd.DataFrame] = []
        self._flow_rows = 0
        self._captures: dict[str, list[tuple[float, str]]] = {}
        self._programs: dict[str, list[tuple[str, str]]] = {}
        self._study_packets = np.zeros(2, dtype=np.int64)

    def add_point(
        self, number: int, point: Experiment, journal: Journal, mishaps: Sequence[Mishap] = ()
    ) -> None:
        """The summary describes a sweep's first point; sweep.csv has them all."""
        described = summaries.describe_problem(point)
        self._extend({"assumptions": described.pop("assumptions"), "warnings": point.warnings()})
        if not number:
            self.summary |= described
            networks = [contender.problem.network for contender in point.contenders]
            self._tables["nodes"] = [pd.concat(map(node_table, networks)).drop_duplicates("node")]
        failed = {each.label: str(each.error) or "out of memory" for each in mishaps if each.point == number}
        where = (
            f" at {', '.join(f'{key} = {value}' for key, value in point.settings.items())}" * self._is_sweep
        )
        self._extend(
            {
                "failed_schemes": [
                    {"scheme": label, "point": number, "why": why} for label, why in failed.items()
                ],
                "warnings": [f"{label} has no result{where}: {why}" for label, why in failed.items()],
            }
        )
        for place, contender in enumerate(point.contenders):
            if contender.label in failed:
                continue
            scheme, tables = self._gather(point, Task(number, place, 0), journal)
            self.summary["schemes"].setdefault(contender.label, scheme)
            self._losses.append(tables["flows"][["model_loss", "measured_loss"]].dropna())
            if self._is_sweep:
                row = {
                    "scheme": contender.label,
                    **point.settings,
                    **_sweep_columns(described["network"], scheme),
                } | dict(point.settings)  # a sweep's own name wins over a figure's
                tables = {
                    name: table.assign(point=number)
                    for name, table in (tables | {"sweep": pd.DataFrame([row])}).items()
                }
                self._flow_rows += len(tables["flows"])
            for name, table in tables.items():
                self._tables[name].append(table)
            if self._flow_rows > MAX_SWEEP_ROWS:
                self._tables["flows"], self._tables["links"] = [], []
                self._extend(
                    {
                        "warnings": [
                            f"the sweep has over {MAX_SWEEP_ROWS:,} rows of flows, so only its totals are kept"
                        ]
                    }
                )

    def add_findings(self, findings: Findings) -> None:
        self._extend(findings.get("summary", {}))
        for name, columns in findings.get("tables", {}).items():
            self._tables[name].append(pd.DataFrame(columns))

    def add_warnings(self, warnings: list[str]) -> None:
        self._extend({"warnings": warnings})

    def write(self, folder: Path) -> None:
        tables = {name: pd.DataFrame(columns=header.split(",")) for name, header in CONTRACT.items()}
        tables |= {name: pd.concat(parts, ignore_index=True) for name, parts in self._tables.items() if parts}
        losses = pd.concat(self._losses) if self._losses else pd.DataFrame()
        self.summary["fidelity"] = summaries.fidelity(
            losses, tables.get("scenarios"), len(self.summary["untrusted_studies"]), self._study_packets
        )
        clear_results(folder)
        for name, table in tables.items():
            write_table(folder, name, table)
        write_captures(folder, self._captures)
        write_programs(folder, self._programs)
        write_summary(folder, self.summary)

    def _gather(
        self, point: Experiment, first: Task, journal: Journal
    ) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        contender = point.contenders[first.scheme]
        problem = contender.problem
        outcomes = [journal.load(first._replace(part=each)) for each in range(len(problem.scenarios))]
        described, study = (journal.load(first._replace(part=each)) for each in (Step.DESCRIBE, Step.STUDY))
        scheme = described["scheme"] | summaries.scheme_losses(problem, outcomes) | study.get("scheme", {})
        likeliest = outcomes[int(problem.probabilities.argmax())]
        tcp = tcp_figures(problem, point.traffic_of(first.scheme), likeliest)
        notes: dict[str, Any] = {
            each.name: found.notes or {} for each, found in zip(problem.scenarios, outcomes, strict=True)
        }
        notes["the timeline"] = study.get("notes", {})
        if not first.point:
            self._programs[contender.label] = described.get("programs", [])
            floods = [each for each in (study.get("notes", {}), *notes.values()) if each.get("capture")]
            if floods:
                self._captures[contender.label], scheme["lsas_flooded"] = (
                    floods[0]["capture"],
                    floods[0]["lsas"],
                )
        if cost := cost_of_the_cut(contender, outcomes):
            scheme["cut_to_fit"] = cost
        for name, loss in without_admission(problem, outcomes).items():
            scheme["perc_loss"][name]["without_admission"] = loss
        scheme["unheeded"] = point.unheeded_keys[first.scheme][1]
        if not self._is_sweep:  # whose table has the figures of each point
            self._extend({"assumptions": list(admission_notes(contender.label, scheme["perc_loss"]))})
        warnings = [
            *summaries.missed_targets(point, contender.label, scheme["perc_loss"]),
            *cut_warnings(contender, cost),
            *summaries.noted_warnings(contender.label, notes),
            *scheme.pop("warnings"),
            *(words for each in (described, *outcomes, study) for words in warnings_of(each)),
            *summaries.scheme_warnings(contender.label, problem, outcomes),
            *(f"{contender.label}: {each}" for each in tcp.pop("warnings", ())),
        ]
        self._extend({"warnings": warnings})
        self._extend(study.get("summary", {}))
        self._study_packets += study.get("packets", 0)
        if study.get("untrusted"):
            self.summary["untrusted_studies"].append(
                {"scheme": contender.label, "why": "; ".join(study["untrusted"])}
            )
        if facts := outcomes[0].emulator:
            own_facts = {key: value for key, value in facts.items() if key != "rules_reported"}
            self.summary["emulator"] = (self.summary["emulator"] or {}) | own_facts
            self.summary["versions"] |= {"frr": facts["frr"]} if "frr" in facts else {}
        own = {name: pd.DataFrame(columns) for name, columns in study.get("tables", {}).items()}
        tables = outcome_tables(contender.label, problem, outcomes)
        scheme |= tcp | {"delay_ms": class_delays(problem, likeliest), "gap": summaries.gap(tables["flows"])}
        scheme["traffic"] = {name: own.in_words() for name, own in point.traffic_of(first.scheme).items()}
        if measuring := self.summary["measuring"]:
            stretches = [*tables["scenarios"]["stretch"], scheme.get("timeline", {}).get("stretch", 1.0)]
            measuring["most_stretch"] = max(measuring["most_stretch"], *stretches)
        tables |= noted_tables(contender.label, notes) | path_tables(contender.label, problem, outcomes)
        flows, links = (tables[name][tables[name]["repeat"] == 1] for name in ("flows", "links"))
        rows = SchemeRows(contender.label, flows, links, tables.get("paths"))
        for each in problem.demands.classes:
            scheme["perc_loss"][each.name]["set_by"] = set_by(rows, each.name, each.beta)
        if "timeline" in own:
            if "class_timeline" not in own:  # the run was begun by a release that did not keep it
                own["class_timeline"] = as_one_class(own["timeline"], list(scheme["perc_loss"]))
            scheme |= delivery_figures(own["class_timeline"])
        return scheme, tables | own

    def _extend(self, keys: dict[str, Any]) -> None:
        for key, value in keys.items():
            if isinstance(value, list):
                joined = self.summary.setdefault(key, [])
                for each in value:
                    if each not in joined:
                        joined.append(each)
            else:
                self.summary.setdefault(key, value)


def _sweep_columns(network: dict[str, Any], scheme: dict[str, Any]) -> dict[str, Any]:
    """Every number in a scheme's summary, under its dotted name."""

    def numbers(value: Any, name: str) -> dict[str, Any]:
        if name.endswith("interval") and isinstance(value, list):
            value = dict(zip(("low", "high"), value, strict=True))
        if isinstance(value, dict):
            return {
                k: v
                for key, item in value.items()
                for k, v in numbers(item, f"{name}.{key}".lstrip(".")).items()
            }
        return {name: value} if isinstance(value, int | float) else {}

    own = {key: value for key, value in scheme.items() if key != "options"}
    return {"network": network["name"], **numbers(network, ""), **numbers(own, "")}
