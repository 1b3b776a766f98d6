"""What `wanlab reproduce` does: write a paper's experiment files, run those that are not done, and draw the page."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from wanlab.common.errors import InputError, unknown
from wanlab.common.progress import track
from wanlab.common.writing import remove, replacing
from wanlab.experiments.execution.journal import require_same_run, run_identity
from wanlab.experiments.experiment import load_experiment
from wanlab.experiments.papers.catalog import OTHER_NAMES, PAPERS
from wanlab.experiments.papers.offline import offline_steps
from wanlab.experiments.papers.page import EXPERIMENTS, RESULTS, write_paper_page
from wanlab.experiments.papers.parts import Exhibit, Paper, Run
from wanlab.experiments.recording.folder import held_folder
from wanlab.experiments.runner import run_what_can_be
from wanlab.reports.figures.plotting import figure_style
from wanlab.reports.reading.results import JOURNAL, REPORT, SUMMARY, Results


class Choices(NamedTuple):
    is_quick: bool = False
    data: Path | None = None
    model_only: bool = False
    overwrite: bool = False
    scheduler: str | None = None
    workers: int | None = None


class Reproduction(NamedTuple):
    page: Path
    exhibits: list[Exhibit]
    untrusted: list[str]
    """The names of the runs."""


def reproduce(name: str, folder: Path, choices: Choices) -> Reproduction:
    if (name := OTHER_NAMES.get(name.lower(), name.lower())) not in PAPERS:
        raise unknown("paper", name, PAPERS)
    if choices.workers and choices.scheduler:
        raise InputError("--workers does not go with --scheduler")
    paper = PAPERS[name]
    runs = paper.runs(None if choices.is_quick else _data_folder(paper, choices.data))
    with held_folder(folder):
        _write_files(folder, runs, choices.overwrite)
        found = {
            each: _results(folder, each, runs[each], choices) for each in track(runs, f"Reproducing {name}")
        }
        with figure_style():
            exhibits = list(paper.exhibits(found, choices.is_quick))
            page = write_paper_page(folder, paper, exhibits, found, choices.is_quick)
    untrusted = [each for each, own in found.items() if isinstance(own, Results) and not own.trusted]
    return Reproduction(page, exhibits, untrusted)


def _data_folder(paper: Paper, folder: Path | None) -> Path:
    lacking = [
        f"{', '.join(missing)} from {each.origin}"
        for each in paper.data
        if (missing := [path for path in each.paths if not (folder and (folder / path).exists())])
    ]
    if lacking:
        where = f"{folder} lacks" if folder else "Name a folder with --data that holds"
        raise InputError(f"the full form needs public data. {where} {'; and '.join(lacking)}. Or add --quick")
    return (folder or Path()).absolute()


class _WithoutAliases(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _write_files(folder: Path, runs: dict[str, Run], overwrite: bool) -> None:
    texts = {
        f"{name}.yaml": yaml.dump(
            run.keys,
            Dumper=_WithoutAliases,
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
            width=120,
        ).encode()
        for name, run in runs.items()
    }
    held = [path for name in texts if (path := folder / EXPERIMENTS / name).exists()]
    if overwrite:
        for name in runs:
            remove(folder / RESULTS / name)
    elif changed := [path for path in held if path.read_bytes() != texts[path.name]]:
        raise InputError(
            f"{changed[0]} was edited, or is of another form; choose another folder, or add --overwrite"
        )
    elif not held and (folder / REPORT).exists():
        raise InputError(
            f"{folder} already holds another {REPORT}; choose another folder, or add --overwrite"
        )
    for name, text in texts.items():
        with replacing(folder, EXPERIMENTS, name) as file:
            file.write(text)


def _results(folder: Path, name: str, run: Run, choices: Choices) -> Any:
    experiment, out = load_experiment(folder / EXPERIMENTS / f"{name}.yaml"), folder / RESULTS / name
    if run.how == "offline":
        return offline_steps(experiment, out)
    model_only = choices.model_only or run.how == "model"
    if (out / SUMMARY).exists() and (out / REPORT).exists():
        require_same_run(out, Results(out).summary["run"], run_identity(experiment, model_only))
        return Results(out)
    results, _ = run_what_can_be(experiment, out, model_only, False, True, choices.scheduler, choices.workers)
    remove(out / JOURNAL)  # a scheme that is too large for a network would only fail again; the page says so
    return results
