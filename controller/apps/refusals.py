"""Runs beside a user's applications, in their process."""

from typing import Any

from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import CONFIG_DISPATCHER, MAIN_DISPATCHER, set_ev_cls


class Refusals(OSKenApp):
    """Logs what the switches refuse, of which Ryu says nothing unless asked."""

    @set_ev_cls(ofp_event.EventOFPErrorMsg, [CONFIG_DISPATCHER, MAIN_DISPATCHER])
    def _on_error(self, event: Any) -> None:
        error, ofp = event.msg, event.msg.datapath.ofproto
        is_standard = error.type != getattr(ofp, "OFPET_EXPERIMENTER", None)
        why = (
            ofp.ofp_error_code_to_str(error.type, error.code)
            if is_standard
            else "an error of Open vSwitch's own"
        )
        refused = ofp.ofp_msg_type_to_str(error.data[1]) if len(error.data) > 1 else "message"
        self.logger.warning(
            "the switch with datapath id %s refused an %s: %s", error.datapath.id, refused, why
        )
