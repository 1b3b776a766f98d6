"""`wanlab run`, `report` and `shell`. Commands import late, so that --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

from wanlab.cli.status import Status
from wanlab.cli.terminal import complain, print_table, say, showing_progress

ExperimentName = Annotated[str, typer.Argument(help="A YAML file, or an example from `wanlab list`.")]


def run(
    experiment: ExperimentName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    model_only: Annotated[bool, typer.Option("--model-only", help="Send no packets. Needs no root.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace results that are in DIR.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the unfinished run in DIR.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, max=256, metavar="N", help="Processes side by side; by default as many as the cores carry."
        ),
    ] = None,
) -> None:
    """Plan, install, break links, and measure the loss."""
    from wanlab.experiments import run_experiment
    from wanlab.experiments.reporting import outline_of
    from wanlab.reports.findings.trust import trust_findings

    with showing_progress():
        results = run_experiment(
            experiment,
            out,
            model_only=model_only,
            overwrite=overwrite,
            resume=resume,
            scheduler=scheduler,
            workers=workers,
        )
    outline = outline_of(results)
    for table in outline.tables():
        print_table(table)
        say()
    for finding in outline.findings():
        say(finding.short)
    say(f"Report: {results.report}")
    if doubt := next(trust_findings(results), None):
        complain(f"warning: {doubt.short} {doubt.more}")
        raise typer.Exit(Status.UNTRUSTED)


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")]) -> None:
    """Draw a result folder's report again."""
    from wanlab.experiments import write_report

    with showing_progress():
        page = write_report(folder)
    say(f"Report: {page}")


def shell(
    experiment: ExperimentName,
    web: Annotated[bool, typer.Option("--web", help="Also serve a live page, on loopback.")] = False,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The live page's port; 8765 if it is free."),
    ] = None,
    app: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A Ryu application to control the switches. May be repeated."),
    ] = None,
) -> None:
    """Start the planned network, and explore it from Mininet's prompt."""
    from wanlab.emulation.system.requirements import require_machine
    from wanlab.experiments import load_experiment

    with showing_progress():
        loaded = load_experiment(experiment)
        loaded = loaded.with_applications(app) if app else loaded
        loaded.check()
        require_machine()
        from wanlab.experiments.shell.launch import converse, listen, started

        listening = listen(port) if web or port is not None else None
        emulator = started(loaded)
    with emulator:
        converse(emulator, loaded, listening)
