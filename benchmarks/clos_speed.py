"""Wiring and effective capacity of the 128-port and 512-port routers (20 seconds)."""

from benchmarks.tools import costing, timed
from wanlab.algorithms.clos.capacity import wcmp_capacity
from wanlab.algorithms.clos.router import Failure, Router
from wanlab.algorithms.clos.wiring import upflow, wire


def main() -> None:
    with costing() as cost:
        wired, seconds = timed(wire, Router(16, (24, 24, 32, 48)), "optimal")
        print(f"exact wiring of 24,24,32,48: upflow {upflow(wired):g} in {seconds:.2f} s")
        large, seconds = timed(wire, Router(32, (72, 104, 136, 200)), "approx")
        print(f"approximate wiring of 512 ports: upflow {upflow(large):.4g} in {seconds:.3f} s")
        patterns = {
            "an L1 switch": Failure(l1=frozenset({0})),
            "seven links of one switch": Failure(links=frozenset((0, l2) for l2 in range(7))),
            "twelve scattered links": Failure(links=frozenset((l1, l1 % 8) for l1 in range(12))),
            "six L2 switches and two links": Failure(
                l2=frozenset(range(6)), links=frozenset({(0, 6), (15, 7)})
            ),
        }
        for name, failure in patterns.items():
            capacity, seconds = timed(wcmp_capacity, wired.after(failure))
            print(f"capacity without {name}: {capacity:.1%} in {seconds:.3f} s")
    print(f"in all {cost}")
