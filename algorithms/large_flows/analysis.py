"""Whether a few flows dominate a capture, how large they are, and how long they last (3.1)."""

from collections import Counter
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address
from typing import Any, get_args

import numpy as np

from wanlab.algorithms.large_flows.detection import IPV6_LONGER, FlowId, Key, SpaceSaving
from wanlab.topologies.prefix_model import PrefixModel, SplitCounter
from wanlab.topologies.readers.packets import Packets

DOMINANT_SHARE = 0.35
TOP = 20
COUNTERS = 20_000


def analyse(chunks: Iterable[Packets], interval: float = 60.0, prefix_length: int = 16) -> dict[str, Any]:
    """Interval by interval, and for each way of telling flows apart. Sizes are what each is sure to have sent."""
    studies = {key: _Study(key, prefix_length) for key in get_args(Key)}
    splits = SplitCounter()
    start, current, packets, size, seconds = None, 0, 0, 0, 0.0

    def close_interval() -> None:
        closed = {key: study.close_interval() for key, study in studies.items()}
        sources: dict[int, dict[int, int]] = {
            flow.target: {} for flow, _ in closed["destination"].most_common(TOP) if not flow.is_ipv6
        }
        for flow, sent in closed["source-destination"].items():
            if not flow.is_ipv6:  # the prefix model is of IPv4's 32 bits
                sources.get(flow.target, {})[flow.source] = sent
        for sizes in sources.values():
            splits.add(sizes)

    for chunk in chunks:
        start = chunk["time"].min() if start is None else start
        packets, size = packets + len(chunk), size + int(chunk["size"].sum())
        seconds = max(seconds, float(chunk["time"].max() - start))
        numbers = np.maximum((chunk["time"] - start) // interval, current).astype(np.int64)
        for number in np.unique(numbers).tolist():
            if number > current:
                close_interval()
                current = number
            for study in studies.values():
                study.add(chunk[numbers == number])
    close_interval()
    fitted = splits.fit()
    return {
        "packets": packets,
        "bytes": size,
        "seconds": seconds,
        "interval": interval,
        "keys": {key: study.findings() for key, study in studies.items()},
        "no_split_probability": list(fitted.no_split),
        "advised_prefix_length": {"this_capture": fitted.advise(), "default_model": PrefixModel().advise()},
    }


class _Study:
    def __init__(self, key: Key, prefix_length: int) -> None:
        self.key: Key = key
        self.prefix_length, self.summary, self.overall = (
            prefix_length,
            SpaceSaving(COUNTERS),
            SpaceSaving(COUNTERS),
        )
        self.needed: Counter[int | None] = Counter()
        self.lasting: dict[FlowId, int] = {}
        self.still_large: set[FlowId] | None = None
        self.first_shares: list[float] = []

    def add(self, packets: Packets) -> None:
        self.summary.add_packets(packets, self.key, self.prefix_length)

    def close_interval(self) -> Counter[FlowId]:
        sizes, total = self.summary.certain(), max(1, self.summary.total)
        ranked = sizes.most_common()
        reached = np.flatnonzero(np.cumsum([size for _, size in ranked]) >= DOMINANT_SHARE * total)
        self.needed[int(reached[0]) + 1 if len(reached) else None] += 1
        top = {flow for flow, _ in ranked[:TOP]}
        if self.still_large is None:
            self.still_large, self.first_shares = top, [size / total for _, size in ranked[:1000] if size]
        self.still_large &= top
        self.lasting.update({flow: self.lasting.get(flow, 0) + 1 for flow in self.still_large})
        self.overall.add(dict(ranked[: COUNTERS // 10]))
        self.summary = SpaceSaving(COUNTERS)
        return sizes

    def findings(self) -> dict[str, Any]:
        in_order = sorted(self.needed.elements(), key=lambda needed: needed or COUNTERS + 1)
        sure = Counter(
            {flow: count - self.overall.errors[flow] for flow, count in self.overall.counts.items()}
        )
        return {
            "flows_for_35_percent": in_order[len(in_order) // 2],
            "largest": [{"flow": self._name(flow), "bytes": size} for flow, size in sure.most_common(10)],
            "shares_in_first_interval": self.first_shares,
            "intervals_in_top_20": sorted(self.lasting.values()),
        }

    def _name(self, flow: FlowId) -> str:
        source, target = map(IPv6Address if flow.is_ipv6 else IPv4Address, flow[:2])
        one, other = (f"[{each}]" if flow.is_ipv6 else each for each in (source, target))
        return {
            "destination": f"to {target}",
            "source-destination": f"{source} to {target}",
            "source-prefix": f"{source}/{self.prefix_length + IPV6_LONGER * flow.is_ipv6} to {target}",
            "five-tuple": f"{one}:{flow.source_port} to {other}:{flow.target_port}, protocol {flow.protocol}",
        }[self.key]
