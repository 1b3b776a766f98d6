"""The time and memory until 40 routers have converged, beside 40 switches alone (1 minute)."""

from benchmarks.tools import costing, megabytes
from wanlab.emulation.links.packet_links import PacketLinks
from wanlab.experiments import load_experiment
from wanlab.testbed.control.catalog import control_of
from wanlab.testbed.control.interface import Use
from wanlab.testbed.handle import TestbedHandle


def main() -> None:
    keys = {
        "topology": {"generate": "mesh", "rows": 5, "columns": 8},
        "demands": "gravity",
        "schemes": ["ospf"],
    }
    (contender,) = load_experiment(keys).contenders
    cases = {
        "switches alone": None,
        "quick timers": control_of(contender, Use.SCENARIOS),
        "FRR's": control_of(contender, Use.TIMELINE),
    }
    for name, control in cases.items():
        with costing() as cost:
            testbed = TestbedHandle(contender.addresses, PacketLinks, control)
        with testbed:
            print(f"{name}: {cost.seconds:.1f} s, {megabytes():.0f} MB", flush=True)
