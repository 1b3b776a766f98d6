"""A user's Mininet script, running for real. It stops where the testbed must act, and goes on when it is told to.

It has a greenlet of its own, and not a thread, because scripts set signal handlers and expect Ctrl-C.
"""

import builtins
import os
import signal
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType, SimpleNamespace
from typing import Any

from greenlet import getcurrent, greenlet
from mininet import cli, link, net, node

from wanlab.common.errors import InputError, located
from wanlab.emulation.system import linux
from wanlab.emulation.system.commands import run_batch
from wanlab.topologies.readers.mininet_run import ScriptRun, do_nothing, wrap
from wanlab.topologies.scripted import ScriptedNetwork, Wire

_ANOTHER = "it builds another network each time that it is run"
_USUAL_PORT = 6653


class RealRun(ScriptRun):
    def __init__(self, network: ScriptedNetwork, taps: Mapping[Wire, int], is_watched: bool) -> None:
        """Each wire's tap becomes the interface at its start. `is_watched` is whether someone will get a prompt."""
        self._usual_input = builtins.input
        super().__init__(network.script)
        self._is_watched, self._taps = is_watched, taps
        self._cables = {
            wire.cable: network.wires[2 * at : 2 * at + 2] for at, wire in enumerate(network.wires[::2])
        }
        self.controller_port: int | None = None
        """Where the controller is that replaces the script's own."""
        self.steered: list[Any] = []
        """The switches that have been sent there."""
        self.late_links: list[Any] = []
        """Those that it has made since it started its network."""
        self.after_start: Callable[[], None] = do_nothing
        self.after_config: Callable[[Any], None] = do_nothing
        self.prompt: Any = None
        """While it waits at a prompt of its own, Mininet's `CLI`."""
        self.stuck_at: int | None = None
        """The line at which it was left, if it took too long."""
        self._has_started = self._has_prompted = self._is_unattended = False
        self._said = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the sandbox
        self._read_to = 0
        self._caller, self._own = getcurrent(), greenlet(self._run)
        self._use_our_switches()

    @property
    def is_over(self) -> bool:
        return self._own.dead or self.stuck_at is not None

    def go_on(self, seconds: float | None = None, *, is_unattended: bool = True) -> None:
        """Until it starts its network, wants a prompt, or ends; but for no more than `seconds`."""
        if self.is_over:
            return
        self.prompt, self._is_unattended = None, is_unattended
        usual = signal.signal(signal.SIGALRM, self._on_alarm) if seconds else None
        signal.setitimer(signal.ITIMER_REAL, seconds or 0)
        try:
            with located(self.script), self._recording():
                self._own.switch()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, usual or signal.SIG_DFL)
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def said(self) -> list[str]:
        """What it has printed with nobody there, since the last call."""
        new = os.pread(self._said.fileno(), 2**20, self._read_to)
        self._read_to += len(new)
        return new.decode(errors="replace").splitlines()

    def interface(self, wire: Wire) -> Any:
        """Mininet's; None once the script has deleted it."""
        return getattr(
            self.links[wire.cable], "intf1" if wire == self._cables[wire.cable][0] else "intf2", None
        )

    def on_start(self) -> None:
        if not self._has_started:
            self._has_started = True
            if len(self.links) <= max(self._cables):
                raise InputError(_ANOTHER)
            self._pause()

    def on_question(self, question: str) -> str:
        if self._is_unattended:  # it waits for someone to say that all is over
            self._pause()
        return self._usual_input(question)

    def on_config(self, interface: Any) -> None:
        if self._has_started:  # what it sets before then has been read with the network
            self.after_config(interface)

    def _run(self) -> None:
        self.run_file(as_main=not self.script.choice)
        if self.script.choice:
            self.run_as_mn(self.topology(self.script.choice))
        elif not self._has_started:
            (self.nets[0].start if self.nets else self.on_start)()
        self._offer_prompt()

    def _pause(self) -> None:
        if getcurrent() is self._own:  # and not a thread of the script's, or a command at the prompt
            self._caller.switch()

    def _offer_prompt(self, prompt: Any = None) -> None:
        """A script that has none of its own gets one before it ends."""
        if prompt or not self._has_prompted:
            self._has_prompted, self.prompt = True, prompt
            self._pause()

    def _on_alarm(self, _signal: int, frame: FrameType | None) -> None:
        lines = [
            each.lineno for each in traceback.extract_stack(frame) if each.filename == str(self.script.path)
        ]
        if getcurrent() is self._own:
            self.stuck_at = lines[-1] or 0 if lines else 0
            self._pause()

    @contextmanager
    def _recording(self) -> Iterator[None]:
        kept = {stream: os.dup(stream) for stream in ((1, 2) if self._is_unattended else ())}
        for stream in kept:
            os.dup2(self._said.fileno(), stream)
        try:
            yield
        finally:
            sys.stdout.flush()
            for stream, descriptor in kept.items():
                os.dup2(descriptor, stream)
                os.close(descriptor)

    def _use_our_switches(self) -> None:
        def start_net(usual: Any, own: Any) -> None:
            usual(own)
            self.after_start()

        def stop_net(usual: Any, own: Any) -> None:
            self.on_start()
            self._has_prompted |= sys.exception() is not None
            self._offer_prompt()
            usual(own)

        def converse(usual: Any, own: Any) -> None:
            (self._offer_prompt if getcurrent() is self._own else usual)(own)

        wrap(node.Node, "__init__", self._make_node)
        wrap(node.OVSSwitch, "start", self._start_switch)
        wrap(link, "makeIntfPair", self._lay_cable)
        wrap(net.Mininet, "start", start_net)
        wrap(net.Mininet, "stop", stop_net)
        wrap(cli.CLI, "run", converse)
        node.TCIntf = type(
            "Nothing", (), {}
        )  # or switches would give each interface its first settings again
        node.Controller.start = _unless_missing(node.Controller.start)
        cli.CLI.initReadline = do_nothing

    def _make_node(self, usual: Any, own: Any, *given: Any, **named: Any) -> None:
        usual(own, *given, **named)
        if isinstance(own, node.Controller) and self.controller_port:
            own.start = own.stop = do_nothing
        elif isinstance(own, node.RemoteController):  # no other machine can be reached
            own.ip, own.port = "127.0.0.1", own.port or _USUAL_PORT
        elif own.inNamespace and not self._is_watched:
            with linux.in_network(linux.network_of(own.pid)):
                linux.silence_ipv6()

    def _start_switch(self, usual: Any, switch: Any, controllers: list[Any]) -> None:
        """One that the script gives no controller gets ours only if no other has one, and it would forward nothing."""
        self.on_start()
        switch.datapath = "user"
        has_none = not any(isinstance(each, node.Controller) for each in self.nodes)
        if self.controller_port and (controllers or (has_none and switch.failMode != "standalone")):
            ours = SimpleNamespace(
                name="c0", protocol="tcp", port=self.controller_port, IP=lambda: "127.0.0.1"
            )
            controllers, self.steered = [ours], [*self.steered, switch]
        usual(switch, controllers)

    def _lay_cable(self, usual: Any, *given: Any, **named: Any) -> None:
        """A cable that is not in the network is Mininet's own kind."""
        names, addresses, nodes = given[:2], given[2:4], given[4:6]
        wires = self._cables.get(len(self.links) - 1) if not self._has_started else None
        if not wires:
            self.late_links += self.links[-1:] if self._has_started else []
            usual(*given, **named)
            for name, own in zip(names, nodes, strict=True):
                if own:  # the userspace datapath does not finish offloaded checksums
                    own.cmd("ethtool --offload", name, "tx off")
            return
        for wire, name, address, own in zip(wires, names, addresses, nodes, strict=True):
            if own and own.name != wire.arc[0]:
                raise InputError(_ANOTHER)
            changes = [f"name {name}", *([f"address {address}"] if address else [])]
            moving = f"netns {own.pid} " if own and own.inNamespace else ""
            tap = linux.name_of_tap(self._taps[wire])
            run_batch(
                "ip",
                [f"link set {tap} down", f"link set {tap} {moving}{' '.join(changes)}"],
                "plug a cable in",
            )


def _unless_missing(start: Callable[[Any], None]) -> Callable[[Any], None]:
    """Few machines have the program of Mininet's default controller."""
    return lambda own: None if own.command == "controller" else start(own)
