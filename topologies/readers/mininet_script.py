"""A program that runs a user's Mininet script on a Mininet that does nothing, and prints the network as JSON.

It is a process of its own, so that what it changes in Mininet and in `subprocess` touches nothing else.
"""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from wanlab.common.errors import InputError
from wanlab.topologies.readers.mininet_run import ScriptRun, do_nothing, wrap
from wanlab.topologies.script import Script

_TOUCHES_THE_NETWORK = (
    r"mininet\.(net|clean|node|util)|\bmn\b|ovs-|ifconfig|\bip\b.{0,4}(link|netns|route)|sysctl|__main__"
)
_DEFAULT_CONTROLLERS = ("Controller", "OVSController")


def described(topo: Any) -> dict[str, Any]:
    """Of a `Topo`."""
    return {
        "name": type(topo).__name__,
        "switches": topo.switches(),
        "others": {name: getattr(topo.nodeInfo(name).get("cls"), "__name__", "") for name in topo.hosts()},
        "links": [[one, other, dict(options)] for one, other, options in topo.links(withInfo=True)],
    }


class _DryRun(ScriptRun):
    def __init__(self, script: Script, answer: Callable[[dict[str, Any]], NoReturn]) -> None:
        from mininet import link, net, node

        super().__init__(script)
        self._answer, self._skipped = answer, list[object]()
        self._facts: dict[str, Any] = {"notes": []}
        os.getuid = os.geteuid = lambda: 0  # it will be root when it is run for real
        net.numCores, node.quietRun = lambda: 1, lambda *_, **__: ""
        node.Node.checkSetup = node.Node.startShell = node.Node.sendCmd = node.Node.sendInt = do_nothing
        node.Node.cmd = node.Node.monitor = lambda *_, **__: ""
        node.Node.terminate = lambda own: self.nodes.remove(own) if own in self.nodes else None
        node.Node.addIntf.__defaults__ = None, do_nothing
        link.makeIntfPair = net.Mininet.configHosts = net.Mininet.startTerms = do_nothing
        net.Mininet.stop = lambda _: None if sys.exception() else self.on_start()
        wrap(node.Node, "__init__", _with_own_start)
        if re.search(_TOUCHES_THE_NETWORK, self.text):
            self._skip_commands()

    def on_start(self) -> NoReturn:
        self._finish(self._built())

    def on_question(self, question: str) -> NoReturn:
        self._answer({"question": question})

    def read(self, is_whole: bool) -> None:
        """The `is_whole` network needs more of a `Topo` than its graph, and a script that runs without a fault."""
        if choice := self.script.choice:
            self.run_file(as_main=False)
        else:
            self._facts["is_script"] = True
            failure = self._run_as_main()
            if self.links and not failure:
                self.on_start()
            del self._facts["is_script"]
            offered, _ = self.choices()
            if failure and (is_whole or len(offered) != 1):
                raise failure
            if len(offered) != 1:
                raise InputError(
                    f"it defines {len(offered)} Mininet topologies; name one, as in {self._name}:{next(iter(offered))}"
                    if offered
                    else "it defines no Mininet topology, and builds no network when it is run"
                )
            choice = next(iter(offered))
            if failure:
                self._finish(self._in_spite_of(failure, choice))
        topology = self.topology(choice)
        if not is_whole:
            self._finish(described(topology))
        self._skip_commands()
        self.nodes[:] = self.links[:] = self.nets[:] = []
        self._facts["choice"] = choice
        self.run_as_mn(topology)

    def _finish(self, found: dict[str, Any]) -> NoReturn:
        self._answer(found | self._facts | {"commands": len(self._skipped)})

    @property
    def _name(self) -> str:
        return self.script.path.name if self.script.path else self.script.choice

    def _run_as_main(self) -> InputError | None:
        try:
            self.run_file(as_main=True)
        except InputError as error:
            return error
        return None

    def _in_spite_of(self, failure: InputError, choice: str) -> dict[str, Any]:
        with suppress(InputError):
            if (found := described(self.topology(choice)))["links"]:
                self._facts["notes"].append(
                    f"{choice} is read with its defaults, since the script fails: {failure}"
                )
                return found
        raise failure

    def _built(self) -> dict[str, Any]:
        from mininet.node import Controller, Switch
        from mininet.topo import Topo
        from mininet.util import natural

        cables = [
            (number, each.intf1, each.intf2) for number, each in enumerate(self.links) if _is_there(each)
        ]
        cables = [each for each in cables if each[1].node in self.nodes and each[2].node in self.nodes]
        # Ports and failures are numbered in the order of the links, which is that of a Topo's.
        order = next((each.topo for each in self.nets if getattr(each, "topo", None)), Topo())
        for _, one, other in cables:
            order.g.add_edge(one.node.name, other.node.name)
        rank = {pair: place for place, pair in enumerate(map(frozenset, order.g.edges()))}
        cables.sort(key=lambda each: rank[frozenset(end.node.name for end in each[1:])])
        nodes = sorted(self.nodes, key=lambda each: natural(each.name))
        controllers = [each for each in nodes if isinstance(each, Controller)]
        others = [
            each for each in nodes if not isinstance(each, Switch) and (each.intfs or each not in controllers)
        ]
        return {
            "name": Path(self._name).stem,
            "switches": {each.name: int(each.dpid, 16) for each in nodes if isinstance(each, Switch)},
            "others": {each.name: type(each).__name__ for each in others},
            "links": [
                [one.node.name, other.node.name, {"params1": _stated(one), "params2": _stated(other)}]
                for _, one, other in cables
            ],
            "cables": [
                [number, *([end.node.ports[end], end.name] for end in ends)] for number, *ends in cables
            ],
            "has_default_controller": any(
                type(each).__name__ in _DEFAULT_CONTROLLERS for each in controllers
            ),
            "with_cpu_limits": [each.name for each in others if 0 < (each.params.get("cpu") or 0) < 1],
        }

    def _skip_commands(self) -> None:
        def start_nothing(usual: Any, own: Any, args: object, *rest: Any, **options: Any) -> None:
            self._skipped += [] if args == ["true"] else [args]
            usual(own, ["true"], *rest, **options | {"executable": None})

        wrap(subprocess.Popen, "__init__", start_nothing)
        for name in ("system", "execv", "execve"):
            setattr(os, name, lambda *command: self._skipped.append(command) or 0)  # type: ignore[func-returns-value]


def _with_own_start(usual: Any, own: Any, *given: Any, **named: Any) -> None:
    """A script's own kind of controller would start a program."""
    usual(own, *given, **named)
    if hasattr(own, "cargs"):
        own.start = do_nothing


def _is_there(link: Any) -> bool:
    return all(getattr(getattr(link, end, None), "link", None) for end in ("intf1", "intf2"))


def _stated(interface: Any) -> dict[str, Any]:
    return getattr(interface, "stated", interface.params)


def main() -> None:
    asked = json.loads(sys.argv[1])
    is_whole, path = asked.pop("is_whole"), asked.pop("path")
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the script prints is not part of it

    def answer(found: dict[str, Any]) -> NoReturn:
        """At once: the script may catch any exception, and its threads have no network to wait for."""
        sys.stdout.flush()
        with channel:
            json.dump(found, channel, default=str)
        os._exit(0)

    try:
        _DryRun(Script(path and Path(path), **asked), answer).read(is_whole)
    except InputError as error:
        answer({"error": str(error)})


if __name__ == "__main__":
    main()
