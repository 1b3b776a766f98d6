"""A user's own controller, in the place of a scheme: Ryu applications, or any program."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Interval

from wanlab.algorithms.baselines.ecmp import Ecmp


@dataclass
class Application(Ecmp):
    """Nothing is known of its routes. Shortest paths stand for them only where packets are budgeted."""

    name = "app"
    files: tuple[Path | str, ...] = field(default=(), init=False)
    """Text is a module's name."""
    command: str = field(default="", init=False)
    folder: Path | None = field(default=None, init=False)
    """In the place of files: a shell command, and where it starts. With neither, nothing is started."""
    settle: Annotated[float, Interval(ge=0, le=600)] | None = None
    """The most seconds to wait for the hosts to reach each other. The default is 60 at first, and after a failure 3
    more than twice what the first wait took."""
    arp: Literal["dynamic", "static"] = "dynamic"
    """With `static`, the hosts are given each other's Ethernet addresses."""
    arguments: tuple[str, ...] | str = ()
    """For an `app`: the arguments of `ryu-manager`."""
    port: Annotated[int, Interval(ge=1, le=65535)] | None = None
    """For a `controller`: the port at which it listens, if that is neither 6653 nor 6633."""
    script_seconds: Annotated[float, Interval(gt=0, le=86_400)] = 120.0
    """How long a Mininet script may go on after it has started its network, unless someone is at a terminal."""
