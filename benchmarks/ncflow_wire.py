"""NCFlow's pathlets on Uninett2010's 74 switches, beside the first release (9 minutes)."""

from benchmarks.tools import costing, dataset, run, run_released


def pathlets_on(name: str) -> tuple[dict[str, object], float]:
    """Returns the experiment, and the seconds that it took."""
    keys: dict[str, object] = {
        "topology": {"file": str(dataset(f"zoo/{name}.graphml")), "capacity": 1000},
        "demands": {"model": "gravity", "utilization": 1.6},
        "schemes": ["ncflow"],
    }
    with costing() as cost:
        results = run(name, keys)
    summary, first, flows = results.summary, results.table("scenarios").iloc[0], results.table("flows")
    near = ((flows["measured_loss"] - flows["model_loss"]).abs() <= 0.01 + 1e-9).mean()
    print(f"{summary['network']['nodes']} switches, {len(flows)} flows, {near:.2%} within a point; {cost}")
    print(
        f"rules {summary['schemes']['ncflow']['rules_total']}, reported by the switches {first['rules_reported']}"
    )
    print(
        f"window {first['window_seconds']:.0f} s, {flows['sent'].median():.0f} packets a flow; {summary['fidelity']}",
        flush=True,
    )
    return keys, cost.seconds


def main() -> None:
    keys, ours = pathlets_on("Uninett2010")
    released, theirs = run_released("Uninett2010", keys)
    print(f"the release: {theirs:.0f} s, {theirs / ours:.1f} times as long; {released.summary['fidelity']}")
