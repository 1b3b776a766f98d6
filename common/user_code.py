"""Users' Python files. What goes wrong in one is reported at its line, as any bad input is."""

import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wanlab.common.errors import InputError
from wanlab.common.text import read_text

_IS_PYTHON_2 = "This is Python 2, and wanlab runs Python 3"
_OF_PYTHON_2 = {
    "call to 'print'": "print(…)",
    "multiple exception types": "except Error as name",
    "inconsistent use of tabs": "spaces in the place of tabs",
    "name 'xrange'": "range",
    "name 'raw_input'": "input",
    "name 'unicode'": "str",
    "name 'basestring'": "str",
    "name 'long'": "int",
    "name 'reduce'": "functools.reduce",
    "attribute 'iteritems'": "items",
    "attribute 'itervalues'": "values",
    "attribute 'iterkeys'": "keys",
    "attribute 'has_key'": "key in mapping",
    "attribute 'maxint'": "sys.maxsize",
    "named 'Queue'": "queue",
    "named 'thread'": "threading",
    "named 'commands'": "subprocess",
    "named 'ConfigParser'": "configparser",
    "named 'cPickle'": "pickle",
    "named 'urllib2'": "urllib.request",
}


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
    except Exception as error:
        raise InputError(f"{_place_of(error, str(path))}{error_in_words(error)}") from None


def error_in_words(error: BaseException) -> str:
    """
    >>> error_in_words(NameError("name 'xrange' is not defined"))
    "NameError: name 'xrange' is not defined. This is Python 2, and wanlab runs Python 3: write range"
    """
    if isinstance(error, InputError):
        return str(error)
    words = error.msg if isinstance(error, SyntaxError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError | NameError | AttributeError | ImportError):
        for sign, instead in _OF_PYTHON_2.items():
            if sign in words:
                return f"{words.rstrip('.')}{'' if words[-1] == '?' else '.'} {_IS_PYTHON_2}: write {instead}"
    return words


def _place_of(error: Exception, path: str) -> str:
    """The file's innermost line, and that of a file beside it if the error lies there."""
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        frames.append((error.filename or path, error.lineno))
    own = [f"line {line}: " for file, line in frames if file == path]
    near = [each for each in frames if Path(each[0]).absolute().parent == Path(path).absolute().parent]
    beside = [
        f"{Path(file).name}: line {line}: " for file, line in near[-1:] if file != path and file[0] != "<"
    ]
    return "".join([*own[-1:], *beside])


@contextmanager
def _registered(module: types.ModuleType) -> Iterator[None]:
    """Dataclasses look their module up while they are made. Afterwards it must not seem importable,
    so that its classes are sent to other processes by value."""
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        del sys.modules[module.__name__]
