"""Flexile on Abilene with two Clos routers whose switches fail by probability, under each wiring (5 minutes)."""

from benchmarks.tools import run, timed

ROUTERS = {"Kansas City": 4, "Houston": 8}


def main() -> None:
    for wiring in ("baseline", "optimal"):
        experiment = {
            "topology": {"file": "zoo/Abilene", "capacity": "10 Gbps"},
            "routers": {
                node: {"radix": own, "wiring": wiring, "emulate": True} for node, own in ROUTERS.items()
            },
            "demands": {"model": "gravity", "utilization": 0.9},
            "failures": {"model": "independent", "of": ["switches"], "probability": 0.002, "cutoff": 1e-4},
            "beta": 0.997,
            "schemes": ["flexile"],
        }
        results, seconds = timed(run, f"routers-{wiring}", experiment)
        loss, fidelity = (
            results.summary["schemes"]["flexile"]["perc_loss"]["default"],
            results.summary["fidelity"],
        )
        low, high = loss["interval"]
        print(
            f"{wiring:<9} PercLoss: model {loss['model']:.2%}, measured {loss['measured']:.2%} ({low:.2%} to "
            f"{high:.2%}); worst flow {100 * fidelity['max_error']:.2f} points; trusted: {results.trusted}; "
            f"{seconds:.0f} s",
            flush=True,
        )
