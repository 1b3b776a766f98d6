"""Integer weights that make a select group split as asked.

Open vSwitch deals a group's buckets into hash slots. Their number is total ÷ smallest weight, rounded up
to a power of two, from 16 to 256. So the weights are made to sum to a slot count, with a one among them.
"""

from collections.abc import Sequence

from wanlab.algorithms.models.slots import SLOT_COUNTS, slots_for


def bucket_weights(weights: Sequence[float]) -> list[tuple[int, int]]:
    """(index into `weights`, integer weight) for each bucket. An index may get two buckets, or none.

    >>> bucket_weights([70, 29, 1])
    [(0, 178), (1, 74), (2, 3), (0, 1)]
    >>> bucket_weights([5, 0, 5])
    [(0, 8), (2, 8)]
    """
    counts = slots_for(weights)
    buckets = [(index, count) for index, count in enumerate(counts) if count]
    if len(buckets) > 1 and sum(counts) > SLOT_COUNTS[0] and 1 not in counts:
        index, count = buckets[0]
        buckets = [(index, count - 1), *buckets[1:], (index, 1)]
    return buckets
