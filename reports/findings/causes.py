"""Why a scheme has the PercLoss that it has, in words."""

import networkx as nx

from wanlab.reports.findings.parts import Finding
from wanlab.reports.findings.words import flow_in_words, scenario_in_words, share_of_time
from wanlab.reports.reading.causes import (
    PercLossCause,
    bottleneck_of,
    dropping_link,
    is_lost_at_random,
    is_measured_full,
    never_admitted,
)
from wanlab.reports.reading.scheme_rows import SchemeRows
from wanlab.reports.reading.traffic import kind_of
from wanlab.topologies.scenarios import NO_FAILURE


def cause_finding(
    rows: SchemeRows, cause: PercLossCause, figure: str, of_class: str, traffic: str, was_cut: bool = False
) -> Finding:
    if cause.scenario is None:
        covered = share_of_time(rows.probabilities.sum(), 5)
        return Finding(
            f"Under {rows.label}, PercLoss{of_class} is {figure} because the scenarios cover only {covered}. "
            "The rest counts as total loss."
        )
    flow, scenario = cause.flow, cause.scenario
    where = (
        f"Under {rows.label}, the worst flow{of_class} is {flow_in_words(rows, flow)}. It loses {figure}"
        + f" {scenario_in_words(rows, scenario)}"
        * (len(rows.scenarios) > 1 or rows.scenarios[0] != NO_FAILURE)
    )
    demand, sent = (rows.per_flow(column)[scenario, flow] for column in ("demand", "offered"))
    is_held_back = 1 - sent / demand > cause.loss / 2
    how = "The scheme holds it back at its source." if is_held_back else "Its packets are dropped on the way."
    flows_lose = "flow loses" if cause.alike == 1 else "flows lose"
    alike = f" {cause.alike:,} other {flows_lose} as much." if cause.alike else ""
    # The plan decides what is held back, whatever the packets then do to the links.
    link = bottleneck_of(rows, scenario, flow, in_the_plan=bool(is_held_back))
    has_no_path = not sent and flow not in rows.paths_in(scenario)
    if was_cut and has_no_path and not _is_cut_off(rows, scenario, flow):
        return Finding(f"{where}: the tables have no room for its path.", alike.strip())
    if is_held_back and never_admitted(rows)[flow]:
        return Finding(f"{where}: the scheme never lets it send.", alike.strip())
    if _is_cut_off(rows, scenario, flow):
        return Finding(f"{where}: no path is left between the two.", alike.strip())
    if not is_held_back and is_lost_at_random(rows, scenario, flow):
        does = "makes TCP slow down" if kind_of(traffic) == "tcp" else "takes its packets"
        return Finding(f"{where}: the links' random loss {does}.", alike.strip())
    own = rows.flow_in(scenario, flow)
    if own.get("hashed_loss", 0) - own.get("rounded_loss", 0) > cause.loss / 2:
        return Finding(f"{where}: hashing puts more on one of its paths than the plan does.", alike.strip())
    dropping = None if is_held_back else dropping_link(rows, scenario, flow)
    if dropping and not (link and link.is_on_its_paths):
        return Finding(
            f"{where}: its link {rows.link_name(dropping)} overflows at times, though it has room on average.",
            alike.strip(),
        )
    if link is None:
        return Finding(f"{where}, though no link is full.", how + alike)
    if not (link.is_on_its_paths or is_held_back) and flow in rows.paths_in(scenario):
        return Finding(f"{where}, though no link on its paths is full.", how + alike)
    state = f"is offered {link.utilization:.0%} of its capacity" if link.utilization > 1.005 else "is full"
    if not is_measured_full(rows, scenario, link.arc):
        state += " in the plan"
    which = "its link" if link.is_on_its_paths else "the busiest link,"
    return Finding(
        f"{where}: {which} {rows.link_name(link.arc)}{'' if link.is_on_its_paths else ','} {state}.",
        how + alike,
    )


def _is_cut_off(rows: SchemeRows, scenario: int, flow: int) -> bool:
    links, names = rows.links_in(scenario), rows.flow_names.iloc[flow]
    graph = nx.DiGraph(links.loc[links["failed"] == 0, ["source", "target"]].to_numpy().tolist())
    graph.add_nodes_from(ends := (names["source"], names["target"]))
    return not nx.has_path(graph, *ends)
