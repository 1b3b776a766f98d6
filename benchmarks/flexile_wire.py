"""The Flexile paper's Figure 9, emulated over all 139 scenarios; `fidelity` has SMORE (20 minutes)."""

from typing import Any

from benchmarks.tools import dataset, flexile_files, run
from wanlab.experiments.papers.flexile_runs import authors_classes

EMULATION = {"seconds": 1.5, "min_packets": 25}
"""Fewer packets for the smallest flows than the default, or two classes would need 6 s a scenario."""


def two_classes() -> dict[str, Any]:
    return (
        flexile_files("ibm") | authors_classes(dataset(""), "ibm") | {"schemes": ["flexile", "swan-maxmin"]}
    )


def main() -> None:
    one_class = flexile_files("ibm") | {"schemes": ["flexile", "teavar"]}
    for name, experiment in (("flexile-one-class", one_class), ("flexile-two-classes", two_classes())):
        summary = run(name, experiment | {"emulation": EMULATION}).summary
        for label, scheme in summary["schemes"].items():
            for traffic_class, loss in scheme["perc_loss"].items():
                print(
                    f"{label:<12} {traffic_class:<8} model {loss['model']:.2%}  measured {loss['measured']:.2%}"
                )
        print(summary["fidelity"], flush=True)
