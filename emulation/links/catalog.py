"""The kinds of link. One is chosen for a testbed, and handed in."""

from wanlab.common.processor import usable_cores
from wanlab.emulation.links.interface import Ability, Links
from wanlab.emulation.links.kernel_links import KernelLinks
from wanlab.emulation.links.packet_links import PacketLinks

_CHEAPEST_FIRST: tuple[type[Links], ...] = (KernelLinks, PacketLinks)
_SWITCHES_A_DAEMON, _MOST_DAEMONS = 4, 6
"""Fewer switches do not pay for a daemon's start, and the one sender keeps no more daemons busy."""


def cheapest_links(needs: Ability) -> type[Links]:
    return next(kind for kind in _CHEAPEST_FIRST if needs in kind.abilities)


def usual_daemons(links: type[Links], nodes: int, testbeds: int = 1) -> int:
    """Where so many testbeds share this machine's cores."""
    cores = usable_cores() // testbeds - links.cores_besides_daemons
    return max(1, min(cores, nodes // _SWITCHES_A_DAEMON, _MOST_DAEMONS))
