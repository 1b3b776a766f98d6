"""The kinds of link. One is chosen for a testbed, and handed in."""

from wanlab.emulation.links.interface import Ability, Links
from wanlab.emulation.links.kernel_links import KernelLinks
from wanlab.emulation.links.packet_links import PacketLinks

_CHEAPEST_FIRST: tuple[type[Links], ...] = (KernelLinks, PacketLinks)


def cheapest_links(needs: Ability) -> type[Links]:
    return next(kind for kind in _CHEAPEST_FIRST if needs in kind.abilities)
