"""bounded-tables at the paper's full size: 1,000 nodes and 200,000 demands (7 minutes)."""

from benchmarks.table_size import PAPER_DEMANDS, compare
from wanlab.topologies.generators import barabasi_albert


def main() -> None:
    compare(barabasi_albert(1000, 2, 1, 10_000), PAPER_DEMANDS, (500,))
