"""How often PercLoss's interval covers a known true value over 100 seeds, and how wide it is (5 minutes)."""

from contextlib import closing
from typing import Any

import numpy as np

from wanlab.common.progress import track
from wanlab.experiments import load_experiment
from wanlab.experiments.execution.tasks import Task
from wanlab.experiments.execution.worker import Worker
from wanlab.experiments.recording.summary import scheme_losses

SEEDS = 100
_PLAIN = {"schemes": ["ecmp"], "admission": "open"}
CASES: dict[str, tuple[dict[str, Any], float]] = {
    "one flow over two lossy links": (
        {
            "topology": {"links": [["A", "B", 10], ["B", "C", 10]], "loss": "2%"},
            "demands": [["A", "C", 5]],
            "emulation": {"seconds": 0.2},
        },
        1 - 0.98**2,
    ),
    "the worst of 20 flows on a lossy line": (
        {
            "topology": {
                "links": [[one, other, 100] for one, other in ("AB", "BC", "CD", "DE")],
                "loss": "2%",
            },
            "demands": [[one, other, 1] for one in "ABCDE" for other in "ABCDE" if one != other],
            "emulation": {"seconds": 0.4},
        },
        1 - 0.98**4,
    ),
    # Of four connections of 4.5 Mbit/s, three share a path in 8 draws of 16, and all four in 2.
    "four connections hashed onto two paths": (
        {
            "topology": {"links": [[*pair, 10] for pair in ("AB", "BZ", "AC", "CZ")], "queue": "10 ms"},
            "demands": [["A", "Z", 18]],
            "traffic": {"kind": "udp", "arrivals": "even", "connections": 4},
            "emulation": {"seconds": 0.3, "warm_up": 0.1},
        },
        (8 * 3.5 + 2 * 8) / 16 / 18,
    ),
}


def main() -> None:
    for name, (keys, truth) in CASES.items():
        found = []
        with closing(Worker(model_only=False)) as worker:
            for seed in track(range(SEEDS), name):
                experiment = load_experiment(
                    _PLAIN | keys | {"emulation": keys["emulation"] | {"seed": seed}}
                )
                outcome: Any = worker.run(experiment, Task(0, 0, 0))
                (own,) = scheme_losses(experiment.problem, [outcome])["perc_loss"].values()
                found.append((own["measured"], *own["interval"]))
        measured, low, high = np.array(found).T
        # The narrowest interval that lies alike about every measurement, and covers the truth 95 times.
        errors, kept = np.sort(measured - truth), round(0.95 * SEEDS)
        needed = min(
            max(last, 0) - min(first, 0) for first, last in zip(errors, errors[kept - 1 :], strict=False)
        )
        width = (high - low).mean()
        print(
            f"{name}: true {truth:.2%}, measured {measured.mean():.2%} on average; covered "
            f"{((low <= truth) & (truth <= high)).sum()} times in {SEEDS}; {100 * width:.2f} points wide, "
            f"{width / needed:.2f} times what is needed",
            flush=True,
        )
