"""Broadcasts that go round a ring. The links take them off, so whether a storm would have gone on must be tried."""

import time
from typing import TYPE_CHECKING

from wanlab.topologies.network import Arc

if TYPE_CHECKING:
    from wanlab.emulation.data_plane import DataPlane

_PAUSE_SECONDS, _CALMING_SECONDS = 0.25, 1.0


def in_words(link: Arc) -> str:
    return f"one broadcast came round again and again, between {link[0]!r} and {link[1]!r}"


def floods_a_ring(link: Arc) -> str:
    return (
        f"it floods a ring: {in_words(link)}. Flood along a tree only, as spanning tree does, or use a network "
        "without a cycle"
    )


def outlasts(data_plane: "DataPlane", seconds: float) -> bool:
    """The last such broadcast is put back until the switches stop sending it round, or for so long."""
    frames, deadline = data_plane.links.frames, time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(_PAUSE_SECONDS)
        frames.flood_again()
        if has_calmed(data_plane) and frames.flooded_link() is None:
            return False
    return True


def has_calmed(data_plane: "DataPlane") -> bool:
    """Within a moment, if it can be told."""
    return data_plane.empties_within(_CALMING_SECONDS) or data_plane.daemons.have_other_traffic
