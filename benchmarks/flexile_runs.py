"""Whole model-only runs of Flexile on its authors' networks of 25 nodes or more, beside the release (20 minutes)."""

from benchmarks.tools import flexile_files, run_as_a_command, run_released

NETWORKS = {
    "darkstrand": 0.999,
    "digex": 0.999,
    "crlnetwork": 0.999,
    "janetbackbone": 0.999,
    "iij": 0.999,
    "btnorthamerica": 0.99,
    "tinet": 0.99,
}
"""With the highest β, in nines, that their scenarios reach."""


def main() -> None:
    for name, beta in NETWORKS.items():
        keys = flexile_files(name) | {"beta": beta, "schemes": ["flexile"]}
        (ours, seconds), (theirs, before) = (
            each("flexile-runs", keys, "--model-only") for each in (run_as_a_command, run_released)
        )
        own, other = (
            each.summary["schemes"]["flexile"]["perc_loss"]["default"]["model"] for each in (ours, theirs)
        )
        network = ours.summary["network"]
        print(
            f"{name}: {network['nodes']} nodes, {network['scenarios']} scenarios: {seconds:.1f} s, PercLoss {own:.4%}; "
            f"the release {before:.1f} s, {other:.4%}; {before / seconds:.1f} times as fast",
            flush=True,
        )
