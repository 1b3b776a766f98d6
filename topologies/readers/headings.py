"""What a heading says: what its column may hold, and in which unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from wanlab.common.errors import InputError, unknown
from wanlab.common.units import parse_rate, parse_unit
from wanlab.topologies.builder import clean_name

ENDS = ("source", "target")
_MARKS = {
    "source": ("source src from origin orig ingress", "a 1 local near", "start a u s"),
    "target": ("target dst dest destination to egress sink", "b z 2 remote far", "end b z v t d"),
}
"""For each end: the words that name it; those that do beside a noun; and those that might, when they stand alone."""
_NOUNS = (
    "node site end city router device switch pop host hostname location loc endpoint point side vertex station "
    "office name id code link"
)
_RATE = "bit data line in of"
LINK_ROLES = {
    "source": ("", ""),
    "target": ("", ""),
    "capacity": (
        "capacity cap capacities bandwidth bw speed rate bitrate",
        f"{_RATE} link circuit port interface if total max maximum installed nominal provisioned physical",
    ),
    "weight": ("weight weights metric cost ospf igp isis", "link routing route edge ospf igp isis is"),
    "directed": ("directed oneway", ""),
    "delay": ("delay latency", "link one way oneway propagation prop mean avg average fibre fiber in"),
    "round_trip": ("rtt roundtrip", "link time delay latency mean avg average in"),
    "queue": ("queue queuesize queuelength maxqueuesize buffer", "link size length max in"),
    "loss": ("loss lossrate packetloss", "link packet rate in"),
    "members": ("members", "bundle lag"),
    "parallel": ("parallel", ""),
    "availability": ("availability avail uptime", "link circuit annual yearly measured in"),
    "unavailability": ("unavailability failureprobability probfailure failureprob pfail", "link circuit in"),
    "mtbf": ("mtbf mttf meantimebetweenfailures", "link circuit in"),
    "mttr": ("mttr meantimetorepair", "link circuit in"),
    "srlg": ("srlg srlgs srg riskgroup riskgroups sharedriskgroup sharedrisklinkgroup", "id ids name shared"),
    "source_place": ("sourceplace", ""),
    "target_place": ("targetplace", ""),
    "matrix_unit": ("matrixunit", ""),
    "unit": ("unit units", "capacity bandwidth speed rate"),
}
"""For each thing that a column may hold: its names, the plainest first, and the words that may stand beside them."""
DEMAND_ROLES = {
    "source": ("", ""),
    "target": ("", ""),
    "demand": (
        "demand demands traffic rate volume load bandwidth bw bitrate throughput value amount flow",
        f"{_RATE} total peak avg average mean offered busy hour",
    ),
    "class": ("class trafficclass", ""),
    "weight": ("weight", ""),
    "time": (
        "matrix time timestamp interval datetime date day hour slot epoch timeslot week month year minute quarter "
        "weekday period step timestep snapshot sample ts tm",
        "utc gmt local unix id index no number of start end begin stamp in",
    ),
    "unit": ("unit units", "demand traffic rate"),
}
RATES = ("capacity", "demand")
_RATE_UNIT = re.compile(
    r"(?i)(?<![^\W_])([kmgt]?(?:bps|b/s(?:ec)?|(?:bit|byte)s?[/_]s(?:ec)?|bits?)|(?:kilo|mega|giga|tera)bits?"
    r"(?: per second|/s)?)(?![^\W_])"
)
_SHORT_RATE_UNIT = re.compile(r"(?i)[(\[]\s*([kmgt]i?(?:b|bytes?)?(?:/s)?|bytes?(?:/s)?)\s*[)\]]")
_OTHER_UNIT = re.compile(
    r"(?i)(?:(?<=[\s_(\[/,])(?:[muµμn]?s(?:ec)?|(?:milli|micro)?seconds|percent|pct|packets|pkts|min|minutes|"
    r"h|hrs?|hours|days|weeks|months|years)|%)(?=\s*(?:$|[)\],]))"
)
_ROUND_TRIP = re.compile(r"(?i)\brtt\b|_rtt|round[\s_-]?trip|two[\s_-]?way")
_MONEY = re.compile(r"(?i)[$€£¥₹]|\b(eur|usd|gbp|chf|jpy|cny|inr|sek|nok|dkk|pln|aud|cad|month|year|mrc)\b")
_MOMENT = re.compile(
    r"(?i)\d{4}([-/.]\d{1,2}){2}.*|\d{1,2}([-/.])\d{1,2}\2(\d{4}|\d\d(?!\d))([ t,].*)?"
    r"|\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)?"
    r"|(19|20)\d\d-\d\d|\d{1,2}[- ](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]\d{2,4}.*"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d{1,2},? \d{4}.*"
)


@dataclass
class Heading:
    text: str

    def __post_init__(self) -> None:
        self.text = unicodedata.normalize("NFKC", clean_name(self.text))

    @cached_property
    def words(self) -> tuple[str, ...]:
        """Without its unit, and without what is in brackets."""
        plain = re.sub(r"[(\[].*", "", _OTHER_UNIT.sub("", _RATE_UNIT.sub("", self._spaced)))
        plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
        return tuple(re.findall(r"[^\W\d_]+|\d+", plain.lower()))

    @cached_property
    def remark(self) -> str:
        """What is in brackets."""
        return "".join(re.findall(r"[(\[].*", self.text))

    @cached_property
    def rate_unit(self) -> float | None:
        """Mbit/s for a one. Other words in brackets might be a unit, and are not guessed at."""
        if short := not _RATE_UNIT.search(self._spaced) and _SHORT_RATE_UNIT.search(self.text):
            return parse_unit(short[1]) if short[1].endswith("/s") else parse_rate(f"1 {short[1]}")
        return rate_unit_in(self._spaced)

    @cached_property
    def other_unit(self) -> str:
        found = _OTHER_UNIT.search(self.text)
        return {"percent": "%", "pct": "%"}.get(found[0].lower(), found[0]) if found else ""

    @property
    def is_round_trip(self) -> bool:
        return bool(_ROUND_TRIP.search(self.text))

    @property
    def is_money(self) -> bool:
        return is_money(self.text.replace("_", " "))

    @cached_property
    def _spaced(self) -> str:
        return re.sub(r"(?<=[a-z]{2})(?=[KMGT](bps|bit))", " ", self.text)

    def rank_as_end(self, end: str) -> tuple[int, ...] | None:
        """Lower for a plainer name; from `WEAK` on, it is no more than a hint. None if it is no name of this end."""
        strong, lettered, weak = (each.split() for each in _MARKS[end])
        nouns, whole = _NOUNS.split(), "".join(self.words)
        for kind, marks in enumerate((strong, [*lettered, weak[0]])):
            for place, mark in enumerate(marks):
                if whole == mark and not kind:
                    return 0, place
                found = re.fullmatch(f"((?:{'|'.join(nouns)})*){mark}((?:{'|'.join(nouns)})*)", whole)
                if found and (beside := found[1] + found[2]) and (kind, mark, beside) != (1, "1", "link"):
                    return 1 + kind, next(n for n, noun in enumerate(nouns) if beside.startswith(noun)), place
        return (WEAK, weak.index(whole)) if whole in weak else None

    def rank_as(self, role: str, roles: Mapping[str, tuple[str, str]]) -> tuple[int, ...] | None:
        names, others = (each.split() for each in roles[role])
        if role in RATES and not self.words and _RATE_UNIT.search(self._spaced):
            return (names.index("bitrate"), 0)
        if role == "round_trip" and self.is_round_trip and self.rank_as("delay", roles):
            return (0, 0)
        beside = "|".join([*others, *names])
        for place, name in enumerate(names):
            if re.fullmatch(f"({beside}){{0,3}}{name}({beside}){{0,3}}", "".join(self.words)):
                return place, len("".join(self.words)) - len(name)
        return None


WEAK = 3


def rate_unit_in(text: str) -> float | None:
    """Mbit/s for a one, if the text names just one unit, and not as part of a rate such as "10 Gbps"."""
    units = set()
    for found in _RATE_UNIT.finditer(text):
        if not re.search(r"\d\s?$", text[: found.start()]):
            word = re.sub(r"(?i)^(kilo|mega|giga|tera)bit.*", lambda long: f"{long[1][0]}bit", found[1])
            word = re.sub(r"(?i)[/_]s(ec)?$", "/s", word)
            units.add(parse_unit(re.sub(r"(?i)bit|byte", lambda own: own[0].lower(), word)))
    return units.pop() if len(units) == 1 else None


def is_money(text: str) -> bool:
    return bool(_MONEY.search(text))


def is_moment(cell: str) -> bool:
    """A date or a time of day."""
    return bool(_MOMENT.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """It may have a unit."""
    return cell.lstrip("+-.,'")[:1].isdigit() or cell.lower() in ("nan", "inf")


def check_roles(columns: Mapping[str, object], roles: Iterable[str]) -> None:
    for role, column in columns.items():
        if role not in roles:
            raise unknown("kind of column", role, roles)
        if isinstance(column, bool) or not isinstance(column, str | int | None):
            raise InputError(f"give the column of the {role} by its heading, or by its number from 1")
