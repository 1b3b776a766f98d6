"""The key `augment`."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from wanlab.algorithms.flexile.augmentation import Augmentation, augment
from wanlab.algorithms.options import Positive, Share
from wanlab.algorithms.problem import Problem
from wanlab.algorithms.programs.pulp_bridge import HIGHS, solving_with
from wanlab.common.errors import unknown
from wanlab.experiments.spec.base import Solver, Spec

Cost: TypeAlias = Annotated[float, Field(ge=0)]


class AugmentSpec(Spec):
    loss: Share = 0.0
    """The highest PercLoss that is allowed."""
    class_loss: dict[str, Share] = Field(default_factory=dict)
    """The same for single classes, by name."""
    cost: Cost = 1.0
    """The cost of adding 1 Mbit/s to a link."""
    link_costs: tuple[tuple[str, str, Cost], ...] = ()
    """The same for single links, each as `[A, B, cost]`."""
    fixed_cost: Cost = 0.0
    """The cost of adding anything at all to a link."""
    critical: Literal["per-flow", "per-class"] = "per-flow"
    """Whether each flow may meet the target in scenarios of its own, or all flows of a class must meet it in the same
    ones."""
    time_limit: Positive = 300.0
    """The seconds after which the best solution so far is used."""
    solver: Solver = HIGHS
    """HiGHS, or any solver that PuLP finds."""

    def solve(self, problem: Problem) -> Augmentation:
        network, names = problem.network, [each.name for each in problem.demands.classes]
        for name in self.class_loss:
            if name not in names:
                raise unknown("traffic class", name, names)
        stated = {network.arcs_between(one, other): cost for one, other, cost in self.link_costs}
        with solving_with(self.solver):
            return augment(
                problem,
                losses=[self.class_loss.get(name, self.loss) for name in names],
                costs=[stated.get(network.arcs_between(*pair), self.cost) for pair in network.pairs],
                fixed_cost=self.fixed_cost,
                per_flow=self.critical == "per-flow",
                seconds=self.time_limit,
            )
