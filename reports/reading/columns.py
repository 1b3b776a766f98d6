"""The CSV files of a result folder: what a row is, and each column's type and meaning."""

from typing import NamedTuple

TEXT, RATE, SHARE, COUNT, FLAG, NUMBER = "text", "Mbit/s", "share", "count", "0 or 1", "number"
Columns = dict[str, tuple[str, str]]


class File(NamedTuple):
    about: str
    columns: Columns


_SCHEME = {"scheme": (TEXT, "The scheme's label.")}
_SCENARIO = _SCHEME | {"scenario": (TEXT, "The scenario's name, which says what has failed.")}
_PROBABILITY = {"probability": (SHARE, "The share of the time that the scenario holds.")}
_REPEAT = {"repeat": (COUNT, "Which of `emulation.repeats` this is, from 1.")}
_CLASS = {"class": (TEXT, "The traffic class.")}
_LINK = {
    "source": (TEXT, "The node that this direction of the link leaves."),
    "target": (TEXT, "The node that it enters."),
    "capacity": (RATE, "Its capacity. For a bundle, that of the members that work."),
    "model_load": (RATE, "What it carries in the model."),
    "measured_load": (RATE, "What it was measured to carry."),
    "failed": (FLAG, "Whether it has failed."),
    "dropped_packets": (COUNT, "The packets that it dropped."),
    "random_drops": (COUNT, "Those of them that its stated random loss took."),
    "link_number": (COUNT, "Only with separate parallel links: which of them this is, from 1."),
    "members": (COUNT, "Only with bundles: the link's number of circuits."),
    "members_failed": (COUNT, "Only with bundles: how many of those have failed."),
}
_FLOW = {
    "source": (TEXT, "The node that sends."),
    "target": (TEXT, "The node that receives."),
    "demand": (RATE, "What the flow asks for."),
    "allocated": (RATE, "What the scheme gives it."),
    "offered": (RATE, "What its source sends. Under `admission: open` that is the demand."),
    "model_loss": (SHARE, "The part of the demand that does not arrive in the model."),
    "sent": (COUNT, "The packets that were sent. Under TCP, the application's writes."),
    "received": (COUNT, "Those of them that reached the target host."),
    "measured_loss": (SHARE, "The part of the demand that did not arrive: `held_back` plus `dropped`."),
    "held_back": (SHARE, "The part of the demand that the source never sent."),
    "dropped": (SHARE, "The part of the demand that was sent and did not arrive."),
    "resolution": (SHARE, "The part of the demand that one packet stands for."),
    "pooled_loss": (SHARE, "The measured loss over all repeats together."),
    "loss_low": (SHARE, "The lower end of its 95% interval."),
    "loss_high": (SHARE, "The upper end."),
    "rounded_loss": (SHARE, "The model's loss with the rounded weights that the switches hold."),
    "hashed_loss": (SHARE, "The same, with the traffic divided over the paths as it was seen to be."),
    "random_loss_part": (
        SHARE,
        "The part of the measured loss beyond `hashed_loss` that random loss caused.",
    ),
    "model_delay_ms": (NUMBER, "The sum of the links' delays, as a mean over the flow's paths."),
    "measured_delay_ms": (NUMBER, "The mean one-way delay of its packets."),
    "measured_delay_p99_ms": (NUMBER, "The 99th percentile of that delay."),
    "retransmits": (COUNT, "The segments that TCP sent again."),
    "source_host": (
        COUNT,
        "Only where flows are told apart by address: which of its site's addresses sends.",
    ),
    "target_host": (COUNT, "The same for the one that receives."),
}
_MEASURING = {
    "allocate_seconds": (NUMBER, "The time that the scheme took to plan for the scenario."),
    "rules_reported": (COUNT, "The rules that the switches said they held."),
    "trusted": (FLAG, "Whether the measurement stands for the network in the file."),
    "disturbances": (TEXT, "If it does not, why."),
    "attempts": (COUNT, "How often the traffic was played until a measurement was accepted."),
    "window_seconds": (NUMBER, "The time for which traffic was measured, by the machine's clock."),
    "rate_scale": (NUMBER, "The emulated Mbit/s for each Mbit/s of the file."),
    "stretch": (NUMBER, "The slow motion: how many times slower than life the network ran."),
    "packets_sent": (COUNT, "The packets of all flows."),
    "packets_dropped": (COUNT, "Those of them that the network dropped."),
    "packets_checksum": (NUMBER, "Equal in two runs that sent the same packets."),
    "demand": (RATE, "What all flows ask for."),
    "model_delivered": (RATE, "What arrives of it in the model."),
}
_OVER_TIME = {
    "seconds": (NUMBER, "When the step begins."),
    "demand": (RATE, "What the flows ask for."),
    "model_sent": (RATE, "What the sources send in the model, once the scheme has reacted."),
    "model_delivered": (RATE, "What arrives in the model."),
    "model_lost_at_random": (RATE, "What the links' stated random loss takes in the model."),
    "offered": (RATE, "What the sources sent."),
    "delivered": (RATE, "What arrived."),
    "held_back": (RATE, "What the sources did not send, because the scheme did not admit it."),
    "lost": (RATE, "What was sent in this step and did not arrive."),
    "lost_at_random": (RATE, "The part of that which random loss took."),
    "sent": (COUNT, "The packets that were sent."),
    "received": (COUNT, "Those of them that arrived."),
    "measured_delay_ms": (NUMBER, "Their mean one-way delay."),
}
_TRACKING = {
    "seconds": (NUMBER, "When the matrix comes."),
    "demand": (RATE, "Its total."),
    "carried": (RATE, "What arrives in the model. The last plan stays in force until the next is computed."),
    "instant": (RATE, "What would arrive if computing took no time."),
    "allocate_seconds": (NUMBER, "The time that computing took."),
    "peak_utilization": (SHARE, "The load on the busiest link if the whole demand took the scheme's paths."),
    "least_peak_utilization": (SHARE, "The least such load that the tunnels allow."),
    "measured": (RATE, "What arrived, in the steps that were measured."),
    "measured_low": (RATE, "The lower end of its 95% interval."),
    "measured_high": (RATE, "The upper end."),
}
_ROUTERS = {
    "seconds": (NUMBER, "For an event of the timeline, when it happens."),
    "router": (TEXT, "The router's node."),
    "wiring": (TEXT, "`own` for the wiring that the experiment gives it, or another for comparison."),
    "effective_capacity": (SHARE, "The part of every traffic matrix that it still carries."),
    "trunks_down": (COUNT, "Its trunks that have no link left."),
}
_SURVEY = {
    "trunks": (TEXT, "The number of links in each trunk."),
    "upflow": (NUMBER, "What the worst traffic matrix sends up to the L2 switches, in links."),
    "failing": (TEXT, "What fails: `none`, `links`, `l2` or `l1`."),
    "count": (COUNT, "How many of those fail."),
    "capacity": (SHARE, "The effective capacity under the worst such failure."),
    "table_entries": (COUNT, "The multipath entries at the fullest switch."),
    "patterns": (COUNT, "The number of distinct failure patterns."),
    "wiring_seconds": (NUMBER, "The time that finding the wiring took."),
}
_PATHS = {
    "flow": (COUNT, "The flow, by its row within the scenario in `flows.csv`, from 0."),
    "share": (SHARE, "The part of the flow that takes this path."),
    "route": (TEXT, "The path's nodes, as a JSON list."),
    "link_numbers": (
        TEXT,
        "Only with separate parallel links: which of them each hop takes, as a JSON list.",
    ),
}
_NODES = {
    "node": (TEXT, "Its name."),
    "longitude": (NUMBER, "Where the network's file puts it."),
    "latitude": (NUMBER, "The same."),
    "router": (TEXT, "Only with emulated Clos routers: the router that a switch is part of."),
}
_NEXT_HOPS = {
    "node": (TEXT, "The router."),
    "target": (TEXT, "The destination."),
    "next_hop": (TEXT, "A neighbour to which it forwards. One is named once for each link that is used."),
}

FILES = {
    "flows": File(
        "A row for each scheme, scenario, repeat and flow.",
        _SCENARIO | _PROBABILITY | _REPEAT | _CLASS | _FLOW,
    ),
    "links": File(
        "A row for each scheme, scenario, repeat and direction of a link.",
        _SCENARIO
        | _REPEAT
        | _LINK
        | {
            "model_offered": (RATE, "What comes to it in the model, before it drops anything."),
            "measured_offered": (RATE, "What was measured to come to it."),
        },
    ),
    "scenarios": File(
        "A row for each scheme, scenario and repeat.", _SCENARIO | _PROBABILITY | _REPEAT | _MEASURING
    ),
    "paths": File(
        "Up to 8 paths for each of the flows that lose most: 60,000 divided by the number of scenarios, but from 20 "
        "to 2,000 flows. A sweep has no such file.",
        _SCENARIO | _PATHS,
    ),
    "nodes": File("A row for each node.", _NODES),
    "timeline": File("With a `timeline`: a row for each scheme and step of 50 ms.", _SCHEME | _OVER_TIME),
    "class_timeline": File("The same for each traffic class.", _SCHEME | _CLASS | _OVER_TIME),
    "link_timeline": File(
        "With a `timeline`: a row for each scheme, step of 100 ms and direction of a link.",
        _SCHEME | {"seconds": (NUMBER, "The moment of the step.")} | _LINK,
    ),
    "tracking": File("With `tracking`: a row for each scheme and traffic matrix.", _SCHEME | _TRACKING),
    "sweep": File(
        "With a `sweep`: a row for each scheme and point. It also has a column for each swept key, and one for each "
        "number in the summary's `network` and in the scheme's part of the summary, such as `perc_loss.default.model`.",
        _SCHEME
        | {
            "point": (COUNT, "The combination, from 0. The sweep's other files have this column too."),
            "network": (TEXT, "The network's name."),
        },
    ),
    "routers": File(
        "With emulated Clos routers: a row for each router and wiring, in each scenario and after each event.",
        {"scenario": _SCENARIO["scenario"]} | _PROBABILITY | _ROUTERS,
    ),
    "clos_survey": File(
        "With `clos.survey`: a row for each scheme, set of trunks and size of failure.", _SCHEME | _SURVEY
    ),
    "next_hops": File("With OSPF routers: what they forwarded by, once converged.", _SCENARIO | _NEXT_HOPS),
    "switch_dumps": File(
        "After a timeline with Clos routers or detected large flows: what the switches held.",
        _SCHEME
        | {"node": (TEXT, "The switch."), "line": (TEXT, "A line of its `dump-flows` or `dump-groups`.")},
    ),
    "log": File(
        "What an application or a Mininet script printed: the last thousand lines of each scenario.",
        _SCENARIO | {"line": (TEXT, "A line of the log.")},
    ),
}
TEXT_COLUMNS = {
    name for file in FILES.values() for name, (kind, _) in file.columns.items() if kind == TEXT
} | {"event", "reaction"}
"""They are read as text even where they look like numbers."""
