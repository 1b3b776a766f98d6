"""In the place of Mininet's `iperf`, which waits for ever for a report that newer versions do not write."""

import re
import signal
import subprocess
import time
from contextlib import suppress
from functools import partial
from typing import Any

from mininet.log import output

from wanlab.emulation.system import linux

_LOOK_SECONDS, _SPARE_SECONDS, _REPORT_SECONDS = 0.02, 10.0, 3.0


def iperf(
    net: Any,
    hosts: Any = None,
    l4Type: str = "TCP",
    udpBw: str = "10M",
    fmt: str | None = None,
    seconds: float = 5,
    port: int = 5001,
) -> list[str]:
    """The rates as the server and the client have them; for UDP, after the rate that was asked for."""
    client, server = hosts or (net.hosts[0], net.hosts[-1])
    output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}\n")
    is_udp = {"TCP": False, "UDP": True}[l4Type]
    ports = partial(linux.listening_ports, server.pid, l4Type.lower())
    while port in ports():
        port += 1
    common = ["iperf", "-p", str(port), *["-u"] * is_udp, *(["-f", fmt] if fmt else [])]
    sending = ["-c", server.IP(), "-t", str(seconds), *(["-b", udpBw] if is_udp else [])]
    with server.popen([*common, "-s", "-P", "1"], stderr=subprocess.STDOUT) as listening:
        try:
            deadline = time.monotonic() + _SPARE_SECONDS
            while port not in ports() and listening.poll() is None and time.monotonic() < deadline:
                time.sleep(_LOOK_SECONDS)
            with client.popen([*common, *sending], stderr=subprocess.STDOUT) as talking:
                sent = _output(talking, seconds + _SPARE_SECONDS)
            received = _output(listening, _REPORT_SECONDS)
        finally:
            listening.kill()
    rates = ["".join(re.findall(r"[\d.]+ \w+/sec", each)[-1:]) for each in (received, sent)]
    if not rates[0]:
        output(f"*** Nothing from {client} reached {server}\n")
    output(f"*** Results: {(result := [udpBw] * is_udp + rates)}\n")
    return result


def _output(process: "subprocess.Popen[bytes]", seconds: float) -> str:
    """One that is interrupted still reports."""
    try:
        for wait in (seconds, 1.0):
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(timeout=wait)[0].decode(errors="replace")
            process.send_signal(signal.SIGINT)
        return ""
    finally:
        process.kill()
