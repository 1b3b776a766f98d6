"""A package's public names, imported on first use."""

import sys
from collections.abc import Mapping
from importlib import import_module


def offer_lazily(package: str, modules: Mapping[str, str]) -> None:
    """`modules` has, for each name, the module within `wanlab` that defines it."""
    own = vars(sys.modules[package])

    def find(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"wanlab.{modules[name]}"), name)

    own.update(__getattr__=find, __dir__=lambda: [*own, *modules])
