from collections.abc import Iterable


def count_flows(packets: Iterable[tuple[str, int]], counters: int) -> dict[str, int]:
    """Bytes by flow, from (flow, size) pairs. Never keep more than `counters` flows."""
    counts: dict[str, int] = {}
    for flow, size in packets:
        if flow in counts or len(counts) < counters:
            counts[flow] = counts.get(flow, 0) + size
        else:
            smallest = min(counts, key=counts.__getitem__)
            counts[flow] = counts.pop(smallest) + size
    return counts
