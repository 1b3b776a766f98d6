"""A circuit's availability, its times between and to repairs, and its risk groups, as people write them."""

import re
from collections.abc import Mapping

from wanlab.common.errors import InputError
from wanlab.topologies.network import Circuit

FIGURES = ("availability", "unavailability", "mtbf", "mttr", "srlg")
_HOURS = {
    "s sec secs second seconds": 1 / 3600,
    "m min mins minute minutes": 1 / 60,
    " h hr hrs hour hours": 1.0,
    "d day days": 24.0,
    "w wk week weeks": 168.0,
    "mo month months": 730.5,
    "y yr yrs year years": 8766.0,
}
_NO_GROUP = ("", "-", "–", "—", "n/a", "none")


def parse_availability(text: str) -> float:
    """The share of the time that it is down. A bare number above one is a percentage.

    >>> parse_availability("99.9%"), parse_availability("0.999"), parse_availability("99.9")
    (0.001, 0.001, 0.001)
    """
    share = _share(text, "an availability", "99.9%")
    return _checked(float(f"{1 - (share / 100 if share > 1 and '%' not in text else share):.10g}"), text)


def parse_hours(text: str) -> float:
    """
    >>> parse_hours("4"), parse_hours("2 days"), parse_hours("1:30")
    (4.0, 48.0, 1.5)
    """
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?\s*(?:h|hours)?", text.strip()):
        return sum(int(part or 0) / 60**place for place, part in enumerate(clock.groups()))
    found = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d{1,2})?|\.\d+)\s*([a-z]*)", text.strip().lower())
    for names, hours in _HOURS.items():
        if found and found[2] in names.split(" "):
            return float(found[1]) * hours
    raise InputError(
        f"{text!r} is not a length of time; write hours as a number, or add a unit as in '30 days'"
    )


def parse_circuit(stated: Mapping[str, object]) -> Circuit:
    """From any of `FIGURES`. An availability counts before the times."""
    given = {key: str(value).strip() for key, value in stated.items() if value is not None}
    given = {key: value for key, value in given.items() if value.lower() not in _NO_GROUP}
    outage = None
    if "availability" in given:
        outage = parse_availability(given["availability"])
    elif "unavailability" in given:
        outage = _checked(_share(given["unavailability"], "a probability", "0.1%"), given["unavailability"])
    elif "mtbf" in given and "mttr" in given:
        up, down = parse_hours(given["mtbf"]), parse_hours(given["mttr"])
        outage = _checked(
            down / (up + down or 1), f"an MTBF of {given['mtbf']} with an MTTR of {given['mttr']}"
        )
    groups = (name.strip() for name in re.split(r"[;,|]", given.get("srlg", "")))
    return Circuit(outage=outage, groups=tuple(dict.fromkeys(filter(None, groups))))


def _share(text: str, what: str, example: str) -> float:
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (1 if number == text.strip() else 100)
    except ValueError:
        raise InputError(f"{text!r} is not {what}; write it as in '{example}'") from None


def _checked(outage: float, stated: str) -> float:
    if not 0 <= outage <= 1:
        raise InputError(f"{stated!r} is not between 0 and 100% of the time")
    return outage
