"""Stands in for `ryu.app.simple_switch_13` where there is no copy of it. Those that extend it count on these names."""

from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls
from os_ken.lib.packet.ether_types import ETH_TYPE_LLDP
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser


class SimpleSwitch13(OSKenApp):
    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.mac_to_port: dict[int, dict[str, int]] = {}

    def add_flow(self, datapath: Any, priority: int, match: Any, actions: Any, buffer_id: Any = None) -> None:
        applying = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)]
        rule = {"priority": priority, "match": match, "instructions": applying}
        datapath.send_msg(parser.OFPFlowMod(datapath, buffer_id=buffer_id or ofp.OFP_NO_BUFFER, **rule))

    @set_ev_cls(ofp_event.EventOFPSwitchFeatures, CONFIG_DISPATCHER)
    def switch_features_handler(self, event: Any) -> None:
        to_us = parser.OFPActionOutput(ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER)
        self.add_flow(event.msg.datapath, 0, parser.OFPMatch(), [to_us])

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def _packet_in_handler(self, event: Any) -> None:
        switch, came_by, frame = event.msg.datapath, event.msg.match["in_port"], event.msg.data
        header, *_ = ethernet.parser(frame)
        if header.ethertype == ETH_TYPE_LLDP:
            return
        known = self.mac_to_port.setdefault(switch.id, {})
        known[header.src] = came_by
        onward = [parser.OFPActionOutput(known.get(header.dst, ofp.OFPP_FLOOD))]
        if header.dst in known:
            self.add_flow(
                switch, 1, parser.OFPMatch(in_port=came_by, eth_src=header.src, eth_dst=header.dst), onward
            )
        switch.send_msg(parser.OFPPacketOut(switch, ofp.OFP_NO_BUFFER, came_by, onward, frame))
