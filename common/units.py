"""Rates. Inside wanlab every rate is in Mbit/s."""

import math
import re

from wanlab.common.errors import InputError

_WITH_UNIT = re.compile(
    r"(?P<number>.*[\d.])\s*(?P<prefix>[kKmMgGtT]?)(?P<unit>(?i:bps)(?<!Bps)|b/s|[bB]its?(?:/s(?:ec)?|ps)?|b|)"
)
_IN_MEGABITS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}


def parse_rate(value: str | float, unit: float = 1.0) -> float:
    """Mbit/s from a number, or from text that may carry a unit. A bare one is `unit` Mbit/s.

    >>> parse_rate("10G"), parse_rate("500 kbit/s"), parse_rate(3)
    (10000.0, 0.5, 3.0)
    """
    try:
        rate = float(value) * unit
    except (ValueError, OverflowError):
        rate = _parse_with_unit(str(value).strip())
    if not 0 <= rate < math.inf:
        raise InputError(f"a rate must be a finite number, zero or more, not {value!r}")
    return rate


def _parse_with_unit(text: str) -> float:
    found = _WITH_UNIT.fullmatch(text)
    try:
        if found:
            return float(found["number"]) * _IN_MEGABITS[found["prefix"].lower()]
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a rate; write Mbit/s as a number, or add a unit as in '10 Gbps'")
