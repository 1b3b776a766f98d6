"""What a run says that it will take, beside what it takes, on the examples and some others (8 minutes)."""

import re
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from benchmarks.tools import run
from wanlab.common.progress import watching

Item = TypeVar("Item")
EXAMPLES = (
    "overload",
    "flexile-triangle",
    "table-limits",
    "ncflow-pathlets",
    "clos",
    "clos-radix-8",
    "model-vs-wire",
    "failover",
    "large-flows",
    "ospf",
    "own-app",
)
ABILENE: dict[str, Any] = {"topology": "zoo/Abilene", "failures": "single-link", "schemes": ["ecmp"]}
OTHERS = {
    f"Abilene at {utilization:.0%}": ABILENE | {"demands": {"model": "gravity", "utilization": utilization}}
    for utilization in (0.2, 0.7)
}


class Stopwatch:
    """From the forecast until the results are written."""

    def __init__(self) -> None:
        self.said = self.began = self.ended = 0.0

    def track(self, items: Iterable[Item], description: str, total: int | None) -> Iterator[Item]:
        if description == "Writing results":
            self.ended = time.perf_counter()
        return iter(items)

    def warn(self, message: str) -> None:
        if found := re.match(r"Emulating takes about ([\d.]+) (s|min|h)", message):
            self.said = float(found[1]) * {"s": 1, "min": 60, "h": 3600}[found[2]]
            self.began = time.perf_counter()


def main() -> None:
    for name, experiment in ({name: name for name in EXAMPLES} | OTHERS).items():
        with watching(watch := Stopwatch()):
            run("forecast", experiment)
        taken = watch.ended - watch.began
        print(
            f"{name}: said {watch.said:.0f} s, took {taken:.0f} s: {taken / watch.said:.2f} times", flush=True
        )
