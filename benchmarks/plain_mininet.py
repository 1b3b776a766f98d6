"""What a careful user would write instead of wanlab: Mininet with `TCLink`, static rules, and an iperf a path."""

import os
import re
import subprocess
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from mininet.link import TCLink
from mininet.net import Mininet
from mininet.node import OVSSwitch

from wanlab.emulation.switches.daemon import Daemons
from wanlab.emulation.system import linux

MEGABITS = 10
_FIRST_PORT, _HEADER_BYTES, _SMALLEST, _LARGEST = 5001, 42, 64, 1400
_PACKETS, _LAUNCH_SECONDS = 100, 0.008
_STAGGER = 0.03
"""Seconds. Streams that began at one instant would send in bursts."""


class Stream(NamedTuple):
    route: tuple[str, ...]
    megabits: float


class PlainMininet:
    """It lives in a sandbox. One network serves all scenarios, and it has wanlab's larger socket buffers."""

    def __init__(self, pairs: Sequence[tuple[str, str]], queue: int) -> None:
        linux.disable_ipv6()
        self._daemons, self._graph = Daemons(1, ["emc-insert-inv-prob=1"]), nx.Graph(pairs)
        Mininet.inited = True  # its init() would change the machine's sysctls
        switch = partial(OVSSwitch, datapath="user", failMode="secure", batch=True)
        self._net = net = Mininet(
            switch=switch, controller=None, autoSetMacs=True, autoStaticArp=True, build=False
        )
        self._switches = {node: net.addSwitch(f"s{number}") for number, node in enumerate(self._graph, 1)}
        self._hosts = {node: net.addHost(f"h{number}") for number, node in enumerate(self._graph, 1)}
        self._random = np.random.default_rng(1)
        self._ports: dict[tuple[str, str], int] = {}
        self._servers: dict[tuple[str, int], Any] = {}
        for node, host in self._hosts.items():
            net.addLink(host, self._switches[node], port2=1)
        for one, other in pairs:
            link = net.addLink(self._switches[one], self._switches[other], cls=TCLink, bw=MEGABITS)
            for arc, end in (((one, other), link.intf1), ((other, one), link.intf2)):
                self._ports[arc] = end.node.ports[end]
        net.start()
        for link in net.links[
            len(self._hosts) :
        ]:  # the default queue, of a thousand packets, would hide an overload
            for end in (link.intf1, link.intf2):
                end.cmd(f"tc qdisc replace dev {end} parent 5:1 pfifo limit {queue}")
        for host in self._hosts.values():
            host.cmd(f"ethtool --offload {host.intf()} tx off")
        self._install([], [])
        net.ping(list(self._hosts.values())[:2], timeout=1)
        self._daemons.enlarge_buffers()

    def losses(
        self, failed: Sequence[tuple[str, str]], streams: Sequence[Stream], seconds: float
    ) -> list[float]:
        """Each stream has a port and a server of its own, and all start at a moment that is fixed beforehand."""
        for one, other in failed:
            self._net.configLinkStatus(self._switches[one].name, self._switches[other].name, "down")
        ports = self._install(failed, streams)
        servers = [self._server(route[-1], port) for (route, _), port in zip(streams, ports, strict=True)]
        starts = (
            time.time() + _LAUNCH_SECONDS * len(streams) + self._random.uniform(0, _STAGGER, len(streams))
        )
        for client in [self._client(*each, seconds) for each in zip(streams, ports, starts, strict=True)]:
            client.wait(seconds + 30)
        reports = [(each.stdout.read() or b"").decode() for each in servers]
        for one, other in failed:
            self._net.configLinkStatus(self._switches[one].name, self._switches[other].name, "up")
        return [_loss(each) for each in reports]

    def _server(self, node: str, port: int) -> Any:
        if (node, port) not in self._servers:
            self._servers[node, port] = self._iperf(node, f"-s -p {port}", subprocess.PIPE)
            os.set_blocking(self._servers[node, port].stdout.fileno(), False)
        return self._servers[node, port]

    def _client(self, stream: Stream, port: int, start: float, seconds: float) -> Any:
        """Small streams get small datagrams, to have enough of them. The links count headers too."""
        frame = stream.megabits * 125_000 * seconds / _PACKETS
        length = int(min(max(frame - _HEADER_BYTES, _SMALLEST), _LARGEST))
        bits = max(1, round(stream.megabits * 1e6 * length / (length + _HEADER_BYTES)))
        target = self._hosts[stream.route[-1]].IP()
        words = f"-c {target} -p {port} -b {bits} -l {length} -t {seconds} --txstart-time {start:.3f}"
        return self._iperf(stream.route[0], words, subprocess.DEVNULL)

    def _iperf(self, node: str, words: str, output: int) -> Any:
        return self._hosts[node].popen(
            ["iperf", "-u", *words.split()], stdout=output, stderr=subprocess.DEVNULL
        )

    def _install(self, failed: Sequence[tuple[str, str]], streams: Sequence[Stream]) -> list[int]:
        """Returns the streams' ports. The servers' answers come back along shortest paths."""
        rules, taken, ports = defaultdict(list), Counter[str](), []
        for target, paths in nx.all_pairs_shortest_path(nx.restricted_view(self._graph, [], failed)):
            for node, path in paths.items():
                out = 1 if node == target else self._ports[node, path[-2]]
                rules[node].append(f"priority=1,ip,nw_dst={self._hosts[target].IP()},actions={out}")
        for route, _ in streams:
            ports.append(_FIRST_PORT + taken[route[-1]])
            taken[route[-1]] += 1
            match = f"priority=2,udp,nw_dst={self._hosts[route[-1]].IP()},tp_dst={ports[-1]}"
            for arc in pairwise(route):
                rules[arc[0]].append(f"{match},actions={self._ports[arc]}")
        for node, lines in rules.items():
            (file := Path("/run/rules")).write_text("\n".join(lines))
            self._switches[node].dpctl("replace-flows", file)
        return ports


def _loss(report: str) -> float:
    """From a server's own report, since the copy that a client gets is at times garbled. NaN if there is none."""
    counts = [(int(lost), int(total)) for lost, total in re.findall(r" (\d+)/ *([1-9]\d*) +\(", report)]
    lost, total = max(counts, key=lambda each: each[1], default=(np.nan, 1))
    return lost / total
