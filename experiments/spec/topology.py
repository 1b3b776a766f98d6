"""The key `topology`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, PlainSerializer, model_validator

from wanlab.algorithms.options import Whole
from wanlab.common.errors import located
from wanlab.common.units import parse_seconds, parse_share
from wanlab.experiments.spec.base import Encoding, PositiveRate, Rate, Spec, Unit, checked_by, named_file
from wanlab.topologies.builder import DEFAULT_CAPACITY, NetworkBuilder
from wanlab.topologies.generators import GENERATORS
from wanlab.topologies.loading import load_network
from wanlab.topologies.network import LinkTraits, Network
from wanlab.topologies.traits import parse_queue, parse_traits, with_geographic_delays, with_traits

_GENERATOR_KEYS = {
    "barabasi-albert": ("nodes", "new_links", "seed"),
    "bcube": ("ports", "levels"),
    "mesh": ("rows", "columns"),
}


GEOGRAPHIC = "geographic"


def _padded(link: Any) -> Any:
    if isinstance(link, list | tuple) and len(link) > 4:
        raise ValueError("a link is [A, B, capacity], with its delay as a fourth item if it has one")
    return (*link, None) if isinstance(link, list | tuple) and len(link) == 3 else link


def _unpadded(link: tuple[Any, ...]) -> tuple[Any, ...]:
    return link[:3] if link[3] is None else link


ListedLink: TypeAlias = tuple[str, str, Rate, Annotated[str, checked_by(parse_seconds)] | None]


class TopologySpec(Spec):
    file: str | None = None
    """A path, or the name of a built-in network."""
    links: tuple[Annotated[ListedLink, BeforeValidator(_padded), PlainSerializer(_unpadded)], ...] | None = (
        None
    )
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
    delay: Annotated[str, checked_by(lambda text: text == GEOGRAPHIC or parse_seconds(text))] | None = None
    queue: Annotated[str, checked_by(parse_queue)] | None = None
    loss: Annotated[str, checked_by(parse_share)] | None = None
    """These three are for every link. A listed link keeps a delay of its own."""
    unit: Unit | None = None
    encoding: Encoding | None = None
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
        if self.file is None:
            self.refuse({"unit", "encoding"}, "needs a file")
        if self.delay == GEOGRAPHIC and self.file is None:
            raise ValueError("'delay: geographic' needs a file or a built-in network, with coordinates")
        return self

    def build(self, folder: Path) -> Network:
        if self.file is not None:
            source = named_file(self.file, folder)
            network = load_network(
                source,
                capacity=self.capacity,
                default_capacity=self.default_capacity,
                unit=self.unit,
                encoding=self.encoding,
            )
        elif self.generate is not None:
            size = {key: getattr(self, key) for key in _GENERATOR_KEYS[self.generate]}
            network = GENERATORS[self.generate](
                **size, capacity=self.capacity or self.default_capacity or DEFAULT_CAPACITY
            )
        else:
            builder = NetworkBuilder("network")
            for one, other, capacity, delay in self.links or ():
                traits = LinkTraits(**parse_traits({"delay": delay or self.delay}))
                builder.add_link(one, other, capacity, two_way=True, traits=traits)
            network = builder.build(self.capacity)
        common_delay = None if self.links or self.delay == GEOGRAPHIC else self.delay
        network = with_traits(
            network, parse_traits({"delay": common_delay, "queue": self.queue, "loss": self.loss})
        )
        if self.delay == GEOGRAPHIC:
            with located("delay"):
                network = with_geographic_delays(network)
        if self.largest_component:
            network = network.largest_component()
        return network.without_leaves() if self.prune_leaves else network
