"""NCFlow's default form on Cogentco's 197 switches, with demand between all pairs (10 minutes)."""

from benchmarks.ncflow_wire import all_pairs_on, in_words
from benchmarks.tools import costing, run


def main() -> None:
    with costing() as cost:
        results = run("Cogentco", all_pairs_on("Cogentco", "auto"))
    print(f"{in_words(results, cost.seconds)}; {cost.megabytes:,.0f} MB")
