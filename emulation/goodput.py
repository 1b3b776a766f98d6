"""Which of TCP's writes count as delivered in the measured time."""

import numpy as np

from wanlab.common.arrays import Flags, Floats, Ints


def delivered_writes(
    connection_of: Ints, due: Floats, arrived_at: Floats, measured: tuple[float, float], queue_seconds: float
) -> Flags:
    """Arrays are per write, and go on beyond the measured time.

    A connection with a backlog gets what arrived in the measured time, moved by its path's delay: its goodput.
    One that has caught up by the end, or soon after, delivered all that was due. Counting its arrivals too
    would only add noise at the edges. It has caught up when a write is no later than a full queue explains.
    """
    count, lateness = int(connection_of.max(initial=0)) + 1, arrived_at - due
    is_due = (measured[0] <= due) & (due < measured[1])
    quickest, last_due, quickest_at_end = np.full(count, np.inf), np.zeros(count), np.full(count, np.inf)
    np.minimum.at(quickest, connection_of, lateness)
    np.maximum.at(last_due, connection_of[is_due], due[is_due])
    at_end = due >= last_due[connection_of]
    np.minimum.at(quickest_at_end, connection_of[at_end], lateness[at_end])
    quickest = np.where(np.isfinite(quickest), quickest, 0)
    has_caught_up, moment = quickest_at_end <= quickest + queue_seconds, arrived_at - quickest[connection_of]
    return np.where(has_caught_up[connection_of], is_due, (measured[0] <= moment) & (moment < measured[1]))
