"""Reaction times on the wire, in the example `failover` (2 minutes)."""

import pandas as pd

from benchmarks.tools import run


def main() -> None:
    failover = run("failover", "failover")
    print(pd.DataFrame(failover.summary["events"]).drop(columns=["reaction", "at"]).round(3).to_string())
    print(f"trusted: {failover.trusted}")
