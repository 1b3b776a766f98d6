"""What follows from choices that two papers leave open: SWAN's tunnels, and the Clos wiring (2 minutes). Model only."""

from benchmarks.tools import dataset, flexile_files, run
from wanlab.experiments.papers.flexile_runs import authors_classes

UNEVEN_TRUNKS = ("8 40 40 40", "24 24 24 56", "24 24 40 40")


def main() -> None:
    schemes = [
        {"name": "swan-maxmin", "higher_classes": each, "label": each} for each in ("shortest", "longest")
    ]
    two_classes = flexile_files("ibm") | authors_classes(dataset(""), "ibm")
    for label, scheme in run("swan", two_classes | {"schemes": schemes}, True).summary["schemes"].items():
        print(
            f"SWAN, high class on its {label} tunnels: low class loses {scheme['perc_loss']['low']['model']:.2%}"
        )
    for wiring in ("optimal", "approx"):
        keys = {"clos": {"radix": 16, "survey": {"trunks": 4, "step": 8}}}
        table = run(f"clos-{wiring}", keys | {"schemes": [f"{wiring}-wcmp"]}, True).table("clos_survey")
        entries = table.pivot_table("table_entries", "trunks", "failing", aggfunc="max")
        print(
            f"{wiring} wiring: most entries {entries.max().to_dict()}",
            entries.loc[list(UNEVEN_TRUNKS)],
            sep="\n",
        )
