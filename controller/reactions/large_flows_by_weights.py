"""The closed loop of the scheme `large-flows`: over OSPF, each large flow has link weights of its own."""

from collections.abc import Callable, Iterator, Sequence

from wanlab.algorithms.large_flows.adverts import Advert, FlowKey, adverts_of
from wanlab.algorithms.large_flows.detection import DetectorSettings
from wanlab.algorithms.large_flows.scheme import LargeFlows
from wanlab.algorithms.large_flows.server import Decision, LargeFlow
from wanlab.algorithms.planning.planner import Planner
from wanlab.algorithms.routing import Routing, Split
from wanlab.common.arrays import Floats
from wanlab.controller.reactions.large_flows import DetectionLoop
from wanlab.topologies.demands import SCATTERED
from wanlab.topologies.network import Arc, Route
from wanlab.topologies.scenarios import Scenario


class WeightLoop(DetectionLoop):
    def __init__(self, planner: Planner, scheme: LargeFlows, settings: DetectorSettings) -> None:
        super().__init__(planner, scheme.threshold, settings)
        self._scheme, self._server, self._switches = scheme, scheme.server, planner.switches
        # Before any traffic: a pair's paths take far longer than a decision.
        self._server.precompute(flow.pair for flow in self.problem.demands if flow.hosts != SCATTERED)
        self._known_shares: dict[tuple[Arc, Route | None], Floats] = {}
        self.intact = self.routing(Scenario())
        self.admission = "open" if planner.has_routers else self.admission
        self._flood: Callable[[frozenset[Advert]], None] | None = None
        """If it is set, routers are handed the weights, and no routing is installed from here."""

    def _by_true_sizes(self) -> Decision:
        self._flows, decision = self._scheme.seen_by(self.settings.source_bits)
        return decision

    def updates(self, told: Scenario) -> Iterator[Routing]:
        if self._flood:
            self._flood(adverts_of(self.decision, self._server))
        else:
            yield from super().updates(told)

    def flood_through(self, flood: Callable[[frozenset[Advert]], None]) -> frozenset[Advert]:
        self._flood = flood
        return frozenset()

    def rounded(self, routing: Routing) -> Routing:
        """Routers split evenly, and know nothing of capacities."""
        return routing

    def _entries(self, told: Scenario) -> Iterator[tuple[int, Split]]:
        seen = self._switches.seen(told)
        return self._server.acl(
            self.decision, self._scheme.normal_splits(seen), seen.alive(self._server.network)
        )

    def _with(self, entries: Sequence[Split], told: Scenario) -> Routing:
        return self._installed([*self._scheme.normal_splits(self._switches.seen(told)), *entries], told)

    def _installed(self, splits: Sequence[Split], told: Scenario) -> Routing:
        routing, _ = self._switches.fitted(Routing(self.problem.demand_in(told), splits), told)
        return self._switches.lowered(routing, told)

    def _decided(self, flows: Sequence[LargeFlow], background: Floats) -> Decision:
        return self._server.decide(flows, background)

    def _shares(self, decision: Decision, key: FlowKey) -> Floats:
        route = decision.routes.get(key)
        if (way := (key[0], route)) not in self._known_shares:
            self._known_shares[way] = self._server.link_shares(
                key[0], decision.changes[route] if route else {}
            )
        return self._known_shares[way]

    def _peak(self, load: Floats) -> float:
        return float(self._server.loads(load).background.max())
