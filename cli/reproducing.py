"""`wanlab reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from wanlab.cli.running import ModelOnly, Scheduler, Workers
from wanlab.cli.status import Status
from wanlab.cli.terminal import complain, print_table, say, showing_progress
from wanlab.common.cells import Table


def reproduce(
    paper: Annotated[str, typer.Argument(help="flexile, ncflow, clos, large-flows or table-size.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the page, its experiments and results.")
    ],
    quick: Annotated[
        bool, typer.Option("--quick", help="A small form, on data that ships with wanlab.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", envvar="WANLAB_DATASETS", help="The public data that the full form reads."
        ),
    ] = None,
    model_only: ModelOnly = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start again, and replace what is in DIR.")
    ] = False,
    _resume: Annotated[
        bool, typer.Option("--resume", help="Go on with what is in DIR, as it does anyway.")
    ] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Make a paper's main figures again, and set its numbers beside ours."""
    from wanlab.experiments.papers import reproduction

    with showing_progress():
        choices = reproduction.Choices(quick, data, model_only, overwrite, scheduler, workers)
        page, exhibits, untrusted = reproduction.reproduce(paper, out, choices)
    for each in exhibits:
        print_table(Table([each.title.replace(", ", " "), "The paper", "wanlab"], each.figures))
        say()
    if quick:
        say("This is the quick form, on smaller inputs than the paper's.")
    say(f"Report: {page}")
    if untrusted:
        complain(
            f"warning: some measurements of {', '.join(untrusted)} are not to be trusted; the page says why"
        )
        raise typer.Exit(Status.UNTRUSTED)
