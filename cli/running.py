"""`wanlab run`, `report` and `shell`. Commands import late, so that --help is quick."""

from pathlib import Path
from typing import Annotated

import typer

from wanlab.cli.status import Status
from wanlab.cli.terminal import ask, complain, print_table, say, showing_progress

ExperimentName = Annotated[str, typer.Argument(help="A YAML file, or an example from `wanlab list`.")]
ModelOnly = Annotated[bool, typer.Option("--model-only", help="Send no packets. Needs no root.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=256, metavar="N", help="Processes side by side; by default as many as the cores carry."
    ),
]


def run(
    experiment: ExperimentName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    model_only: ModelOnly = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace results that are in DIR.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the unfinished run in DIR.")] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Plan, install, break links, and measure the loss."""
    from wanlab.experiments.reporting import outline_of
    from wanlab.experiments.runner import run_what_can_be
    from wanlab.reports.findings.trust import trust_findings

    with showing_progress():
        results, error = run_what_can_be(experiment, out, model_only, overwrite, resume, scheduler, workers)
    outline = outline_of(results)
    for table in outline.tables():
        print_table(table)
        say()
    for finding in outline.findings():
        say(finding.short)
    say(f"Report: {results.report}")
    if error:
        raise error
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
    experiment: Annotated[
        str | None, typer.Argument(help="A YAML file, an example from `wanlab list`, or a Mininet script.")
    ] = None,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- ARGUMENTS]", help="For the script; with none, for ryu-manager."),
    ] = None,
    web: Annotated[bool, typer.Option("--web", help="Also serve a live page, on loopback.")] = False,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The live page's port; 8765 if it is free."),
    ] = None,
    app: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="A Ryu application, or one such as ryu.app.ofctl_rest. May be repeated."
        ),
    ] = None,
    controller: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Starts any other OpenFlow controller.")
    ] = None,
    topo: Annotated[
        str | None, typer.Option(metavar="NAME", help="A topology as mn takes it, such as tree,2,3.")
    ] = None,
    custom: Annotated[
        str | None, typer.Option(metavar="FILE", help="The script that defines the --topo, as in mn.")
    ] = None,
    link: Annotated[str | None, typer.Option(metavar="KIND", help="The links, as in mn: tc,bw=10.")] = None,
    switch: Annotated[str | None, typer.Option(metavar="KIND", help="The kind of switch, as in mn.")] = None,
    arp: Annotated[
        bool, typer.Option("--arp", help="Fill the hosts' ARP tables beforehand, as in mn.")
    ] = False,
    _mac: Annotated[
        bool, typer.Option("--mac", help="Number the Ethernet addresses, as in mn. Always on for a --topo.")
    ] = False,
    config_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The application's settings, as in ryu-manager.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show the application's debug log.")] = False,
    _observe: Annotated[
        bool, typer.Option("--observe-links", help="Discover the links, as in ryu-manager. Always on.")
    ] = False,
    ryu: Annotated[str, typer.Option(metavar="ARGUMENTS", help="Any others of ryu-manager, in quotes.")] = "",
) -> None:
    """Start a planned network or a Mininet script's, and explore it from Mininet's prompt."""
    from wanlab.emulation.system.requirements import require_machine
    from wanlab.experiments.shell.request import Request
    from wanlab.experiments.spec.applications import words_of
    from wanlab.topologies.readers.mininet import asker

    words = [each for each in (custom, experiment, *(arguments or ())) if each]
    source = words.pop(0) if words and not words[0].startswith("-") else None
    of_mn = {"--link": link, "--switch": switch}
    words += [f"{flag}={value}" for flag, value in of_mn.items() if value] + ["--arp"] * arp
    if controller and controller.partition(",")[0] == "remote":  # mn's word for one that the user starts
        controller = None if app else "none"
    for_ryu = [
        *words_of(ryu),
        *[f"--config-file={config_file}"] * bool(config_file),
        *["--verbose"] * verbose,
    ]
    asker.set(ask)
    with showing_progress():
        loaded = Request(source, topo, words, app or (), for_ryu, controller).experiment()
        require_machine()
        from wanlab.experiments.shell.launch import converse, listen, started

        listening = listen(port) if web or port is not None else None
        emulator = started(loaded)
    with emulator:
        converse(emulator, loaded, listening)
