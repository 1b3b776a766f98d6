"""A window's record as a measurement, in the input's own units."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from wanlab.common.arrays import Flags, Floats, Ints, ratio
from wanlab.emulation.frames import MEGABIT
from wanlab.emulation.links.interface import Limit
from wanlab.emulation.links.quota import without_grace
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.measuring.record import BATCHES, WindowRecord
from wanlab.emulation.measuring.timetable import longest_wait
from wanlab.emulation.offer import Offer

_PERCENTILE = 0.99
_UNSEEN_PACKETS = 3.7
"""Where none was lost, the interval reaches to the loss of so many."""
_DEVIATIONS = float(stdtrit(BATCHES - 1, 0.975))
"""For 95%, of a deviation that is itself known from a few batches only."""


def measurement_of(record: WindowRecord, offer: Offer, capacities: Floats) -> Measurement:
    fates, terms, counts = record.fates, record.terms, record.measured_counts
    batches = record.by_batch(len(offer.rates))
    sent, received = (each.sum(axis=1).astype(np.int64) for each in batches)
    per_rate = terms.scale.bytes_per_rate * (counts.seconds if terms.count_at else terms.seconds)
    load, hidden = counts.carried / per_rate, record.hidden_overload(capacities)
    return Measurement(
        sent=sent,
        received=np.minimum(received, sent),
        link_load=without_grace(load, capacities) if terms.limit is Limit.QUOTA else load,
        seconds=record.measured[1] - record.measured[0],
        scale=terms.scale.bytes_per_rate / MEGABIT,
        disturbances=record.disturbances,
        link_offered=counts.offered / per_rate,
        link_dropped=counts.dropped.astype(np.int64),
        retransmits=fates.retransmits,
        connection_flow=record.connections.flow_of,
        connection_share=record.connections.shares,
        connection_links=record.connections.links,
        stretch=terms.scale.stretch,
        unconnected=record.connections.unconnected,
        effective_packets=np.minimum(
            effective_packets(*batches), worth_if_caught_up(_furthest_behind(record, offer), received >= sent)
        )
        if terms.limit is Limit.QUEUES
        else sent.astype(float),
        link_random_drops=counts.lost_at_random.astype(np.int64),
        link_overflow=ratio(counts.dropped - counts.lost_at_random, counts.packets),
        link_unseen=hidden / (1 + hidden),
        checksum=fates.schedule.only(fates.sent).checksum(),
        **(_delay_figures(record, offer) if record.is_timed else {}),
    )


def effective_packets(sent: Floats, received: Floats) -> Floats:
    """From flows by batches. Queues and TCP lose in runs, which tell less than as many packets lost one by one."""
    total = sent.sum(axis=1)
    share = ratio(received.sum(axis=1), total).clip(0, 1)
    scatter = ((received - share[:, None] * sent) ** 2).sum(axis=1) * BATCHES / (BATCHES - 1)
    variance = ratio(scatter, total**2) * (_DEVIATIONS / ndtri(0.975)) ** 2
    # Near 0 or 1, a share's own variance would make the scatter worth next to no packets.
    edge = np.minimum(2 * np.sqrt(variance), 0.5)
    inner = share.clip(edge, 1 - edge)
    worth = np.minimum(total, ratio(inner * (1 - inner), variance, np.inf))
    return np.where((share > 0) & (share < 1), worth, total)


def worth_if_caught_up(behind: Floats, has_lost_nothing: Flags) -> Floats:
    """TCP that fell behind and caught up shows no scatter, but might have stayed behind. So few packets allow for that.

    >>> worth_if_caught_up(np.array([0.1, 0.0, 0.1]), np.array([True, True, False])).round().tolist()
    [37.0, inf, inf]
    """
    return ratio(np.full(len(behind), _UNSEEN_PACKETS), behind * has_lost_nothing, np.inf)


def _furthest_behind(record: WindowRecord, offer: Offer) -> Floats:
    """Per flow of TCP, as a share of the measured time: how much later a write came than a full queue explains."""
    fates, scale, (first, last) = record.fates, record.terms.scale, record.measured
    own = (record.batch_of(fates.due_at) >= 0) & np.isfinite(fates.arrived_at)
    lateness = (fates.arrived_at - fates.due_at)[own] - longest_wait(scale, offer) * scale.stretch
    behind = np.zeros(len(offer.rates))
    np.maximum.at(behind, fates.schedule.flow_of[own], lateness)
    return behind / (last - first) * offer.is_reliable


def _delay_figures(record: WindowRecord, offer: Offer) -> dict[str, Any]:
    """The keys of a `Measurement`, from the packets that arrived. Within a class, packets count by their size."""
    fates, batch = record.fates, record.batch_of(record.counted_at)
    has_arrived = (batch >= 0) & np.isfinite(fates.arrived_at)
    arrived, batch, flows = fates.schedule.only(has_arrived), batch[has_arrived], len(offer.rates)
    flow_of, sizes = arrived.flow_of, arrived.metered_bytes
    delays = (fates.arrived_at - fates.left_at)[has_arrived] / record.terms.scale.stretch
    counts = np.bincount(flow_of, minlength=flows)
    by_flow = np.append(delays[np.lexsort((delays, flow_of))], np.nan)
    places = np.cumsum(counts) - counts + np.ceil(_PERCENTILE * counts).astype(np.int64) - 1
    names = np.array([flow.traffic_class for flow in offer.flows])
    p99, p99_intervals, errors = {}, {}, {}
    for name in dict.fromkeys(names.tolist()):
        if (own := (names == name)[flow_of]).any():
            p99[name], *p99_intervals[name] = percentile_with_interval(delays[own], sizes[own], batch[own])
            volume = np.bincount(batch[own], sizes[own], BATCHES)
            means = ratio(np.bincount(batch[own], (delays * sizes)[own], BATCHES), volume)[volume > 0]
            errors[name] = _DEVIATIONS * float(means.std()) / max(1, len(means) - 1) ** 0.5
    return {
        "mean_delay": ratio(np.bincount(flow_of, delays, flows), counts.astype(float), np.nan),
        "p99_delay": by_flow[np.where(counts > 0, places, -1)],
        "class_p99_delay": p99,
        "class_p99_interval": p99_intervals,
        "class_delay_error": errors,
    }


def percentile_with_interval(delays: Floats, sizes: Ints, batch: Ints) -> list[float]:
    """The ends are the percentiles that it may really be, by how the share of later packets differs among batches."""
    at = partial(np.quantile, delays, weights=sizes, method="inverted_cdf")
    volume, found = np.bincount(batch, sizes), float(at(_PERCENTILE))
    later = ratio(np.bincount(batch, sizes * (delays > found)), volume)[volume > 0]
    by_count = (_PERCENTILE * (1 - _PERCENTILE) / len(delays)) ** 0.5
    error = _DEVIATIONS * max(by_count, float(later.std()) / max(1, len(later) - 1) ** 0.5)
    return [found, *at(np.clip([_PERCENTILE - error, _PERCENTILE + error], 0, 1)).tolist()]
