"""What the summary says of a scheme's delays, and of whether its TCP had room to behave as TCP does."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wanlab.algorithms.problem import Problem
from wanlab.common.arrays import Floats
from wanlab.emulation.link_settings import MEGABIT
from wanlab.emulation.packets import MAX_METERED_BYTES
from wanlab.emulation.traffic import MAX_STRETCH, Traffic
from wanlab.experiments.execution.tasks import Outcome

ENOUGH_PACKETS = 4
"""A round trip. With fewer, a loss draws too few duplicate acknowledgements, and TCP waits for its timer."""


def class_delays(problem: Problem, outcome: Outcome) -> dict[str, dict[str, float | None]]:
    """In milliseconds, by class. Flows count by what they deliver."""
    found = outcome.measurements[0] if outcome.measurements else None
    by_class = {}
    for each in problem.demands.classes:
        weights = outcome.prediction.delivered * problem.demands.in_class(each)
        p99 = found and found.class_p99_delay and found.class_p99_delay.get(each.name)
        by_class[each.name] = {
            "model": _mean_milliseconds(outcome.model_delay, weights),
            "measured": _mean_milliseconds(found.mean_delay if found else None, weights),
            "measured_p99": 1000 * p99 if p99 else None,
        }
    return by_class


def tcp_figures(problem: Problem, traffic: Mapping[str, Traffic], outcome: Outcome) -> dict[str, Any]:
    """`packets_per_round_trip` is of the connection that half the bytes are in smaller ones than."""
    own = [traffic[flow.traffic_class] for flow in problem.demands]
    rates = outcome.prediction.sent * np.array([each.kind == "tcp" for each in own])
    if not (rates.any() and outcome.measurements and outcome.model_delay is not None):
        return {}
    found = outcome.measurements[0]
    round_trips = 2 * np.nan_to_num(outcome.model_delay)
    in_input = rates * MEGABIT * round_trips / MAX_METERED_BYTES / [each.connections or 1 for each in own]
    typical = float(np.quantile(in_input, 0.5, weights=rates, method="inverted_cdf"))
    packets, warnings = typical * found.scale * found.stretch, []
    if 0 < packets < min(ENOUGH_PACKETS, 0.9 * typical):
        needed = math.ceil(found.stretch * min(ENOUGH_PACKETS, typical) / packets)
        advice = f"Set emulation.stretch to {needed}, for a run that many times as long, or use"
        warnings.append(
            f"scaling leaves a typical TCP connection {packets:.2g} packets a round trip, where the input has "
            f"{typical:,.0f}. Below {ENOUGH_PACKETS}, TCP lives on its timers, and its loss says little. "
            f"{advice if needed <= MAX_STRETCH else 'Use'} fewer flows or connections."
        )
    return {"tcp": {"packets_per_round_trip": packets, "in_the_input": typical}, "warnings": warnings}


def _mean_milliseconds(delays: Floats | None, weights: Floats) -> float | None:
    if delays is None or not (known := np.isfinite(delays) & (weights > 0)).any():
        return None
    return 1000 * float(np.average(delays[known], weights=weights[known]))
