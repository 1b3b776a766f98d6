"""The key `topology`."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from wanlab.algorithms.options import Whole
from wanlab.experiments.spec.base import PositiveRate, Rate, Spec, named_file
from wanlab.topologies.builder import DEFAULT_CAPACITY, NetworkBuilder
from wanlab.topologies.generators import GENERATORS
from wanlab.topologies.loading import load_network
from wanlab.topologies.network import Network

_GENERATOR_KEYS = {
    "barabasi-albert": ("nodes", "new_links", "seed"),
    "bcube": ("ports", "levels"),
    "mesh": ("rows", "columns"),
}


class TopologySpec(Spec):
    file: str | None = None
    """A path, or the name of a built-in network."""
    links: tuple[tuple[str, str, Rate], ...] | None = None
    generate: Literal["barabasi-albert", "bcube", "mesh"] | None = None
    nodes: int = Field(default=100, ge=3, le=100_000)
    new_links: int = Field(default=2, ge=1, le=100)
    seed: Whole = 1
    ports: int = Field(default=4, ge=2, le=300)
    levels: int = Field(default=2, ge=1, le=6)
    rows: int = Field(default=4, ge=2, le=300)
    columns: int = Field(default=4, ge=2, le=300)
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
        self.exactly_one_of("file", "links", "generate")
        for generator, keys in _GENERATOR_KEYS.items():
            if generator != self.generate:
                self.refuse(set(keys), f"is for 'generate: {generator}'")
        return self

    def build(self, folder: Path) -> Network:
        if self.file is not None:
            source = named_file(self.file, folder)
            network = load_network(source, capacity=self.capacity, default_capacity=self.default_capacity)
        elif self.generate is not None:
            size = {key: getattr(self, key) for key in _GENERATOR_KEYS[self.generate]}
            network = GENERATORS[self.generate](
                **size, capacity=self.capacity or self.default_capacity or DEFAULT_CAPACITY
            )
        else:
            builder = NetworkBuilder("network")
            for one, other, capacity in self.links or ():
                builder.add_link(one, other, capacity, two_way=True)
            network = builder.build(self.capacity)
        if self.largest_component:
            network = network.largest_component()
        return network.without_leaves() if self.prune_leaves else network
