"""Schemes that users write: a Python file, or an entry point of an installed package."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from wanlab.algorithms.errors import InvalidRoutingError
from wanlab.algorithms.planning.catalog import builtin_schemes
from wanlab.algorithms.scheme import Scheme
from wanlab.common.errors import InputError, located, unknown
from wanlab.common.user_code import run_file, running_user_code

ENTRY_POINT_GROUP = "wanlab.schemes"


def installed_schemes() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def scheme_named(name: str) -> type[Scheme]:
    if name in builtin_schemes():
        return builtin_schemes()[name]
    installed = installed_schemes()
    if name not in installed:
        raise unknown("scheme", name, [*builtin_schemes(), *installed])
    with located(installed[name].value):
        with running_user_code(""):
            loaded = installed[name].load()
        return _usable(loaded, name)


def scheme_in_file(path: Path, name: str | None) -> type[Scheme]:
    with located(path):
        module = run_file(path)
        own = {
            vars(each).get("name", key): each
            for key, each in vars(module).items()
            if isinstance(each, type) and issubclass(each, Scheme) and each.__module__ == module.__name__
        }
        if name is not None and name not in own:
            raise unknown("scheme", name, own)
        if name is None and len(own) != 1:
            raise InputError(f"it defines {len(own)} subclasses of Scheme; define one, or choose with 'name'")
        return _usable(own[name] if name else next(iter(own.values())), name or path.stem)


def is_ours(scheme: Scheme) -> bool:
    return type(scheme).__module__.startswith("wanlab.")


@contextmanager
def blaming(scheme: Scheme) -> Iterator[None]:
    """An exception in a user's scheme is reported at its line in their file."""
    if is_ours(scheme):
        yield
        return
    functions = (each for each in vars(type(scheme)).values() if inspect.isfunction(each))
    path = next(
        (each.__code__.co_filename for each in functions if Path(each.__code__.co_filename).suffix),
        scheme.name,
    )
    with located(path), running_user_code(path, (InvalidRoutingError,)):
        yield


def _usable(kind: object, fallback_name: str) -> type[Scheme]:
    if not (isinstance(kind, type) and issubclass(kind, Scheme)):
        raise InputError("it is not a subclass of wanlab.algorithms.Scheme")
    if inspect.isabstract(kind):
        needed = (
            "formulate(self, model)"
            if "formulate" in kind.__abstractmethods__
            else "allocate(self, scenario)"
        )
        raise InputError(f"{kind.__name__} needs a method {needed}")
    if "name" not in vars(kind):
        kind.name = fallback_name
    return kind
