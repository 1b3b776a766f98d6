"""Numba's compiled code, kept between runs."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba

from wanlab.algorithms.paths.cache import cache_folder
from wanlab.common.progress import step
from wanlab.common.writing import make_folder, remove

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """On its first call, unless an earlier run has left it in the cache."""
    folder, theirs = own_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return cast(Function, numba.njit(function, error_model="numpy", cache=folder is not None))
    finally:
        numba.config.CACHE_DIR = theirs


def compile_by(trial: Callable[[], object]) -> None:
    """`trial` calls the compiled functions on a small input."""
    with step("Compiling"):
        try:
            trial()
        except (UnpicklingError, EOFError):  # what was kept is damaged
            if folder := own_folder():
                remove(folder)
            trial()


def own_folder() -> Path | None:
    """What lies there is run, so it must not be another user's."""
    with suppress(OSError):
        make_folder(folder := cache_folder() / "compiled")
        is_own = not hasattr(os, "geteuid") or folder.lstat().st_uid == os.geteuid()
        if is_own and os.access(folder, os.W_OK):
            return folder
    return None
