"""Numbers, lists, flows and scenarios, as sentences and tables give them."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wanlab.reports.reading.intervals import Estimate
from wanlab.reports.reading.scheme_rows import SchemeRows
from wanlab.topologies.scenarios import NO_FAILURE

INTERVAL = "95% interval"


def percent(share: Any, digits: int = 2) -> str:
    return "–" if pd.isna(share) else f"{round(share, digits + 2) + 0.0:.{digits}%}"


def number(value: float | None) -> str:
    """To four digits, and never with an exponent: what a solver leaves over is zero.

    >>> number(8.527e-12), number(0.00004321), number(12.3456), number(123456.7)
    ('0', '0.000043', '12.35', '123,457')
    """
    if value is None or pd.isna(value):
        return "–"
    if abs(value) >= 999.95:
        return f"{value:,.0f}"
    return np.format_float_positional(round(float(value), 6) + 0.0, 4, fractional=False, trim="-")


def share_interval(interval: Sequence[float] | None) -> str:
    """With a second decimal where it is small or narrow.

    >>> share_interval([0.312, 0.35]), share_interval([0.004, 0.0061]), share_interval(None)
    ('31.2 to 35.0%', '0.40 to 0.61%', '–')
    """
    if not interval:
        return "–"
    low, high = interval
    digits = 2 if high < 0.1 or high - low < 0.01 else 1
    return f"{percent(low, digits).removesuffix('%')} to {percent(high, digits)}"


def number_interval(interval: Sequence[float] | None) -> str:
    return " to ".join(map(number, interval)) if interval else "–"


def share_in_words(share: Estimate, digits: int = 2) -> str:
    """
    >>> share_in_words(Estimate(0.331, (0.312, 0.35))), share_in_words(Estimate(0.331))
    ('33.10% (31.2 to 35.0%)', '33.10%')
    """
    value = percent(share.value, digits)
    return f"{value} ({share_interval(share.interval)})" if share.interval else value


def rate_in_words(rate: Estimate) -> str:
    value = f"{number(rate.value)} Mbit/s"
    return f"{value} ({number_interval(rate.interval)})" if rate.interval else value


def milliseconds(seconds: float | None, uncertainty: float | None = None) -> str:
    """With the range in which it lies, rounded outwards.

    >>> milliseconds(0.11), milliseconds(0.11, 0.0003), milliseconds(0.004, 0.025)
    ('110 ms', '110 ms (109 to 111)', '4 ms (0 to 29)')
    """
    if seconds is None:
        return "–"
    words = f"{1000 * seconds:,.0f} ms"
    if not uncertainty:
        return words
    low, high = (round(1000 * each, 6) for each in (max(seconds - uncertainty, 0), seconds + uncertainty))
    return f"{words} ({math.floor(low):,} to {math.ceil(high):,})"


def listed(words: Sequence[str]) -> str:
    """
    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def share_of_time(share: float, digits: int = 2) -> str:
    """
    >>> share_of_time(0.0098), share_of_time(1e-6), share_of_time(0.99999, 9), share_of_time(0.9991)
    ('0.98% of the time', '0.0001% of the time', '99.999% of the time', '99.9% of the time')
    """
    digits += share > 0.1
    return f"{np.format_float_positional(100 * share, digits, fractional=False, trim='-')}% of the time"


def traffic_in_words(traffic: str) -> str:
    """
    >>> traffic_in_words("tcp (reno, 2 connections)"), traffic_in_words("probes")
    ('TCP (reno, 2 connections)', 'probes')
    """
    return traffic[:3].upper() + traffic[3:] if traffic.startswith(("tcp", "udp")) else traffic


def flow_in_words(rows: SchemeRows, flow: int) -> str:
    return "{source} to {target}".format_map(rows.flow_names.iloc[flow].to_dict())


def scenario_in_words(rows: SchemeRows, scenario: int) -> str:
    name = rows.scenarios[scenario]
    if name == NO_FAILURE:
        return "with nothing failed"
    names_a_part = rows.links_in(scenario)["failed"].any() and not re.search(
        "^worst |, (own demands|demands ×)", name
    )
    when = f"when {name} fails" if names_a_part else f"in the scenario “{name}”"
    return f"{when} ({share_of_time(rows.probabilities[scenario])})"
