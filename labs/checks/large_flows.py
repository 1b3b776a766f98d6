"""Lab 4: the guarantees of Space-Saving, on streams in which large flows start late, and its fixed memory."""

from collections import Counter

from wanlab.labs import NotYetError, Part, Question, Work, answer_parts

_OURS = ("wanlab.algorithms.large_flows.detection:SlidingDetector.add",)
_MANY_FLOWS, _MOST_BYTES = 30_000, 100_000


def _counted(work: Work, flows: list[int], counters: int) -> int:
    """Returns the memory that it took."""
    packets = [
        (f"flow {flow}", size)
        for flow, size in zip(flows, work.random.integers(64, 1500, len(flows)).tolist(), strict=True)
    ]
    true = Counter[str]()
    for flow, size in packets:
        true[flow] += size
    counts, memory = work.run(
        "call_on_a_stream", "detector.py", "count_flows", packets, counters, forbidden=_OURS
    )
    if fault := _fault(counts, true, counters):
        raise NotYetError(f"With {counters} counters: {fault}")
    return memory


def _guarantees(work: Work) -> None:
    for counters in (5, 20):
        _counted(work, [*range(100, 300), *(work.random.zipf(1.5, 3000) % 100).tolist()], counters)


def _fixed_memory(work: Work) -> None:
    flows = [flow if flow % 3 else -1 for flow in range(_MANY_FLOWS)]
    if (memory := _counted(work, flows, 10)) > _MOST_BYTES:
        raise NotYetError(
            f"With 10 counters, it held {memory:,} bytes for {_MANY_FLOWS:,} packets. A router sees each packet once, "
            "and can keep neither the packets nor a counter for every flow."
        )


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


PARTS = (
    Part("guarantees", 3, _guarantees),
    Part("fixed-memory", 3, _fixed_memory),
    *answer_parts(
        {
            "busiest_by_destination": Question(
                47, 1.5, "Run step 2. What can be gained by moving one flow whole?"
            ),
            "most_overcount": Question(
                50_000, 0, "The counts add up to all bytes. How large can the smallest be?"
            ),
            "counters_for_half_a_percent": Question(
                200, 1, "A flow with no counter has sent at most the smallest count."
            ),
        }
    ),
)
