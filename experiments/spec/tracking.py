"""The key `tracking`."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from wanlab.algorithms.options import Positive, Whole
from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.common.progress import note
from wanlab.experiments.spec.base import Spec
from wanlab.experiments.spec.demands import DemandSpec
from wanlab.topologies.demand_models import drifting
from wanlab.topologies.demands import Demands
from wanlab.topologies.network import Network


class TrackingSpec(Spec):
    interval: Positive = 300.0
    """The seconds from one matrix to the next."""
    demands: DemandSpec | None = None
    """A file with a series of matrices. Without one, the experiment's demands drift at random."""
    steps: int = Field(default=24, ge=2, le=10_000)
    """The number of matrices. Unless it is given, a file is followed to its end."""
    change: float = Field(default=0.35, ge=0, le=1)
    """Without a file: by about this share each matrix differs from the last. Their total stays the same."""
    seed: Whole = 1
    """Without a file: decides the drift."""
    measure: Whole = 0
    """How many of the steps, evenly spread, are also measured with packets."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.demands:
            self.refuse({"change", "seed"}, "does not go with a file of demands")
        return self

    def drifting_series(self, problem: Problem) -> list[Floats]:
        return drifting(problem.demands.rates, self.steps, self.change, self.seed)

    def read_series(self, network: Network, folder: Path, first: DemandSpec | None) -> list[Demands]:
        """Empty unless a file is named. `first` is the experiment's own key `demands`."""
        series = self.demands.as_read_by(first).build_series(network, folder) if self.demands else []
        if "steps" not in self.model_fields_set or len(series) <= self.steps:
            return series
        note(
            f"tracking stops after {self.steps} steps, so {len(series) - self.steps:,} matrices are left out"
        )
        return series[: self.steps]
