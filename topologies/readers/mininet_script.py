"""A program that runs a user's Mininet script, with Mininet made harmless, and prints the topology as JSON.

It is a process of its own, so that what it changes in Mininet and in `subprocess` touches nothing else.
"""

import functools
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn

from wanlab.common.errors import InputError, unknown
from wanlab.common.text import Source
from wanlab.common.user_code import running_user_code

_TOUCHES_THE_NETWORK = (
    r"mininet\.(net|clean|node|util)|\bmn\b|ovs-|ifconfig|\bip\b.{0,4}(link|netns|route)|sysctl"
)
_built: list[Any] = []
_skipped: list[object] = []


def described(topo: Any) -> dict[str, Any]:
    """Of a `Topo`."""
    return {
        "name": type(topo).__name__,
        "switches": topo.switches(),
        "others": {name: getattr(topo.nodeInfo(name).get("cls"), "__name__", "") for name in topo.hosts()},
        "links": [[one, other, dict(options)] for one, other, options in topo.links(withInfo=True)],
    }


class _Started(BaseException):
    """The script has built its network, and would now start it."""


def _stop(*_: object, **__: object) -> NoReturn:
    raise _Started


class _Inert:
    """Stands for any node, link or interface."""

    start = _stop

    def __init__(self, name: object = "") -> None:
        self.name = name

    def __str__(self) -> str:
        return str(self.name)

    def __getattr__(self, _: str) -> "_Inert":
        return _Inert()

    def __call__(self, *_: object, **__: object) -> "_Inert":
        return _Inert()


class _Recorder:
    """Stands for the class `Mininet`, under its names."""

    def __init__(self, topo: Any = None, *_: object, link: Any = None, **__: object) -> None:
        from mininet.topo import Topo

        self.topo, self.controllers = topo or Topo(), list[_Inert]()
        self.usual_options = getattr(link, "keywords", {})
        _built.append(self)

    def addSwitch(self, name: str, *_: object, **__: object) -> _Inert:
        return _Inert(self.topo.addSwitch(name))

    def addHost(self, name: str, cls: object = None, **_: object) -> _Inert:
        return _Inert(self.topo.addHost(name, cls=cls))

    def addLink(self, node1: object, node2: object, *_: object, **options: Any) -> _Inert:
        self.topo.addLink(
            str(node1), str(node2), **getattr(options.pop("cls", None), "keywords", {}) | options
        )
        return _Inert()

    def get(self, *names: str) -> _Inert | list[_Inert]:
        return _Inert(names[0]) if len(names) == 1 else list(map(_Inert, names))

    __getitem__ = getNodeByName = get
    addController = addNAT = build = init = _Inert()

    def __getattr__(self, name: str) -> Any:
        return list(map(_Inert, getattr(self.topo, name)())) if name in ("switches", "hosts") else _stop

    def description(self, name: str) -> dict[str, Any]:
        found: dict[str, Any] = described(self.topo) | {"name": name, "is_script": True}
        return found | {
            "links": [[one, other, self.usual_options | own] for one, other, own in found["links"]]
        }


def _disarm_mininet() -> None:
    import mininet.clean
    import mininet.cli
    import mininet.link
    import mininet.net
    import mininet.node
    import mininet.util

    def add_link(_: type, *ends: object, **options: Any) -> _Inert:
        return (_built[-1] if _built else _Recorder()).addLink(*ends[:2], **options)

    mininet.net.Mininet = mininet.net.MininetWithControlNet = _Recorder
    mininet.cli.CLI.__new__ = _stop
    mininet.node.Node.__new__ = mininet.link.Intf.__new__ = lambda _, name="", *__, **___: _Inert(name)
    mininet.link.Link.__new__ = add_link
    mininet.util.custom = functools.partial
    mininet.clean.cleanup = mininet.clean.Cleanup.cleanup = _Inert()


def _skip_commands() -> None:
    start: Any = subprocess.Popen.__init__

    def start_nothing(self: Any, args: object, *rest: Any, **options: Any) -> None:
        _skipped.append(args)
        start(self, ["true"], *rest, **options | {"executable": None})

    subprocess.Popen.__init__ = start_nothing  # type: ignore[method-assign]
    for name in ("system", "execv", "execve"):
        setattr(os, name, lambda *command: _skipped.append(command) or 0)  # type: ignore[func-returns-value]


def _run(path: Path, text: str, as_main: bool) -> dict[str, Any]:
    module = type(sys)("__main__" if as_main else "wanlab_user_topology")
    module.__file__, sys.modules[module.__name__] = str(path), module
    with suppress(_Started), running_user_code(path):
        try:
            exec(compile(text, str(path), "exec"), vars(module))
        except SystemExit as ending:
            if ending.code and not _built:
                raise RuntimeError(f"it is run without arguments, and exits with {ending.code!r}") from ending
    return vars(module)


def _choices(defined: dict[str, Any]) -> tuple[dict[str, Callable[..., Any]], dict[str, Callable[..., Any]]]:
    """The topologies that the file offers, and all that may be named."""
    classes: dict[str, Any] = {
        key: each
        for key, each in defined.items()
        if isinstance(each, type) and hasattr(each, "addSwitch") and not issubclass(each, _Recorder)
    }
    own = {key: each for key, each in classes.items() if each.__module__ == defined["__name__"]}
    offered: dict[str, Any] = defined["topos"] if isinstance(defined.get("topos"), dict) else own
    return offered, offered | classes


def _topology(path: Path, choice: str, encoding: str | None) -> dict[str, Any]:
    from mininet.util import splitArgs

    text, (name, arguments, keywords) = Source(path, encoding).text, splitArgs(choice)
    _disarm_mininet()
    if re.search(_TOUCHES_THE_NETWORK, text):
        _skip_commands()
    offered, known = _choices(_run(path, text, as_main=False))
    if name and name not in known:
        raise unknown("topology", name, known)
    failure = InputError(
        f"it defines {len(offered)} Mininet topologies; name one, as in {path.name}:{next(iter(offered))}"
        if offered
        else "it defines no Mininet topology, and builds no network when it is run"
    )
    if name or (len(offered) == 1 and not _built):
        try:
            with running_user_code(path):
                return described(known[name or next(iter(offered))](*arguments, **keywords))
        except InputError as error:
            example = f"{path.name}:{name or next(iter(offered))},4"
            lacks_arguments = "required" in str(error) and "argument" in str(error)
            hint = f"; give arguments as in {example}" if lacks_arguments else ""
            failure = InputError(f"{error}{hint}")
    if not choice and not _built and len(offered) < 2:
        _skip_commands()
        with suppress(InputError) if offered else nullcontext():
            _run(path, text, as_main=True)
    if choice or not _built:
        raise failure
    return _built[0].description(path.stem)


def main() -> None:
    file, choice, encoding = sys.argv[1:]
    with os.fdopen(os.dup(1), "w") as answer:
        os.dup2(2, 1)  # what the script prints is not part of it
        sys.argv, sys.path[:0] = [file], [str(Path(file).parent)]
        try:
            found = _topology(Path(file), choice, encoding or None) | {"commands": len(_skipped)}
        except InputError as error:
            found = {"error": str(error)}
        json.dump(found, answer, default=str)
    os._exit(0)  # the script's threads and exit handlers have no network to wait for


if __name__ == "__main__":
    main()
