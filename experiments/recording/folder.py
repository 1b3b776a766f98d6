"""Taking an output folder without losing what is in it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wanlab.common.errors import InputError
from wanlab.common.writing import make_folder, remove
from wanlab.experiments.studies.catalog import STUDY_TABLES
from wanlab.reports.reading.results import CAPTURES, FIGURES, JOURNAL, PROGRAMS, REPORT, SUMMARY

_TABLES = ("flows", "links", "scenarios", "nodes", "paths", "log", "next_hops", *STUDY_TABLES)
_FINISHED = (SUMMARY, REPORT, FIGURES, PROGRAMS, CAPTURES, *(f"{name}.csv" for name in _TABLES))


@contextmanager
def held_folder(folder: Path) -> Iterator[None]:
    """For a whole run, so that no other run writes there meanwhile."""
    try:
        make_folder(folder)
    except OSError as error:
        raise InputError(f"{folder}: the output folder cannot be made: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: the output folder cannot be written to")
    with _locked(folder):
        yield


@contextmanager
def output_folder(folder: Path, may_hold_results: bool) -> Iterator[None]:
    with held_folder(folder):
        held = [name for name in (JOURNAL, *_FINISHED) if (folder / name).exists()]
        if held and not may_hold_results:
            what = "an unfinished run; add --resume," if held[0] == JOURNAL else f"results ({held[0]});"
            raise InputError(f"{folder} already holds {what} choose another folder, or add --overwrite")
        yield


def clear_results(folder: Path) -> None:
    """The summary goes first and comes last, so a folder that has one is whole."""
    for name in _FINISHED:
        remove(folder / name)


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
