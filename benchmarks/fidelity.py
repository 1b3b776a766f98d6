"""SMORE on Flexile's IBM, emulated over all 139 scenarios (8 minutes)."""

from benchmarks.tools import costing, flexile_files, run


def main() -> None:
    with costing() as cost:
        summary = run("fidelity", flexile_files("ibm") | {"schemes": ["smore"]}).summary
    print("PercLoss:", summary["schemes"]["smore"]["perc_loss"]["default"])
    print("fidelity:", summary["fidelity"])
    print(f"up in {summary['emulator']['start_seconds']:.1f} s; in all {cost}")
    print(f"{cost.seconds / summary['network']['scenarios']:.2f} s a scenario, start and report included")
