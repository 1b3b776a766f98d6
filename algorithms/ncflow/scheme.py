"""The scheme `ncflow`: the published method, and the forms of ours that it chooses among."""

from dataclasses import dataclass
from importlib import import_module
from typing import Annotated, Any, Literal

from annotated_types import Interval

from wanlab.algorithms.by_class import class_by_class
from wanlab.algorithms.ncflow.clustered import Clustering, OverClusters
from wanlab.algorithms.ncflow.detours import allocate_with_detours
from wanlab.algorithms.ncflow.forms import Form, OverAnyPath, OverTunnels
from wanlab.algorithms.options import Count, Share, Whole
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.routing import Routing
from wanlab.algorithms.scheme import Scheme
from wanlab.common.arrays import Flags
from wanlab.common.errors import InputError
from wanlab.topologies.scenarios import Scenario

_FEW_FLOWS = 2000
_FEW_SCATTERED_FLOWS = 5000
_SCATTERED = 0.25
"""With demand on fewer of the pairs, few flows share a target, and the path program stays quick for longer."""


@dataclass
class NcFlow(Scheme):
    """Nearly the largest total flow, fast: on clusters and shared pathlets, or as the problem's size suits."""

    name = "ncflow"
    maximizes_flow = True
    clustering: Clustering = "modularity"
    """How the nodes are grouped into clusters. `search` tries several ways on the `past_demands`."""
    clusters: Count | tuple[tuple[str, ...], ...] | None = None
    """The number of clusters, or lists of their nodes. The default is three times the square root of the number of
    nodes."""
    iterations: Count | None = None
    """How many paths through the clusters are tried for each pair of clusters, one in each iteration. The default is
    6."""
    form: Literal["auto", "priced", "paper", "tunnels", "any-path"] = "auto"
    """Only `paper` is the published method. `auto` chooses among ours by the number of flows."""
    min_gain: Share = 0.05
    """The form `paper` stops after an iteration that adds less than this share of flow."""
    seed: Whole = 1
    """Decides the random choices in clustering."""
    gap: Annotated[float, Interval(ge=0.001, le=0.5)] | None = None
    """The form `any-path` stops when it is proven this near the optimum. The default is 0.01, or 0.05 with over a
    million flows."""

    def prepare(self, problem: Problem) -> None:
        super().prepare(problem)
        self._chosen = self.form_for(problem)
        self._form: Form
        if self._chosen in ("priced", "paper"):
            import_module("scipy.optimize")  # or the first allocation would be timed with its loading
            self._form = OverClusters(problem, self._chosen == "priced", self.iterations or 6, self.min_gain)
            self._form.contract(self.clustering, self.clusters, self.seed)
        elif self._asks_for_clusters():
            raise InputError(f"'form: {self.form}' takes no 'clustering', 'clusters' or 'iterations'")
        elif self._chosen == "tunnels":
            self._form = OverTunnels(problem)
        else:
            self._form = OverAnyPath(problem, self.gap or (0.01 if len(problem.demands) <= 10**6 else 0.05))

    @class_by_class
    def allocate(self, scenario: Scenario) -> Routing:
        problem = self.problem
        if self.form == "paper":
            demand, capacity = problem.demand_in(scenario), problem.capacity_in(scenario)
            return self._form.allocate(scenario, demand, capacity).routing
        return allocate_with_detours(self._form, problem, scenario)

    def connected(self, scenario: Scenario) -> Flags:
        return ~self._form.stranded(scenario) if self.form == "paper" else super().connected(scenario)

    def details(self) -> dict[str, Any]:
        uncontracted = {
            "clusters": [list(self.problem.network.nodes)],
            "flow_by_iteration": [],
            "cluster_search": [],
        }
        return {"form": self._chosen} | uncontracted | self._form.details()

    @property
    def has_clusters(self) -> bool:
        return self.form in ("priced", "paper") or self._asks_for_clusters()

    def _asks_for_clusters(self) -> bool:
        return self.clustering != "modularity" or self.clusters is not None or self.iterations is not None

    def form_for(self, problem: Problem) -> str:
        if self.form != "auto":
            return self.form
        flows, nodes = len(problem.demands), len(problem.network.nodes)
        scattered = flows < _SCATTERED * nodes * (nodes - 1)
        if self._asks_for_clusters():
            return "priced"
        return "tunnels" if flows <= (_FEW_SCATTERED_FLOWS if scattered else _FEW_FLOWS) else "any-path"
