"""The key `topology`."""

from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from wanlab.experiments.spec.base import PositiveRate, Rate, Spec
from wanlab.topologies.builder import NetworkBuilder
from wanlab.topologies.builtin import looks_builtin
from wanlab.topologies.loading import load_network
from wanlab.topologies.network import Network


class TopologySpec(Spec):
    file: str | None = None
    """A path, or the name of a built-in network."""
    links: tuple[tuple[str, str, Rate], ...] | None = None
    capacity: PositiveRate | None = None
    default_capacity: PositiveRate | None = None
    largest_component: bool = False
    prune_leaves: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, value: Any) -> Any:
        return (
            {"file": value}
            if isinstance(value, str)
            else {"links": value}
            if isinstance(value, list)
            else value
        )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one_of("file", "links")
        return self

    def build(self, folder: Path) -> Network:
        if self.file is not None:
            is_builtin = looks_builtin(self.file) and not (folder / self.file).is_file()
            source = self.file if is_builtin and not Path(self.file).suffix else folder / self.file
            network = load_network(source, capacity=self.capacity, default_capacity=self.default_capacity)
        else:
            builder = NetworkBuilder("network")
            for one, other, capacity in self.links or ():
                builder.add_link(one, other, capacity, two_way=True)
            network = builder.build(self.capacity)
        if self.largest_component:
            network = network.largest_component()
        return network.without_leaves() if self.prune_leaves else network
