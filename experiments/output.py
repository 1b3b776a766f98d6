"""Taking an output folder without losing what is in it."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wanlab.experiments.results import FIGURES, JOURNAL, REPORT, SUMMARY
from wanlab.topologies.errors import InputError

_TABLES = (
    "flows",
    "links",
    "scenarios",
    "nodes",
    "sweep",
    "tracking",
    "timeline",
    "link_timeline",
    "clos_survey",
)
_FINISHED = (SUMMARY, REPORT, FIGURES, *(f"{name}.csv" for name in _TABLES))


@contextmanager
def output_folder(folder: Path, may_hold_results: bool) -> Iterator[None]:
    """Held for a whole run, so that no other run writes there meanwhile."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the output folder cannot be made: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the output folder cannot be written to")
    with _locked(folder):
        held = [name for name in (JOURNAL, *_FINISHED) if (folder / name).exists()]
        if held and not may_hold_results:
            what = "an unfinished run; add --resume," if held[0] == JOURNAL else f"results ({held[0]});"
            raise InputError(f"{folder} already holds {what} choose another folder, or add --overwrite")
        try:
            yield
        finally:
            hand_back([*made, *our_files(folder)])


def clear_results(folder: Path) -> None:
    """The summary goes first and comes last, so a folder that has one is whole."""
    for name in _FINISHED:
        if (folder / name).is_dir() and not (folder / name).is_symlink():
            shutil.rmtree(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)


def our_files(folder: Path) -> list[Path]:
    return [path for name in (JOURNAL, *_FINISHED) for path in (folder / name, *(folder / name).glob("*"))]


def hand_back(paths: list[Path]) -> None:
    """After sudo, what was written belongs to the user who asked."""
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if user.isdigit() and group.isdigit():
        for path in paths:
            with suppress(OSError):
                os.lchown(path, int(user), int(group))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is writing there") from None
        except OSError:
            pass  # some shared folders have no locks
        yield
    finally:
        os.close(descriptor)
