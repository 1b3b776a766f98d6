"""A Ryu application that sends along shortest paths, and finds new ones when a port goes down or comes back."""

from typing import Any

import networkx as nx
from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls
from ryu.ofproto import ofproto_v1_3 as ofp
from ryu.ofproto import ofproto_v1_3_parser as parser

from wanlab.controller import Wan


class Reroute(RyuApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.wan, self.switches, self.down = Wan(), dict[str, Any](), set[Any]()

    @set_ev_cls(ofp_event.EventOFPStateChange, MAIN_DISPATCHER)
    def on_switch(self, event: Any) -> None:
        self.switches[self.wan.node(event.datapath.id)] = event.datapath
        if len(self.switches) == len(self.wan.network.nodes):
            self.route()

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def on_port(self, event: Any) -> None:
        node, port = self.wan.node(event.msg.datapath.id), event.msg.desc
        neighbour = self.wan.neighbour(node, port.port_no)
        ways = {(node, neighbour), (neighbour, node)}
        down = self.down - ways if port.state & ofp.OFPPS_LIVE else self.down | ways
        if neighbour and down != self.down:
            self.logger.info("%s-%s is %s", node, neighbour, "down" if ways <= down else "up")
            self.down = down
            self.route()

    def route(self) -> None:
        graph = nx.restricted_view(self.wan.network.to_networkx(), [], self.down)
        for target in graph:
            address = self.wan.address(target)
            for node, path in nx.shortest_path(graph, target=target, weight="weight").items():
                port = self.wan.host_port if node == target else self.wan.port(node, path[1])
                # ARP takes the same way, so that nothing is ever flooded.
                for match in (
                    {"eth_type": 0x0800, "ipv4_dst": address},
                    {"eth_type": 0x0806, "arp_tpa": address},
                ):
                    self.send_to(self.switches[node], parser.OFPMatch(**match), port)

    def send_to(self, switch: Any, match: Any, port: int) -> None:
        output = parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(port)])
        switch.send_msg(parser.OFPFlowMod(switch, priority=1, match=match, instructions=[output]))
