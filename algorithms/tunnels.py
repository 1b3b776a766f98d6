"""The tunnels of all flows, as the matrices that path programs are written in."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wanlab.algorithms.arrays import Matrix, grouping, membership
from wanlab.algorithms.routing import Match, Routing, Segment, Within, weighted_splits
from wanlab.common.arrays import Flags, Floats, Ints, ratio
from wanlab.common.garbage import collector_paused
from wanlab.topologies.demands import SCATTERED, Demands
from wanlab.topologies.network import Network, Route
from wanlab.topologies.scenarios import Scenario

NEGLIGIBLE_SHARE = 1e-9
_COARSEST_STEP = 100.0
"""In capacities of a tunnel's narrowest link."""


def incidence_of(network: Network, routes: Sequence[Route]) -> Matrix:
    """Links by routes: one where the route crosses the link."""
    return membership(map(network.links_along, routes), len(network.links))


def worst_of(incidence: Matrix, values: Floats) -> Floats:
    """Per column, the largest of `values` (zero or more, one per row) among the rows it has."""
    rows = np.flatnonzero(values)
    entries = sparse.coo_array(sparse.csr_array(incidence)[rows])
    worst = np.zeros(incidence.shape[1])
    np.maximum.at(worst, entries.col, np.where(entries.data != 0, values[rows][entries.row], 0))
    return worst


def overload_of(load: Floats, capacities: Floats) -> Floats:
    """How many times its capacity each load is; zero where it fits."""
    return np.where(load > capacities, ratio(load, capacities, np.inf), 0.0)


def room_left(capacities: Floats, load: Floats) -> Floats:
    """Zero on a link that is full but for rounding."""
    return np.where(capacities - load > 1e-9 * capacities, capacities - load, 0.0)


def shrunk_to_fit(rates: Floats, incidence: Matrix, capacities: Floats) -> Floats:
    """Slow each route by its worst link's overload."""
    overload = overload_of(incidence @ rates, capacities)
    return rates / worst_of(incidence, overload).clip(1) if overload.any() else rates


def share_steps(utilization: Matrix) -> Floats:
    """Per tunnel. Where a whole demand is millions of times a link, a solver's least error would flood it."""
    entries, worst = sparse.coo_array(utilization), np.full(utilization.shape[1], _COARSEST_STEP)
    np.maximum.at(worst, entries.col, entries.data)
    return _COARSEST_STEP / worst


def flow_matches(demands: Demands) -> list[Match]:
    """What picks out each flow's packets. A crowd's have any hosts."""
    marked = len(demands.classes) > 1
    shared = {flow.pair for flow in demands if flow.hosts != (1, 1)}
    return [
        Match(
            source,
            target,
            name if marked else None,
            None,
            Within.exactly(hosts) if (source, target) in shared and hosts != SCATTERED else None,
        )
        for source, target, _, name, _, hosts in demands
    ]


class Tunnels:
    """Arrays "per tunnel" follow `routes`, in which each flow's tunnels stand together."""

    def __init__(self, network: Network, demands: Demands, routes_by_flow: Sequence[Sequence[Route]]) -> None:
        self.network, self.demands = network, demands
        self.routes: list[Route] = list(chain.from_iterable(routes_by_flow))
        self.counts: Ints = np.array([len(routes) for routes in routes_by_flow], dtype=np.int64)
        self.firsts: Ints = np.cumsum(self.counts) - self.counts
        self.flow_of: Ints = np.repeat(np.arange(len(demands)), self.counts)
        self.starts: list[int] = [*self.firsts.tolist(), len(self.routes)]
        self.incidence = incidence_of(network, self.routes)
        """Links by tunnels."""
        self.by_flow = grouping(self.flow_of, len(demands))
        """Flows by tunnels: sums each flow's tunnels."""
        self._sources = [flow.source for flow in demands]
        self._matches = flow_matches(demands)

    def __len__(self) -> int:
        return len(self.routes)

    def of_flow(self, flow: int) -> range:
        return range(self.starts[flow], self.starts[flow + 1])

    def name_of(self, tunnel: int) -> str:
        flow = self.demands.flows[self.flow_of[tunnel]]
        return self._with_class(self.network.name_of(self.routes[tunnel], "."), flow.traffic_class)

    def _with_class(self, name: str, traffic_class: str) -> str:
        return f"{name} {traffic_class}" if len(self.demands.classes) > 1 else name

    def names(self) -> Iterator[str]:
        """These three are for the variables and constraints of programs that are written out."""
        return map(self.name_of, range(len(self)))

    def flow_names(self) -> Iterator[str]:
        return (self._with_class(".".join(flow.pair), flow.traffic_class) for flow in self.demands)

    def link_names(self) -> Iterator[str]:
        return (self.network.name_of(arc, ".") for arc in self.network.link_index)

    @cached_property
    def _segments(self) -> list[tuple[Segment, ...]]:
        with collector_paused():
            return [tuple(map(Segment, self.routes[start:stop])) for start, stop in pairwise(self.starts)]

    @cached_property
    def hops(self) -> Floats:
        return self.incidence.sum(axis=0)

    def alive(self, scenario: Scenario) -> Flags:
        working = scenario.alive(self.network) & (self.network.capacities > 0)
        return self.summed(~working) == 0

    def summed(self, per_link: Floats | Flags) -> Floats:
        """Per tunnel, over its links."""
        return self._by_tunnel @ per_link

    @cached_property
    def _by_tunnel(self) -> Matrix:
        return self.incidence.T

    def least(self, per_tunnel: Floats) -> Floats:
        """Per flow. Infinite for one that has no tunnel."""
        least = np.minimum.reduceat(np.append(per_tunnel, np.inf), self.firsts)
        return np.where(self.counts > 0, least, np.inf)

    def cheapest(self, prices: Floats) -> Ints:
        """Per flow, the first tunnel of the least price; −1 if none is finite."""
        tied = np.flatnonzero((prices <= self.least(prices)[self.flow_of]) & np.isfinite(prices))[::-1]
        found = np.full(len(self.counts), -1)
        found[self.flow_of[tied]] = tied
        return found

    @cached_property
    def survival(self) -> Floats:
        """Per tunnel, the share of its packets that the links' random loss leaves."""
        return np.exp(self.summed(np.log((1 - self.network.losses).clip(1e-300))))

    @cached_property
    def arriving(self) -> Matrix:
        """As `by_flow`, less random loss."""
        return grouping(self.flow_of, len(self.demands), self.survival)

    def best_survival(self, scenario: Scenario) -> Floats:
        """Per flow, the most of its demand that can arrive, since no source sends more than that."""
        return (-self.least(-self.survival * self.alive(scenario))).clip(0)

    def kept(self, scenario: Scenario) -> Floats:
        """Per tunnel, the least share of its capacity that one of its links has left."""
        alive = self.alive(scenario).astype(float)
        return (
            alive * (1 - worst_of(self.incidence, 1 - scenario.shares(self.network)))
            if scenario.kept
            else alive
        )

    def connected(self, scenario: Scenario) -> Flags:
        """Per flow, whether a tunnel survives."""
        return self.by_flow @ self.alive(scenario) > 0

    def utilization(self, demand: Floats, scenario: Scenario | None = None) -> Matrix:
        """Links by tunnels: the share of the link that the tunnel takes if it carries its flow's whole demand.

        Programs are written in these shares. Their numbers are then free of units, and the solver's
        tolerance is as fine for the smallest flow as for the largest.
        """
        capacities = self.capacities(scenario or Scenario())
        per_capacity = 1 / np.where(capacities > 0, capacities, capacities.max() or 1.0)
        return sparse.diags_array(per_capacity) @ self.incidence @ sparse.diags_array(demand[self.flow_of])

    def capacities(self, scenario: Scenario) -> Floats:
        """Per link. A failed one keeps its own, since no tunnel over it is used."""
        shares = scenario.shares(self.network)
        return self.network.capacities * np.where(shares > 0, shares, 1.0)

    def overload(self, rates: Floats, demand: Floats, capacity: Floats) -> Floats:
        """Per tunnel, the most that `rates` fill one of its links or its flow's demand."""
        limits = sparse.vstack([self.incidence, self.by_flow], format="csr")
        return worst_of(limits, ratio(limits @ rates, np.concatenate([capacity, demand])))

    def routing(self, rates: ArrayLike, scenario: Scenario, objective: float | None = None) -> Routing:
        """The routing that sends `rates`, one per tunnel.

        A flow that gets nothing keeps its first live tunnel, for sources that send regardless.
        """
        rates = np.asarray(rates, dtype=float)
        admitted = self.by_flow @ rates
        unserved = np.flatnonzero(self.alive(scenario) & (admitted == 0)[self.flow_of])
        weights = rates.copy()
        weights[unserved[np.unique(self.flow_of[unserved], return_index=True)[1]]] = 1.0
        splits = weighted_splits(self._sources, self._matches, self._segments, weights)
        return Routing(admitted, splits, objective)

    def sparse_routing(self, rates: Floats, objective: float | None = None) -> Routing:
        """As `routing`, but with only the tunnels that carry something, so that no rule is spent on the others."""
        used: dict[int, list[int]] = {}
        for tunnel in np.flatnonzero(rates).tolist():
            used.setdefault(int(self.flow_of[tunnel]), []).append(tunnel)
        segments = [
            tuple(Segment(self.routes[tunnel]) for tunnel in used.get(flow, ()))
            for flow in range(len(self.demands))
        ]
        return Routing(
            self.by_flow @ rates,
            weighted_splits(self._sources, self._matches, segments, rates[rates != 0]),
            objective,
        )

    def routing_from_shares(
        self, shares: Floats, demand: Floats, scenario: Scenario, objective: float | None = None
    ) -> Routing:
        """As `routing`, from a solver's shares of demand, with its rounding errors taken out."""
        shares = np.where(self.alive(scenario) & (shares > NEGLIGIBLE_SHARE), shares, 0.0)
        rates = shares * (demand / np.maximum(self.by_flow @ shares, 1))[self.flow_of]
        return self.routing(
            shrunk_to_fit(rates, self.incidence, self.capacities(scenario)), scenario, objective
        )
