"""NCFlow on Uninett2010's 74 switches, in two forms, beside the release (6 minutes)."""

from typing import Any

from benchmarks.tools import dataset, run_as_a_command, run_released
from wanlab.experiments import Results


def all_pairs_on(name: str, form: str) -> dict[str, Any]:
    return {
        "topology": {"file": str(dataset(f"zoo/{name}.graphml")), "capacity": 1000},
        "demands": {"model": "gravity", "utilization": 1.6},
        "schemes": [{"name": "ncflow", "form": form}],
    }


def in_words(results: Results, seconds: float) -> str:
    summary, first, flows = results.summary, results.table("scenarios").iloc[0], results.table("flows")
    error = 100 * (flows["measured_loss"] - flows["model_loss"]).abs()
    return (
        f"{summary['network']['nodes']} switches, {len(flows):,} flows, {first['rules_reported']:,} rules: "
        f"{seconds:.0f} s, of which {first['packets_sent']:,} packets took {first['window_seconds']:.0f}. A flow is "
        f"off the model by {error.mean():.3f} points on average, and {error.max():.2f} at most; "
        f"{'trusted' if results.trusted else 'NOT TRUSTED'}"
    )


def main() -> None:
    released = run_released("Uninett2010", all_pairs_on("Uninett2010", "priced"))
    print(f"the release: {in_words(*released)}", flush=True)
    for form in ("priced", "any-path"):
        ours = run_as_a_command(f"Uninett2010-{form}", all_pairs_on("Uninett2010", form))
        print(f"{form}: {in_words(*ours)}; {released[1] / ours[1]:.2f} times as fast", flush=True)
