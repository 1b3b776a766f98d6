"""Functions that tests run inside a sandbox."""

import itertools
import os
import signal
import socket
import threading
import time
from functools import partial
from types import SimpleNamespace

from wanlab.controller.reactions import responder
from wanlab.emulation.measuring.slow_motion import SlowMotion
from wanlab.emulation.offer import Pace
from wanlab.emulation.switches.daemon import Daemons
from wanlab.emulation.system import commands

run = partial(commands.run, purpose="upset the network")


def capture(testbed, arc, offer, pace):
    """Frames that cross a link during a measurement."""
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as sniffer:
        sniffer.bind((testbed.data_plane.devices.interface(arc), 3))
        sniffer.setblocking(False)
        testbed.measure(offer, pace)
        return [sniffer.recv(2000) for _ in range(20)]


def measure_with_stalls(testbed, offer, pace):
    """The switches stand still in the middle of the window, and as its last packets are sent."""
    sender, rounds = testbed.data_plane.hosts.sender, itertools.count()
    send = sender.send

    def send_stalled(places):
        if next(rounds) == 30 or places[-1] + 1 == len(testbed.data_plane.hosts._targets):
            stall(testbed)
        send(places)

    sender.send = send_stalled
    try:
        return testbed.measure(offer, pace)
    finally:
        del sender.send


def measure_with_small_buffers(testbed, offer, pace, unknown):
    """If that is `unknown`, the rounds are not made smaller for it."""
    daemons = testbed.data_plane.daemons
    before = daemons.buffer_bytes()
    for sock in daemons._sockets:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 if unknown else 50_000)
    daemons.buffer_bytes = (lambda: before) if unknown else daemons.buffer_bytes
    try:
        return testbed.measure(offer, pace)
    finally:
        del daemons.buffer_bytes
        daemons.enlarge_buffers()


def install(testbed, program):
    return testbed.controller.install(program)


def port_is_up(testbed, arc):
    return "LOWER_UP" in run("ip", "link", "show", testbed.data_plane.devices.interface(arc))


def bridges(_resident):
    return run("ovs-vsctl", "list-br").split()


def lone_switch():
    daemon = Daemons()
    run("ovs-vsctl", "add-br", "s1", "--", "set", "bridge", "s1", "datapath_type=netdev")
    return daemon


def wipe_and_reconnect(testbed):
    run("ovs-ofctl", "-O", "OpenFlow15", "del-flows", "s1")
    run("ovs-appctl", "bridge/reconnect", "s1")
    deadline = time.monotonic() + 20
    while "actions" not in run("ovs-ofctl", "-O", "OpenFlow15", "dump-flows", "s1"):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def restart_controller_over_a_stray_rule(testbed):
    run("ovs-ofctl", "-O", "OpenFlow15", "add-flow", "s2", "priority=60000,actions=drop")
    controller = testbed.controller
    with controller._sending, controller._changed:  # all that a new process would not know
        for datapath in controller._datapaths.values():
            datapath.close()
        controller._datapaths, controller._installed = {}, {}


def kill_the_switches(testbed):
    os.kill(testbed.data_plane.daemons[-1].pid, signal.SIGKILL)


def kill_the_controller(_testbed):
    os.kill(os.getpid(), signal.SIGKILL)


def stall(testbed):
    os.kill(testbed.data_plane.daemons[-1].pid, signal.SIGSTOP)
    threading.Timer(0.3, os.kill, (testbed.data_plane.daemons[-1].pid, signal.SIGCONT)).start()


def pretend_each_reaction_waits(_testbed, seconds):
    responder.seconds_without_processor = itertools.count(step=seconds).__next__


def once_traffic_flows(testbed, upset):
    sender = testbed.data_plane.hosts.sender

    def first(name, argument):
        del sender.begin, sender.send
        getattr(sender, name)(argument)
        threading.Timer(0.1, upset, [testbed]).start()

    sender.begin, sender.send = partial(first, "begin"), partial(first, "send")


def draw_an_experimenters_error(testbed):
    """Open vSwitch has an error of its own for a command that its table of options does not know."""
    datapath = testbed.controller._datapaths["A"]
    testbed.controller._send(
        {"A": [datapath.ofproto_parser.OFPExperimenter(datapath, 0x2320, 24, b"\xff\xff" + bytes(6))]}
    )


def break_a_handler(testbed):
    testbed.controller.on_links = lambda down: 1 / 0
    testbed.control.fail(frozenset([("A", "B"), ("B", "A")]))
    time.sleep(0.5)
    testbed.rule_counts()


def hang_up_before_the_next_change(testbed):
    def bring_to(wanted):
        del testbed.controller._bring_to
        testbed.controller._datapaths["A"].socket.close()
        return testbed.controller._send({"A": []})

    testbed.controller._bring_to = bring_to


def repeat_windows_of(_testbed, *seconds):
    """As after a disturbance, on a machine that is fast enough."""
    for each in seconds:
        timetable = SimpleNamespace(
            offer=None, schedule=SimpleNamespace(seconds=each), stretch_at=lambda _: 1
        )
        speed = SimpleNamespace(doubt=lambda: None, packet_rate=lambda *_: 1)
        SlowMotion(speed, timetable, Pace(retries=1)).slow_down(0)
