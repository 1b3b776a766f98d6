"""The key `topology`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, TypeAdapter, field_validator, model_validator

from wanlab.algorithms.options import Whole
from wanlab.common.errors import InputError, located
from wanlab.common.units import parse_seconds, parse_share
from wanlab.experiments.spec.applications import words_of
from wanlab.experiments.spec.base import (
    Encoding,
    PositiveRate,
    Rate,
    Spec,
    Unit,
    checked,
    checked_by,
    named_file,
    optional_last,
)
from wanlab.topologies.builder import DEFAULT_CAPACITY, NetworkBuilder
from wanlab.topologies.generators import GENERATORS
from wanlab.topologies.loading import load_network
from wanlab.topologies.network import LinkTraits, Network
from wanlab.topologies.parallel import MOST_MEMBERS, Parallel, divided
from wanlab.topologies.readers.headings import LINK_ROLES, check_roles
from wanlab.topologies.readers.mininet import read_script, script_named
from wanlab.topologies.script import Script
from wanlab.topologies.traits import parse_queue, parse_traits, with_geographic_delays, with_traits
from wanlab.topologies.whole_script import read_whole

_GENERATOR_KEYS = {
    "barabasi-albert": ("nodes", "new_links", "seed"),
    "bcube": ("ports", "levels"),
    "mesh": ("rows", "columns"),
}


GEOGRAPHIC = "geographic"


_LISTED = optional_last(4, "a link is [A, B, capacity], with its delay as a fourth item if it has one")
ListedLink: TypeAlias = Annotated[
    tuple[str, str, Rate, Annotated[str, checked_by(parse_seconds)] | None], _LISTED[0], _LISTED[1]
]
Members: TypeAlias = Annotated[int, Field(ge=1, le=MOST_MEMBERS)]
_MESH_COLUMNS = TypeAdapter[int](Annotated[int, Field(ge=2, le=300)])


class TopologySpec(Spec):
    file: str | None = None
    """A file, or a built-in network such as `zoo/Abilene`. Give one of `file`, `links`, `generate` and `topo`."""
    links: tuple[ListedLink, ...] | None = None
    """Each as `[A, B, capacity]` or `[A, B, capacity, delay]`."""
    generate: Literal["barabasi-albert", "bcube", "mesh"] | None = None
    """Make a network of this kind."""
    nodes: int = Field(default=100, ge=3, le=100_000)
    """For `barabasi-albert`: the number of nodes."""
    new_links: int = Field(default=2, ge=1, le=100)
    """For `barabasi-albert`: the links by which each new node attaches."""
    seed: Whole = 1
    """For `barabasi-albert`: decides the random draw."""
    ports: int = Field(default=4, ge=2, le=300)
    """For `bcube`: the ports of a switch."""
    levels: int = Field(default=2, ge=1, le=6)
    """For `bcube`: the levels of switches."""
    rows: int = Field(default=4, ge=2, le=300)
    """For `mesh`: the number of rows."""
    columns: int | dict[str, int | str | None] = 4
    """For `mesh`: the number of columns. For a table: which column holds what, by heading or by number from 1, as in
    `{source: A End, capacity: 4}`."""
    directed: bool | None = None
    """Whether each entry is one direction of a link. By default it is if the file says so, or if nine links in ten are
    listed in both directions."""
    parallel: Parallel | None = None
    """What several links between two nodes are to the routers. By default they are a bundle, unless their metrics
    differ or the file's format routes each."""
    members: Members | tuple[tuple[str, str, Members], ...] = 1
    """Divide every link into so many equal circuits, which fail one by one. A list of `[A, B, number]` divides only
    those links."""
    capacity: PositiveRate | None = None
    """The capacity of every link, whatever the file says."""
    default_capacity: PositiveRate | None = None
    """The capacity of links for which the file has none. Without it they get 1000 Mbit/s."""
    delay: Annotated[str, checked_by(lambda text: text == GEOGRAPHIC or parse_seconds(text))] | None = None
    """The one-way delay of every link, such as `20 ms`; a bare number is ms. A listed link keeps its own. `geographic`
    is the great-circle distance at 200 km/ms."""
    queue: Annotated[str, checked_by(parse_queue)] | None = None
    """The drop-tail queue of every link: `10 packets`, which counts the one being sent, or a time at the link's rate,
    such as `50 ms`."""
    loss: Annotated[str, checked_by(parse_share)] | None = None
    """The share of packets that every link drops at random, such as `1%`. The model counts it too."""
    unit: Unit | None = None
    """The unit of rates that have none in the file, such as `kbps`. Without it they are Mbit/s."""
    encoding: Encoding | None = None
    """The file's encoding, such as `gbk` or `cp1251`, if the guess is wrong."""
    largest_component: bool = False
    """Keep only the largest connected part. Dropped nodes take their demands with them."""
    prune_leaves: bool = False
    """Drop nodes that have only one link, until there are none."""
    topo: str | None = None
    """A Mininet topology as `mn --topo` takes it, such as `tree,2,3`. With `file`, it is one of that script's."""
    arguments: tuple[str, ...] | str = ()
    """The command-line arguments of a Mininet script, or those of `mn` if it only defines a `Topo`."""
    hosts: bool | None = None
    """Whether a Mininet script's own hosts, names and ports are used. By default they are if a scheme is an `app` or a
    `controller`."""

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

    @field_validator("columns", mode="plain", json_schema_input_type=int | dict[str, int | str | None])
    @classmethod
    def _count_or_roles(cls, value: Any) -> Any:
        if isinstance(value, dict):
            checked(lambda roles: check_roles(roles, LINK_ROLES))(value)
            return value
        return _MESH_COLUMNS.validate_python(value)

    @field_validator("members", mode="wrap")
    @classmethod
    def _one_error(cls, value: Any, usual: Callable[[Any], Any]) -> Any:
        try:
            return usual(value)
        except ValueError:
            raise ValueError(f"give a number from 1 to {MOST_MEMBERS}, or a list of [A, B, number]") from None

    @field_validator("arguments", mode="before")
    @classmethod
    def _as_words(cls, value: Any) -> Any:
        return (
            list(map(str, value))
            if isinstance(value, list)
            else str(value)
            if isinstance(value, int)
            else value
        )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one_of("file" if self.file or not self.topo else "topo", "links", "generate")
        if not self.topo and not (self.file and script_named(self.file)):
            self.refuse({"arguments", "hosts"}, "is for a Mininet script")
        elif self.file and self.topo and not self.file.endswith(".py"):
            raise ValueError("'topo' goes with a Mininet script, or with no file")
        if self.hosts and (self.largest_component or self.prune_leaves):
            raise ValueError("a script's own network cannot be pruned")
        of_a_table = {"columns"} if isinstance(self.columns, dict) else set()
        for generator, keys in _GENERATOR_KEYS.items():
            if generator != self.generate:
                self.refuse(set(keys) - of_a_table, f"is for 'generate: {generator}'")
        if self.file is None:
            self.refuse({"unit", "encoding", *of_a_table}, "needs a file")
        if self.generate or self.topo or (self.file and script_named(self.file)):
            self.refuse({"directed", *of_a_table}, "is not for a generated network or a script")
        if self.delay == GEOGRAPHIC and self.file is None:
            raise ValueError("'delay: geographic' needs a file or a built-in network, with coordinates")
        return self

    @property
    def table_columns(self) -> dict[str, int | str | None] | None:
        return self.columns if isinstance(self.columns, dict) else None

    def script(self, folder: Path) -> Script | None:
        script = script_named(folder / self.file) if self.file else Script() if self.topo else None
        return script and replace(
            script,
            choice=self.topo or script.choice,
            arguments=words_of(self.arguments),
            encoding=self.encoding,
        )

    def build(self, folder: Path, with_hosts: bool = False) -> Network:
        network: Network
        if (script := self.script(folder)) and with_hosts:
            if self.parallel not in (None, "separate") or self.members != 1:
                raise InputError(
                    "a script's own cables are separate links, which cannot be bundled or divided"
                )
            network = read_whole(script, self.capacity, self.default_capacity)
        elif script:
            with located(script):
                network = read_script(script).build(self.capacity, self.default_capacity, self.parallel)
        elif self.file is not None:
            source = named_file(self.file, folder)
            network = load_network(
                source,
                capacity=self.capacity,
                default_capacity=self.default_capacity,
                unit=self.unit,
                encoding=self.encoding,
                columns=self.table_columns,
                parallel=self.parallel,
                directed=self.directed,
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
            if self.directed is None:
                builder.settle_directions()
            else:
                builder.set_directions(self.directed)
            network = builder.build(self.capacity, parallel=self.parallel)
        common_delay = None if self.links or self.delay == GEOGRAPHIC else self.delay
        network = with_traits(
            network, parse_traits({"delay": common_delay, "queue": self.queue, "loss": self.loss})
        )
        if self.delay == GEOGRAPHIC:
            with located("delay"):
                network = with_geographic_delays(network)
        if self.largest_component:
            network = network.largest_component()
        return self._divided(network.without_leaves() if self.prune_leaves else network)

    def _divided(self, network: Network) -> Network:
        if self.members == 1:
            return network
        listed = (
            [(*pair, self.members) for pair in network.pairs]
            if isinstance(self.members, int)
            else self.members
        )
        with located("members"):
            for one, other, _ in listed:
                network.arcs_between(one, other)
        counts = {frozenset((one, other)): count for one, other, count in listed}
        return divided(network, counts, are_routed=self.parallel == "separate")
