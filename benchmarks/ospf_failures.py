"""FRR's next hops and loss beside the model's, in every single-link failure of Abilene and IBM (3 minutes)."""

from benchmarks.tools import run
from tests.support import modelled_next_hops
from wanlab.experiments import load_experiment


def main() -> None:
    for name in ("Abilene", "Ibm"):
        keys = {
            "topology": {"file": f"zoo/{name}", "capacity": 10_000},
            "demands": {"model": "gravity", "utilization": 0.7},
            "failures": "single-link",
            "schemes": ["ospf"],
        }
        results = run(f"ospf-{name}", keys)
        found = set(results.table("next_hops").drop(columns="scheme").itertuples(index=False, name=None))
        modelled, summary = modelled_next_hops(load_experiment(keys).problem), results.summary
        print(f"{name}: {summary['network']['scenarios']} scenarios, {len(modelled):,} next hops,", end=" ")
        print(f"{len(found ^ modelled)} differ; {summary['fidelity']}", flush=True)
