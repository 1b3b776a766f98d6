"""The units of work, and what they return."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from wanlab.algorithms.models.fluid import Prediction
from wanlab.common.arrays import Floats
from wanlab.emulation.measurement import Measurement
from wanlab.experiments.studies.findings import Findings
from wanlab.testbed.control.interface import Notes


class Step(Enum):
    """A scheme's work beside its scenarios."""

    DESCRIBE = auto()
    """The offline step, and the intact network."""
    STUDY = auto()


class Task(NamedTuple):
    """Indices into a sweep's points, and that point's schemes."""

    point: int
    scheme: int
    part: int | Step
    """A number is a scenario's."""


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
    random_share: Floats | None = None
    """Repeats by flows: how much of the rest of the gap is put down to the links' stated loss."""
    margins: Floats | None = None
    """The rows of `Margins`."""
    uncut_loss: Floats | None = None
    """Per flow, if the plan was cut to fit the tables: the model's loss before that."""
    open_loss: Floats | None = None
    """Per flow, if wanlab held sources back for a scheme that limits none: the model's loss without that."""
    warnings: Sequence[str] = ()
    """All that were given while it was made."""


@dataclass(frozen=True)
class Mishap:
    """Why a scheme has no result at a point of a sweep."""

    point: int
    label: str
    error: Exception


Product: TypeAlias = Outcome | Findings


def warnings_of(product: Product | Exception) -> Sequence[str]:
    """An error has those of the task that it ended."""
    return product.get("warnings", ()) if isinstance(product, dict) else getattr(product, "warnings", ())
