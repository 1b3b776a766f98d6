"""A user's Ryu application, in the place of a scheme."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Interval

from wanlab.algorithms.baselines.ecmp import Ecmp


@dataclass
class Application(Ecmp):
    """Nothing is known of its routes. Shortest paths stand for them only where packets are budgeted."""

    name = "app"
    files: tuple[Path, ...] = field(default=(), init=False)
    settle: Annotated[float, Interval(ge=0, le=600)] | None = None
    """The most seconds to wait for the hosts to reach each other."""
    arp: Literal["dynamic", "static"] = "dynamic"
