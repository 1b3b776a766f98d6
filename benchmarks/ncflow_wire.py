"""NCFlow's pathlets on Uninett2010's 74 switches (5 minutes)."""

from benchmarks.tools import costing, dataset, run


def main() -> None:
    uninett = {
        "topology": {"file": str(dataset("zoo/Uninett2010.graphml")), "capacity": 1000},
        "demands": {"model": "gravity", "utilization": 1.6},
        "schemes": ["ncflow"],
    }
    with costing() as cost:
        results = run("uninett", uninett)
    summary, first = results.summary, results.table("scenarios").iloc[0]
    print(f"{summary['network']['nodes']} switches, {summary['network']['flows']} flows; {cost}")
    print(
        f"rules {summary['schemes']['ncflow']['rules_total']}, reported by the switches {first['rules_reported']}"
    )
    print(f"window {first['window_seconds']:.0f} s; {summary['fidelity']}")
