"""The switches' ports as the kernel counts them."""

from pathlib import Path
from typing import NamedTuple


class PortCount(NamedTuple):
    received_packets: int
    dropped_packets: int


def port_counts() -> dict[str, PortCount]:
    rows = (line.replace(":", " ").split() for line in Path("/proc/net/dev").read_text().splitlines()[2:])
    return {row[0]: PortCount(*(int(row[at]) for at in (2, 12))) for row in rows if "-eth" in row[0]}


def packets_switched() -> int:
    """All that the switches have been handed."""
    return sum(each.received_packets for each in port_counts().values())
