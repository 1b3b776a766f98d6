"""The schemes that ship with wanlab."""

import importlib
import pkgutil
from functools import cache

from wanlab.algorithms.scheme import Scheme

_FOLDERS = ("baselines", "bounded_tables", "flexile", "large_flows", "ncflow")
"""A Clos router's scheme is not among them: it needs a router, and has no use on another network."""


@cache
def builtin_schemes() -> dict[str, type[Scheme]]:
    """Every named scheme, by its name."""
    found = {}
    for folder in _FOLDERS:
        package = importlib.import_module(f"wanlab.algorithms.{folder}")
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            for member in vars(importlib.import_module(module.name)).values():
                if isinstance(member, type) and issubclass(member, Scheme) and "name" in vars(member):
                    found[member.name] = member
    return dict(sorted(found.items()))
