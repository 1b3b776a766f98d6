"""An experiment from start to finish."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from wanlab.emulation.requirements import require_machine
from wanlab.experiments import summary as summaries
from wanlab.experiments.experiment import Experiment, load_experiment
from wanlab.experiments.output import clear_results, output_folder
from wanlab.experiments.report.page import write_report
from wanlab.experiments.results import Results, write_summary, write_table
from wanlab.experiments.tables import node_table, outcome_tables
from wanlab.experiments.worker import Outcome, Task, Worker
from wanlab.topologies.progress import step, track, warn


def run_experiment(
    experiment: str | Path | Mapping[str, Any] | Experiment,
    out: str | Path,
    *,
    model_only: bool = False,
    overwrite: bool = False,
) -> Results:
    """What `wanlab run` does."""
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    folder, contenders = Path(out), experiment.contenders
    if not model_only:
        require_machine()
    with output_folder(folder, overwrite), closing(Worker(experiment, model_only)) as worker:
        summary = summaries.preamble(experiment, model_only) | summaries.describe_problem(experiment)
        for note in summary["assumptions"]:
            warn(note)
        schemes = [worker.describe(scheme) for scheme in range(len(contenders))]
        summary["warnings"] = list(
            dict.fromkeys(warning for each in schemes for warning in each.pop("warnings"))
        )
        if experiment.augmentation:
            summary["warnings"] += experiment.augmentation.warnings()
        for warning in summary["warnings"]:
            warn(warning)
        outcomes: dict[Task, Outcome] = {}
        for scheme, contender in enumerate(contenders):
            doing = "modelling" if model_only else "measuring"
            for scenario in track(
                range(len(experiment.problem.scenarios)), f"{contender.label}: {doing} scenarios"
            ):
                outcomes[Task(scheme, scenario)] = worker.run(Task(scheme, scenario))
        worker.close()

        with step("Writing results"):
            tables = outcome_tables(experiment, outcomes) | {"nodes": node_table(experiment.problem.network)}
            summary["schemes"] = {
                contender.label: schemes[scheme] | summaries.scheme_losses(experiment, scheme, outcomes)
                for scheme, contender in enumerate(contenders)
            }
            summary["fidelity"] = summaries.fidelity(tables["flows"], tables["scenarios"])
            summary["emulator"] = worker.emulator_facts or None
            clear_results(folder)
            for name, table in tables.items():
                write_table(folder, name, table)
            write_summary(folder, summary)
        write_report(folder)
    return Results(folder)
