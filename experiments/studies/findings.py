"""What a study returns."""

from collections.abc import Iterable
from typing import Any, TypedDict, cast

from wanlab.testbed.control.interface import Notes


class Findings(TypedDict, total=False):
    """All are JSON values."""

    scheme: dict[str, Any]
    """Added to the scheme's part of the summary."""
    summary: dict[str, Any]
    """Added to the summary itself. Lists from several schemes are joined."""
    tables: dict[str, dict[str, list[Any]]]
    """Columns for CSV files, by file."""
    packets: tuple[int, int]
    """How many it sent, and how many of those the network dropped."""
    notes: Notes
    programs: list[tuple[str, str]]
    """Each with its name, and its text in the LP format."""
    cost: list[Any]
    """Of an emulation that is still to come: the fields of `Cost`."""
    untrusted: list[str]
    """Why its measurements are not to be trusted."""
    warnings: list[str]
    """All that were given while it was made."""


def joined(parts: Iterable[Findings]) -> Findings:
    """Of several studies of one scheme. Only one of them counts packets."""
    whole: dict[str, Any] = {}
    for key, own in (item for part in parts for item in cast(dict[str, Any], part).items()):
        whole[key] = (
            own if key not in whole else whole[key] | own if isinstance(own, dict) else whole[key] + own
        )
    return cast(Findings, whole)
