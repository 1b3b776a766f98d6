"""Starts a shell's network, and hands the terminal to the prompt inside it."""

import errno
import os
import secrets
import socket
from pathlib import Path
from typing import TYPE_CHECKING

import cloudpickle

from wanlab.common.errors import InputError
from wanlab.common.progress import warn
from wanlab.emulation.links.catalog import cheapest_links
from wanlab.emulation.links.interface import Ability
from wanlab.experiments.experiment import Experiment
from wanlab.experiments.shell.log_relay import LogRelay
from wanlab.experiments.shell.prompt import Prompt, greet
from wanlab.experiments.shell.screen import say, take_over_mininets_output
from wanlab.experiments.shell.state import ShellState
from wanlab.testbed.control.catalog import control_of
from wanlab.testbed.control.interface import Use
from wanlab.testbed.handle import TestbedHandle
from wanlab.testbed.testbed import Testbed
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.opened import wan_of
from wanlab.topologies.routes import number_of

if TYPE_CHECKING:
    from wanlab.experiments.shell.server import LivePage

USUAL_PORT = 8765
"""The Vagrantfile forwards it."""
_TEMPLATE = Path(__file__).with_name("web") / "live.html.jinja"


def started(experiment: Experiment) -> TestbedHandle:
    if experiment.is_survey:
        raise InputError(f"{experiment.origin}: a survey has no one network to start")
    first = experiment.contenders[0]
    # A user's own `ovs-vsctl` sees only the first.
    daemons = 1 if first.addresses.scripted else experiment.spec.emulation.daemons or 1
    if (
        first.addresses.is_flat
        and experiment.spec.topology
        and experiment.spec.topology.script(experiment.folder)
    ):
        for each in (*first.problem.network.notes, *first.problem.demands.notes):
            warn(each)
    return TestbedHandle(
        first.addresses, cheapest_links(~Ability.NONE), control_of(first, Use.SHELL), daemons
    )


def listen(port: int | None) -> socket.socket:
    """On loopback only. With no port given, on the usual one or else on any that is free."""
    try:
        return socket.create_server(("127.0.0.1", USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return listen(0)
        raise InputError(f"--port {port}: {os.strerror(error.errno or 0)}") from None


def live_page(
    testbed: TestbedHandle, experiment: Experiment, listening: socket.socket
) -> tuple["LivePage", str]:
    """The page, and its address. The socket goes to the sandbox."""
    # Imported late: a shell without a page has no need of pandas or aiohttp.
    from wanlab.experiments.shell.server import LivePage
    from wanlab.reports.page.assets import render
    from wanlab.reports.reading.layout import lay_out, node_table

    network, token, nonce = testbed.addresses.network, secrets.token_urlsafe(24), secrets.token_urlsafe(16)
    flows = experiment.contenders[0].problem.demands.flows
    data = {
        "layout": lay_out(node_table(network), network.pairs).for_a_page(),
        "links": [[*map(network.node_index.__getitem__, arc), number_of(arc)] for arc in network.link_index],
        "ends": [node for node in wan_of(network).nodes if node in network.hosts or not network.hosts],
        "largest_flow": max(flows, key=lambda flow: (flow.hosts != SCATTERED, flow.demand)).pair
        if flows
        else None,
        "schemes": [each.label for each in experiment.contenders],
        "classes": testbed.addresses.classes,
    }
    html = render(_TEMPLATE, name=experiment.name, data=data, nonce=nonce)
    with listening:
        address = f"http://127.0.0.1:{listening.getsockname()[1]}/?token={token}"
        return LivePage(testbed.sandbox.hand_over(listening.fileno()), token, html, nonce), address


def converse(testbed: TestbedHandle, experiment: Experiment, listening: socket.socket | None = None) -> None:
    page, address = live_page(testbed, experiment, listening) if listening else (None, "")
    if not testbed.sandbox.converse(_prompt_inside, cloudpickle.dumps(experiment), page, address):
        raise KeyboardInterrupt


def _prompt_inside(testbed: Testbed, parcel: bytes, page: "LivePage | None", address: str) -> bool:
    """False if Ctrl-C has ended a script."""
    state = ShellState(testbed, cloudpickle.loads(parcel))
    if page:
        from wanlab.experiments.shell.live import LiveView
        from wanlab.experiments.shell.server import Server

        Server(page, LiveView(state)).start()
        print(f"The live page is at {address}")
    try:
        take_over_mininets_output()
        greet(state)
        relay = LogRelay(testbed.control, say)
        for theirs in testbed.control.prompts(say):
            relay.tell_news()
            Prompt(state, relay, theirs)
    except KeyboardInterrupt:
        return False
    finally:
        state.stop_capture()
    return True
