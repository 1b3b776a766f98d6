"""The modules that users know as `ryu`: os-ken's under that name, and the applications that come with Ryu."""

import importlib
import importlib.abc
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from glob import glob
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

OWN_STAND_INS = ("wsgi", "simple_switch_13")
"""Of `ryu.app`. The first is always ours, and the second where there is no copy of Ryu's."""
_OF_OS_KEN = ("ofctl",)
_INSTALLED = (
    "/usr/local/lib/python*/*-packages",
    "/usr/lib/python3/dist-packages",
    "{home}/.local/lib/python*/*",
)


class Alias(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports a package's modules from elsewhere. `real_name` says from where, or None."""

    def __init__(self, package: str, real_name: Callable[[str], str | None]) -> None:
        self._package, self._real_name = package, real_name

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        real = f"{name}.".startswith(f"{self._package}.") and self._real_name(name)
        return ModuleSpec(name, self, loader_state=real) if real else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)


def in_os_ken(name: str) -> str:
    """
    >>> in_os_ken("ryu.topology.switches"), in_os_ken("ryukyu")
    ('os_ken.topology.switches', 'ryukyu')
    """
    first, dot, rest = name.partition(".")
    return f"os_ken{dot}{rest}" if first == "ryu" else name


def call_os_ken_ryu() -> None:
    """In this process. Nothing of it is imported until someone asks."""

    def real_name(name: str) -> str | None:
        from os_ken import exception
        from os_ken.base import app_manager

        app_manager.RyuApp, exception.RyuException = app_manager.OSKenApp, exception.OSKenException
        real = in_os_ken(name)
        return real if real in sys.modules or importlib.util.find_spec(real) else None

    sys.meta_path.insert(0, Alias("ryu", real_name))


def stock_folders() -> list[Path]:
    """Copies of Ryu's folder `ryu/app`: the one that is named, or else ours and any that the user has."""
    if named := os.environ.get("WANLAB_RYU_APPS"):
        return [Path(named).absolute()]
    home = os.path.expanduser(f"~{os.environ.get('SUDO_USER', '')}")  # noqa: PTH111 - it may be unknown
    places = (each.format(home=home) for each in ("{home}/ryu", *_INSTALLED))
    found = [Path(each) for place in places for each in sorted(glob(f"{place}/ryu/app"))]  # noqa: PTH207
    return [each for each in (Path(sys.prefix, "share/ryu-apps"), *found) if each.is_dir()]


def stock_name(name: str) -> str | None:
    """Of one of Ryu's own applications, however it is written.

    >>> stock_name("ryu.app.ofctl_rest"), stock_name("~/ryu/ryu/app/rest_qos.py"), stock_name("app.py")
    ('ofctl_rest', 'rest_qos', None)
    """
    found = re.fullmatch(r"(?:.*/)?(?:ryu|os_ken)[./]app[./]([\w./]+?)(?:\.py)?", name)
    return found[1].replace("/", ".") if found else None


def has_stock(name: str, beside: list[Path]) -> bool:
    first = name.partition(".")[0]
    return first in (*OWN_STAND_INS, *_OF_OS_KEN) or any(
        (folder / each).exists() for folder in (*beside, *stock_folders()) for each in (first, f"{first}.py")
    )


def where_to_put(name: str) -> str:
    return (
        f"wanlab has found no copy of Ryu's application {name!r}. Put ryu/app/{name}.py from Ryu's source beside your "
        "own file, or name that folder in WANLAB_RYU_APPS. `./run setup` fetches all of them"
    )
