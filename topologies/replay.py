"""A capture's packets, with its addresses mapped onto a network's hosts."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wanlab.common.arrays import Floats, Ints
from wanlab.common.errors import InputError
from wanlab.common.words import counted
from wanlab.topologies.addresses import HOSTS_PER_SITE, SITE_BITS
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.capture import Capture

MAX_PACKETS = 3_000_000


@dataclass(frozen=True, eq=False)
class Replay:
    flows: list[Flow]
    """With their mean rates."""
    seconds: float
    times: Floats
    flow_of: Ints
    sizes: Ints
    source_ports: Ints
    """These four are per packet, in order of time."""
    notes: list[str] = field(default_factory=list)


def mapped_capture(path: Path, network: Network) -> Replay:
    """Addresses go to sites by a hash. A source's host number is the top of its address, so prefixes stay together."""
    chunks, count, capture = [], 0, Capture(path)
    for chunk in capture:
        chunks.append(chunk)
        if (count := count + len(chunk)) > MAX_PACKETS:
            raise InputError(
                f"{path}: a replay takes at most {MAX_PACKETS:,} packets; cut it with tcpdump -c"
            )
    packets = np.concatenate(chunks)
    packets = packets[np.argsort(packets["time"], kind="stable")]
    seconds = float(packets["time"][-1] - packets["time"][0])
    if not seconds:
        raise InputError(f"{path}: its packets span no time, so they have no rate")
    nodes = network.traffic_nodes
    source, target = (_scrambled(packets[end]) % len(nodes) for end in ("source", "target"))
    target = np.where(source == target, (target + 1) % len(nodes), target)
    source_host = (packets["source"] >> 32 - SITE_BITS).clip(1, HOSTS_PER_SITE)
    target_host = 1 + (_scrambled(packets["target"]) >> 8) % HOSTS_PER_SITE
    keys, flow_of = np.unique(
        np.column_stack([source, target, source_host, target_host]), axis=0, return_inverse=True
    )
    rates = np.bincount(flow_of.ravel(), packets["size"].clip(1)) * 8 / 1e6 / seconds
    flows = [
        Flow(nodes[s], nodes[t], rate, hosts=(a, b))
        for (s, t, a, b), rate in zip(keys.tolist(), rates.tolist(), strict=True)
    ]
    times = packets["time"] - packets["time"][0]
    notes = ["the capture's addresses are hashed onto the nodes"]
    if capture.ipv6:
        notes.append(f"{capture.ipv6:,} of its {count:,} IP packets are IPv6")
    if capture.skipped:
        notes.append(f"{counted(capture.skipped, 'packet')} left out, for not being IP")
    return Replay(
        flows,
        seconds,
        times,
        flow_of.ravel(),
        packets["size"].clip(1).astype(np.int64),
        packets["source_port"].astype(np.int64),
        notes,
    )


def _scrambled(addresses: Ints) -> Ints:
    return (addresses.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)).astype(np.int64)
