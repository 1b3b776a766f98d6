"""Changes as OpenFlow 1.5 messages."""

import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from os_ken.ofproto import ofproto_v1_5 as ofp
from os_ken.ofproto import ofproto_v1_5_parser as parser

from wanlab.controller import pipeline as of
from wanlab.controller.changes import GroupChange, RuleChange

_NETRONOME = 0x154D
_SELECTION_METHOD = 1
_LABEL_BITS = 20


class _Packed:
    """Part of a message, as os-ken has serialised it once. Doing that anew for every rule took most of an install."""

    def __init__(self, data: bytes) -> None:
        self.data, self.len = data, len(data)

    def serialize(self, buffer: bytearray, offset: int) -> int:
        buffer.extend(bytes(max(0, offset - len(buffer))))  # a header may be filled in later
        buffer[offset : offset + self.len] = self.data
        return self.len


class _PackedAction(_Packed, parser.OFPAction):
    pass


class _PackedMatch(_Packed, parser.OFPMatch):
    def __init__(self, fields: of.Fields) -> None:
        body = b"".join(map(_packed_field, fields))
        super().__init__(
            struct.pack("!HH", ofp.OFPMT_OXM, 4 + len(body)) + body + bytes(-(4 + len(body)) % 8)
        )


@lru_cache(maxsize=2**16)
def _packed_field(field: tuple[str, Any]) -> bytes:
    parser.OFPMatch(**dict([field])).serialize(buffer := bytearray(), 0)
    return bytes(buffer[4 : int.from_bytes(buffer[2:4])])


@lru_cache(maxsize=2**16)
def _packed_action(action: of.Action) -> _Packed:
    buffer = bytearray()
    for each in _actions([action]):
        each.serialize(buffer, len(buffer))
    return _PackedAction(bytes(buffer))


def to_message(datapath: Any, change: RuleChange | GroupChange) -> Any:
    return _flow_mod(datapath, change) if isinstance(change, RuleChange) else _group_mod(datapath, change)


def _flow_mod(datapath: Any, change: RuleChange) -> Any:
    key, rule = change
    instructions = []
    if rule and rule.actions:
        instructions.append(
            parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, list(map(_packed_action, rule.actions)))
        )
    if rule and rule.goto is not None:
        instructions.append(parser.OFPInstructionGotoTable(rule.goto))
    return parser.OFPFlowMod(
        datapath,
        command=ofp.OFPFC_DELETE_STRICT if rule is None else ofp.OFPFC_ADD,
        table_id=key.table,
        priority=key.priority,
        out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY,
        match=_PackedMatch(key.fields),
        instructions=instructions,
    )


def _group_mod(datapath: Any, change: GroupChange) -> Any:
    """Always the whole group: Open vSwitch leaves its slot table stale when buckets are inserted."""
    group_id, group, is_new = change
    if group is None:
        return parser.OFPGroupMod(datapath, ofp.OFPGC_DELETE, group_id=group_id)
    watches = any(bucket.watch_port for bucket in group.buckets)
    selects = len(group.buckets) > 1 and not watches
    buckets = []
    for bucket_id, (weight, actions, watch_port) in enumerate(group.buckets):
        properties = [parser.OFPGroupBucketPropWeight(ofp.OFPGBPT_WEIGHT, weight=weight)] if selects else []
        properties += (
            [parser.OFPGroupBucketPropWatch(ofp.OFPGBPT_WATCH_PORT, watch=watch_port)] if watches else []
        )
        buckets.append(parser.OFPBucket(bucket_id, list(map(_packed_action, actions)), properties))
    plain = ofp.OFPGT_INDIRECT if buckets else ofp.OFPGT_ALL
    return parser.OFPGroupMod(
        datapath,
        ofp.OFPGC_ADD if is_new else ofp.OFPGC_MODIFY,
        ofp.OFPGT_FF if watches else ofp.OFPGT_SELECT if selects else plain,
        group_id,
        buckets=buckets,
        properties=[_five_tuple_hash(group.hash_basis)] if selects else [],
    )


def wipe(datapath: Any) -> list[Any]:
    """Deletes every rule and group."""
    anywhere = {"table_id": ofp.OFPTT_ALL, "out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
    rules = parser.OFPFlowMod(datapath, command=ofp.OFPFC_DELETE, **anywhere)
    return [rules, parser.OFPGroupMod(datapath, ofp.OFPGC_DELETE, group_id=ofp.OFPG_ALL)]


def _five_tuple_hash(basis: int) -> Any:
    """The default hash ignores UDP ports, and the method `hash` does not honour weights."""
    body = struct.pack("!4x16sII", b"dp_hash", 0, basis)
    return parser.OFPGroupPropExperimenter(
        ofp.OFPGPT_EXPERIMENTER,
        experimenter=_NETRONOME,
        exp_type=_SELECTION_METHOD,
        data=list(struct.unpack("!7I", body)),
    )


def _actions(actions: Iterable[of.Action]) -> Iterator[Any]:
    for action in actions:
        match action:
            case of.Output(port):
                yield parser.OFPActionOutput(port)
            case of.ToGroup(group_id):
                yield parser.OFPActionGroup(group_id)
            case of.PushLabel(label):
                yield parser.OFPActionPushMpls(of.MPLS)
                yield parser.OFPActionSetField(mpls_label=label)
            case of.PopLabel(uncovers):
                yield parser.OFPActionPopMpls(uncovers)
            case of.SetField(name, value):
                yield parser.OFPActionSetField(**{name: value})
            case of.LabelToMetadata():
                fields = [parser.OFPOxmId("mpls_label"), parser.OFPOxmId("metadata")]
                yield parser.OFPActionCopyField(_LABEL_BITS, oxm_ids=fields)
            case of.LookUpAgain(table):
                yield parser.NXActionResubmitTable(table_id=table)
            case of.DecrementTtl():
                yield parser.OFPActionDecNwTtl()
