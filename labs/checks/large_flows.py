"""Lab 4: the guarantees of Space-Saving, on streams in which large flows start late."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wanlab.labs.checks.work import function_in


def faults(folder: Path) -> Iterator[str]:
    theirs, random = function_in(folder / "detector.py", "count_flows"), np.random.default_rng(1)
    for counters in (5, 20):
        flows = [*range(100, 300), *(random.zipf(1.5, 3000) % 100).tolist()]
        packets = [(f"flow {flow}", int(random.integers(64, 1500))) for flow in flows]
        true = Counter[str]()
        for flow, size in packets:
            true[flow] += size
        if fault := _fault(theirs(iter(packets), counters), true, counters):
            yield f"With {counters} counters: {fault}"
            return


def _fault(counts: object, true: Counter[str], counters: int) -> str:
    if not isinstance(counts, dict) or not all(isinstance(each, int | float) for each in counts.values()):
        return "count_flows must return a dictionary from flows to bytes."
    if len(counts) > counters:
        return f"{len(counts)} flows are counted. A detector's memory is fixed."
    bound = true.total() / counters
    for flow, size in true.most_common():
        if size > bound and flow not in counts:
            return f"{flow} sent {size / true.total():.0%} of all bytes, and was missed. It began late: make room."
    for flow, count in counts.items():
        if count < true[flow]:
            return f"{flow} sent {true[flow]} bytes, but counts {count}. A newcomer inherits the count it evicts."
        if count > true[flow] + bound:
            return f"{flow} sent {true[flow]} bytes, but counts {count}. Evict the smallest counter."
    if sum(counts.values()) != true.total():
        return "the counts do not add up to the bytes sent. In Space-Saving no byte is ever forgotten."
    return ""
