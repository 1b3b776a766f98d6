"""Rates, times and shares. Inside wanlab every rate is in Mbit/s, and every time in seconds."""

import math
import re
from contextlib import suppress

from wanlab.common.errors import InputError

_WITH_UNIT = re.compile(
    r"(?P<number>.*[\d.])\s*(?P<prefix>[kKmMgGtT]?)(?P<unit>(?i:bps)(?<!Bps)|b/s|[bB]its?(?:/s(?:ec)?|ps)?|b|)"
)
_PORT = re.compile(
    r"(?i)(?P<gigabits>[0-9]{1,4}(\.[0-9])?)?[\s-]*(gb?e|gige)|(oc|stm)[\s-]?(?P<carrier>[0-9]{1,4})c?"
)
"""Ethernet's 100GE, SONET's OC-192 and SDH's STM-64."""
_IN_MEGABITS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_TIME = re.compile(r"(?i)(?P<number>.*[\d.])\s*(?P<prefix>[muµμn]?|milli|micro|nano)s(?:ec(?:ond)?s?)?")
_IN_SECONDS = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}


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


def parse_unit(text: str) -> float:
    """How many Mbit/s a one is.

    >>> parse_unit("kbps"), parse_unit("100 Gbit/s"), parse_unit("MB/s")
    (0.001, 100000.0, 8.0)
    """
    in_bits, bytes_named = re.subn(r"(Bps|B/s|[bB]ytes?/s)$", "bit/s", text.strip())
    with suppress(InputError):
        unit = _parse_with_unit(in_bits if in_bits[:1].isdigit() else f"1 {in_bits}")
        if in_bits[-1:].isalpha() and 0 < unit < math.inf:
            return unit * (8 if bytes_named else 1)
    raise InputError(f"{text!r} is not a unit of rate; write it as in 'bit/s', 'kbps', 'MB/s' or '100 Gbps'")


def _parse_with_unit(text: str) -> float:
    if port := _PORT.fullmatch(text):
        if port["carrier"]:
            return int(port["carrier"]) * (51.84 if text[0] in "oO" else 155.52)
        return float(port["gigabits"] or 1) * 1e3
    found = _WITH_UNIT.fullmatch(text)
    try:
        if found:
            return float(found["number"]) * _IN_MEGABITS[found["prefix"].lower()]
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a rate; write Mbit/s as a number, or add a unit as in '10 Gbps'")


def parse_seconds(value: str, unit: float = 1.0) -> float:
    """From text that may carry a unit. A bare number is `unit` seconds.

    >>> parse_seconds("20 ms"), parse_seconds("250us"), parse_seconds("4", 0.001)
    (0.02, 0.00025, 0.004)
    """
    number = value
    if found := _TIME.fullmatch(value.strip()):
        number, unit = found["number"], _IN_SECONDS.get(found["prefix"].lower(), 1e-6)
    with suppress(ValueError):
        if 0 <= float(number) < math.inf:
            return float(f"{float(number) * unit:.14g}")
    raise InputError(f"{value!r} is not a time; write a number, zero or more, with a unit as in '20 ms'")


def parse_share(value: str) -> float:
    """From a percentage, or a bare number.

    >>> parse_share("1%"), parse_share("0.02")
    (0.01, 0.02)
    """
    number = value.strip().removesuffix("%")
    unit = 1.0 if number == value.strip() else 0.01
    with suppress(ValueError):
        # A bare 1 is more likely meant as 1% than as everything.
        if 0 <= (share := float(f"{float(number) * unit:.14g}")) < 1 or (share == 1 and unit < 1):
            return share
    raise InputError(f"{value!r} is not a share; write a percentage as in '1%', or a number below one")
