"""Integer weights that make a select group split as asked.

Open vSwitch deals a group's buckets into hash slots. Their number is total ÷ smallest weight, rounded up
to a power of two, from 16 to 256. So the weights are made to sum to a slot count, with a one among them.
"""

from collections.abc import Sequence

SLOT_COUNTS = (16, 32, 64, 128, 256)
GOOD_ENOUGH = 1 / 1024
"""Each slot in use costs a datapath flow, so the fewest slots this close to the shares are taken."""


def bucket_weights(weights: Sequence[float]) -> list[tuple[int, int]]:
    """(index into `weights`, integer weight) for each bucket. An index may get two buckets, or none.

    >>> bucket_weights([70, 29, 1])
    [(0, 178), (1, 74), (2, 3), (0, 1)]
    >>> bucket_weights([5, 0, 5])
    [(0, 8), (2, 8)]
    """
    total = sum(weights)
    if total <= 0:
        return []
    shares = [weight / total for weight in weights]
    for slots in SLOT_COUNTS:
        counts = _apportion(shares, slots)
        if all(
            abs(count / slots - share) <= GOOD_ENOUGH for count, share in zip(counts, shares, strict=True)
        ):
            break
    buckets = [(index, count) for index, count in enumerate(counts) if count]
    if len(buckets) > 1 and slots > SLOT_COUNTS[0] and 1 not in counts:
        index, count = buckets[0]
        buckets = [(index, count - 1), *buckets[1:], (index, 1)]
    return buckets


def _apportion(shares: Sequence[float], slots: int) -> list[int]:
    """By largest remainder."""
    counts = [int(share * slots) for share in shares]
    by_remainder = sorted(range(len(shares)), key=lambda index: counts[index] - shares[index] * slots)
    for index in by_remainder[: slots - sum(counts)]:
        counts[index] += 1
    return counts
