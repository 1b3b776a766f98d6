"""The report's size, and its time to open in Chromium, with 200 nodes and with 1,000 scenarios (2 minutes)."""

import time

from benchmarks.tools import run
from tests.browser import chromium, visiting

CASES = {
    "triangle": "flexile-triangle",
    "200-nodes": {
        "topology": {"generate": "barabasi-albert", "nodes": 200, "capacity": 1000},
        "demands": {"model": "gravity", "total": 100_000},
        "failures": [{"nodes": [f"n{node}"], "probability": 0.002} for node in range(4)],
        "schemes": ["ecmp"],
    },
    "1000-scenarios": {
        "topology": {"file": "zoo/Ibm", "capacity": 1000, "prune_leaves": True},
        "demands": "gravity",
        "failures": {"model": "independent", "probability": 0.01, "cutoff": 5e-7},
        "schemes": ["ecmp"],
    },
}


def main() -> None:
    runs = {name: run(f"report-{name}", keys, model_only=True) for name, keys in CASES.items()}
    with chromium() as browser:
        for name, results in runs.items():
            began = time.perf_counter()
            with visiting(browser, results.report.absolute().as_uri()) as page:
                page.wait_for_selector("#explorer[aria-busy=false]")
                seconds, left_out = time.perf_counter() - began, page.locator("#left-out").all_inner_texts()
            network, megabytes = results.summary["network"], results.report.stat().st_size / 1e6
            print(f"{name}: {network['nodes']} nodes, {network['scenarios']} scenarios,", end=" ")
            print(f"{megabytes:.1f} MB, open in {seconds:.2f} s.", *left_out)
