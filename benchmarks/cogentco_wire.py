"""NCFlow's pathlets on Cogentco's 197 switches, with demand between all pairs (10 minutes)."""

from benchmarks.ncflow_wire import in_words, pathlets_on
from benchmarks.tools import costing, run


def main() -> None:
    with costing() as cost:
        results = run("Cogentco", pathlets_on("Cogentco"))
    print(f"{in_words(results, cost.seconds)}; {cost.megabytes:,.0f} MB")
