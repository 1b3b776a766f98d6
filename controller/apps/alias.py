"""Makes `ryu` another name for `os_ken`, in this process, with the parts that os-ken dropped or renamed."""

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from os_ken import exception
from os_ken.base import app_manager

_STAND_INS = {
    "simple_switch_13": "wanlab.controller.apps.learning_switch",
    "wsgi": "wanlab.controller.apps.rest",
}


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """It is asked last for `os_ken.app`, and first for `ryu`."""

    def __init__(self, folders: list[Path], package: str) -> None:
        self._folders, self._package = folders, package

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if not f"{name}.".startswith(f"{self._package}.") or not self._real_name(name):
            return None
        return ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._real_name(module.__name__) or "")

    def _real_name(self, name: str) -> str | None:
        if self._package == "ryu":
            return (
                in_os_ken(name)
                if in_os_ken(name) in sys.modules or importlib.util.find_spec(in_os_ken(name))
                else None
            )
        example = name.removeprefix("os_ken.app.")
        # Ryu's examples import one another, and people keep them in one folder.
        return (
            example
            if any((each / f"{example}.py").is_file() for each in self._folders)
            else _STAND_INS.get(example)
        )


def in_os_ken(name: str) -> str:
    """
    >>> in_os_ken("ryu.topology.switches"), in_os_ken("ryukyu")
    ('os_ken.topology.switches', 'ryukyu')
    """
    first, dot, rest = name.partition(".")
    return f"os_ken{dot}{rest}" if first == "ryu" else name


def stand_in_for_ryu(folders: list[Path]) -> list[str]:
    """Returns the list to which the applications that others require are added."""
    sys.meta_path[:] = [_Finder(folders, "ryu"), *sys.meta_path, _Finder(folders, "os_ken.app")]
    app_manager.RyuApp, exception.RyuException = app_manager.OSKenApp, exception.OSKenException
    required: list[str] = []
    # os-ken's own finds its caller by counting frames, which an alias throws off.
    app_manager.require_app = lambda name, api_style=False: required.append(in_os_ken(name))
    return required
