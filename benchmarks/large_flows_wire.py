"""The closed loop of the example `large-flows`: by our controller, and by real flooding with delays (2 minutes)."""

import yaml
from scapy.contrib.ospf import OSPF_LSUpd
from scapy.utils import rdpcap

from benchmarks.tools import run
from wanlab.experiments.experiment import EXAMPLES


def main() -> None:
    keys = yaml.safe_load((EXAMPLES / "large-flows.yaml").read_text())
    flooded = keys | {
        "topology": keys["topology"] | {"delay": "geographic"},
        "schemes": [keys["schemes"][0] | {"flooding": "ospf"}],
    }
    for name, experiment in [("large-flows", keys), *[("large-flows-ospf", flooded)] * 3]:
        results = run(name, experiment)
        found = results.summary["large_flows"]
        print(
            f"{name}: rerouted after {found['reroute_seconds']:.3f} s, all after {found['all_rerouted_seconds']} s; "
            f"top ten sizes within {found['top_ten_error']:.2%}; "
            f"busiest link {found['utilization_before']:.1%} to {found['utilization_after']:.1%} "
            f"(model {found['model_utilization_after']:.1%}); {found['lost_in_change']} packets lost; "
            f"{found['lsas']} LSAs; trusted: {results.trusted}",
            flush=True,
        )
        for capture in results.folder.glob("lsa-captures/*.pcap"):
            frames = rdpcap(str(capture))
            seen = {(a.adrouter, a.id) for frame in frames for a in frame[OSPF_LSUpd].lsalist if a.type == 10}
            print(f"  scapy finds {len(seen)} opaque LSAs in {len(frames)} packets")
