"""Link capacities, enforced by an HTB class on each direction for the length of one window.

A token bucket that starts full hides overload, and a shallow one turns every pause of the emulator into
loss. So each bucket starts empty and is as deep as the window: by any moment, a link has carried no more
than its rate allows since the start. What it could not carry waits, and is thrown away at the close.
"""

import json
import re
import time
from collections.abc import Mapping

from wanlab.emulation.commands import Command, run, run_batch
from wanlab.emulation.errors import EmulationError
from wanlab.emulation.packets import FREE_BYTES

_KERNEL_BYTES_A_PACKET, _BACKLOGGED_LINKS, _SHORTEST_QUEUE = 2304, 16, 8
_LONGEST_QUEUE = 32_767
"""Debian's kernels refuse a longer `txqueuelen`."""
_MAX_BUCKET_SECONDS = 60.0
_MAX_BUCKET_BYTES = 2**31
_MAX_BYTES_PER_SECOND = 1e9
"""Far more than the emulator can offer."""
_SHAPE = "give the links their capacities"
_BITS = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9}


class Shaper:
    def __init__(self, interfaces: list[str], buffer_bytes: int) -> None:
        """All queues share the switches' send buffer. Where that is small, a link drops instead of filling it."""
        fitting = buffer_bytes // _KERNEL_BYTES_A_PACKET // _BACKLOGGED_LINKS
        queue = min(max(_SHORTEST_QUEUE, fitting), _LONGEST_QUEUE)
        run_batch(
            "ip", [f"link set {each} txqueuelen {queue}" for each in interfaces], "size the links' queues"
        )
        # The negative overhead takes headers and labels off what is metered.
        root = f"root handle 1: stab overhead -{FREE_BYTES} htb default 1"
        run_batch("tc", [f"qdisc replace dev {each} {root}" for each in interfaces], _SHAPE)
        self._rates: dict[str, int] = {}
        self._before: dict[str, dict[str, int]] = {}

    def open(self, rates: Mapping[str, float], seconds: float) -> float:
        """Shape each interface to its rate in bytes a second, from now.

        Returns the head start, in seconds, of the first interface.
        """
        self._rates = {each: round(min(rate, _MAX_BYTES_PER_SECOND)) for each, rate in rates.items()}
        waiting = Command("tc", "-batch", "-", purpose=_SHAPE)
        self._before = _by_interface(
            run("tc", "-s", "-j", "qdisc", "show", purpose="read the links' counters")
        )
        lines = []
        for each, rate in self._rates.items():
            shape = f"dev {each} classid 1:1 htb rate {8 * max(rate, 1)}bit quantum 1500"
            depth = round(min(max(rate, 1) * min(seconds, _MAX_BUCKET_SECONDS), _MAX_BUCKET_BYTES))
            # A new class starts full and a changed one keeps its tokens: so add it shallow, then deepen it.
            lines += [
                f"class add {shape} burst 1 cburst 1",
                f"class change {shape} burst {depth} cburst {depth}",
            ]
            if not rate:
                lines.append(f"qdisc add dev {each} parent 1:1 pfifo limit 0")
        began = time.monotonic()
        waiting.finish(lines)
        return time.monotonic() - began

    def verify(self) -> None:
        """Read the shaping back: Open vSwitch manages queueing disciplines too, and may have replaced ours."""
        shown = run_batch(
            "tc", [f"class show dev {each}" for each in self._rates], "read the links' rates back"
        )
        found = [
            int(number) * _BITS[prefix] / 8 for number, prefix in re.findall(r" rate (\d+)([KMG]?)bit", shown)
        ]
        wanted = [max(rate, 1) for rate in self._rates.values()]
        if len(found) != len(wanted) or any(
            abs(f - w) > 0.002 * w for f, w in zip(found, wanted, strict=True)
        ):
            raise EmulationError("the links are not shaped as they were told to be")

    def close(self, at: float) -> tuple[dict[str, tuple[float, float, int]], float]:
        """At a moment on the monotonic clock, read the counters and throw the queues away.

        Returns for each interface the metered bytes that it carried and that it did not, and the packets that
        it did not; and when the last one was closed.
        """
        waiting = Command("tc", "-s", "-j", "-batch", "-", purpose="close the links")
        time.sleep(max(0.0, at - time.monotonic()))
        shown = waiting.finish(["qdisc show", *(f"class del dev {each} classid 1:1" for each in self._rates)])
        closed_at, after = time.monotonic(), _by_interface(shown)
        return {each: _counts(self._before[each], after[each]) for each in self._rates}, closed_at


def _by_interface(shown: str) -> dict[str, dict[str, int]]:
    return {qdisc["dev"]: qdisc for qdisc in json.loads(shown) if qdisc["kind"] == "htb"}


def _counts(before: dict[str, int], after: dict[str, int]) -> tuple[float, float, int]:
    """The kernel does not count the bytes of what found no room, so those packets are taken to be like the rest."""
    carried, packets, refused = (after[key] - before[key] for key in ("bytes", "packets", "drops"))
    left = after["backlog"] + refused * (carried + after["backlog"]) / max(1, packets + after["qlen"])
    return carried, left, after["qlen"] + refused
