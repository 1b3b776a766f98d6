"""Delay, queues, TCP, hashing and priority against theory (5 minutes)."""

import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.tools import run
from tests.theory import mathis_megabits, md1k_loss
from wanlab.experiments import Results

ONE_CONNECTION = {"kind": "tcp", "connections": 1}


def measure(name: str, links: list[str] | None, seconds: float, **keys: Any) -> Results:
    """`links` are rows of source, target, capacity, delay, queue and loss."""
    emulation = {"seconds": seconds} | keys.pop("emulation", {})
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.csv")
        file.write_text("\n".join(["source,target,capacity,delay,queue,loss", *(links or [])]))
        usual = {"topology": str(file), "schemes": ["ecmp"], "admission": "open", "emulation": emulation}
        results = run(f"theory-{name}", usual | keys)
    stretch = results.table("scenarios")["stretch"].max()
    print(f"-- {name}: {'trusted' if results.trusted else 'NOT TRUSTED'}, stretch {stretch:g}", flush=True)
    return results


def goodput(results: Results) -> pd.Series:
    flows = results.table("flows").set_index("source")
    return flows["demand"] * (1 - flows["measured_loss"])


def delay() -> None:
    ibm = {"file": "zoo/Ibm", "capacity": "10 Gbps", "prune_leaves": True}
    keys = {"demands": {"model": "gravity", "utilization": 0.3}, "schemes": ["smore"]}
    usual = packet_rate(measure("no-delay", None, 5, topology=ibm, **keys))
    for stretch in (1, 4):
        own = keys | {"topology": ibm | {"delay": "geographic"}, "emulation": {"stretch": stretch}}
        flows = (results := measure("delay", None, 5, **own)).table("flows")
        error = (flows["measured_delay_ms"] - flows["model_delay_ms"]).abs()
        within, rate = (error <= 1 + 0.03 * flows["model_delay_ms"]).mean(), packet_rate(results)
        print(f"{within:.1%} of flows within 1 ms + 3%; median error {error.median():.2f} ms")
        print(f"{rate:,.0f} packets/s from the hosts: {rate / usual:.2f} of the rate without delays")


def packet_rate(results: Results) -> float:
    """By the wall clock."""
    return results.summary["fidelity"]["packets_sent"] / results.table("scenarios")["window_seconds"][0]


def queues() -> None:
    cases = list(product((0.8, 0.95, 1.1), (3, 10, 50)))
    links = [f"S{n},T{n},5,,{places}," for n, (_, places) in enumerate(cases)]
    demands = [[f"S{n}", f"T{n}", 5 * load] for n, (load, _) in enumerate(cases)]
    results = measure("queues", links, 40, demands=demands, traffic={"kind": "udp", "arrivals": "poisson"})
    table = pd.DataFrame(cases, columns=["load", "packets"])
    table["M/D/1/K"] = [100 * md1k_loss(*case) for case in cases]
    table["measured"] = 100 * results.table("flows")["measured_loss"]
    print(table.round(2).to_string(index=False))
    print(f"worst error {(table['measured'] - table['M/D/1/K']).abs().max():.2f} points")


def mathis() -> None:
    cases = list(product((20, 50, 100), (0.001, 0.003, 0.01)))
    formula = [mathis_megabits(trip / 1000, loss) for trip, loss in cases]
    links = [f"S{n},T{n},100,{trip / 2},,{loss}" for n, (trip, loss) in enumerate(cases)]
    demands = [[f"S{n}", f"T{n}", 1.8 * rate] for n, rate in enumerate(formula)]
    traffic = ONE_CONNECTION | {"congestion": "reno"}
    results = measure("mathis", links, 60, demands=demands, traffic=traffic, emulation={"warm_up": 8})
    table = pd.DataFrame(cases, columns=["round trip", "loss"]).assign(
        Mathis=formula, measured=goodput(results).to_numpy()
    )
    print(table.assign(ratio=table["measured"] / table["Mathis"]).round(3).to_string(index=False))
    print(f"rate scale {results.table('scenarios')['rate_scale'][0]:g}")


def sharing() -> None:
    links = ["C,D,20,20,40 ms,", "Near,X,100,5,,", "Far,X,100,45,,", "X,Y,20,5,40 ms,"]
    classes = [
        {"name": name, "demands": demands, "traffic": ONE_CONNECTION | {"congestion": name}}
        for name, demands in (("cubic", [["C", "D", 25]]), ("reno", [["Near", "Y", 25], ["Far", "Y", 25]]))
    ]
    rates = goodput(measure("sharing", links, 20, classes=classes))
    print(
        f"Cubic fills {rates['C'] / 20:.1%}; "
        f"Reno gets {rates['Near']:.1f} Mbit/s at 20 ms, and {rates['Far']:.1f} at 100 ms"
    )


def hashing() -> None:
    connections, pairs = 8, 10
    links = [f"{a}{n},{b}{n},10,,10 ms," for n in range(pairs) for a, b in ("SU", "UT", "SL", "LT")]
    traffic = {"kind": "udp", "arrivals": "even", "connections": connections}
    demands = [[f"S{n}", f"T{n}", 4] for n in range(pairs)]
    results = measure(
        "hashing", links, 0.3, demands=demands, traffic=traffic, emulation={"repeats": 50, "warm_up": 0}
    )
    upper = results.table("links").query("source.str.startswith('S') and target.str.startswith('U')")
    seen = np.bincount(
        (connections * upper["measured_load"] / 4).round().astype(int), minlength=connections + 1
    )
    expected = len(upper) * stats.binom.pmf(range(connections + 1), connections, 0.5)
    pooled = (np.add.reduceat(each, [0, *range(2, connections)]) for each in (seen, expected))
    print(
        f"connections on the upper path, 0 to {connections}: {seen.tolist()}; binomial {expected.round(1).tolist()}"
    )
    print(f"chi-squared p = {stats.chisquare(*pooled).pvalue:.2f}")


def priority() -> None:
    classes = [{"name": "high", "demands": [["A", "C", 30]]}, {"name": "low", "demands": [["A", "C", 100]]}]
    results = measure(
        "priority", ["A,B,50,5,,", "B,C,50,5,,"], 5, classes=classes, priority="strict", traffic="udp"
    )
    print(
        results.table("flows")[
            ["class", "sent", "model_loss", "measured_loss", "measured_delay_ms"]
        ].to_string(index=False)
    )


def main() -> None:
    for part in (delay, queues, mathis, sharing, hashing, priority):
        part()
