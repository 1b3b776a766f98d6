"""The key `routers`: nodes of a WAN that are Clos routers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from wanlab.algorithms.clos.capacity import RoutingMethod, worst_case
from wanlab.algorithms.clos.design import Design
from wanlab.algorithms.clos.fabric import Fabric
from wanlab.algorithms.clos.router import Failure, Router, Wired
from wanlab.algorithms.clos.wan_router import WanRouter
from wanlab.algorithms.clos.wiring import WiringMethod, wire
from wanlab.algorithms.options import Count
from wanlab.algorithms.programs.pulp_bridge import HIGHS
from wanlab.common.errors import InputError, located, unknown
from wanlab.experiments.spec.base import Solver, Spec
from wanlab.experiments.spec.clos import CountsSpec
from wanlab.topologies.network import Network
from wanlab.topologies.routes import Arc, cable_of
from wanlab.topologies.scenarios import Scenario


class RouterSpec(Spec):
    radix: int
    """The ports on each switch, an even number. Radix 4 is 6 switches with 8 outer ports, and radix 8 is 12 with
    32."""
    trunks: tuple[int, ...] | dict[str, Count] | None = None
    """The number of links in each trunk: `{Denver: 4, Houston: 2}`, or a list in the order of the node's links. By
    default they share the ports equally."""
    wiring: WiringMethod = "optimal"
    """Which L1 switch each link is plugged into. `baseline` is the usual way, which fills one switch after the
    other."""
    solver: Solver = HIGHS
    """For the wiring and the weights: HiGHS, or any solver that PuLP finds."""
    routing: RoutingMethod = "wcmp"
    """How traffic is spread inside the router: by the paper's weights, or evenly."""
    fail: CountsSpec = CountsSpec()
    """The worst failure with these counts lasts for the whole experiment."""
    emulate: bool = False
    """Whether the router is made of real switches. Otherwise it is only a factor on the capacity of the node's
    links."""

    def sizes(self, trunks: list[Arc]) -> tuple[int, ...]:
        """A node with one link gets a second trunk, which leads nowhere."""
        stated, count = self.trunks, max(2, len(trunks))
        if not isinstance(stated, dict):
            return stated or (max(1, self.radix**2 // 2 // count),) * count
        neighbours = [other for _, other in trunks]
        for name in sorted(stated.keys() - neighbours):
            raise unknown("neighbour", name, neighbours)
        for name in sorted(neighbours - stated.keys()):
            raise InputError(f"trunks: the one to {name!r} is missing")
        return (*(stated[name] for name in neighbours), 1)[:count]

    def wired(self, sizes: tuple[int, ...]) -> Wired:
        return wire(Router(self.radix, sizes), self.wiring, solver=self.solver)

    def worst(self, wired: Wired) -> tuple[float, Failure]:
        return worst_case(wired, self.routing, self.fail.counts())


def weakened(network: Network, routers: Mapping[str, RouterSpec]) -> Network:
    """Each link is scaled by the effective capacity of the weaker router at its ends (3.4), unless that is emulated."""
    shares = {}
    for node, router in routers.items():
        with located(node):
            trunks = _trunks_at(network, node)
            if not router.emulate:
                shares[node] = router.worst(router.wired(router.sizes(trunks)))[0]
    scaled = network.with_capacities(
        link.capacity * min(shares.get(end, 1.0) for end in link.arc) for link in network.links
    )
    notes = (
        f"router {node!r} has an effective capacity of {share:.1%}; its links are scaled by it"
        for node, share in shares.items()
    )
    return replace(scaled, notes=(*network.notes, *notes))


def fabric_of(stated: Network, wan: Network, routers: Mapping[str, RouterSpec]) -> Fabric | None:
    """Of those that are emulated. `wan` is the `stated` network as the others have weakened it."""
    emulated = {node: router for node, router in routers.items() if router.emulate}
    if not emulated:
        return None
    links, built = _links_by_trunk(wan, emulated), []
    for node, router in emulated.items():
        with located(node):
            trunks = _trunks_at(wan, node)
            sizes = tuple(links[cable_of(arc)] for arc in trunks)
            wired = router.wired(sizes if len(sizes) > 1 else (*sizes, router.sizes(trunks)[-1]))
            speed = max(
                link.capacity / links[cable_of(link.arc)] for link in stated.links if node in link.arc
            )
            standing = Failure() if router.fail == CountsSpec() else router.worst(wired)[1]
            built.append(
                WanRouter(node, trunks, Design(wired, router.routing, solver=router.solver), speed, standing)
            )
    return Fabric(wan, built)


def notes_on(fabric: Fabric, routers: Mapping[str, RouterSpec]) -> Iterator[str]:
    for node, condition in fabric.conditions(Scenario()).items():
        router, spec = fabric.routers[node], routers[node]
        links = {
            arc: fabric.network.trunks.get(arc) or fabric.network.trunks[arc[::-1]] for arc in router.trunks
        }
        left = {arc: len(fabric.network.link_index.keys() & own) for arc, own in links.items()}
        trunks = ", ".join(
            f"{left[arc]} of " * (left[arc] < len(own)) + f"{len(own)} to {arc[1]}"
            for arc, own in links.items()
        )
        why = (
            "" if spec.fail == CountsSpec() else f", since {spec.fail.counts()} have failed and are left out"
        )
        yield (
            f"router {node!r} is {len(router.l1)} L1 and {len(router.l2)} L2 switches, joined by links as fast as the "
            f"fastest in a trunk. Links in its trunks: {trunks}. "
            "Its own site reaches the L1 switches by ports that are not counted"
            + f". Between the trunks that work, its effective capacity is {condition.capacity:.1%}{why}"
            * bool(why or condition.capacity < 1)
        )


def _trunks_at(network: Network, node: str) -> list[Arc]:
    """Each leaving it."""
    network.require_node(node)
    return [pair if pair[0] == node else pair[::-1] for pair in network.pairs if node in pair]


def _links_by_trunk(wan: Network, routers: Mapping[str, RouterSpec]) -> dict[frozenset[Arc], int]:
    """Two routers must agree on the trunk between them, and each member of a bundle gets as many of its links."""
    stated: dict[frozenset[Arc], int] = {}
    usual: dict[frozenset[Arc], int] = {}
    for node, router in routers.items():
        with located(node):
            trunks = _trunks_at(wan, node)
            if not trunks or len(sizes := router.sizes(trunks)) not in (len(trunks), max(2, len(trunks))):
                names = ", ".join(other for _, other in trunks) or "none"
                raise InputError(f"trunks: to be emulated, it needs one for each of its links, to: {names}")
            for arc, size in zip(trunks, sizes, strict=False):
                cable = cable_of(arc)
                usual[cable] = min(size, usual.get(cable, size))
                if router.trunks and stated.setdefault(cable, size) != size:
                    raise InputError(
                        f"its trunk to {arc[1]!r} has {size} links, but {stated[cable]} at that end"
                    )
    for cable, size in usual.items():
        arc = max(sorted(cable), key=lambda each: len(wan.circuits_of(each)))
        members = wan.circuits_of(arc)
        usual[cable] = stated.get(cable, max(1, size // len(members)) * len(members))
        if usual[cable] % len(members) or len({round(each.share, 9) for each in members}) > 1:
            raise InputError(
                f"the links of a trunk are all alike, so its {usual[cable]} cannot be dealt to the {len(members)} "
                f"members of the bundle between {arc[0]!r} and {arc[1]!r}; change 'trunks', or set 'parallel' in the "
                "topology to separate or merged"
            )
    return usual
