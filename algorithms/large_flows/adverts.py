"""A decision as what routers are handed to flood: one advertisement for each route and changed weight."""

from typing import NamedTuple, TypeAlias

from wanlab.algorithms.baselines.ospf import costs_of
from wanlab.algorithms.large_flows.server import Decision, Server
from wanlab.algorithms.routing import Within
from wanlab.topologies.network import Arc, Route

FlowKey: TypeAlias = tuple[Arc, Within]
FLOWS_AN_ADVERT = 80
"""So that an LSA fits one packet."""


class Advert(NamedTuple):
    """For these flows, the link has this cost."""

    arc: Arc
    cost: float
    flows: tuple[FlowKey, ...]


def adverts_of(decision: Decision, server: Server) -> frozenset[Advert]:
    by_route: dict[Route, list[FlowKey]] = {}
    for flow, route in sorted(decision.routes.items(), key=str):
        by_route.setdefault(route, []).append(flow)
    cost_of_one = costs_of(server.network) / server.assigner.normal
    return frozenset(
        Advert(
            server.network.links[link].arc,
            float(weight * cost_of_one[link]),
            tuple(flows[at : at + FLOWS_AN_ADVERT]),
        )
        for route, flows in by_route.items()
        for link, weight in decision.changes[route].items()
        for at in range(0, len(flows), FLOWS_AN_ADVERT)
    )
