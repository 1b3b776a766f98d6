"""Reaction times on the wire: the examples `failover` and `large-flows` (2 minutes)."""

import pandas as pd

from benchmarks.tools import run


def main() -> None:
    failover = run("failover", "failover")
    print(pd.DataFrame(failover.summary["events"]).drop(columns=["reaction", "at"]).round(3).to_string())
    large = run("large-flows", "large-flows")
    print(large.summary["large_flows"])
    print(f"trusted: {failover.trusted and large.trusted}")
