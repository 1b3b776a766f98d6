"""The terms that a report explains, and the links to those explanations."""

import re
from typing import NamedTuple

from markupsafe import Markup


class Term(NamedTuple):
    name: str
    pattern: str
    explanation: str

    @property
    def anchor(self) -> str:
        return "term-" + self.name.lower().replace(" ", "-")


TERMS = (
    Term(
        "Demand",
        "demands?",
        "The rate, in Mbit/s, that a flow asks for. Loss is always a share of the demand.",
    ),
    Term("Flow", "(?<!total )flows?", "The traffic from one node to another, in one traffic class."),
    Term(
        "Scheme",
        "schemes?",
        "A method of routing. Its plan says which paths each flow takes, and how much the flow may send.",
    ),
    Term(
        "Tunnel",
        "tunnels?",
        "A fixed path from one node to another. A scheme divides a flow over its tunnels.",
    ),
    Term(
        "Pathlet",
        "pathlets?",
        "A piece of a path, with one MPLS label. Many flows share it, so switches need fewer rules than for tunnels.",
    ),
    Term(
        "Scenario",
        "scenarios?",
        "One state of the network: what has failed, and for which share of the time that is so.",
    ),
    Term(
        "PercLoss",
        "PercLoss",
        "The loss that can be promised to every flow for a share β of the time. A PercLoss of 20% at β = 0.99 means "
        "that each flow loses at most 20% of its demand for 99% of the time. Lower is better.",
    ),
    Term(
        "Fluid model",
        "model(?:led)?",
        "The calculation that predicts the loss. It treats traffic as a fluid, which divides exactly as planned and is "
        "lost only at full links and by stated random loss. It knows nothing of packets, queues or TCP.",
    ),
    Term(
        "Probe",
        "probes?",
        "A test packet. Probes are evenly spaced and spread over all of a flow's paths, so they behave as the model "
        "assumes. They show whether the switches do what the plan says.",
    ),
    Term(
        "Held back",
        "held back|holds? back",
        "Traffic that its source never sent, because the scheme had no room for it. It counts as loss.",
    ),
    Term(
        "Interval",
        "intervals?",
        "The range in which the true figure lies, with 95% confidence. A measurement counts only so many packets, so "
        "it is never exact. Schemes whose intervals overlap are called a tie.",
    ),
    Term(
        "Percentage point",
        "percentage points?",
        "The difference between two percentages: a loss of 5% is 2 points more than one of 3%.",
    ),
    Term(
        "Slow motion",
        "slow motion",
        "If the machine is too slow for the network, all rates are divided and all times multiplied by one factor. "
        "The same packets are sent, and the results are given in the network's own time.",
    ),
    Term(
        "Trusted",
        "(?:un)?trusted",
        "A measurement is trusted if nothing suggests that the emulator, and not the network in the file, caused it. "
        "It may still differ from the model.",
    ),
    Term(
        "Hashing",
        "hashing",
        "A switch picks a packet's path by a hash of its addresses and ports. A connection keeps to one path, so a "
        "few connections do not divide as the plan asks.",
    ),
    Term("Random loss", "random loss", "The share of packets that a link drops even when it is not busy."),
    Term(
        "Rule",
        "rules?",
        "One entry in a switch's forwarding table: a match on packets, and what to do with them.",
    ),
    Term(
        "ACL", "ACL", "Access control list: rules that match a flow's addresses, and override its usual path."
    ),
    Term(
        "LSA",
        "LSAs?",
        "Link-state advertisement: the message in which an OSPF router tells the others of its links.",
    ),
    Term(
        "Effective capacity",
        "effective capacity",
        "The largest share of every traffic matrix that a Clos router carries without loss.",
    ),
    Term(
        "Upflow",
        "upflow",
        "In a Clos router, the traffic that cannot leave by the L1 switch at which it entered, and so goes up to an "
        "L2 switch and down again.",
    ),
    Term("Trunk", "trunks?", "A bundle of equal links between a Clos router and one neighbour."),
)
_ANY = re.compile(
    r"(?<![\w./-])(?:{})(?![\w/-]|\.\w)".format("|".join(f"({each.pattern})" for each in TERMS)), re.I
)
_LINK = Markup('<a class="term" href="#{}" title="{}">{}</a>')


class Glossary:
    """Of one page. A term is linked where it first stands in each part, and listed only if the page has it."""

    def __init__(self) -> None:
        self._linked: set[tuple[str, Term]] = set()

    def linked(self, text: str, part: str) -> Markup:
        pieces: list[str] = []
        end = 0
        for found in _ANY.finditer(text):
            term = TERMS[(found.lastindex or 1) - 1]
            if (part, term) not in self._linked:
                self._linked.add((part, term))
                pieces += [text[end : found.start()], _LINK.format(term.anchor, term.explanation, found[0])]
                end = found.end()
        return Markup().join([*pieces, text[end:]])

    def terms(self) -> list[Term]:
        return sorted({term for _, term in self._linked}, key=lambda term: term.name.lower())
