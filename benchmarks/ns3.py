"""TCP's loss in ten experiments, against ns-3 on the same paths (about 20 minutes at first, of which ns-3 takes half).

WANLAB_NS3_ONLY=overload,cubic-abilene runs only those. The program and ns-3's answers are kept in build/ns3.

ns-3 3.37, which Debian 12 has, departs from Linux in two ways. Its Cubic has no Reno-friendly region (RFC 9438, 4.3),
so it is slower where windows are small. And its windows grow even while the application does not fill them.
To judge Cubic, use a later release: WANLAB_NS3_PREFIX names the folder that has its include/ and lib/ or lib64/.
After `pip install --no-deps --target DIR ns3==3.44.post0`, that is DIR/ns3.
"""

import hashlib
import os
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from wanlab.common.arrays import Floats
from wanlab.common.errors import unknown
from wanlab.common.progress import step, track
from wanlab.emulation.measurement import Measurement
from wanlab.experiments import load_experiment
from wanlab.experiments.execution.tasks import Outcome, Task
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.recording.intervals import flow_intervals
from wanlab.testbed.offers import measured_loss
from wanlab.topologies import InputError, Network, WanlabError

SOURCE = Path(__file__).with_name("ns3_tcp.cc")
BUILD = SOURCE.parents[1] / "build" / "ns3"
LIBRARIES = ("core", "network", "internet", "point-to-point")
INSTALL = "sudo apt-get install --no-install-recommends g++ libns3-dev"
CONGESTION = {"reno": "TcpLinuxReno", "cubic": "TcpCubic"}
SEGMENT_BYTES, USUAL_QUEUE_SECONDS = 1400, 0.1
SEEDS = (1, 2, 3)
SHORTEST_SECONDS, LONGEST_SECONDS, WARM_UP_SHARE = 48, 120, 1 / 6
CROSSINGS = 800_000
"""Of a link by a segment. Between those bounds, a simulation lasts until so many were offered."""
CLOSE_POINTS = 5
SLOW_MOTION, STRETCH = ("cubic-random-loss", "cubic-round-trips"), 4


def tcp(connections: int, congestion: str = "reno") -> dict[str, Any]:
    return {"traffic": {"kind": "tcp", "connections": connections, "congestion": congestion}}


USUAL = {"schemes": ["ecmp"], "admission": "open"}
RANDOM_LOSS = {"topology": {"links": [["A", "B", 100, 25]], "loss": "0.1%"}, "demands": [["A", "B", 40]]}
ROUND_TRIPS = {
    "topology": {
        "links": [["Near", "X", 100, 5], ["Far", "X", 100, 35], ["X", "Y", 30, 5]],
        "queue": "40 ms",
    },
    "demands": [["Near", "Y", 25], ["Far", "Y", 25]],
}
ABILENE = {
    "topology": {
        "file": "zoo/Abilene",
        "capacity": 40,
        "delay": "geographic",
        "queue": "30 ms",
        "loss": "0.02%",
    },
    "demands": [
        ["Seattle", "New York", 48],
        ["Los Angeles", "Washington DC", 16],
        ["Sunnyvale", "Chicago", 10],
        ["Houston", "Indianapolis", 10],
    ],
    "tunnels": {"method": "disjoint", "k": 2, "length": "delay"},
    "schemes": ["smore"],
}
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "random-loss": RANDOM_LOSS | tcp(2),
    "overload": {
        "topology": {"links": [["A", "B", 30, 10]], "queue": "50 packets"},
        "demands": [["A", "B", 45]],
        **tcp(4),
    },
    "round-trips": ROUND_TRIPS | tcp(2),
    "parking-lot": {
        "topology": {"links": [["A", "B", 20, 8], ["B", "C", 20, 10], ["C", "D", 20, 12]], "queue": "30 ms"},
        "demands": [["A", "D", 15], ["A", "B", 18], ["B", "C", 18], ["C", "D", 18]],
        **tcp(2),
    },
    "light": {
        "topology": {"links": [["A", "B", 100, 10], ["B", "C", 100, 15]]},
        "demands": [["A", "C", 15], ["C", "B", 10]],
        **tcp(4),
    },
    "split": {
        "topology": {
            "links": [["S", "U", 20, 8], ["U", "T", 20, 8], ["S", "L", 20, 12], ["L", "T", 20, 12]],
            "queue": "40 ms",
        },
        "demands": [["S", "T", 36]],
        **tcp(3),
    },
    "abilene": ABILENE | tcp(2),
    "cubic-random-loss": RANDOM_LOSS | tcp(2, "cubic"),
    "cubic-round-trips": ROUND_TRIPS | tcp(2, "cubic"),
    "cubic-abilene": ABILENE | tcp(2, "cubic"),
}


class Connection(NamedTuple):
    flow: int
    bits_a_second: int
    links: tuple[int, ...]


def installation() -> tuple[list[str], list[Path]]:
    """The compiler's flags for ns-3, and its libraries."""
    if not shutil.which("g++"):
        raise InputError(f"this benchmark needs a compiler and ns-3: {INSTALL}")
    if prefix := os.environ.get("WANLAB_NS3_PREFIX"):
        root = Path(prefix).resolve()
        files = [file for name in LIBRARIES for file in sorted(root.glob(f"lib*/libns3*-{name}.so"))[:1]]
        if len(files) < len(LIBRARIES):
            raise InputError(f"WANLAB_NS3_PREFIX: there are no libraries of ns-3 in {root}/lib or lib64")
        return ["-std=c++20", f"-I{root}/include", f"-Wl,--disable-new-dtags,-rpath,{files[0].parent}"], files
    asked = (["g++", f"-print-file-name=libns3-{name}.so"] for name in LIBRARIES)
    files = [Path(checked_output(command).strip()) for command in asked]
    if not all(file.exists() for file in files):
        raise InputError(f"this benchmark needs ns-3: {INSTALL}")
    return ["-std=c++17"], [file.resolve() for file in files]


def built_program() -> Path:
    """Named after its source and the release of ns-3, so that a change to either builds another."""
    flags, libraries = installation()
    program = BUILD / f"tcp-{digest(libraries[0].name, SOURCE.read_text())}"
    if not program.exists():
        BUILD.mkdir(parents=True, exist_ok=True)
        unfinished = program.with_suffix(".new")
        with step("building the ns-3 program"):
            checked_output(["g++", *flags, "-O2", str(SOURCE), "-o", str(unfinished), *map(str, libraries)])
        unfinished.replace(program)
    return program


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


def checked_output(command: list[str], text: str = "") -> str:
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    if done.returncode:
        raise WanlabError(f"{command[0]} ended with status {done.returncode}: {done.stderr.strip()}")
    return done.stdout


def goodputs(program: Path, text: str) -> Floats:
    answer = BUILD / f"answer-{digest(program.name, text)}.txt"
    if not answer.exists():
        (unfinished := answer.with_suffix(".new")).write_text(checked_output([str(program)], text))
        unfinished.replace(answer)
    return np.loadtxt(answer, ndmin=1)


def way_back(network: Network, links: Sequence[int]) -> list[int]:
    """The quickest path, as in `algorithms/planning/ways_back.py`."""
    route = nx.shortest_path(
        network.to_networkx(),
        network.links[links[-1]].target,
        network.links[links[0]].source,
        weight=lambda one, other, _: network.delays[network.link_index[one, other]] + 1e-9,
    )
    return network.links_along(tuple(route))


def program_input(network: Network, connections: Sequence[Connection], congestion: str, seed: int) -> str:
    crossings = sum(each.bits_a_second * len(each.links) for each in connections) / (8 * SEGMENT_BYTES)
    seconds = round(min(max(CROSSINGS / crossings, SHORTEST_SECONDS), LONGEST_SECONDS))
    warm_up = round(seconds * WARM_UP_SHARE)
    rows: list[tuple[object, ...]] = [
        (CONGESTION[congestion], seed, warm_up, seconds - warm_up, SEGMENT_BYTES),
        (len(network.nodes), len(network.links), len(connections)),
    ]
    for link, traits in zip(network.links, network.link_traits, strict=True):
        rate, queue_seconds = link.capacity * 1e6, traits.queue_seconds or USUAL_QUEUE_SECONDS
        packets = traits.queue_packets or 1 + int(rate * queue_seconds / (8 * SEGMENT_BYTES))
        ends = (network.node_index[node] for node in link.arc)
        rows.append((*ends, rate, f"{traits.delay:.9f}", packets, traits.loss))
    for _, bits_a_second, links in connections:
        back = way_back(network, links)
        rows.append((bits_a_second, len(links), *links, len(back), *back))
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def simulated_loss(
    program: Path, network: Network, connections: Sequence[Connection], congestion: str, demand: Floats
) -> Floats:
    """Seeds by flows, against the demand."""
    flows, rates = [each.flow for each in connections], [each.bits_a_second for each in connections]
    delivered = []
    for seed in track(SEEDS, "ns-3"):
        found = goodputs(program, program_input(network, connections, congestion, seed))
        delivered.append(np.bincount(flows, np.minimum(found, rates), len(demand)) / 1e6)
    return np.maximum(1 - np.array(delivered) / demand, 0)


def seen_connections(found: Measurement, sent: Floats) -> list[Connection]:
    """Sorted, and with a flow's rate in equal parts, so that the same paths find the same answer again."""
    flows, rows = found.connection_flow, found.connection_links
    if flows is None or rows is None or found.unconnected or (rows[:, 0] < 0).any():
        raise WanlabError("some connections were not made, so ns-3 cannot be given their paths")
    rates = 1e6 * sent[flows] / np.bincount(flows)[flows]
    return sorted(
        Connection(int(flow), round(rate), tuple(row[row >= 0].tolist()))
        for flow, rate, row in zip(flows, rates, rows, strict=True)
    )


def compared(program: Path, name: str, keys: dict[str, Any]) -> pd.DataFrame:
    """A row for each flow. Losses are in percent."""
    experiment = load_experiment(USUAL | keys)
    experiment.check()
    with closing(Worker(model_only=False)) as worker, step(name):
        outcome = worker.run(experiment, Task(0, 0, 0))
    assert isinstance(outcome, Outcome)
    problem, model, found = experiment.problem, outcome.prediction, outcome.measurements[0]
    congestion, connections = keys["traffic"]["congestion"], seen_connections(found, model.sent)
    simulated = 100 * simulated_loss(program, problem.network, connections, congestion, model.demand)
    measured = 100 * measured_loss(model, found)
    _, low, high = flow_intervals(outcome)
    return pd.DataFrame(
        {
            "experiment": name,
            "congestion": congestion,
            "flow": [" to ".join(flow.pair) for flow in problem.demands],
            "wanlab": measured,
            "low": 100 * low,
            "high": 100 * high,
            "ns3": simulated.mean(axis=0),
            "least": simulated.min(axis=0),
            "most": simulated.max(axis=0),
            "difference": measured - simulated.mean(axis=0),
            "trust": f"NO: {'; '.join(found.disturbances)}" if found.disturbances else "yes",
            "stretch": found.stretch,
            "is_slowed": "emulation" in keys,
        }
    )


def print_flows(table: pd.DataFrame) -> None:
    for row in table.itertuples():
        print(
            f"{row.experiment:<19}{row.flow:<30}{row.wanlab:5.1f} ({row.low:5.1f} to {row.high:5.1f})  "
            f"{row.ns3:5.1f} ({row.least:5.1f} to {row.most:5.1f})  {row.difference:+10.1f}  "
            f"{row.stretch:7g}  {row.trust}",
            flush=True,
        )


def print_summary(table: pd.DataFrame) -> None:
    for (is_slowed, congestion), rows in table.groupby(["is_slowed", "congestion"], sort=False):
        gaps = rows["difference"].abs()
        close = gaps <= CLOSE_POINTS
        print(
            f"{congestion.title()}{f', at stretch {STRETCH}' if is_slowed else ''}: "
            f"worst difference {gaps.max():.1f} points, median {gaps.median():.1f}; "
            f"{close.sum()} of {len(rows)} flows ({close.mean():.0%}) within {CLOSE_POINTS} points; "
            f"{(rows['trust'] != 'yes').sum()} untrusted"
        )


def main() -> None:
    names = os.environ.get("WANLAB_NS3_ONLY", "").replace(",", " ").split() or list(EXPERIMENTS)
    for name in names:
        if name not in EXPERIMENTS:
            raise unknown("experiment", name, EXPERIMENTS)
    program, tables = built_program(), []
    print(f"against {installation()[1][0]}")
    print(
        f"{'loss in percent':<19}{'flow':<30}{'wanlab (interval)':<24}{f'ns-3 ({len(SEEDS)} seeds)':<24}"
        "difference  stretch  trusted"
    )
    for name in names:
        for own in ({}, {"emulation": {"stretch": STRETCH}}) if name in SLOW_MOTION else ({},):
            tables.append(compared(program, name, EXPERIMENTS[name] | own))
            print_flows(tables[-1])
    print_summary(pd.concat(tables))
