"""The hosts' TCP, set so that it behaves alike on every machine and at every speed. No setting leaves a host."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from wanlab.emulation.switches.devices import Devices
from wanlab.emulation.system.commands import run_batch

LEAST_TIMEOUT_SECONDS = 0.2
_BUFFERS = f"4096 {2**20} {2**26}"
_SETTINGS = {
    # Buffers follow the machine's memory, and would limit a connection before the network does.
    "tcp_rmem": _BUFFERS,
    "tcp_wmem": _BUFFERS,
    "tcp_no_metrics_save": "1",  # or a window would start from what the last one learnt
    "tcp_comp_sack_nr": "0",  # it holds acknowledgements back by the wall clock
}


def set_up_tcp(devices: Devices, nodes: Iterable[str], stretch: float) -> None:
    """The least timeout is stretched with time. The delay of acknowledgements cannot be, so none is delayed."""
    timers = f"rto_min {round(1000 * LEAST_TIMEOUT_SECONDS * stretch)}ms quickack 1"
    exits = devices.exits()
    for node in nodes:
        with devices.on_host(node):
            for name, value in _SETTINGS.items():
                with suppress(OSError):  # a container may have made them read-only
                    Path("/proc/sys/net/ipv4", name).write_text(value)
            lines = [
                *(f"route replace {route} {timers}" for route in devices.routes(node)),
                # Otherwise the kernel sends a millisecond's worth at once, which is less in slow motion.
                *(f"link set {each.interface} gso_max_segs 1" for each in exits if each.host == node),
            ]
            run_batch("ip", lines, "set a host's TCP up")
