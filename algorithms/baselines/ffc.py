"""Forward fault correction (Liu et al., SIGCOMM 2014)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import grouping
from wanlab.algorithms.options import Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.reservation import ReservingScheme
from wanlab.algorithms.tunnels import Tunnels
from wanlab.common.arrays import Floats
from wanlab.topologies.routes import Arc, arcs_along, cable_of
from wanlab.topologies.scenarios import Member, Scenario, members_of


@dataclass
class Ffc(ReservingScheme):
    """The most flow that survives any `failures` link failures by rescaling alone.

    A bundle counts as one link, unless some scenario fails a member of it alone.
    """

    name = "ffc"
    maximizes_flow = True
    failures: Whole = 1
    """The number of links that may fail at once."""

    def prepare(self, problem: Problem) -> None:
        thinned = {way for each in problem.scenarios for arc in each.kept for way in cable_of(arc)}
        flows = range(len(problem.demands))
        self._cases = [(f, left) for f in flows for left in self._survivors(problem.tunnels, f, thinned)]
        super().prepare(problem)

    def reserve(self) -> float:
        flows = len(self.peak_demand)
        self._granted = self.lp.variables(flows, upper=1)
        entries = [(row, *entry) for row, (_, left) in enumerate(self._cases) for entry in left]
        rows, tunnels, kept = np.array(entries).reshape(-1, 3).T
        surviving = sparse.csr_array(
            (kept, (rows.astype(np.int64), tunnels.astype(np.int64))), (len(self._cases), len(self.tunnels))
        )
        of_flow = grouping(np.array([flow for flow, _ in self._cases]), flows).T
        survives = self.lp.constrain([(surviving, self.share), (-of_flow, self._granted)], lower=0)
        self.lp.call(self._granted, "granted", self.tunnels.flow_names)
        self.lp.call_rows(survives, "survives")
        unit = float(self.peak_demand.mean())
        return unit * self.lp.maximize((self.peak_demand / unit, self._granted), method="interior")

    def admit(self) -> Floats:
        return self.lp.values(self._granted).clip(0) * self.peak_demand

    def least_kept(self) -> Floats:
        least = np.ones(len(self.tunnels))
        for tunnel, kept in (entry for _, left in self._cases for entry in left):
            least[tunnel] = min(least[tunnel], kept)
        return least

    def _survivors(self, every: Tunnels, flow: int, thinned: set[Arc]) -> list[tuple[tuple[int, float], ...]]:
        """Each set of the flow's tunnels that can be all that is left, with the share that each then keeps."""
        arcs = {tunnel: list(arcs_along(every.routes[tunnel])) for tunnel in every.of_flow(flow)}
        crossing: dict[frozenset[Arc], set[int]] = {}
        circuits: dict[object, set[Member]] = {}
        for tunnel, own in arcs.items():
            for arc in own:
                for member in members_of(every.network, [arc]) if arc in thinned else ():
                    circuits.setdefault((cable_of(arc), member.number), set()).add(member)
                if arc not in thinned:
                    crossing.setdefault(cable_of(arc), set()).add(tunnel)
        left = {(frozenset(arcs), frozenset[Member]())}
        for _ in range(min(self.failures, len(crossing) + len(circuits))):
            left = {
                *((tunnels - lost, down) for tunnels, down in left for lost in crossing.values()),
                *((tunnels, down | lost) for tunnels, down in left for lost in circuits.values()),
            }
        found = set()
        for tunnels, down in left:
            shares = Scenario(members=down).kept
            kept = ((t, min(shares.get(arc, 1.0) for arc in arcs[t])) for t in sorted(tunnels))
            found.add(tuple(each for each in kept if each[1]))
        return sorted(found)
