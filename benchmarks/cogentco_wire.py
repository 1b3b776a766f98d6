"""NCFlow's pathlets on Cogentco's 197 switches, with demand between all pairs (well over 10 minutes)."""

from benchmarks.ncflow_wire import pathlets_on


def main() -> None:
    pathlets_on("Cogentco")
