import struct
from typing import Any

from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.ofproto import ofproto_v1_5 as ofp
from ryu.ofproto import ofproto_v1_5_parser as parser

from wanlab.controller import Wan

IP, MPLS = 0x0800, 0x8847


class Tunnels(RyuApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.wan = Wan()
        self.switches: dict[str, Any] = {}

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch(self, event: Any) -> None:
        self.switches[self.wan.node(event.datapath.id)] = event.datapath
        if len(self.switches) == len(self.wan.network.nodes):
            self.set_up()

    def set_up(self) -> None:
        to_a, to_d = ({"eth_type": IP, "ipv4_dst": self.wan.address(node)} for node in "AD")
        for node, onward in (("D", "C"), ("C", "A"), ("A", None)):  # the way back, with no label
            self.add_rule(node, to_a, [self.output(node, onward)])
        for node, onward in (("A", "B"), ("B", "D"), ("D", None)):  # the way there: yours to change
            self.add_rule(node, to_d, [self.output(node, onward)])

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def on_port(self, event: Any) -> None:
        node, port = self.wan.node(event.msg.datapath.id), event.msg.desc
        neighbour, is_up = self.wan.neighbour(node, port.port_no), bool(port.state & ofp.OFPPS_LIVE)
        self.logger.info("%s-%s is %s", node, neighbour, "up" if is_up else "down")

    def output(self, node: str, neighbour: str | None) -> Any:
        """The action that sends to a neighbour, or with None to the node's host."""
        return parser.OFPActionOutput(self.wan.port(node, neighbour) if neighbour else self.wan.host_port)

    def add_rule(self, node: str, match: dict[str, Any], actions: list[Any]) -> None:
        apply = parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)
        switch = self.switches[node]
        switch.send_msg(parser.OFPFlowMod(switch, match=parser.OFPMatch(**match), instructions=[apply]))

    def set_group(self, node: str, command: int, ways: list[tuple[int, list[Any]]]) -> None:
        """Select group 1, from weights and their actions. `command` is ofp.OFPGC_ADD or ofp.OFPGC_MODIFY."""
        buckets = [
            parser.OFPBucket(
                number, actions, [parser.OFPGroupBucketPropWeight(ofp.OFPGBPT_WEIGHT, weight=weight)]
            )
            for number, (weight, actions) in enumerate(ways)
        ]
        # Unless it is asked like this, Open vSwitch leaves UDP's ports out of its hash.
        words = list(struct.unpack("!7I", struct.pack("!4x16s8x", b"dp_hash")))
        hashing = parser.OFPGroupPropExperimenter(
            ofp.OFPGPT_EXPERIMENTER, experimenter=0x154D, exp_type=1, data=words
        )
        switch = self.switches[node]
        switch.send_msg(
            parser.OFPGroupMod(switch, command, ofp.OFPGT_SELECT, 1, buckets=buckets, properties=[hashing])
        )
