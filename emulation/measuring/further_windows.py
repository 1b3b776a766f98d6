"""Where the luck of hashing alone may have cost a flow over a point, further windows of probes are added."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wanlab.common.arrays import Floats, ratio
from wanlab.emulation.links.quota import GRACE
from wanlab.emulation.measurement import Measurement

_SMALL_OVERLOAD = 0.0075
"""Beyond the grace. It costs a flow at most one packet in the usual hundred."""
_MOST_WINDOWS, _MOST_SECONDS = 4, 300.0
"""Of the input's time. A network whose window is that long has packets enough on every link."""
_SUMMED = ("sent", "received", "effective_packets", "link_dropped", "link_random_drops", "seconds")
_AVERAGED = ("link_load", "link_offered", "link_overflow", "link_unseen")


def wants_another(windows: Sequence[Measurement], seconds: float, capacities: Floats) -> bool:
    """`seconds` is each one's length. The links' counts decide, since those are the same on every machine."""
    count = len(windows) + 1
    if count > _MOST_WINDOWS or count * seconds > _MOST_SECONDS or any(each.disturbances for each in windows):
        return False
    overloads = [(ratio(np.asarray(each.link_offered), capacities) - 1 - GRACE).clip(0) for each in windows]
    return bool(np.mean(overloads, axis=0).max() > _SMALL_OVERLOAD)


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
