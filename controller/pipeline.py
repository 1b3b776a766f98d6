"""The switch's tables, and rules and groups as plain values that can be compared and counted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from graphlib import TopologicalSorter
from typing import NamedTuple, TypeAlias

IPV4 = 0x0800
MPLS = 0x8847
FIRST_LABEL = 16
"""Lower MPLS labels are reserved."""
LAST_LABEL = 2**20 - 1


class Table(IntEnum):
    ACL = 0
    """Splits that override the routing."""
    FORWARD = 1
    """Labels, delivery to the host, and all other splits: one table, so that one limit covers them."""
    TAG = 2
    """Moves a tag label into the metadata, because Open vSwitch hashes MPLS frames on layer 2 alone."""


@dataclass(frozen=True, slots=True)
class Output:
    port: int


@dataclass(frozen=True, slots=True)
class ToGroup:
    group_id: int


@dataclass(frozen=True, slots=True)
class PushLabel:
    label: int


@dataclass(frozen=True, slots=True)
class PopLabel:
    uncovers: int
    """The EtherType of what is below."""


@dataclass(frozen=True, slots=True)
class SetField:
    name: str
    value: int | str


@dataclass(frozen=True, slots=True)
class LabelToMetadata:
    pass


@dataclass(frozen=True, slots=True)
class DecrementTtl:
    pass


@dataclass(frozen=True, slots=True)
class LookUpAgain:
    """Unlike `goto`, this may lead back to an earlier table."""

    table: Table


Action: TypeAlias = (
    LookUpAgain | Output | ToGroup | PushLabel | PopLabel | SetField | LabelToMetadata | DecrementTtl
)
Fields: TypeAlias = tuple[tuple[str, int | tuple[int, int]], ...]
"""Match fields by their os-ken names. An address is a (value, mask) pair."""


class RuleKey(NamedTuple):
    table: Table
    priority: int
    fields: Fields = ()


class Rule(NamedTuple):
    actions: tuple[Action, ...] = ()
    goto: Table | None = None


class Bucket(NamedTuple):
    weight: int
    actions: tuple[Action, ...]
    watch_port: int | None = None
    """In a group whose buckets watch ports, the first whose port is up is taken."""


class Group(NamedTuple):
    """Chooses a bucket by a hash of the five-tuple. With no bucket it drops."""

    buckets: tuple[Bucket, ...]
    hash_basis: int = 0

    @property
    def chained(self) -> set[int]:
        return {
            action.group_id
            for bucket in self.buckets
            for action in bucket.actions
            if isinstance(action, ToGroup)
        }


@dataclass(frozen=True)
class SwitchRules:
    rules: dict[RuleKey, Rule] = field(default_factory=dict)
    groups: dict[int, Group] = field(default_factory=dict)

    def groups_in_order(self) -> list[int]:
        """Each after those that it leads to."""
        return list(
            TopologicalSorter({number: group.chained for number, group in self.groups.items()}).static_order()
        )


@dataclass(frozen=True)
class Program:
    """What every switch should hold, by node, and the numbers that were handed out to make it."""

    switches: Mapping[str, SwitchRules] = field(default_factory=dict)
    labels: Mapping[object, int] = field(default_factory=dict)
    group_ids: Mapping[object, int] = field(default_factory=dict)

    def rule_counts(self) -> dict[str, int]:
        """Flow entries in all tables. Groups are not rules."""
        return {node: len(switch.rules) for node, switch in self.switches.items()}
