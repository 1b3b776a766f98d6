"""The command's entry point: its subcommands, and the exit status of each kind of failure."""

import atexit
import gc
import io
import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from wanlab.cli import capture, clos, doctor, inspection, lab, listing, reproducing, running
from wanlab.cli.status import Status
from wanlab.cli.terminal import complain
from wanlab.common.garbage import collect_seldom
from wanlab.common.sudo import keep_caches_in_root_home

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(running.run)
app.command()(running.report)
app.command()(running.shell)
app.command()(reproducing.reproduce)
app.add_typer(lab.app, name="lab")
app.command()(inspection.inspect)
app.command("list")(listing.list_things)
app.command()(listing.schema)
app.command()(clos.clos)
app.command()(capture.capture)
app.command()(doctor.doctor)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"wanlab {version('wanlab')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan WAN traffic engineering, install it on Open vSwitch, break links, and measure the loss."""


def main() -> None:
    collect_seldom()
    atexit.register(gc.freeze)  # or the interpreter would walk all that it has loaded, only to end
    keep_caches_in_root_home()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    try:
        app(prog_name="wanlab")
    except KeyboardInterrupt:
        sys.exit(Status.INTERRUPTED)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), Status.FAILED)
    except MemoryError:
        _fail("out of memory", Status.FAILED)
    except Exception as error:
        status = Status.of(error)
        if status is None:
            raise
        _fail(str(error), status)


def _fail(message: str, status: Status) -> NoReturn:
    complain(f"error: {message}")
    sys.exit(status)
