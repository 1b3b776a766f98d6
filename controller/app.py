"""The os-ken (Ryu) application: a thin shell that sends what the pure modules decide.

os-ken's threads cannot be stopped and its state is global, so a process runs one controller, for life.
"""

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from os_ken import cfg
from os_ken.base.app_manager import AppManager, OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.controller.ofp_handler import OFPHandler
from os_ken.ofproto import ofproto_v1_5 as ofp
from os_ken.ofproto import ofproto_v1_5_parser as parser

from wanlab.controller.changes import GroupChange, RuleChange, Step, changes_between
from wanlab.controller.control_delays import as_reached
from wanlab.controller.errors import ControllerError, DisconnectedError
from wanlab.controller.faults import SwallowedExceptions, crash_in_words, refusal_in_words
from wanlab.controller.messages import to_message, wipe
from wanlab.controller.pipeline import Program, SwitchRules
from wanlab.controller.time_exceeded import time_exceeded
from wanlab.topologies.addresses import HOST_PORT, Addressing
from wanlab.topologies.network import Arc

PATIENCE_SECONDS = 120.0
_REPLIES = [
    ofp_event.EventOFPBarrierReply,
    ofp_event.EventOFPTableStatsReply,
]


def start_controller(addresses: Addressing, port: int, switches_run: Callable[[], bool]) -> "Controller":
    """Once `switches_run` says no, the controller stops waiting for them."""
    cfg.CONF.set_override("ofp_listen_host", "127.0.0.1")  # the default is every address
    cfg.CONF.set_override("ofp_tcp_listen_port", port)
    cfg.CONF.set_override("socket_timeout", PATIENCE_SECONDS)
    manager = AppManager.get_instance()
    handler = manager.instantiate(OFPHandler)
    controller = manager.instantiate(Controller, addresses, switches_run)
    controller.start()
    handler.start()
    return controller


class Controller(OSKenApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, addresses: Addressing, switches_run: Callable[[], bool]) -> None:
        super().__init__()
        self._addresses, self._switches_run = addresses, switches_run
        self._node_of = addresses.switch_of_datapath
        if addresses.scripted:  # its switches are the script's, to give any controller and version
            self._node_of = {}
        self._heard_down: frozenset[tuple[str, int]] = frozenset()
        self._changed = threading.Condition()
        self._datapaths: dict[str, Any] = {}
        self._installed: dict[str, SwitchRules] = {}
        self.intended = Program()
        self.steered_at = 0.0
        """When the last change took effect. To remove what it left unused takes longer, and moves no traffic."""
        self.connections = 0
        """How many have been made. A switch that comes back is wiped and written again."""
        self.on_links: Callable[[frozenset[Arc]], None] | None = None
        """Is given `links_down` whenever a switch reports on a port."""
        self.delays: Mapping[str, float] = {}
        """How long a message takes to each switch, and its answer back."""
        self._replies: dict[tuple[str, int], Any] = {}
        self._unconfirmed: dict[tuple[str, int], object] = {}
        self._errors: list[str] = []
        self._crash: str | None = None
        SwallowedExceptions(self._on_crash)
        self._sending = threading.RLock()
        self._table_sizes = dict(addresses.table_sizes)

    def wait_for_switches(self) -> None:
        """Until all are connected, and any that came back holds the intended rules again."""
        self._wait(
            lambda: sum(not _is_closed(each) for each in self._datapaths.values()) == len(self._node_of),
            "not every switch connected",
        )
        with self._sending:
            self._restore_strangers()

    def wait_for_links(self, down: frozenset[Arc]) -> None:
        """Until the switches report that just these directions are down."""
        self.wait_for_switches()
        self._wait(lambda: self.links_down() == down, "the switches did not report the links' new state")

    def stand_by(self) -> None:
        """Beside another controller: leave its rules on the switches, and its packets to it."""
        self._ask_for_packets(0)
        with self._sending:
            self._installed = {node: SwitchRules() for node in self._datapaths}

    def answer_expired_packets(self) -> None:
        """From now on, as routers do. The answers cross the links, so this is not for measurements."""
        self._ask_for_packets(1 << ofp.OFPR_INVALID_TTL)

    def _ask_for_packets(self, reasons: int) -> None:
        self.wait_for_switches()
        wanted = [parser.OFPAsyncConfigPropReasons(ofp.OFPACPT_PACKET_IN_MASTER, mask=reasons)]
        with self._sending:
            self._send({node: [parser.OFPSetAsync(self._datapath(node), wanted)] for node in self._datapaths})

    def links_down(self) -> frozenset[Arc]:
        """By port status, which also tells what BFD has found. One end's word is enough for both directions."""
        ports = {node: datapath.ports for node, datapath in list(self._datapaths.items())}
        return frozenset(
            way
            for arc, number in self._addresses.ports.items()
            if (arc[0], number) in self._heard_down
            or (arc[0] in ports and not _works(ports[arc[0]].get(number)))
            for way in (arc, arc[::-1])
        )

    def overhear(self, node: str, port: int, works: bool) -> None:
        """What a switch that is not connected to this controller has told another."""
        self._heard_down = self._heard_down - {(node, port)} if works else self._heard_down | {(node, port)}
        self._on_port(None)

    def install(self, program: Program) -> int:
        """Bring every switch to `program`, and return how many messages that took."""
        self.wait_for_switches()
        with self._sending:
            try:
                messages = self._bring_to(program.switches)
            except ControllerError:
                self._installed = {}  # how far each switch got is not known
                raise
            self.intended = program
            return messages

    def _restore_strangers(self) -> None:
        strangers = self._datapaths.keys() - self._installed.keys()
        self._bring_to({node: rules for node, rules in self.intended.switches.items() if node in strangers})

    def _restore_in_background(self) -> None:
        try:
            with self._sending:
                self._restore_strangers()
        except ControllerError:
            pass  # it is met again, and raised, by whoever next needs the switches
        except Exception as error:
            self._on_crash(crash_in_words(error))

    def _bring_to(self, wanted: Mapping[str, SwitchRules]) -> int:
        """A switch whose rules are not known is wiped first."""
        self._send({node: wipe(self._datapath(node)) for node in wanted if node not in self._installed})
        steps: dict[Step, dict[str, list[RuleChange | GroupChange]]] = {step: {} for step in Step}
        for node, rules in wanted.items():
            if rules is self._installed.get(node):
                continue
            for step, change in changes_between(
                self._installed.get(node, SwitchRules()), rules, self._table_sizes.get(node)
            ):
                steps[step].setdefault(node, []).append(change)
        for step, by_node in steps.items():
            self._send(
                {n: [to_message(self._datapath(n), c) for c in changes] for n, changes in by_node.items()}
            )
            if step <= Step.STEER or not steps[Step.STEER]:
                self.steered_at = time.monotonic()
        self._installed.update(wanted)
        return sum(len(changes) for by_node in steps.values() for changes in by_node.values())

    def rule_counts(self) -> dict[str, int]:
        """As the switches report them."""
        replies = self._ask_all(lambda datapath: parser.OFPTableStatsRequest(datapath, 0))
        return {node: sum(table.active_count for table in tables) for node, tables in replies.items()}

    def _ask_all(self, question: Callable[[Any], Any]) -> dict[str, list[Any]]:
        self.wait_for_switches()
        requests = {node: question(self._datapath(node)) for node in self._node_of.values()}
        with self._sending:
            self._send({node: [request] for node, request in requests.items()})
        return {node: self._replies.pop((node, request.xid)) for node, request in requests.items()}

    def send_to_host(self, node: str, frame: bytes) -> None:
        with self._sending:
            self._send({node: [_packet_out(self._datapath(node), HOST_PORT, frame)]})

    def _send(self, by_node: Mapping[str, Iterable[Any]]) -> None:
        """Send, and wait for a barrier from each switch. Any error it sent by then is raised."""
        barriers = {}
        delays = {node: self.delays.get(node, 0.0) for node in by_node}
        for node in as_reached(delays):
            datapath = self._datapath(node)
            batch = [*by_node[node], parser.OFPBarrierRequest(datapath)]
            for message in batch:
                self._unconfirmed[node, datapath.set_xid(message)] = message
                message.serialize()
            datapath.send(b"".join(message.buf for message in batch))
            barriers[node, batch[-1].xid] = datapath
        self._wait(
            lambda: all(key in self._replies or _is_closed(datapath) for key, datapath in barriers.items()),
            "a switch did not answer a barrier",
        )
        if farthest := max(delays.values(), default=0):
            time.sleep(farthest)
        self._unconfirmed.clear()
        for key in barriers:
            if self._replies.pop(key, None) is None:
                raise DisconnectedError(f"switch {key[0]!r} disconnected")
        if self._errors:
            errors, self._errors = self._errors, []
            raise ControllerError(errors[0] + (f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""))

    def _wait(self, done: Callable[[], bool], otherwise: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        with self._changed:
            while not self._changed.wait_for(lambda: self._crash or done(), 0.5):
                if not self._switches_run():
                    raise ControllerError("the switches have stopped")
                if time.monotonic() > deadline:
                    raise ControllerError(f"{otherwise} within {PATIENCE_SECONDS:.0f} s")
        if self._crash:
            raise ControllerError(self._crash)

    def _on_crash(self, words: str) -> None:
        """What the controller believes may now be wrong, so every later wait fails."""
        with self._changed:
            self._crash = self._crash or words
            self._changed.notify_all()

    def _datapath(self, node: str) -> Any:
        if node not in self._datapaths:
            raise DisconnectedError(f"switch {node!r} is not connected")
        return self._datapaths[node]

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])
    def _on_connection(self, event: Any) -> None:
        node = self._node_of.get(event.datapath.id)
        with self._changed:
            if node is not None and event.state == MAIN_DISPATCHER:
                if earlier := self._datapaths.get(node):
                    earlier.send(b"")  # lets its threads end
                self._datapaths[node] = event.datapath
                self._installed.pop(node, None)
                self.connections += 1
                threading.Thread(target=self._restore_in_background, daemon=True).start()
            elif node is not None and self._datapaths.get(node) is event.datapath:
                del self._datapaths[node]
            self._changed.notify_all()

    @set_ev_cls(ofp_event.EventOFPPortStateChange, MAIN_DISPATCHER)
    def _on_port(self, _event: Any) -> None:
        with self._changed:
            self._changed.notify_all()
        if listener := self.on_links:
            listener(self.links_down())

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def _on_packet(self, event: Any) -> None:
        datapath = event.msg.datapath
        if event.msg.reason == ofp.OFPR_INVALID_TTL and (
            answer := time_exceeded(event.msg.data, self._node_of[datapath.id], self._addresses)
        ):
            message = _packet_out(datapath, ofp.OFPP_TABLE, answer)
            message.xid = 0  # numbers are drawn under a lock, for which this thread must not wait
            datapath.send_msg(message)

    @set_ev_cls(_REPLIES, MAIN_DISPATCHER)
    def _on_reply(self, event: Any) -> None:
        """A long one comes in parts."""
        with self._changed:
            key = self._node_of[event.msg.datapath.id], event.msg.xid
            self._replies.setdefault(key, []).extend(getattr(event.msg, "body", ()))
            self._changed.notify_all()

    @set_ev_cls(ofp_event.EventOFPErrorMsg, MAIN_DISPATCHER)
    def _on_error(self, event: Any) -> None:
        error = event.msg
        node = self._node_of[error.datapath.id]
        refused = type(self._unconfirmed.get((node, error.xid), error)).__name__
        self._errors.append(f"switch {node!r} refused an {refused}: {refusal_in_words(error)}")


def _packet_out(datapath: Any, port: int, frame: bytes) -> Any:
    return parser.OFPPacketOut(
        datapath,
        buffer_id=ofp.OFP_NO_BUFFER,
        match=parser.OFPMatch(in_port=ofp.OFPP_CONTROLLER),
        actions=[parser.OFPActionOutput(port)],
        data=frame,
    )


def _is_closed(datapath: Any) -> bool:
    """os-ken announces that a switch has hung up only once something more is sent to it."""
    return datapath.socket.fileno() < 0


def _works(port: Any) -> bool:
    return port is not None and port.state & (ofp.OFPPS_LINK_DOWN | ofp.OFPPS_LIVE) == ofp.OFPPS_LIVE
