"""Forward fault correction (Liu et al., SIGCOMM 2014)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wanlab.algorithms.arrays import grouping, membership
from wanlab.algorithms.options import Whole
from wanlab.algorithms.programs.reservation import ReservingScheme
from wanlab.common.arrays import Floats


@dataclass
class Ffc(ReservingScheme):
    """The most flow that survives any `failures` link failures by rescaling alone."""

    name = "ffc"
    maximizes_flow = True
    failures: Whole = 1

    def reserve(self) -> float:
        flows = len(self.peak_demand)
        self._granted = self.lp.variables(flows, upper=1)
        cases = [(flow, left) for flow in range(flows) for left in self._survivors(flow)]
        surviving = membership((left for _, left in cases), len(self.tunnels)).T
        of_flow = grouping(np.array([flow for flow, _ in cases]), flows).T
        survives = self.lp.constrain([(surviving, self.share), (-of_flow, self._granted)], lower=0)
        self.lp.call(self._granted, "granted", self.tunnels.flow_names)
        self.lp.call_rows(survives, "survives")
        unit = float(self.peak_demand.mean())
        return unit * self.lp.maximize((self.peak_demand / unit, self._granted), method="interior")

    def admit(self) -> Floats:
        return self.lp.values(self._granted).clip(0) * self.peak_demand

    def _survivors(self, flow: int) -> list[list[int]]:
        """Each set of the flow's tunnels that can be all that is left."""
        crossing: dict[frozenset[str], set[int]] = {}
        for tunnel in self.tunnels.of_flow(flow):
            for arc in pairwise(self.tunnels.routes[tunnel]):
                crossing.setdefault(frozenset(arc), set()).add(tunnel)
        left = {frozenset(self.tunnels.of_flow(flow))}
        for _ in range(min(self.failures, len(crossing))):
            left = {tunnels - lost for tunnels in left for lost in crossing.values()}
        return sorted(map(sorted, left))
