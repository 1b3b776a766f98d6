"""Searches for routes know nodes only. So for them, each later one of parallel links gets a node in its middle."""

import numpy as np

from wanlab.common.arrays import Floats
from wanlab.topologies.network import Link, Network
from wanlab.topologies.routes import Route, number_of, via


class Subdivided:
    def __init__(self, network: Network, lengths: Floats) -> None:
        links: list[tuple[Link, float]] = []
        self._numbers: dict[str, int] = {}
        for link, length, cable in zip(network.links, lengths.tolist(), network.pair_of_link, strict=True):
            if (number := number_of(link.arc)) == 1:
                links.append((link, length))
                continue
            self._numbers[middle := f"\0{cable}"] = number
            links += [
                (Link(*ends, link.capacity), length / 2)
                for ends in ((link.source, middle), (middle, link.target))
            ]
        self.network = Network((*network.nodes, *self._numbers), tuple(link for link, _ in links))
        self.lengths: Floats = np.array([length for _, length in links])

    def original(self, route: Route) -> Route:
        real = [place for place, node in enumerate(route) if node not in self._numbers]
        return via(
            map(route.__getitem__, real), (self._numbers.get(route[place + 1], 1) for place in real[:-1])
        )
