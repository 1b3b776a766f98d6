"""`wanlab lab`."""

from pathlib import Path
from typing import Annotated

import typer

from wanlab.cli.status import Status
from wanlab.cli.terminal import print_table, say
from wanlab.common.cells import Table

app = typer.Typer(no_args_is_help=True, help="Six teaching labs.", rich_markup_mode=None)
Folder = Annotated[Path | None, typer.Argument(help="By default, named after the lab.")]


@app.command("list")
def list_labs() -> None:
    """List the labs."""
    from wanlab.labs.catalog import LABS

    print_table(Table(["Lab", "Subject"], [[lab.name, lab.title] for lab in LABS], 2))


@app.command()
def start(
    lab: Annotated[str, typer.Argument(help="Its number or name.")],
    folder: Folder = None,
    solution: Annotated[bool, typer.Option("--solution", help="With the instructor's solution.")] = False,
) -> None:
    """Copy a lab's text and starter files into a folder."""
    from wanlab.labs.catalog import lab_named

    chosen = lab_named(lab)
    chosen.start(folder := folder or Path(chosen.name), solution)
    say(f"Lab {chosen.name} is in {folder}. Go there, and read README.md.")


@app.command()
def check(
    lab: Annotated[str | None, typer.Argument(help="By default, the lab in this folder.")] = None,
    folder: Folder = None,
) -> None:
    """Run your work, and say what is wrong with it."""
    from wanlab.labs.catalog import LABS, lab_named
    from wanlab.topologies import InputError

    chosen = lab_named(lab) if lab else next((each for each in LABS if each.is_in(Path())), None)
    if chosen is None:
        raise InputError("this folder holds no lab; go to the lab's folder, or name the lab")
    faults = chosen.check(folder or (Path() if chosen.is_in(Path()) else Path(chosen.name)))
    for fault in faults:
        say(f"Not yet: {fault}")
    if faults:
        raise typer.Exit(Status.FAILED)
    say(f"Lab {chosen.name} passes.")
