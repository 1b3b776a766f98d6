"""One-way delays, from the times at which packets left and arrived."""

from typing import Any

import numpy as np

from wanlab.common.arrays import Floats, Ints, ratio
from wanlab.emulation.traffic import Offer

_PERCENTILE = 0.99


def delay_figures(offer: Offer, flow_of: Ints, sizes: Ints, delays: Floats) -> dict[str, Any]:
    """The keys of a `Measurement`, from the packets that arrived. Within a class, packets count by their size."""
    flows = len(offer.rates)
    counts = np.bincount(flow_of, minlength=flows)
    by_flow = np.append(delays[np.lexsort((delays, flow_of))], np.nan)
    places = np.cumsum(counts) - counts + np.ceil(_PERCENTILE * counts).astype(np.int64) - 1
    names = np.array([flow.traffic_class for flow in offer.flows])
    by_class = {}
    for name in dict.fromkeys(names.tolist()):
        if (own := (names == name)[flow_of]).any():
            by_class[name] = float(
                np.quantile(delays[own], _PERCENTILE, weights=sizes[own], method="inverted_cdf")
            )
    return {
        "mean_delay": ratio(np.bincount(flow_of, delays, flows), counts.astype(float), np.nan),
        "p99_delay": by_flow[np.where(counts > 0, places, -1)],
        "class_p99_delay": by_class,
    }
