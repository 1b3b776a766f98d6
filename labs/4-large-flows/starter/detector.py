from collections.abc import Iterable


def count_flows(packets: Iterable[tuple[str, int]], counters: int) -> dict[str, int]:
    """Bytes by flow, from (flow, size) pairs. Never keep more than `counters` flows."""
    counts: dict[str, int] = {}
    for flow, size in packets:
        if flow in counts or len(counts) < counters:
            counts[flow] = counts.get(flow, 0) + size
    return counts
