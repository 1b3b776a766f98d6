"""The difference between two programs, in the order that makes before it breaks."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from wanlab.controller.pipeline import Group, Rule, RuleKey, SwitchRules


class Step(IntEnum):
    """Every switch finishes one step before any starts the next."""

    CLEAR = -1
    """Old rules, where a table has no room for them beside the new."""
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


def changes_between(
    old: SwitchRules, new: SwitchRules, table_size: int | None = None
) -> Iterator[tuple[Step, RuleChange | GroupChange]]:
    """Within a step, a group comes before what points to it."""
    gone = [key for key in old.rules if key not in new.rules]
    crowded = table_size is not None and len(new.rules) + len(gone) > table_size
    for key in gone:
        yield Step.CLEAR if crowded else Step.BREAK, RuleChange(key, None)
    for group_id in new.groups_in_order():
        if group_id not in old.groups:
            yield Step.MAKE, GroupChange(group_id, new.groups[group_id], is_new=True)
        elif old.groups[group_id] != new.groups[group_id]:
            yield Step.STEER, GroupChange(group_id, new.groups[group_id])
    for key, rule in new.rules.items():
        if old.rules.get(key) != rule:
            steers = key in old.rules or ("metadata", 0) in key.fields
            yield Step.STEER if steers else Step.MAKE, RuleChange(key, rule)
    for group_id in reversed(old.groups_in_order()):
        if group_id not in new.groups:
            yield Step.BREAK, GroupChange(group_id, None)
