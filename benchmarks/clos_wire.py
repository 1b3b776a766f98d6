"""The 128-port Clos router on the wire, with six L2 switches down (8 minutes)."""

from benchmarks.tools import costing, run


def main() -> None:
    experiment = {
        "clos": {"radix": 16, "trunks": [24, 24, 32, 48], "worst": [{"l2": 6}]},
        "schemes": ["baseline-ecmp", "optimal-wcmp"],
        "admission": "open",
        "emulation": {"seconds": 25},
    }
    with costing() as cost:
        summary = run("clos-128", experiment).summary
    print(f"{summary['network']['nodes']} switches; {cost}; {summary['fidelity']}")
    for row in summary["clos"]:
        print(
            f"  {row['scheme']}, {row['scenario']}: effective capacity {row['computed']:.1%} computed, "
            f"{row['measured']:.1%} ± {row['noise']:.1%} measured; egress imbalance {row['egress_imbalance']:.1%}"
        )
    for label, scheme in summary["schemes"].items():
        print(f"  {label}: PercLoss {scheme['perc_loss']['default']}")
