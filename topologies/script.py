"""A Mininet script, and how it is to be run."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Script:
    path: Path | None = None
    choice: str = ""
    """A topology, as `mn --topo` takes it. With none, the file is run as a program."""
    arguments: tuple[str, ...] = ()
    """The program's, or else those of `mn`."""
    encoding: str | None = None
    answers: tuple[str, ...] = ()
    """To the questions that it asks before it starts its network."""

    def __str__(self) -> str:
        return str(self.path or f"--topo {self.choice}")
