"""Where the luck of hashing alone may have cost a flow over a point, further windows of probes are added."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wanlab.common.arrays import ratio
from wanlab.emulation.measurement import Measurement
from wanlab.emulation.offer import Offer

_SMALL_LOSS = 0.0125
"""More than one packet in the usual hundred."""
_MOST_WINDOWS, _MOST_SECONDS = 4, 300.0
"""Of the input's time. A network whose window is that long has packets enough on every link."""
_SUMMED = ("sent", "received", "effective_packets", "link_dropped", "link_random_drops", "seconds")
_AVERAGED = ("link_load", "link_offered", "link_overflow", "link_unseen")


def wants_another(windows: Sequence[Measurement], seconds: float) -> bool:
    """`seconds` is each one's length."""
    found, count = joined(windows), len(windows) + 1
    has_room = count <= _MOST_WINDOWS and count * seconds <= _MOST_SECONDS and not found.disturbances
    return has_room and bool(ratio(1.0 * (found.sent - found.received), found.sent).max() > _SMALL_LOSS)


def with_other_ports(offer: Offer, window: int) -> Offer:
    return replace(offer, seed=int(np.random.SeedSequence([offer.seed, window]).generate_state(1)[0]))


def joined(windows: Sequence[Measurement]) -> Measurement:
    """Windows of one length, on quotas."""
    if len(windows) == 1:
        return windows[0]
    figures: dict[str, Any] = {
        key: sum(getattr(each, key) for each in windows) for key in _SUMMED + _AVERAGED
    }
    return replace(
        windows[0],
        **figures | {key: figures[key] / len(windows) for key in _AVERAGED},
        attempts=1 + sum(each.attempts - 1 for each in windows),
        disturbances=tuple(dict.fromkeys(why for each in windows for why in each.disturbances)),
        checksum=zlib.crc32(repr([each.checksum for each in windows]).encode()),
    )
