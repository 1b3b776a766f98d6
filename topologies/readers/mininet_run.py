"""Runs a user's Mininet script on Mininet's own classes, changed in this process, and notes what it builds.

It is run twice: on a Mininet that does nothing, to read the network, and for real in the sandbox.
"""

import argparse
import builtins
import random
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NoReturn

from wanlab.common.errors import InputError, unknown
from wanlab.common.ryu_modules import call_os_ken_ryu
from wanlab.common.text import Source
from wanlab.common.user_code import running_user_code
from wanlab.topologies.script import Script

SHAPING = ("bw", "delay", "jitter", "loss", "max_queue_size")
"""What `config` of an interface sets anew, all together."""


def wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """`wrapper` gets the method that it replaces, and then that method's arguments."""
    usual = getattr(owner, name)
    setattr(owner, name, lambda *given, **named: wrapper(usual, *given, **named))


def do_nothing(*_: object, **__: object) -> None:
    pass


class ScriptRun(ABC):
    """A process can make one."""

    def __init__(self, script: Script) -> None:
        self.script, self.text = script, Source(script.path, script.encoding).text if script.path else ""
        self.nodes: list[Any] = []
        self.links: list[Any] = []
        self.nets: list[Any] = []
        """In the order in which they were begun, and with those that have been deleted."""
        self.defined: dict[str, Any] = {}
        """The file's globals."""
        self._answers = list(script.answers)
        self._replace_what_needs_the_machine()
        self._watch_mininet()
        builtins.input = self._input
        call_os_ken_ryu()
        if script.path:
            sys.argv, sys.path[:0] = (
                [str(script.path), *script.arguments],
                [str(script.path.absolute().parent)],
            )

    @abstractmethod
    def on_start(self) -> None:
        """The script has built its network, and is about to use it. It is called at each such step."""

    @abstractmethod
    def on_question(self, question: str) -> str:
        """It asks one for which there is no answer yet."""

    def on_config(self, interface: Any) -> None:  # noqa: B027
        """It has changed an interface's `stated` settings."""

    def run_file(self, as_main: bool) -> None:
        """Both runs draw the same random numbers, and so build the same network."""
        random.seed(0)
        if not (path := self.script.path):
            return
        module = type(sys)("__main__" if as_main else "wanlab_user_topology")
        module.__file__, sys.modules[module.__name__], self.defined = str(path), module, vars(module)
        with running_user_code(path):
            try:
                exec(compile(self.text, str(path), "exec"), self.defined)
            except SystemExit as ending:
                if ending.code:
                    given = "" if self.script.arguments or self.nodes else "is run without arguments, and "
                    raise InputError(f"it {given}exits with {ending.code!r}") from ending

    def choices(self) -> tuple[dict[str, Callable[..., Any]], dict[str, Callable[..., Any]]]:
        """The topologies that the file offers, and all that may be named."""
        from mininet import topo, topolib
        from mininet.net import Mininet

        classes: dict[str, Any] = {
            key: each
            for key, each in self.defined.items()
            if isinstance(each, type) and hasattr(each, "addSwitch") and not issubclass(each, Mininet)
        }
        own = {key: each for key, each in classes.items() if each.__module__ == self.defined["__name__"]}
        offered: dict[str, Any] = (
            self.defined["topos"] if isinstance(self.defined.get("topos"), dict) else own
        )
        of_mn = {
            "minimal": topo.MinimalTopo,
            "linear": topo.LinearTopo,
            "reversed": topo.SingleSwitchReversedTopo,
            "single": topo.SingleSwitchTopo,
            "tree": topolib.TreeTopo,
            "torus": topolib.TorusTopo,
        }
        return offered, of_mn | offered | classes

    def topology(self, choice: str) -> Any:
        from mininet.util import splitArgs

        (name, arguments, keywords), (offered, known) = splitArgs(choice), self.choices()
        if name not in known:
            raise unknown("topology", name, offered or known)
        try:
            with running_user_code(self.script.path or ""):
                return known[name](*arguments, **keywords)
        except InputError as error:
            if "required" not in str(error) or "argument" not in str(error):
                raise
            example = f"{self.script.path.name}:{name},4" if self.script.path else f"{name},4,4"
            raise InputError(f"{error}; give arguments as in {example}") from None

    def run_as_mn(self, topology: Any) -> None:
        """Hosts have the Ethernet addresses of `--mac`, and links the settings of `--link tc`."""
        from mininet import link, node
        from mininet.net import Mininet
        from mininet.util import customClass

        options = _MnOptions().parse_args(self.script.arguments)
        links = dict.fromkeys(("default", "tc", "tcu", "ovs"), link.TCLink) | self.defined.get("links", {})
        switches = dict.fromkeys(("default", "ovs", "ovsk", "user", "ivs"), node.OVSSwitch)
        switches |= dict.fromkeys(("ovsbr", "lxbr"), node.OVSBridge) | self.defined.get("switches", {})
        controllers = {"remote": node.RemoteController, "none": None}
        with running_user_code(self.script.path or ""):
            Mininet(
                topology,
                switch=customClass(switches, options.switch),
                link=customClass(links, options.link),
                controller=controllers.get(options.controller.partition(",")[0], node.Controller),
                ipBase=options.ipbase,
                autoSetMacs=True,
                autoStaticArp=options.arp,
            ).start()

    def _input(self, question: object = "") -> str:
        return self._answers.pop(0) if self._answers else self.on_question(str(question))

    def _watch_mininet(self) -> None:
        from mininet import cli, link, net, node

        def noting(made: list[Any]) -> Callable[..., None]:
            def begin(usual: Callable[..., None], own: Any, *given: Any, **named: Any) -> None:
                made.append(own)
                usual(own, *given, **named)

            return begin

        def starting(usual: Callable[..., Any], own: Any, *given: Any, **named: Any) -> Any:
            self.on_start()
            return usual(own, *given, **named)

        def start_net(usual: Callable[..., None], own: Any) -> None:
            if not own.built:
                own.build()
            starting(usual, own)

        def config(usual: Callable[..., Any], own: Any, *given: Any, **named: Any) -> Any:
            if not hasattr(own, "stated"):
                own.stated = named
            elif changes := {key: named[key] for key in SHAPING if named.get(key) is not None}:
                own.stated = {key: each for key, each in own.stated.items() if key not in SHAPING} | changes
                self.on_config(own)
            return usual(own, *given, **named)

        for owner, made in ((node.Node, self.nodes), (link.Link, self.links), (net.Mininet, self.nets)):
            wrap(owner, "__init__", noting(made))
        for owner, name in ((node.OVSSwitch, "start"), (cli.CLI, "__init__"), (net.Mininet, "ping")):
            wrap(owner, name, starting)
        wrap(net.Mininet, "start", start_net)
        wrap(link.Intf, "config", config)
        link.TCIntf.config = lambda own, *given, **named: link.Intf.config(
            own, **dict(zip(SHAPING, given, strict=False)), **named
        )

    def _replace_what_needs_the_machine(self) -> None:
        """These would change its control groups, files and other programs, or need a kernel module."""
        from mininet import clean, link, net, node, nodelib

        class CPULimitedHost(node.Host):
            def setCPUFrac(self, f: float = -1, sched: object = None) -> None:
                self.params["cpu"] = f

            setCPUs = do_nothing

        def numbered(usual: Callable[..., str], switch: Any, dpid: str | None = None) -> str:
            """Mininet refuses a name without a number."""
            return usual(
                switch, dpid or (None if re.search(r"\d", switch.name) else f"{0xFF00 + len(self.nodes):x}")
            )

        net.Mininet.inited = True
        clean.cleanup = clean.Cleanup.cleanup = do_nothing
        node.CPULimitedHost, node.UserSwitch, node.IVSSwitch = CPULimitedHost, node.OVSSwitch, node.OVSSwitch
        nodelib.LinuxBridge, link.OVSLink = node.OVSBridge, link.Link
        nodelib.NAT.config, nodelib.NAT.terminate = node.Node.config, node.Node.terminate
        node.Controller.isAvailable = lambda *_: "controller"
        node.Controller.checkListening = node.RemoteController.checkListening = do_nothing
        wrap(node.Switch, "defaultDpid", numbered)


class _MnOptions(argparse.ArgumentParser):
    def __init__(self) -> None:
        super().__init__(add_help=False)
        for flag in ("--mac", "--arp"):
            self.add_argument(flag, action="store_true")
        for option in ("--link", "--switch", "--controller"):
            self.add_argument(option, default="default")
        self.add_argument("--ipbase", "-i", default="10.0.0.0/8")

    def error(self, message: str) -> NoReturn:
        raise InputError(
            f"{message}. Of mn's, there are --mac, --arp, --link, --switch, --controller and --ipbase"
        )
