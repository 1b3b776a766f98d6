"""Links that scale down to too few bytes to be measured."""

from collections.abc import Iterator

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.emulation.hosts.schedule import Schedule
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.offer import Offer
from wanlab.topologies.network import Network


def coarse_links(
    network: Network, capacities: Floats, offer: Offer, schedule: Schedule, found: Measurement
) -> Iterator[str]:
    """Packets and quotas are whole bytes. On a link that is thin enough, their rounding outweighs the grace."""
    assert found.link_offered is not None and found.link_dropped is not None
    quota, flows = capacities * schedule.bytes_per_unit, len(offer.rates)
    added = (
        np.bincount(schedule.flow_of, schedule.metered_bytes, flows) - offer.rates * schedule.bytes_per_unit
    )
    rounding = 1 + (found.link_dropped > 0) * max(0.0, added[found.received < found.sent].sum())
    is_used = (quota > 0) & ((found.link_offered > 0) | (found.link_dropped > 0))
    if len(coarse := np.flatnonzero(is_used & (GRACE * quota < rounding))):
        thinnest = coarse[quota[coarse].argmin()]
        link, others = network.links[thinnest], f", like {len(coarse) - 1} more" if len(coarse) > 1 else ""
        yield (
            f"the link from {link.source!r} to {link.target!r} is scaled down to {quota[thinnest]:.3g} bytes, "
            f"too few to measure{others}: raise emulation.seconds, or narrow the range of rates"
        )
