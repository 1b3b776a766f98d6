"""The closed loop of the example `large-flows`, three times (1 minute)."""

from benchmarks.tools import run


def main() -> None:
    for _ in range(3):
        results = run("large-flows", "large-flows")
        found = results.summary["large_flows"]
        print(
            f"rerouted after {found['reroute_seconds']:.3f} s; top ten sizes within {found['top_ten_error']:.2%}; "
            f"busiest link {found['utilization_before']:.1%} to {found['utilization_after']:.1%} "
            f"(model {found['model_utilization_after']:.1%}); {found['lost_in_change']} packets lost; "
            f"trusted: {results.trusted}",
            flush=True,
        )
