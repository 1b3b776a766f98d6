"""How few packets a first look may have, and when it has shown all that there is to see.

That is decided by what was measured: the packets that did not arrive, and the bytes that each link was handed.
"""

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.emulation.schedule import Schedule, shortest_window
from wanlab.emulation.traffic import Measurement, Offer, Pace

ON_ONE_PATH = 10
"""A flow that is not split gets through whole or not at all, unless a link is full."""
FEWEST_IF_SPLIT = 20
GLANCE_SECONDS, LONGEST_GLANCE_SECONDS = 0.2, 2.5
LONG_WINDOW_SECONDS = 15.0
WORTH_TRYING = 1 / 3
"""Of the full window's packets. A dearer first look loses too much when the full one must follow."""
NEARLY_FULL = 0.97
TELLING_OVERLOAD = 0.01
"""Of a link's load. No flow can have lost more than that to it, however few its packets."""
_DEVIATIONS, _BUSY, _HARMLESS_NOISE = 3, 0.9, 0.006


def first_packets(offer: Offer, pace: Pace, packet_rate: float) -> Ints:
    """Per flow. One that is split needs the full number to try its lighter paths, unless that would take long."""
    fitting = int(LONG_WINDOW_SECONDS / shortest_window(offer, 1, packet_rate))
    return np.where(offer.is_split, min(max(fitting, FEWEST_IF_SPLIT), pace.min_packets), ON_ONE_PATH)


def is_roomy(offer: Offer, schedule: Schedule, found: Measurement, capacities: Floats) -> bool:
    """Of a look at links with no limit: whether nothing was lost, and no link was nearly full, whatever the hashing."""
    largest = (
        schedule.metered_bytes[offer.is_split[schedule.flow_of]].max(initial=0) / schedule.bytes_per_unit
    )
    noise = np.sqrt(found.link_load * largest) / 2
    fits = found.link_load + _DEVIATIONS * noise <= NEARLY_FULL * capacities
    return bool((found.received == found.sent).all() and fits.all())


def packets_for_full_links(offer: Offer, schedule: Schedule, peek: Measurement, capacities: Floats) -> float:
    """How many times the schedule's packets keep hashing from overloading the links that were seen to be busy.

    Zero if there is none.
    """
    busy = peek.link_load > _BUSY * capacities
    sizes = schedule.metered_bytes.astype(float)
    noisy_size = (sizes @ (sizes * offer.is_split[schedule.flow_of])) / sizes.sum() / schedule.bytes_per_unit
    variance = noisy_size / 2 / peek.link_load[busy].min(initial=np.inf)
    return max(1.0, variance / _HARMLESS_NOISE**2) if busy.any() else 0.0


def is_resolved(found: Measurement, pace: Pace) -> bool:
    """Of a window in which some flows had few packets: whether more could show nothing new."""
    assert found.link_offered is not None
    is_coarse = found.sent < pace.min_packets
    if not (is_coarse & (found.sent > 0)).any():
        return True
    overloaded = found.link_offered - found.link_load > TELLING_OVERLOAD * found.link_offered
    return not (overloaded.any() or (is_coarse & (found.received < found.sent)).any())
