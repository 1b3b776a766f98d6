"""The difference between two programs, in the order that makes before it breaks."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from wanlab.controller.pipeline import Group, Rule, RuleKey, SwitchRules, Table


class Phase(IntEnum):
    """Every switch finishes one phase before any starts the next."""

    MAKE = 0
    """Labels, new groups and splits for tagged packets: what nothing points to yet."""
    STEER = 1
    """New weights and splits."""
    BREAK = 2
    """What is no longer used."""


class RuleChange(NamedTuple):
    key: RuleKey
    rule: Rule | None
    """None deletes."""


class GroupChange(NamedTuple):
    group_id: int
    group: Group | None
    """None deletes."""
    is_new: bool = False


def changes_between(old: SwitchRules, new: SwitchRules) -> Iterator[tuple[Phase, RuleChange | GroupChange]]:
    """Within a phase, a group comes before what points to it."""
    for group_id, group in sorted(new.groups.items(), key=lambda entry: entry[1].is_chained):
        if group_id not in old.groups:
            yield Phase.MAKE, GroupChange(group_id, group, is_new=True)
        elif old.groups[group_id] != group:
            yield Phase.STEER, GroupChange(group_id, group)
    for key, rule in new.rules.items():
        if old.rules.get(key) != rule:
            steers = key in old.rules or (key.table >= Table.ACL and ("metadata", 0) in key.fields)
            yield Phase.STEER if steers else Phase.MAKE, RuleChange(key, rule)
    for key in old.rules:
        if key not in new.rules:
            yield Phase.BREAK, RuleChange(key, None)
    for group_id, _ in sorted(old.groups.items(), key=lambda entry: not entry[1].is_chained):
        if group_id not in new.groups:
            yield Phase.BREAK, GroupChange(group_id, None)
