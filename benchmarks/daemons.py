"""What further switch daemons give: the time of a window of probes, and the delay that a switch adds (4 minutes)."""

from typing import Any

import networkx as nx

from benchmarks.ncflow_wire import all_pairs_on
from benchmarks.tools import run
from wanlab.experiments import load_experiment

NETWORKS, DAEMONS = ("Abilene", "Geant2012", "Uninett2010"), (1, 2, 4)


def experiment(network: str, daemons: int, **links: Any) -> dict[str, Any]:
    return {
        "topology": {"file": f"zoo/{network}", "capacity": 1000, **links},
        "demands": {"model": "random", "count": 100, "utilization": 0.5},
        "schemes": ["ecmp"],
        "emulation": {"daemons": daemons, "seconds": 2, "retries": 0},
    }


def window_seconds(network: str, daemons: int) -> float:
    keys = experiment(network, daemons)
    keys["emulation"] |= {"seconds": 3, "repeats": 3}
    return float(run("daemons", keys).table("scenarios")["window_seconds"].median())


def hop_milliseconds(network: str, daemons: int) -> float:
    """The links have next to no delay, so none of the switches' can be taken off it."""
    keys = experiment(network, daemons, delay="0.001 ms")
    graph, flows = load_experiment(keys).problem.network.to_networkx(), run("daemons", keys).table("flows")
    switches = [
        1 + nx.shortest_path_length(graph, *pair)
        for pair in zip(flows["source"], flows["target"], strict=True)
    ]
    return float((flows["measured_delay_ms"] / switches).median())


def all_pairs_seconds(daemons: int) -> float:
    keys = all_pairs_on("Geant2012", "priced") | {"emulation": {"daemons": daemons}}
    return float(run("daemons", keys).table("scenarios")["window_seconds"].sum())


def main() -> None:
    one, two = map(all_pairs_seconds, (1, 2))
    print(f"Geant2012 with all pairs: {one:.1f} s with one daemon, and {two:.1f} s with two", flush=True)
    for network in NETWORKS:
        for daemons in DAEMONS:
            seconds, hop = window_seconds(network, daemons), hop_milliseconds(network, daemons)
            print(
                f"{network}, {daemons} daemon(s): a window takes {seconds:.2f} s, and a switch adds {hop:.2f} ms",
                flush=True,
            )
