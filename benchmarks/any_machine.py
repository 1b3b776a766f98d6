"""Thirteen experiments at full speed, at a tenth of the packet rate, and beside two busy processes (10 minutes)."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from benchmarks.tools import run
from wanlab.experiments import Results, load_experiment

DIAMOND = [["A", "B", 20], ["B", "Z", 20], ["A", "C", 20], ["C", "Z", 20]]
MERGING = [["A", "X", 40, 2], ["B", "X", 40, 10], ["X", "Z", 20, 5]]
TO_Z = [["A", "Z", 14], ["B", "Z", 10]]
RENO, CUBIC = ({"kind": "tcp", "congestion": name, "connections": 2} for name in ("reno", "cubic"))


def keys(
    links: list[Any], demands: list[Any], traffic: Any = "probes", seconds: float = 2, **traits: str
) -> dict[str, Any]:
    return {
        "topology": {"links": links, **traits},
        "demands": demands,
        "traffic": traffic,
        "schemes": ["ecmp"],
        "admission": "open",
        "emulation": {"seconds": seconds},
    }


EXPERIMENTS = {
    "probes, split and overloaded": keys(DIAMOND, [["A", "Z", 44]], seconds=1),
    "probes, random loss": keys(MERGING, [["A", "Z", 5], ["B", "Z", 5]], seconds=1, loss="1%"),
    "probes, queue in time": keys(MERGING, TO_Z, seconds=1, queue="20 ms"),
    "UDP, even, 103%": keys([["A", "Z", 20]], [["A", "Z", 20.6]], {"kind": "udp", "arrivals": "even"}),
    "UDP, queue in packets": keys([["A", "Z", 20]], [["A", "Z", 19]], "udp", 4, queue="20 packets"),
    "UDP, merging, random loss": keys(MERGING, TO_Z, "udp", 4, queue="20 ms", loss="0.5%"),
    "UDP, bursts": keys(
        MERGING, [["A", "Z", 9], ["B", "Z", 9]], {"kind": "udp", "arrivals": "bursts"}, 4, queue="30 ms"
    ),
    "UDP, 10 Gbit/s": keys([["A", "Z", 10_000]], [["A", "Z", 11_000]], "udp", 1, queue="1000 packets"),
    "Reno, random loss": keys([["A", "Z", 100, 10]], [["A", "Z", 20]], RENO, 6, loss="1%"),
    "Reno, queue in packets": keys(MERGING, TO_Z, RENO, 10, queue="25 packets"),
    "Cubic, queue in time": keys([["A", "Z", 20, 10]], [["A", "Z", 30]], CUBIC, 4, queue="20 ms"),
    "Cubic, random loss": keys([["A", "Z", 100, 10]], [["A", "Z", 20]], CUBIC, 6, loss="1%"),
    "a timeline": keys(DIAMOND, [["A", "Z", 16]], seconds=0.3, loss="0.1%")
    | {"timeline": {"seconds": 3, "delay": 0.1, "events": [{"at": 1, "fail": [["B", "Z"]]}]}},
}
_SPIN = "import os, time; os.nice(-10); end = time.time() + 900\nwhile time.time() < end: pass"


def figures(results: Results) -> dict[str, Any]:
    """What must not depend on the machine, and the stretch that does."""
    flows, scenarios, (scheme,) = (
        results.table("flows"),
        results.table("scenarios"),
        results.summary["schemes"].values(),
    )
    return {
        "packets": [*scenarios["packets_checksum"].tolist(), scheme.get("timeline", {}).get("checksum")],
        **{key: flows[key].tolist() for key in ("measured_loss", "loss_low", "loss_high")},
        "recovery": [event["recover_interval"] for event in results.summary.get("events", ())],
        "stretch": results.summary["measuring"]["most_stretch"],
        "trusted": results.trusted,
    }


def difference(one: dict[str, Any], other: dict[str, Any]) -> float:
    return float(np.abs(np.subtract(one["measured_loss"], other["measured_loss"])).max())


def intervals_meet(one: dict[str, Any], other: dict[str, Any]) -> bool:
    lows, highs = (np.array([one[key], other[key]]) for key in ("loss_low", "loss_high"))
    recoveries = zip(one["recovery"], other["recovery"], strict=True)
    return bool((lows.max(axis=0) <= highs.min(axis=0)).all()) and all(
        a and b and max(a[0], b[0]) <= min(a[1], b[1]) for a, b in recoveries
    )


@contextmanager
def two_busy_processes() -> Iterator[None]:
    """At the emulator's own priority, and each in a session of its own."""
    spinning = [subprocess.Popen([sys.executable, "-c", _SPIN], start_new_session=True) for _ in range(2)]
    try:
        yield
    finally:
        for each in spinning:
            each.kill()
            each.wait()


def main() -> None:
    print("Each figure is for: full speed, a tenth of the packet rate, and two busy processes.")
    for name, own in EXPERIMENTS.items():
        tenth = {"packet_rate": load_experiment(own).links_of(0).usual_budget / 10}
        found = [
            figures(run("any-machine", own | {"emulation": own["emulation"] | slow})) for slow in ({}, tenth)
        ]
        with two_busy_processes():
            found.append(figures(run("any-machine", own)))
        first, *others = found
        print(
            f"{name:<30}worst flow",
            *(f"{max(each['measured_loss']):6.2%}" for each in found),
            "| stretch",
            *(f"{each['stretch']:4.1f}" for each in found),
            f"| flows differ by {100 * max(difference(first, each) for each in others):.2f} points",
            "| intervals meet"
            if all(intervals_meet(first, each) for each in others)
            else "| INTERVALS APART",
            "| same packets"
            if all(each["packets"] == first["packets"] for each in others)
            else "| OTHER PACKETS",
            f"| {sum(each['trusted'] for each in found)} trusted",
            *(
                f"| recovered in {low:.2f} to {high:.2f} s"
                for each in found
                for low, high in filter(None, each["recovery"])
            ),
            flush=True,
        )
