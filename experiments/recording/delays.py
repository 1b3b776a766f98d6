"""What the summary says of a scheme's delays, and of whether its TCP had room to behave as TCP does."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.emulation.frames import MAX_METERED_BYTES, MEGABIT
from wanlab.emulation.links.scale import true_queue_seconds
from wanlab.emulation.measurement import NEARLY_FULL
from wanlab.emulation.traffic import Traffic
from wanlab.experiments.execution.tasks import Outcome

ENOUGH_PACKETS = 4
"""A round trip. With fewer, a loss draws too few duplicate acknowledgements, and TCP waits for its timer."""
_ADDED_MILLISECONDS = 2.0
"""What the sender and the switches may add to a mean delay, by the wall clock."""


def class_delays(problem: Problem, outcome: Outcome) -> dict[str, dict[str, Any]]:
    """In milliseconds, by class. Flows count by what they deliver."""
    found = outcome.measurements[0] if outcome.measurements else None
    by_class: dict[str, dict[str, Any]] = {}
    delivered = outcome.prediction.delivered
    if found and np.isnan(delivered).any():  # there is no model
        delivered = outcome.prediction.sent * found.received / np.maximum(found.sent, 1)
    for each in problem.demands.classes:
        weights = delivered * problem.demands.in_class(each)
        p99 = found and found.class_p99_delay and found.class_p99_delay.get(each.name)
        mean = _mean_milliseconds(found.mean_delay if found else None, weights)
        error = 1000 * (found.class_delay_error or {}).get(each.name, np.nan) if found else np.nan
        # The emulator only ever adds to a delay.
        added = _ADDED_MILLISECONDS / found.stretch if found else 0.0
        ends = (found.class_p99_interval or {}).get(each.name) if found else None
        by_class[each.name] = {
            "model": _mean_milliseconds(outcome.model_delay, weights),
            "measured": mean,
            "measured_p99": 1000 * p99 if p99 else None,
            "interval": None
            if mean is None or np.isnan(error)
            else [max(0.0, mean - error - added), mean + error],
            "p99_interval": ends and [max(0.0, 1000 * ends[0] - added), 1000 * ends[1]],
        }
    return by_class


def tcp_figures(problem: Problem, traffic: Mapping[str, Traffic], outcome: Outcome) -> dict[str, Any]:
    """`packets_per_round_trip` is of the connection that half the bytes are in smaller ones than."""
    own = [traffic[flow.traffic_class] for flow in problem.demands]
    rates = outcome.prediction.sent * np.array([each.is_reliable for each in own])
    if not (rates.any() and outcome.measurements and outcome.model_delay is not None):
        return {}
    found, network = outcome.measurements[0], problem.network
    # A link with no delay still holds a queue's worth, which a connection shares with the others there.
    is_full = outcome.prediction.offered >= NEARLY_FULL * network.capacities
    queues = true_queue_seconds(network)
    round_trips = 2 * np.nan_to_num(outcome.model_delay) + queues[is_full].min(
        initial=np.inf if is_full.any() else 0
    )
    counts = [max(1, each.connections_for(rate)) for each, rate in zip(own, rates, strict=True)]
    in_input = (
        np.minimum(rates, outcome.prediction.delivered) * MEGABIT * round_trips / MAX_METERED_BYTES / counts
    )
    typical = float(np.quantile(in_input, 0.5, weights=rates, method="inverted_cdf"))
    is_sampled = all(each.connection_rate for each in own if each.is_reliable)
    packets, warnings = typical if is_sampled else typical * found.scale * found.stretch, []
    if packets < ENOUGH_PACKETS and found.has_lost_despite_resending:
        warnings.append(
            f"a typical TCP connection has room for {packets:.2g} packets a round trip. Below {ENOUGH_PACKETS}, "
            "TCP recovers from a loss only by timeout, and some connections starve. So its loss says little about "
            "the scheme. Use fewer connections, or faster links."
        )
    return {"tcp": {"packets_per_round_trip": packets, "in_the_input": typical}, "warnings": warnings}


def _mean_milliseconds(delays: Floats | None, weights: Floats) -> float | None:
    if delays is None or not (known := np.isfinite(delays) & (weights > 0)).any():
        return None
    return 1000 * float(np.average(delays[known], weights=weights[known]))
