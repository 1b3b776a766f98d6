from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

from tests.controller.fake_switches import journeys
from tests.support import network, problems, split
from wanlab.algorithms import Match, Routing, builtin_schemes, predict
from wanlab.algorithms.planning.rule_limits import count_rules
from wanlab.controller.changes import GroupChange, RuleChange, Step, changes_between
from wanlab.controller.compiler import compile_routing
from wanlab.controller.messages import to_message
from wanlab.controller.pipeline import Bucket, Group, Output, PushLabel, Rule, RuleKey, Table
from wanlab.controller.weights import bucket_weights
from wanlab.topologies import Scenario
from wanlab.topologies.addresses import Addressing

PLAN = Addressing(network("AB BC CE BD DE AD"), ("high", "low"))
TO_E = Match(target="E")


def compiled(*splits, previous=None):
    return compile_routing(Routing(np.zeros(0), splits), PLAN, previous)


def paths(program, source="A", dscp=0):
    found = journeys(program.switches, PLAN, source, "E", dscp)
    return {path and "".join(path): share for path, share in found.items()}


def changes(old, new):
    found = [(p, n, c) for n in old.switches for p, c in changes_between(old.switches[n], new.switches[n])]
    return sorted(found, key=lambda entry: entry[0])


@pytest.mark.parametrize("name", builtin_schemes())
@settings(max_examples=6)
@given(problems())
def test_compiled_rules_load_links_as_the_model_does(name, drawn):
    scheme, plan = builtin_schemes()[name](), Addressing(drawn.network)
    scheme.prepare(drawn)
    routing = scheme.allocate(Scenario())
    program, load = compile_routing(routing, plan), np.zeros(len(drawn.network.links))
    assert count_rules(routing, drawn.network.nodes) == program.rule_counts()
    for flow, rate in zip(drawn.demands, routing.rates, strict=True):
        for path, share in journeys(program.switches, plan, *flow.pair).items() if rate else ():
            assert path[-1] == flow.target
            for arc in pairwise(path):
                load[drawn.network.link_index[arc]] += rate * share
    assert load == pytest.approx(predict(drawn, Scenario(), routing).carried, abs=routing.rates.sum() / 128)


def test_pathlets_carry_a_tag_to_the_next_split():
    program = compiled(
        split("A", TO_E, tag=3, AB=1), split("B", Match(tag=3), BCE=3, BDE=1), split("B", BDE=1)
    )
    assert paths(program) == {"ABCE": 0.75, "ABDE": 0.25}
    assert paths(program, "B") == {"BDE": 1}


def test_hop_by_hop_needs_no_label():
    program = compiled(split("A", TO_E, AD=1), split("D", DE=1))
    assert (paths(program), program.labels) == ({"ADE": 1}, {})


def test_acl_entries_override_the_routing_for_their_source_only():
    program = compiled(
        split("A", TO_E, AB=1), split("B", BCE=1), split("B", Match("A", "E"), priority=1, BDE=1)
    )
    assert (paths(program), paths(program, "B")) == ({"ABDE": 1}, {"BCE": 1})
    assert sum(key.table == Table.ACL and key.priority > 0 for key in program.switches["B"].rules) == 1


def test_classes_are_told_apart_by_dscp():
    program = compiled(split("A", Match("A", "E", "high"), ADE=1), split("A", Match("A", "E", "low"), ABCE=1))
    assert (paths(program, dscp=8), paths(program, dscp=0)) == ({"ADE": 1}, {"ABCE": 1})


def test_a_segment_may_start_back_the_way_it_came():
    assert paths(compiled(split("A", TO_E, tag=1, AB=1), split("B", Match(tag=1), BADE=1))) == {"ABADE": 1}


def test_new_weights_change_one_group_and_nothing_else():
    old = compiled(split("A", ADE=1, ABCE=0))
    assert changes(old, compiled(split("A", ADE=1, ABCE=0), previous=old)) == []
    ((step, node, change),) = changes(old, compiled(split("A", ADE=1, ABCE=1), previous=old))
    assert (step, node, type(change)) == (Step.STEER, "A", GroupChange)


def test_traffic_arrives_after_every_single_message_of_an_update():
    old = compiled(split("A", ADE=1, ABDE=1))
    new = compiled(split("A", TO_E, tag=1, AB=1), split("B", Match(tag=1), BCE=1, BDE=1), previous=old)
    live = deepcopy(old)
    for _, node, (key, value, *_) in changes(old, new):
        table = live.switches[node].groups if isinstance(key, int) else live.switches[node].rules
        table.pop(key) if value is None else table.update({key: value})
        assert None not in paths(live)
    assert live.switches == new.switches


@given(st.lists(st.floats(0, 1000), min_size=2, max_size=8).filter(lambda weights: sum(weights) > 1e-3))
def test_weights_fill_open_vswitchs_slots_exactly(weights):
    buckets = bucket_weights(weights)
    total, least = sum(w for _, w in buckets), min(w for _, w in buckets)
    slots = max(16, 1 << (-(-total // least) - 1).bit_length())
    assert slots == total <= 256 or len(buckets) == 1
    for index, weight in enumerate(weights):
        assert sum(w for i, w in buckets if i == index) / total == pytest.approx(
            weight / sum(weights), abs=1 / 256
        )


def test_a_select_group_asks_for_dp_hash_with_its_basis():
    group = Group((Bucket(8, (Output(2),)), Bucket(8, (Output(3),))), hash_basis=0xABCD)
    message = to_message(ProtocolDesc(6), GroupChange(1, group, is_new=True))
    message.serialize()
    method = bytes.fromhex("ffff 0028 0000154d 00000001 00000000") + b"dp_hash".ljust(16, b"\0")
    assert message.buf.endswith(method + bytes.fromhex("00000000 0000abcd"))


def test_a_message_of_parts_that_were_serialised_once_is_what_os_ken_would_send():
    switch, parser = ProtocolDesc(6), ProtocolDesc(6).ofproto_parser
    fields = (("eth_type", 0x0800), ("ipv4_dst", (0x0A001000, 0xFFFFF000)))
    ours = to_message(switch, RuleChange(RuleKey(Table.FORWARD, 7, fields), Rule((PushLabel(17), Output(3)))))
    actions = [
        parser.OFPActionPushMpls(0x8847),
        parser.OFPActionSetField(mpls_label=17),
        parser.OFPActionOutput(3),
    ]
    rest = {"table_id": 1, "priority": 7, "out_port": ours.out_port, "out_group": ours.out_group}
    plain = parser.OFPFlowMod(
        switch,
        match=parser.OFPMatch(**dict(fields)),
        instructions=[parser.OFPInstructionActions(4, actions)],
        **rest,
    )
    for message in (ours, plain):
        message.serialize()
    assert ours.buf == plain.buf
