"""Users' Python files. What goes wrong in one is reported at its line, as any bad input is."""

import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wanlab.common.errors import InputError
from wanlab.common.text import read_text


def run_file(path: Path) -> types.ModuleType:
    """As a module under a name of its own, so that a file may be called `controller.py`."""
    module = types.ModuleType(f"wanlab_user_{path.stem}")
    module.__file__ = str(path)
    text = read_text(path)
    with running_user_code(path), _registered(module):
        exec(compile(text, str(path), "exec"), vars(module))
    return module


def check_syntax(path: Path) -> None:
    text = read_text(path)
    with running_user_code(path):
        compile(text, str(path), "exec")


@contextmanager
def running_user_code(path: Path | str, passing: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Errors of the `passing` kinds say enough as they are."""
    try:
        yield
    except passing:
        raise
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: {error.msg}") from None
    except Exception as error:
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"line {own[-1].lineno}: " if own else ""
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place}{kind}{error}") from None


@contextmanager
def _registered(module: types.ModuleType) -> Iterator[None]:
    """Dataclasses look their module up while they are made. Afterwards it must not seem importable,
    so that its classes are sent to other processes by value."""
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        del sys.modules[module.__name__]
