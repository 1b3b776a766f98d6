"""Runs a program's rules and groups as Open vSwitch would, and says where a packet comes out."""

from collections import Counter
from copy import deepcopy

from wanlab.controller import pipeline as of
from wanlab.topologies.addresses import HOST_PORT


def journeys(switches, plan, source, target, dscp=0):
    """The share of packets that takes each path to the target's host. Dropped shares are under None."""
    addresses = {"ipv4_src": int(plan.host_address(source)), "ipv4_dst": int(plan.host_address(target))}
    found = Counter()
    waiting = [((source,), {**addresses, "ip_dscp": dscp, "labels": [], "in_port_nxm": HOST_PORT}, 1.0)]
    while waiting:
        path, packet, share = waiting.pop()
        assert len(path) < 30, "a loop"
        for port, sent, part in _through_tables(switches[path[-1]], {**packet, "metadata": 0}, of.Table.ACL):
            if port is None or port == sent["in_port_nxm"]:
                found[None] += share * part
            elif port == HOST_PORT:
                assert not sent["labels"]
                found[path] += share * part
            else:
                (arc,) = (arc for arc, number in plan.ports.items() if (arc[0], number) == (path[-1], port))
                waiting.append(
                    ((*path, arc[1]), {**sent, "in_port_nxm": plan.ports[arc[::-1]]}, share * part)
                )
    return dict(found)


def _through_tables(switch, packet, table):
    matching = sorted(key for key in switch.rules if key.table == table and _matches(key.fields, packet))
    if not matching:
        return [(None, packet, 1.0)]
    assert len(matching) == 1 or matching[-1].priority > matching[-2].priority, "overlapping rules"
    rule = switch.rules[matching[-1]]
    return _apply(switch, packet, rule.actions) or _through_tables(switch, packet, rule.goto)


def _matches(fields, packet):
    labels = packet["labels"]
    header = {"eth_type": of.IPV4, **packet}
    if labels:
        header = {"eth_type": of.MPLS, "mpls_label": labels[-1], "mpls_bos": len(labels) == 1}
    return all(
        name in header
        and (header[name] & wanted[1] == wanted[0] if isinstance(wanted, tuple) else header[name] == wanted)
        for name, wanted in fields
    )


def _apply(switch, packet, actions):
    for action in actions:
        match action:
            case of.Output(port):
                return [(port, packet, 1.0)]
            case of.ToGroup(group_id):
                buckets = switch.groups[group_id].buckets
                assert len(buckets) < 2 or not packet["labels"], "MPLS frames do not hash"
                assert all(sum(isinstance(a, of.PushLabel) for a in each.actions) < 2 for each in buckets)
                total = sum(bucket.weight for bucket in buckets)
                return [
                    (port, sent, part * bucket.weight / total)
                    for bucket in buckets
                    for port, sent, part in _apply(switch, deepcopy(packet), bucket.actions)
                ] or [(None, packet, 1.0)]
            case of.PushLabel(label):
                packet["labels"].append(label)
            case of.PopLabel(uncovers):
                packet["labels"].pop()
                assert uncovers == (of.MPLS if packet["labels"] else of.IPV4)
            case of.LookUpAgain(table):
                return _through_tables(switch, packet, table)
            case of.LabelToMetadata():
                packet["metadata"] = packet["labels"][-1]
            case of.SetField(name, value):
                packet[name] = value
    return None
