"""The units of work, and what they return."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from wanlab.algorithms.models.fluid import Prediction
from wanlab.common.arrays import Floats
from wanlab.emulation.traffic import Measurement
from wanlab.experiments.studies.findings import Findings
from wanlab.testbed.pilot import Notes

DESCRIBE, STUDY = -2, -1


class Task(NamedTuple):
    """Indices into a sweep's points, and that point's schemes and scenarios."""

    point: int
    scheme: int
    scenario: int
    """Or `DESCRIBE`, for the offline step and the intact network; or `STUDY`."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one scheme in one scenario."""

    allocated: Floats
    prediction: Prediction
    allocate_seconds: float
    measurements: tuple[Measurement, ...] = ()
    """One per repeat; none under --model-only."""
    emulator: dict[str, object] | None = None
    """What the network that it ran on said of itself."""
    model_delay: Floats | None = None
    rounded_loss: Floats | None = None
    """Per flow, the model's loss with the weights that were installed."""
    hashed_loss: Floats | None = None
    """Repeats by flows: the same, with traffic divided as it was seen to be."""
    paths: NDArray[Any] | None = None
    notes: Notes | None = None


Product: TypeAlias = Outcome | Findings
