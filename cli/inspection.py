"""`wanlab inspect`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wanlab.cli.columns import columns_by_file
from wanlab.cli.files import PICTURES, new_file
from wanlab.cli.terminal import complain, say, showing_progress
from wanlab.common.words import counted

if TYPE_CHECKING:
    from wanlab.topologies import Demands, Network

_PLAUSIBLE_UTILIZATION = (0.0005, 20.0)


def inspect(
    topology: Annotated[str, typer.Argument(help="A file, or a built-in network such as zoo/Ibm.")],
    demands: Annotated[str | None, typer.Option(metavar="FILE", help="Demands to read with it.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    draw: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .pdf or .svg.")] = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as .graphml or .csv.")] = None,
    unit: Annotated[
        str | None, typer.Option(help="Of numbers without one, in both files: bit/s, Gbps, …")
    ] = None,
    demand_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="If the demands have another.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Of text that is not UTF-8: gbk, cp1251, …")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="WHAT=COLUMN", help='By heading, or number from 1: source="A End", capacity=4.'),
    ] = None,
    demand_column: Annotated[
        list[str] | None, typer.Option(metavar="WHAT=COLUMN", help="The same, for the demands alone.")
    ] = None,
    parallel: Annotated[
        str | None, typer.Option(metavar="KIND", help="Parallel links as a bundle, separate or merged.")
    ] = None,
) -> None:
    """Show how a network and its demands are read."""
    from wanlab.topologies import export_network, load_demands, load_network
    from wanlab.topologies.parallel import checked_parallel

    of_links, of_demands = columns_by_file(column or [], demand_column or [], topology, demands, encoding)
    kind = checked_parallel(parallel) if parallel else None
    network = load_network(topology, unit=unit, encoding=encoding, columns=of_links, parallel=kind)
    with showing_progress():
        read = (
            load_demands(demands, network, unit=demand_unit or unit, encoding=encoding, columns=of_demands)
            if demands
            else None
        )
        facts = _network_facts(network) | _demand_facts(network, read)
    if export:
        for note in export_network(network, new_file(export, ".graphml", ".csv")):
            complain(f"note: {note}")
    if draw:
        from wanlab.reports.figures.network_map import draw_network

        draw_network(network, new_file(draw, *PICTURES))
    facts["assumptions"] = list(dict.fromkeys([*network.notes, *(read.notes if read else ())]))
    facts["warnings"] = [*network.warnings, *facts["warnings"]]
    facts["columns"], facts["demand_columns"] = dict(network.columns), dict(read.columns if read else {})
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _print(facts)


def _network_facts(network: "Network") -> dict[str, Any]:
    from wanlab.topologies.availability import stated_groups

    outages = [each.outage for own in network.circuits.values() for each in own if each.outage is not None]
    weights, delays = [link.weight for link in network.links], 1000 * network.delays
    return {
        "name": network.name,
        "nodes": len(network.nodes),
        "links": len(network.pairs),
        "circuits": network.circuit_count,
        "one_way_links": 2 * len(network.pairs) - len(network.links),
        "components": len(network.components()),
        "min_capacity": float(network.capacities.min()),
        "max_capacity": float(network.capacities.max()),
        "weights": f"{min(weights):g} to {max(weights):g}" if set(weights) != {1} else None,
        "delays": f"{delays.min():.4g} to {delays.max():.4g} ms" if delays.any() else None,
        "random_loss": f"up to {100 * network.losses.max():.4g}%" if network.losses.any() else None,
        "availability": f"{1 - max(outages):.4%} to {1 - min(outages):.4%}" if outages else None,
        "risk_groups": list(stated_groups(network)),
        "matrix_order": list(network.matrix_order),
    }


def _demand_facts(network: "Network", demands: "Demands | None") -> dict[str, Any]:
    if not demands:
        return dict.fromkeys(("flows", "total_demand", "least_utilization")) | {
            "largest_demands": [],
            "warnings": [],
        }
    from wanlab.algorithms.paths.graph import connected_flows
    from wanlab.algorithms.programs.utilization import least_utilization
    from wanlab.topologies import Scenario

    least, (low, high) = least_utilization(network, demands), _PLAUSIBLE_UTILIZATION
    apart = int((~connected_flows(network, demands, Scenario())).sum())
    absurd = (
        f"at best the busiest link is at {_percent(least)}, which is absurd: "
        "are demands and capacities in the same unit? See --unit and --demand-unit"
    )
    largest = [demands.flows[place] for place in (-demands.rates).argsort(kind="stable")[:3]]
    warnings = [absurd] if 0 < least < low or least > high else []
    if apart:
        warnings.append(f"there is no path for {counted(apart, 'flow')}")
    return {
        "flows": len(demands),
        "total_demand": demands.total,
        "least_utilization": least,
        "largest_demands": [
            {"source": each.source, "target": each.target, "demand": each.demand} for each in largest
        ],
        "warnings": warnings,
    }


def _print(facts: dict[str, Any]) -> None:
    from wanlab.topologies.readers.unused import listed

    least = facts.pop("least_utilization")
    lists = {
        "column": [
            f"{title!r} is the {role.replace('_', ' ')}" for role, title in facts.pop("columns").items()
        ],
        "demand column": [f"{title!r} is the {role}" for role, title in facts.pop("demand_columns").items()],
        "largest": [
            f"{each['source']} -> {each['target']}, {each['demand']:.6g} Mbit/s"
            for each in facts.pop("largest_demands")
        ],
        "least peak": []
        if least is None
        else [f"{_percent(least)} on the busiest link, under the best routing"],
        "assumed": facts.pop("assumptions"),
        "warning": facts.pop("warnings"),
    }
    if facts["circuits"] == facts["links"]:
        del facts["circuits"]
    facts["risk_groups"] = listed(facts["risk_groups"])
    facts["matrix_order"] = f"{listed(facts['matrix_order'])} (only for a matrix without names)"
    for key, value in facts.items():
        if value or isinstance(value, float):
            say(
                f"{key.replace('_', ' '):<14}"
                + (f"{value:.10g} Mbit/s" if isinstance(value, float) else str(value))
            )
    for key, lines in lists.items():
        for line in lines:
            say(f"{key:<14}{line}")


def _percent(share: float) -> str:
    return f"{100 * share:,.1f}%" if share >= 0.01 else f"{100 * share:.2g}%"
