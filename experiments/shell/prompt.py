"""Mininet's prompt, with wanlab's commands added."""

import logging
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from mininet.cli import CLI
from mininet.log import LEVELS, lg

from wanlab.algorithms.models.fluid import loss_against
from wanlab.common.errors import InputError, WanlabError, unknown
from wanlab.common.user_code import error_in_words
from wanlab.experiments.shell.cables import Cables
from wanlab.experiments.shell.host_commands import with_host_names
from wanlab.experiments.shell.log_relay import LogRelay
from wanlab.experiments.shell.screen import answered, ask, end_line, say
from wanlab.experiments.shell.state import FASTEST_LINK, ShellState
from wanlab.testbed.control.application import NO_QUEUES
from wanlab.testbed.offers import measured_loss
from wanlab.topologies.opened import wan_of
from wanlab.topologies.scenarios import Member, Risk

_PROMPT, _FLOWS_SHOWN = "wanlab> ", 10
_OF_A_ROUTER = {"neighbours": "neighbor", "neighbors": "neighbor", "database": "database", "routes": "route"}


def _scaled_rates(scale: float) -> str:
    return f"{100 * scale:.3g}% of " * (scale != 1) + "their true rates"


def greet(state: ShellState) -> None:
    switches = len(state.testbed.addresses.switches)
    if state.scale != 1:
        rates = _scaled_rates(state.scale)
    elif state.network.capacities.max() > FASTEST_LINK:
        rates = f"their true rates, as far as the processor allows: about {FASTEST_LINK:.0f} Mbit/s"
    else:
        rates = "their true rates"
    say(f"{switches} {'switch is' if switches == 1 else 'switches are'} up, and links run at {rates}.")
    say(
        "Added commands: sites, fail, restore, scheme, rules, trace, demands, capture, measure. Try: help trace"
    )
    say(state.in_words())
    if state.testbed.control.routers:
        say("Each node has a router. Try: help ospf, help vtysh")


class Prompt(CLI):
    """Runs until the user leaves."""

    def __init__(self, state: ShellState, relay: LogRelay, theirs: Any = None) -> None:
        """`theirs` is a script's own prompt, whose added commands are taken over."""
        self.state, self.network, self.addresses = state, state.network, state.testbed.addresses
        self.devices, self._relay = state.testbed.data_plane.devices, relay
        self._cables, self._has_told_of_queues = Cables(state), False
        level = logging.getLevelName(lg.level).lower()
        lg.setLogLevel("output")
        for name in dir(theirs):
            if name.startswith("do_") and getattr(type(theirs), name, None) is not getattr(CLI, name, None):
                setattr(self, name, getattr(theirs, name))
        super().__init__(theirs.mn if theirs else self.devices.net, stdin=sys.stdin)
        if level in LEVELS:  # the script goes on as it was
            lg.setLogLevel(level)

    @classmethod
    def initReadline(cls) -> None:
        """Line editing, without Mininet's history file, which sudo would leave to root."""
        with suppress(ImportError):
            import readline  # noqa: F401

    def waitForNode(self, node: Any) -> None:
        if sys.stdin.isatty():
            super().waitForNode(node)
        while node.waiting:  # piped lines are further commands, not this host's input
            print(node.monitor(), end="")

    def preloop(self) -> None:
        self.prompt = ask(_PROMPT)

    def precmd(self, line: str) -> str:
        answered(line)
        return "" if line.startswith("#") else line

    def postcmd(self, stop: Any, _line: str) -> Any:
        if not stop:
            self.preloop()
        return stop

    def onecmd(self, line: str) -> Any:
        try:
            with self._cables.following(say):
                return super().onecmd(line)
        except (WanlabError, OSError) as error:
            say(f"error: {error}")
        except Exception as error:  # Mininet's commands raise all kinds, and the network is still there
            say(f"error: {error_in_words(error)}")
        finally:
            end_line()
            if not self._has_told_of_queues and "qos" in line.lower() and self.devices.has_queues():
                self._has_told_of_queues = True
                say(f"warning: {NO_QUEUES}")
        return None

    def default(self, line: str) -> None:
        hosts = {node: host.name for node, host in self.devices.hosts.items() if node not in self.devices.net}
        super().default(with_host_names(line, hosts))

    def do_pingall(self, line: str) -> None:
        """pingall [SECONDS]: ping between all hosts. The switches inside a Clos router take no part."""
        if wan_of(self.network) is self.network:
            super().do_pingall(line)
        else:
            self.mn.ping([self.devices.hosts[node] for node in wan_of(self.network).nodes], line)

    def do_sites(self, _line: str) -> None:
        """sites: each node's host, switch and address."""
        for line in self._cables.sites():
            say(line)

    def do_links(self, _line: str) -> None:
        """links: every cable, and whether it is plugged in."""
        plugged = self._cables.plugged()  # Mininet would start ifconfig for every end
        for link in self.mn.links:
            say(f"{link} ({'up' if link.intf2 in plugged else 'down'})")

    def do_link(self, line: str) -> None:
        """link A B down|up: as fail and restore. link A B [bw=MBIT] [delay=5ms] [loss=PERCENT] [max_queue_size=N]"""
        words = _words(line)
        settings = dict(word.split("=", 1) for word in words[2:] if "=" in word)
        if words[2:] in (["down"], ["up"]):
            self._cables.plug(*words[:2], is_in=words[2] == "up")
        elif settings and len(settings) == len(words) - 2:
            self._cables.configure(*words[:2], settings=settings)
        else:
            raise InputError(str(self.do_link.__doc__))
        say(self.state.in_words())

    def do_fail(self, line: str) -> None:
        """fail A [B [N]]: pull a node's cables, a link's, or the Nth of parallel ones, and plan again."""
        self.state.fail(self._members(line, "fail"))
        say(self.state.in_words())

    def do_restore(self, line: str) -> None:
        """restore [A [B [N]]]: plug everything, or what `fail` names so, back in, and plan again."""
        self.state.restore(self._members(line, "restore") if line else self.state.down)
        say(self.state.in_words())

    def do_scheme(self, line: str) -> None:
        """scheme [NAME]: change to another of the experiment's schemes, or list them."""
        if words := _words(line):
            self.state.use(" ".join(words))
        else:
            say("Schemes: " + ", ".join(each.label for each in self.state.experiment.contenders))
        say(self.state.in_words())

    def do_rules(self, line: str) -> None:
        """rules A [TEXT]: a switch's rules and groups, in plain words. With a text, only those that have it."""
        words = _words(line)
        (node,) = self._nodes(words[:1], "rules", 1)
        say("\n".join(self.state.rules(node, " ".join(words[1:]))))

    def do_trace(self, line: str) -> None:
        """trace A B [CLASS]: send probes from A to B, and show the links and [labels] on which they were seen."""
        words = _words(line)
        name = (
            words.pop()
            if len(words) == 3 and words[2] in self.addresses.classes
            else self.addresses.classes[-1]
        )
        source, target = self._nodes(words, "trace", 2)
        for share, journey in self.state.trace(source, target, name):
            say(f"{share:4.0%}  {journey.in_words(source, self.network.link_index)}")
        if caveat := self.state.trace_caveat(source, target):
            say(caveat)

    def do_demands(self, line: str) -> None:
        """demands start, demands stop: send the experiment's demands as probes, for up to ten minutes."""
        if line == "start":
            self.state.start_demands()
        elif line == "stop":
            self.state.stop_demands()
        elif line:
            raise InputError(str(self.do_demands.__doc__))
        doing = "are flowing" if self.state.demands_flow else "are stopped"
        say(f"The demands {doing}, and links run at {_scaled_rates(self.state.scale)}.")

    def do_ospf(self, line: str) -> None:
        """ospf A neighbours|database|routes: what the router at A holds."""
        words = _words(line)
        (node,) = self._nodes(words[:-1], "ospf", 1)
        if words[-1] not in _OF_A_ROUTER:
            raise unknown("part of a router", words[-1], _OF_A_ROUTER)
        router = self.state.router(node)
        say(router.ask(f"show ip ospf {_OF_A_ROUTER[words[-1]]}").replace("\r", "").strip("\n"))
        say(
            f"\n{node} is {router.address}. "
            + ", ".join(f"{name} leads to {arc[1]}" for arc, name in router.interfaces.items())
        )

    def do_vtysh(self, line: str) -> None:
        """vtysh A [COMMAND]: FRR's own prompt at the router at A, or one command there."""
        words = _words(line)
        (node,) = self._nodes(words[:1], "vtysh", 1)
        self.state.router(node).vtysh(" ".join(words[1:]))

    def do_log(self, line: str) -> None:
        """log on, log off: whether an application's log is printed. Its failures always are."""
        if not self._relay.has_log or line not in ("on", "off"):
            raise InputError(str(self.do_log.__doc__))
        self._relay.is_on = line == "on"

    def postloop(self) -> None:
        self._relay.tell_news()

    def do_capture(self, line: str) -> None:
        """capture A B FILE: write the link's frames to a new pcap file, until: capture stop"""
        words = _words(line)
        if words == ["stop"]:
            recorder = self.state.stop_capture()
            say(f"{recorder.frames} frames are in {recorder.path}" if recorder else "No capture is running.")
            return
        one, other = self._nodes(words[:-1], "capture", 2)
        self.network.arcs_between(one, other)
        self.state.start_capture((one, other), Path(words[-1]))
        say("Capturing. End it with: capture stop")

    def do_measure(self, _line: str) -> None:
        """measure: send the experiment's demands, and set the loss beside the model's."""
        if self.state.demands_flow:
            say("The running demands are stopped for the measurement.")
        plan, found = self.state.measure()
        model, flows = plan.prediction, self.state.planner.problem.demands.flows
        loss, held_back = measured_loss(model, found), loss_against(model.demand, model.sent)
        say(f"{'Packets':^18}  {'Share of the demand lost':^40}")
        say(f"{'sent':>8}{'received':>10}{'held back':>12}{'dropped':>11}{'model':>9}{'measured':>10}  flow")
        for place in np.argsort(-loss.round(3), kind="stable")[:_FLOWS_SHOWN]:
            counts = f"{found.sent[place]:8}{found.received[place]:10}"
            promised = f"{model.loss[place]:.1%}" if self.state.planner.has_model else "–"
            parts = f"{held_back[place]:12.1%}{loss[place] - held_back[place]:11.1%}"
            say(f"{counts}{parts}{promised:>9}{loss[place]:10.1%}  {' to '.join(flows[place].pair)}")
        if len(flows) > _FLOWS_SHOWN:
            say(f"These lose most, of {len(flows)} flows.")
        for disturbance in found.disturbances:
            say(f"Not to be trusted: {disturbance}.")

    def _nodes(self, words: list[str], command: str, *counts: int) -> list[str]:
        """By name, or by their host or switch."""
        if len(words) not in counts:
            raise InputError(f"{getattr(self, f'do_{command}').__doc__} Quote a name that has spaces.")
        return list(map(self._cables.node_called, words))

    def _members(self, line: str, command: str) -> frozenset[Member]:
        words = _words(line)
        number = words.pop() if len(words) == 3 and words[2].lstrip("#").isdigit() else ""
        nodes = self._nodes(words, command, 1, 2)
        if len(nodes) == 1:
            return Risk.of_node(self.network, *nodes).all_members(self.network)
        return self.state.link_called(nodes[0], nodes[1], number)


def _words(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError as error:
        raise InputError(str(error).lower()) from None
