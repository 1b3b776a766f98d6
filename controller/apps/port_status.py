"""One port status for one change of a link.

Open vSwitch 3 reports a cut twice: first only that the port is no longer live, then that its link is down.
Ryu's spanning tree takes the first for a link that came up, and never mends the tree.
"""

from typing import Any

from os_ken.controller import ofp_event
from os_ken.lib import hub

_SECOND_WORD_SECONDS = 0.05


def join_port_statuses(handler: Any) -> None:
    """A half-way status is held back, and passed on only if no other follows, as when BFD finds silence."""
    pass_on, latest = handler.send_event_to_observers, dict[tuple[int, int], Any]()

    def unless_outdated(key: tuple[int, int], event: Any, state: Any) -> None:
        if latest[key] is event:
            pass_on(event, state)

    def send(event: Any, state: Any = None) -> None:
        if isinstance(event, ofp_event.EventOFPPortStatus):
            switch, port = event.msg.datapath, event.msg.desc
            latest[key := (switch.id, port.port_no)] = event
            is_live = port.state & getattr(switch.ofproto, "OFPPS_LIVE", 0)
            is_down = port.state & switch.ofproto.OFPPS_LINK_DOWN
            if hasattr(switch.ofproto, "OFPPS_LIVE") and bool(is_live) == bool(is_down):
                hub.spawn_after(_SECOND_WORD_SECONDS, unless_outdated, key, event, state)
                return
        pass_on(event, state)

    handler.send_event_to_observers = send
