"""What a run of scenarios found, in plain sentences."""

from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np

from wanlab.reports.causes import NO_LOSS, Setter, bottleneck_of, dropping_link, never_admitted, setter_of
from wanlab.reports.fidelity import fidelity_sentence
from wanlab.reports.gap import gap_sentences
from wanlab.reports.parts import Finding, leaders, listed, percent
from wanlab.reports.results import Results
from wanlab.reports.scheme_rows import SchemeRows, rows_by_scheme
from wanlab.topologies.scenarios import NO_FAILURE

_NAMED_FLOWS = 3


def loss_findings(results: Results) -> Iterator[Finding]:
    schemes, classes = rows_by_scheme(results), results.summary["classes"]
    for name, target in classes.items():
        of_class = f" for {name}" if len(classes) > 1 else ""
        losses = {
            rows.label: results.summary["schemes"][rows.label]["perc_loss"][name][rows.kind]
            for rows in schemes
        }
        yield _ranking(losses, f"{of_class} at β = {target['beta']:g}", schemes[0].kind)
        for rows in schemes:
            if (setter := setter_of(rows, name, target["beta"])) and setter.loss > NO_LOSS:
                first = " in the first repeat" * bool(abs(setter.loss - losses[rows.label]) > NO_LOSS)
                yield _cause(rows, setter, f"{rows.label}'s {percent(setter.loss)}{of_class}{first}")


def admission_findings(results: Results) -> Iterator[Finding]:
    for rows in rows_by_scheme(results) if results.summary["experiment"]["admission"] == "throttle" else ():
        if len(refused := np.flatnonzero(never_admitted(rows))):
            largest = refused[np.argsort(-rows.per_flow("demand").max(axis=0)[refused], kind="stable")]
            names = listed([flow_in_words(rows, flow) for flow in largest[:_NAMED_FLOWS]])
            yield Finding(
                f"{rows.label} admits nothing for {len(refused):,} of {len(rows.flow_names):,} flows, "
                "in any scenario.",
                f"The largest are {names}." if len(refused) > _NAMED_FLOWS else f"That is {names}.",
            )


def fidelity_findings(results: Results) -> Iterator[Finding]:
    if results.summary["fidelity"]["max_error"] is not None:
        yield Finding(fidelity_sentence(results.summary["fidelity"]))
        yield from map(Finding, gap_sentences(results))


def flow_in_words(rows: SchemeRows, flow: int) -> str:
    return "{source} to {target}".format_map(rows.flow_names.iloc[flow].to_dict())


def scenario_in_words(rows: SchemeRows, scenario: int) -> str:
    name = rows.scenarios[scenario]
    if name == NO_FAILURE:
        return "with nothing failed"
    names_a_part = rows.links_in(scenario)["failed"].any() and not name.startswith("worst ")
    when = f"when {name} fails" if names_a_part else f"in the scenario “{name}”"
    return f"{when} (p = {rows.probabilities[scenario]:.2g})"


def _ranking(losses: Mapping[str, float], which: str, kind: str) -> Finding:
    best, how = leaders(losses, min, NO_LOSS), "measured" if kind == "measured" else "modelled"
    figure = f"a {how} PercLoss of {percent(losses[best[0]])}{which}"
    if len(best) == len(losses):
        return Finding(f"{listed(best)} {'has' if len(best) == 1 else 'tie, with'} {figure}.")
    others = sorted((label for label in losses if label not in best), key=losses.__getitem__)
    return Finding(
        f"{listed(best)} did best, with {figure}.",
        f"Behind: {listed([f'{label} with {percent(losses[label])}' for label in others])}.",
    )


def _cause(rows: SchemeRows, setter: Setter, figure: str) -> Finding:
    if setter.scenario is None:
        covered = percent(rows.probabilities.sum(), 4)
        return Finding(f"{figure} is set by no failure: the scenarios cover only {covered} of the time.")
    flow, scenario = setter.flow, setter.scenario
    where = (
        f"{figure} is set by the flow from {flow_in_words(rows, flow)}, {scenario_in_words(rows, scenario)}"
    )
    demand, sent = (rows.per_flow(column)[scenario, flow] for column in ("demand", "offered"))
    is_held_back = 1 - sent / demand > setter.loss / 2
    how = "The scheme holds it back at its source." if is_held_back else "Its packets are dropped on the way."
    alike = f" {setter.alike:,} other flow{' loses' if setter.alike == 1 else 's lose'} as much." * bool(
        setter.alike
    )
    link = bottleneck_of(rows, scenario, flow)
    if is_held_back and never_admitted(rows)[flow]:
        return Finding(f"{where}: it is never admitted.", alike.strip())
    if _is_cut_off(rows, scenario, flow):
        return Finding(f"{where}: no path is left between the two.", alike.strip())
    dropping = None if is_held_back else dropping_link(rows, scenario, flow)
    if dropping and not (link and link.is_on_its_paths):
        return Finding(
            f"{where}: its link {' → '.join(dropping)} drops packets, though it is not full.", alike.strip()
        )
    if link is None:
        return Finding(f"{where}, though no link is full.", how + alike)
    state = f"is offered {link.utilization:.0%} of its capacity" if link.utilization > 1.005 else "is full"
    which = "its link" if link.is_on_its_paths else "the busiest link,"
    return Finding(
        f"{where}: {which} {' → '.join(link.arc)}{'' if link.is_on_its_paths else ','} {state}.", how + alike
    )


def _is_cut_off(rows: SchemeRows, scenario: int, flow: int) -> bool:
    links, names = rows.links_in(scenario), rows.flow_names.iloc[flow]
    graph = nx.DiGraph(links.loc[links["failed"] == 0, ["source", "target"]].to_numpy().tolist())
    graph.add_nodes_from(ends := (names["source"], names["target"]))
    return not nx.has_path(graph, *ends)
