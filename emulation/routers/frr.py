"""Where FRR is, and how it is configured."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from wanlab.emulation.errors import EmulationError
from wanlab.emulation.system.commands import run
from wanlab.emulation.system.requirements import Requirement, search_path

DAEMONS = Path("/usr/lib/frr")
_LONGEST_SPF_HOLD = 5.0


def requirement() -> Requirement:
    is_there = all((DAEMONS / each).exists() for each in ("zebra", "ospfd")) and shutil.which(
        "vtysh", path=search_path()
    )
    return Requirement("FRR, for real OSPF", bool(is_there), "sudo apt-get install frr")


def require_frr() -> None:
    if not (found := requirement()).met:
        raise EmulationError(
            f"this machine cannot emulate routers\n  needs {found.name}: {found.fix}\n  or add --model-only"
        )


def version() -> str:
    return run(str(DAEMONS / "ospfd"), "--version", purpose="read FRR's version").split()[2]


def ospf_configuration(router_id: str, costs: Mapping[str, int], hello: float, dead: int) -> list[str]:
    """`costs` are by interface, and times in seconds. Nothing is paced yet, so that the routers meet quickly."""
    if hello < 1:
        timers = [f"ip ospf dead-interval minimal hello-multiplier {round(1 / hello)}"]
    else:
        timers = [f"ip ospf hello-interval {hello:.0f}", f"ip ospf dead-interval {dead}"]
    lines = ["router ospf", f"ospf router-id {router_id}", "capability opaque", *pacing(0, 0.01, 0), "exit"]
    lines += ["interface lo", "ip ospf area 0", "exit"]
    for name, cost in costs.items():
        lines += [f"interface {name}", "ip ospf network point-to-point", f"ip ospf cost {cost}", *timers]
        lines += ["ip ospf area 0", "exit"]
    return lines


def pacing(spf_delay: float, spf_hold: float, lsa_arrival: float) -> list[str]:
    """Commands for the section `router ospf`. FRR's own limit on new LSAs passes over those of routers."""
    spf = (spf_delay, spf_hold, min(100 * spf_hold, max(spf_hold, _LONGEST_SPF_HOLD)))
    return [
        "timers throttle spf " + " ".join(f"{1000 * each:.0f}" for each in spf),
        f"timers throttle lsa all {1000 * lsa_arrival:.0f}",
        f"timers lsa min-arrival {1000 * lsa_arrival:.0f}",
    ]
