"""How a destination's traffic splits as one more bit of the source address is looked at (Geng et al., 3.2).

At each bit a flow either stays whole, or gives a share uniform on (0, 0.5) to one side. The paper does not
print its fit. The default here starts at 0.25 and rises towards 0.9, at the pace that meets the one point it
gives: eight bits keep the largest part under 0.85 with probability 0.9.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np

from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError
from wanlab.topologies.addresses import HOSTS_PER_SITE
from wanlab.topologies.demands import SCATTERED, Demands, Flow
from wanlab.topologies.network import Network

BITS = 32
FLOW_SIZES = (150.0, 200.0)
BACKGROUND_SHARES = (0.10, 0.15)
SMALLEST_FLOW = 1.0
_TRIALS = 4000
_LARGEST_SHARE, _CONFIDENCE = 0.85, 0.9


@dataclass(frozen=True)
class PrefixModel:
    no_split: tuple[float, ...] = tuple(0.9 - 0.65 * 0.62**bit for bit in range(BITS))
    """For each bit, the probability that it leaves a flow whole."""

    def split(self, size: float, bits: int, random: np.random.Generator, smallest: float = 0.0) -> Floats:
        parts = np.array([size])
        for stays in self.no_split[:bits]:
            given = parts * random.uniform(0, 0.5, len(parts)) * (random.random(len(parts)) >= stays)
            given *= given >= smallest
            parts = np.concatenate([parts - given, given[given > 0]])
        return parts

    def advise(self) -> int | None:
        """The shortest prefix that keeps a flow's largest part under 85% of it, nine times in ten; or None."""
        random, parts, trial = np.random.default_rng(1), np.ones(_TRIALS), np.arange(_TRIALS)
        for bits, stays in enumerate(self.no_split, start=1):
            given = parts * random.uniform(0, 0.5, len(parts)) * (random.random(len(parts)) >= stays)
            parts, trial = np.concatenate([parts - given, given]), np.tile(trial, 2)
            parts, trial = parts[parts > _LARGEST_SHARE], trial[parts > _LARGEST_SHARE]
            if len(np.unique(trial)) <= (1 - _CONFIDENCE) * _TRIALS:
                return bits
        return None


class SplitCounter:
    """Fits the model to observed flows."""

    def __init__(self) -> None:
        self._ratios, self._seen = np.zeros(BITS), np.zeros(BITS)

    def add(self, size_by_source: Mapping[int, int]) -> None:
        sizes = Counter({source: size for source, size in size_by_source.items() if size})
        for bit in reversed(range(BITS)):
            parents: Counter[int] = Counter()
            for prefix, size in sizes.items():
                parents[prefix >> 1] += size
            self._ratios[bit] += sum(
                min(sizes[2 * p], sizes[2 * p + 1]) / size for p, size in parents.items()
            )
            self._seen[bit] += len(parents)
            sizes = parents

    def fit(self) -> PrefixModel:
        """The linear distribution with the observed mean ratio, which is (1 − no_split) / 4."""
        return PrefixModel(
            tuple((1 - 4 * self._ratios / np.maximum(self._seen, 1)).clip(0, 1).round(4).tolist())
        )


def large_flow_demands(
    network: Network,
    pairs: int,
    prefix_length: int = BITS,
    seed: int = 1,
    large: Sequence[tuple[str, str, float]] = (),
    background: float | None = None,
    background_shares: tuple[float, float] = BACKGROUND_SHARES,
) -> Demands:
    """The paper's set-up (7.2.1), or the destination flows in `large`, over background traffic on every link."""
    random, nodes = np.random.default_rng(seed), network.nodes
    shares = random.uniform(*background_shares, len(network.links))
    flows = [
        Flow(*link.arc, link.capacity * share if background is None else background, hosts=SCATTERED)
        for link, share, is_direct in zip(network.links, shares.tolist(), _are_direct(network), strict=True)
        if is_direct
    ]
    notes = []
    if idle := len(network.links) - len(flows):
        notes.append(
            f"{idle} of the {len(network.links)} link directions get no background traffic. "
            "Another path between their ends is as short, so it would load other links"
        )
    if not large:
        if pairs > len(nodes) * (len(nodes) - 1):
            raise InputError(f"the network has fewer than {pairs} pairs of nodes")
        drawn = (
            divmod(pair, len(nodes) - 1)
            for pair in random.choice(len(nodes) * (len(nodes) - 1), pairs, replace=False)
        )
        large = [
            (nodes[s], nodes[t + (t >= s)], size)
            for s, t in drawn
            for size in random.uniform(*FLOW_SIZES, random.integers(1, 3))
        ]
    for number, (source, target, size) in enumerate(large):
        parts = PrefixModel().split(size, prefix_length, random, SMALLEST_FLOW)[:HOSTS_PER_SITE]
        hosts = 1 + random.choice(HOSTS_PER_SITE, len(parts), replace=False)
        ends = network.require_node(source), network.require_node(target)
        flows += [
            Flow(*ends, float(part), hosts=(int(host), 1 + number % HOSTS_PER_SITE))
            for part, host in zip(parts, hosts, strict=True)
        ]
    return Demands.merged(flows, notes=notes)


def _are_direct(network: Network) -> list[bool]:
    """For each link, whether shortest-path routing keeps the traffic between its ends on it."""
    graph = network.graph_by(np.array([link.weight for link in network.links]))
    reach = 1.01 * max((link.weight for link in network.links), default=0)
    near = dict(nx.all_pairs_dijkstra_path_length(graph, reach))
    return [
        weight <= graph[source][target]["weight"]
        and all(
            first["weight"] + near[via].get(target, np.inf) > weight * (1 + 1e-9)
            for via, first in graph[source].items()
            if via != target
        )
        for source, target, _, weight in network.links
    ]
