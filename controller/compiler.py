"""From a routing to the rules and groups of every switch. Nothing here talks to a switch."""

import zlib
from collections.abc import Hashable, Mapping
from itertools import count
from socket import IPPROTO_TCP, IPPROTO_UDP
from typing import Generic, TypeVar

from wanlab.algorithms.routing import Match, Routing, Segment, Split, Within
from wanlab.controller import pipeline as of
from wanlab.controller.errors import ControllerError
from wanlab.controller.pipeline import Action, Bucket, Group, Program, Rule, RuleKey, SwitchRules, Table
from wanlab.controller.weights import bucket_weights
from wanlab.topologies.addresses import HOST_PORT, Addressing
from wanlab.topologies.routes import Arc, Route, arcs_along

Key = TypeVar("Key", bound=Hashable)
_DELIVERY_PRIORITY = 100
_TTL = of.DecrementTtl()
_FORGET_IN_PORT = of.SetField("in_port_nxm", 0)
"""A switch will not send a packet out of the port it came in by, yet a segment may start that way."""
_POP_TO_IP = Rule((of.PopLabel(of.IPV4), of.LookUpAgain(Table.ACL)))
_POP_TO_LABEL = Rule((of.PopLabel(of.MPLS), of.LookUpAgain(Table.FORWARD)))
_POP_TO_TAG = Rule((of.PopLabel(of.MPLS),), Table.TAG)
_WHOLE_SITES = Within()


def compile_routing(
    routing: Routing,
    addresses: Addressing,
    previous: Program | None = None,
    bypasses: Mapping[Arc, Route] | None = None,
) -> Program:
    """Labels and groups keep their numbers from `previous`, so that little differs between the two.

    `bypasses` are detours that switches take by themselves while a link is down.
    """
    compiler = _Compiler(routing, addresses, previous or Program())
    for arc, bypass in (bypasses or {}).items():
        compiler.protect(arc, bypass)
    for split in routing.splits:
        compiler.add_split(split)
    if max(compiler.labels.numbers.values(), default=0) > of.LAST_LABEL:
        raise ControllerError(
            f"the routing has {len(compiler.labels.numbers):,} segments; MPLS has 2^20 labels"
        )
    return Program(compiler.switches, compiler.labels.numbers, compiler.group_ids.numbers)


class _Numbering(Generic[Key]):
    """A new key never gets a number of the previous program: packets may still be using it."""

    def __init__(self, previous: Mapping[Key, int], first: int) -> None:
        self.numbers: dict[Key, int] = {}
        self._previous = previous
        taken = set(previous.values())
        self._free = (number for number in count(first) if number not in taken)

    def of(self, key: Key) -> int:
        if key not in self.numbers:
            self.numbers[key] = self._previous.get(key) or next(self._free)
        return self.numbers[key]


class _Compiler:
    def __init__(self, routing: Routing, addresses: Addressing, previous: Program) -> None:
        self.routing, self.addresses = routing, addresses
        self.labels = _Numbering(previous.labels, of.FIRST_LABEL)
        self.group_ids = _Numbering(previous.group_ids, 1)
        self._sites = {
            node: (int(site.network_address), int(site.netmask)) for node, site in addresses.sites.items()
        }
        self._protected: dict[Arc, Action] = {}
        self._entry_actions: dict[Segment, tuple[Action, ...]] = {}
        self.switches = {node: SwitchRules(self._fixed_rules(node)) for node in addresses.network.nodes}

    def _fixed_rules(self, node: str) -> dict[RuleKey, Rule]:
        ipv4, mpls = ("eth_type", of.IPV4), ("eth_type", of.MPLS)
        deliver = (of.SetField("eth_dst", self.addresses.host_mac(node)), of.Output(HOST_PORT))
        return {
            RuleKey(Table.ACL, 0): Rule((_FORGET_IN_PORT,), Table.FORWARD),
            RuleKey(Table.FORWARD, _DELIVERY_PRIORITY, (ipv4, ("ipv4_dst", self._sites[node]))): Rule(
                deliver
            ),
            RuleKey(Table.TAG, 0, (mpls,)): Rule((of.LabelToMetadata(), *_POP_TO_IP.actions)),
        }

    def add_split(self, split: Split) -> None:
        switch = self.switches[split.node]
        entries = [self._enter(segment) for segment in split.segments]
        if len(entries) == 1 and split.weights[0] > 0:
            actions = entries[0]
        else:
            buckets = tuple(Bucket(weight, entries[index]) for index, weight in bucket_weights(split.weights))
            # Stages with one basis would hash alike, and the second would not split at all.
            basis = zlib.crc32(f"{self.addresses.datapath_id(split.node)} {split.match.tag}".encode())
            group_id = self.group_ids.of((split.node, split.match, split.priority))
            switch.groups[group_id] = Group(buckets, basis)
            actions = (of.ToGroup(group_id),)
        table = Table.ACL if split.priority else Table.FORWARD
        before = (_FORGET_IN_PORT, _TTL) if split.priority else (_TTL,)
        switch.rules[RuleKey(table, split.rank, self._fields(split.match))] = Rule((*before, *actions))

    def _fields(self, match: Match) -> of.Fields:
        fields: list[tuple[str, int | tuple[int, int]]] = [
            ("eth_type", of.IPV4),
            ("metadata", _metadata_of(match.tag)),
        ]
        sources, targets, ports = match.within or _WHOLE_SITES
        for name, node, hosts in (("ipv4_src", match.source, sources), ("ipv4_dst", match.target, targets)):
            if node is not None:
                prefix = self._sites[node][0] + hosts.start, 2**32 - len(hosts)
                fields.append((name, self._sites[node] if self.addresses.is_flat else prefix))
        if ports:
            name, protocol = ("tcp", IPPROTO_TCP) if ports[2:] == (IPPROTO_TCP,) else ("udp", IPPROTO_UDP)
            fields += [("ip_proto", protocol), (f"{name}_src", ports[0]), (f"{name}_dst", ports[1])]
        if match.traffic_class is not None:
            fields.append(("ip_dscp", self.addresses.dscp(match.traffic_class)))
        return tuple(fields)

    def _enter(self, segment: Segment) -> tuple[Action, ...]:
        """The actions that put a packet on the segment, which is set up on first use."""
        if segment not in self._entry_actions:
            route, tag = segment
            actions: tuple[Action, ...] = (self._way_out(next(arcs_along(route))),)
            if not self.routing.is_hop_by_hop:
                actions = (of.PushLabel(self._lay_label(segment)), *actions)
            if self.routing.labels_on(segment) == 2:
                # A bucket is an action set and pushes one label only; a second group pushes the other.
                group_id = self.group_ids.of(route)
                self.switches[route[0]].groups[group_id] = Group((Bucket(1, actions),))
                actions = (of.PushLabel(_metadata_of(tag)), of.ToGroup(group_id))
            self._entry_actions[segment] = actions
        return self._entry_actions[segment]

    def _lay_label(self, segment: Segment) -> int:
        route, is_last = segment.route, self.routing.labels_on(segment) == 1
        is_new = route not in self.labels.numbers
        label = self.labels.of(route)
        if is_new:
            key = _label_key(label)
            for arc in arcs_along(route[1:]):
                self.switches[arc[0]].rules[key] = Rule((self._way_out(arc),))
        self.switches[route[-1]].rules[_label_key(label, is_last)] = _POP_TO_IP if is_last else _POP_TO_TAG
        return label

    def _way_out(self, arc: Arc) -> Action:
        return self._protected.get(arc) or of.Output(self.addresses.ports[arc])

    def protect(self, arc: Arc, bypass: Route) -> None:
        """While the link's port is down, the switch itself sends its packets round, under one more label."""
        ports, name = self.addresses.ports, ("bypass", bypass)
        label, group_id = self.labels.of(name), self.group_ids.of(name)
        for hop in arcs_along(bypass[1:]):
            self.switches[hop[0]].rules[_label_key(label)] = Rule((of.Output(ports[hop]),))
        for is_last, rule in ((True, _POP_TO_IP), (False, _POP_TO_LABEL)):
            self.switches[arc[1]].rules[_label_key(label, is_last)] = rule
        direct, detour = ports[arc], ports[next(arcs_along(bypass))]
        ways = (
            Bucket(0, (of.Output(direct),), direct),
            Bucket(0, (of.PushLabel(label), of.Output(detour)), detour),
        )
        self.switches[arc[0]].groups[group_id] = Group(ways)
        self._protected[arc] = of.ToGroup(group_id)


def _metadata_of(tag: int | None) -> int:
    """It is also the tag's label. For none, that is MPLS's explicit null."""
    return 0 if tag is None else of.FIRST_LABEL + tag


def _label_key(label: int, is_last: bool | None = None) -> RuleKey:
    """`is_last` asks whether the label is the bottom of its stack."""
    bottom = () if is_last is None else (("mpls_bos", int(is_last)),)
    return RuleKey(Table.FORWARD, 0, (("eth_type", of.MPLS), ("mpls_label", label), *bottom))
