"""A measured figure with its 95% interval, and the intervals that follow from the tables."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wanlab.common.arrays import Floats

_TAIL = 0.025


class Estimate(NamedTuple):
    value: float
    interval: Sequence[float] | None = None
    """None for a modelled figure, and in the folders of earlier releases."""

    @classmethod
    def of(cls, figures: Mapping[str, Any], kind: str = "measured") -> "Estimate":
        """From a part of the summary that has `model`, `measured` and `interval`."""
        return cls(figures[kind], figures.get("interval") if kind == "measured" else None)

    @classmethod
    def between(cls, value: float, low: float, high: float) -> "Estimate":
        """From the cells of a table, which may be empty."""
        return cls(value, None if np.isnan([low, high]).any() else (low, high))

    @property
    def ends(self) -> Sequence[float]:
        return self.interval or (self.value, self.value)

    def times(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, self.interval and [factor * end for end in self.interval])


def binomial_interval(share: Any, packets: Any) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, for a share that was seen among so many packets.

    >>> [round(float(end), 3) for end in binomial_interval(1.0, 100)]
    [0.964, 1.0]
    """
    from scipy.special import betaincinv  # slow to import, and most commands never need it

    some, rest = share * packets, (1 - share) * packets
    return (
        np.where(some <= 0, 0.0, betaincinv(some, rest + 1, _TAIL)),
        np.where(rest <= 0, 1.0, betaincinv(some + 1, rest, 1 - _TAIL)),
    )


def lost_share_intervals(flows: pd.DataFrame) -> pd.DataFrame:
    """By scheme and scenario, the `low` and `high` of the share of all demand that was lost.

    The flows' errors are taken to be independent, so they add up as squares.
    """
    own = flows[flows["repeat"] == 1].reindex(
        columns=["scheme", "scenario", "demand", "pooled_loss", "loss_low", "loss_high"]
    )
    demand, loss = own["demand"], own["pooled_loss"]
    parts = own.assign(
        lost=demand * loss,
        below=(demand * (loss - own["loss_low"])) ** 2,
        above=(demand * (own["loss_high"] - loss)) ** 2,
    )
    sums = parts.groupby(["scheme", "scenario"], sort=False).sum(min_count=1)
    ends = {"low": sums["lost"] - sums["below"] ** 0.5, "high": sums["lost"] + sums["above"] ** 0.5}
    return pd.DataFrame(ends).div(sums["demand"], axis=0)
