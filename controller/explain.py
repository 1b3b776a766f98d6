"""A switch's rules and groups in plain words."""

import re
from collections import Counter
from collections.abc import Iterator
from ipaddress import IPv4Network
from socket import IPPROTO_TCP

from wanlab.controller import pipeline as of
from wanlab.controller.pipeline import Action, Bucket, Group, Rule, RuleKey, SwitchRules, Table
from wanlab.topologies.addresses import ACK_DSCP, HOST_PORT, MAX_CLASSES, Addressing
from wanlab.topologies.routes import number_in_words


def says(line: str, wanted: str) -> bool:
    """Whether the words are there, in any case. A number must be there whole.

    >>> says("label 16: send to Denver", "TO DEN"), says("label 160", "label 16")
    (True, False)
    """
    phrase = " ".join(wanted.split())
    return bool(
        re.search(
            r"(?<!\d)" * phrase[:1].isdigit() + re.escape(phrase) + r"(?!\d)" * phrase[-1:].isdigit(),
            line,
            re.I,
        )
    )


class Explainer:
    def __init__(self, addresses: Addressing, node: str) -> None:
        self._addresses = addresses
        self._beyond = {
            port: arc[1] + number_in_words(arc, addresses.ports)
            for arc, port in addresses.ports.items()
            if arc[0] == node
        }
        self._beyond[HOST_PORT] = "the host"

    def lines(self, switch: SwitchRules, wanted: str = "") -> Iterator[str]:
        """The rules and groups that say what is `wanted`, and the groups that those lead to."""
        used: set[int] = set()
        for table in Table:
            keys = sorted((key for key in switch.rules if key.table == table), key=lambda key: -key.priority)
            lines = {key: f"  {self._match(key)}: {self._rule(switch.rules[key])}" for key in keys}
            if kept := [key for key in keys if says(lines[key], wanted)]:
                yield f"table {table.value} ({table.name})"
                yield from map(lines.__getitem__, kept)
            used.update(
                a.group_id for key in kept for a in switch.rules[key].actions if isinstance(a, of.ToGroup)
            )
        groups = {
            number: [f"group {number}", *self._buckets(group)] for number, group in switch.groups.items()
        }
        for number in reversed(switch.groups_in_order()):
            if number in used or any(says(line, wanted) for line in groups[number]):
                used |= {number, *switch.groups[number].chained}
        yield from (line for number in sorted(used) for line in groups[number])

    def _match(self, key: RuleKey) -> str:
        return " ".join(filter(None, (self._field(*field) for field in key.fields))) or "anything else"

    def _field(self, name: str, value: int | tuple[int, int]) -> str:
        if isinstance(value, tuple):
            prefix = IPv4Network((value[0], value[1].bit_count()))
            node, site = next(each for each in self._addresses.sites.items() if prefix.subnet_of(each[1]))
            return f"{'from' if name == 'ipv4_src' else 'to'} {node}" + f" ({prefix})" * (prefix != site)
        if name == "ip_dscp":
            if value == ACK_DSCP and len(self._addresses.classes) < MAX_CLASSES:
                return "acknowledgements"
            return "of class " + next(
                each for each in self._addresses.classes if self._addresses.dscp(each) == value
            )
        return {
            "eth_type": "IP" if value == of.IPV4 else "MPLS",
            "metadata": f"with tag {value}" if value else "",
            "mpls_label": f"label {value}",
            "mpls_bos": "alone" if value else "over another",
            "ip_proto": "TCP" if value == IPPROTO_TCP else "UDP",
            "tcp_src": f"from port {value}",
            "tcp_dst": f"to port {value}",
            "udp_src": f"from port {value}",
            "udp_dst": f"to port {value}",
        }[name]

    def _rule(self, rule: Rule) -> str:
        onward = [] if rule.goto is None else [f"go to table {rule.goto.value}"]
        return ", ".join([*filter(None, map(self._action, rule.actions)), *onward]) or "drop"

    def _action(self, action: Action) -> str:
        match action:
            case of.Output(port):
                return f"send to {self._beyond[port]}"
            case of.ToGroup(number):
                return f"use group {number}"
            case of.PushLabel(label):
                return f"push label {label}"
            case of.PopLabel():
                return "pop the label"
            case of.LabelToMetadata():
                return "remember the label as the tag"
            case of.LookUpAgain(table):
                return f"look again in table {table.value}"
        return ""  # housekeeping: the TTL, the MAC address, the port of entry

    def _buckets(self, group: Group) -> Iterator[str]:
        weights = Counter[Bucket]()  # one way may take several buckets
        for bucket in group.buckets:
            weights[bucket._replace(weight=0)] += bucket.weight
        for way, weight in weights.items():
            when = "if its link is up" if way.watch_port else f"{weight / (weights.total() or 1):.1%}"
            yield f"  {when}: {self._rule(Rule(way.actions))}"
        if not group.buckets:
            yield "  drop: the plan has no way for this traffic"
