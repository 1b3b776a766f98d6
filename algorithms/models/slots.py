"""A select group deals its traffic into hash slots, so a switch can split only in whole slots."""

from collections.abc import Sequence

SLOT_COUNTS = (16, 32, 64, 128, 256)
GOOD_ENOUGH = 1 / 1024
"""Each slot in use costs a datapath flow, so the fewest slots this close to the shares are taken."""


def slots_for(weights: Sequence[float]) -> list[int]:
    """How many each weight gets.

    >>> slots_for([1, 1]), slots_for([70, 29, 1])
    ([8, 8], [179, 74, 3])
    """
    if (total := sum(weights)) <= 0:
        return [0] * len(weights)
    shares = [weight / total for weight in weights]
    for slots in SLOT_COUNTS:
        counts = _apportion(shares, slots)
        if all(
            abs(count / slots - share) <= GOOD_ENOUGH for count, share in zip(counts, shares, strict=True)
        ):
            break
    return counts


def _apportion(shares: Sequence[float], slots: int) -> list[int]:
    """By largest remainder."""
    counts = [int(share * slots) for share in shares]
    by_remainder = sorted(range(len(shares)), key=lambda index: counts[index] - shares[index] * slots)
    for index in by_remainder[: slots - sum(counts)]:
        counts[index] += 1
    return counts
