"""`wanlab inspect`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from wanlab.cli.files import PICTURES, new_file
from wanlab.cli.terminal import complain, say


def inspect(
    topology: Annotated[str, typer.Argument(help="A file, or a built-in network such as zoo/Ibm.")],
    demands: Annotated[str | None, typer.Option(metavar="FILE", help="Demands to read with it.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    draw: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .pdf or .svg.")] = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as .graphml or .csv.")] = None,
) -> None:
    """Show how a network and its demands are read."""
    from wanlab.topologies import export_network, load_demands, load_network

    network = load_network(topology)
    read = load_demands(demands, network) if demands else None
    if export:
        for note in export_network(network, new_file(export, ".graphml", ".csv")):
            complain(f"note: {note}")
    if draw:
        from wanlab.reports.network_map import draw_network

        draw_network(network, new_file(draw, *PICTURES))
    facts: dict[str, Any] = {
        "name": network.name,
        "nodes": len(network.nodes),
        "links": len(network.pairs),
        "components": len(network.components()),
        "min_capacity": float(network.capacities.min()),
        "max_capacity": float(network.capacities.max()),
        "delays": f"{1000 * network.delays.min():.4g} to {1000 * network.delays.max():.4g} ms"
        if network.delays.any()
        else None,
        "flows": len(read) if read else None,
        "total_demand": read.total if read else None,
        "assumptions": [*network.notes, *(read.notes if read else ())],
    }
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    assumptions = facts.pop("assumptions")
    for key, value in facts.items():
        if value is not None:
            say(
                f"{key.replace('_', ' '):<14}"
                + (f"{value:.10g} Mbit/s" if isinstance(value, float) else str(value))
            )
    for note in assumptions:
        say(f"{'assumed':<14}{note}")
