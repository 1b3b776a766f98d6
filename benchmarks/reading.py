"""Loading a hundred thousand and a million demands, as a list and as a matrix (20 seconds)."""

import tempfile
import tracemalloc
from itertools import pairwise, permutations
from pathlib import Path

from benchmarks.tools import timed
from wanlab.topologies import Network, load_demands


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for form in ("list", "matrix"):
            costs = []
            for size in (317, 1001):
                nodes, path = [f"node {n}" for n in range(size)], Path(folder, "demands.csv")
                network = Network.two_way((*pair, 1.0) for pair in pairwise(nodes))
                if form == "list":
                    rows = (f"{s},{t},{n % 997 + 0.5}" for n, (s, t) in enumerate(permutations(nodes, 2)))
                    path.write_text("\n".join(["source,target,demand", *rows]))
                else:
                    rows = (",".join([s, *("0" if s == t else "12.5" for t in nodes)]) for s in nodes)
                    path.write_text("\n".join([",".join(["", *nodes]), *rows]))
                seconds = timed(load_demands, path, network)[1]
                tracemalloc.start()
                count = len(load_demands(path, network))
                costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
                tracemalloc.stop()
                print(f"{form}, {count:,} demands: {seconds:.2f} s, {costs[-1][1]:.0f} MB", flush=True)
            time, memory = (large / small for small, large in zip(*costs, strict=True))
            print(f"  ten times the input: {time:.1f} times the time, {memory:.1f} times the memory")
