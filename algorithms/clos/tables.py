"""The multipath tables of all switches, and what they carry."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wanlab.algorithms.clos import traffic
from wanlab.algorithms.clos.patterns import Form
from wanlab.algorithms.clos.router import Wired
from wanlab.common.arrays import Floats, Ints, ratio


@dataclass(frozen=True, eq=False)
class Tables:
    """Integer weights. A switch has one group for each pair of trunks, with an entry for each unit of weight."""

    up: Ints
    """Pairs by L1 by L2 switches."""
    out: Ints
    """Pairs by L1 switches: the weight of each of the switch's links to the target trunk."""
    down: Ints
    """Pairs by L1 by L2 switches: the L2 switch's weight for that L1 switch."""

    def reduced(self) -> "Tables":
        at_l1 = np.maximum(np.gcd(np.gcd.reduce(self.up, axis=2), self.out), 1)
        at_l2 = np.maximum(np.gcd.reduce(self.down, axis=1, keepdims=True), 1)
        return Tables(self.up // at_l1[:, :, None], self.out // at_l1, self.down // at_l2)

    def rounded(self, wired: Wired, tolerance: float) -> "Tables":
        """The smallest groups in which no port gets more than `tolerance` above its share."""
        up, out, down, exits = self.up.copy(), self.out.copy(), self.down.copy(), exit_ports(wired)
        for pair, l1 in np.argwhere(up.any(axis=2)):
            ports = np.append(np.ones(up.shape[2], dtype=np.int64), exits[pair, l1])
            *up[pair, l1], out[pair, l1] = _smallest(np.append(up[pair, l1], out[pair, l1]), ports, tolerance)
        for pair, l2 in np.argwhere(down.any(axis=1)):
            down[pair, :, l2] = _smallest(
                down[pair, :, l2], np.ones(down.shape[1], dtype=np.int64), tolerance
            )
        return Tables(up, out, down)

    def mapped_back(self, form: Form) -> "Tables":
        """From the canonical pattern's switches to the real ones."""
        up, down = (each[:, form.l1_place][:, :, form.l2_place] for each in (self.up, self.down))
        return Tables(up, self.out[:, form.l1_place], down)

    def entries(self, wired: Wired) -> tuple[Ints, Ints]:
        """At each L1 switch, and at each L2 switch."""
        return (self.up.sum(axis=2) + self.out * exit_ports(wired)).sum(axis=0), self.down.sum(axis=(0, 1))

    def most_entries(self, wired: Wired) -> int:
        return int(max(each.max() for each in self.entries(wired)))


class Bottleneck(NamedTuple):
    capacity: float
    """The effective capacity: the largest share of every traffic matrix that passes without loss."""
    matrix: Floats
    """Per pair, a matrix that passes no more than that."""


def exit_ports(wired: Wired) -> Ints:
    """Pairs by L1 switches: working links to the target trunk."""
    return wired.residual.T[wired.router.pairs[1]]


def ecmp_tables(wired: Wired) -> Tables:
    """A switch with links to the target trunk uses those. Others spread evenly over the L2 switches that reach one."""
    out = exit_ports(wired) > 0
    down = out[:, :, None] & wired.working
    up = ~out[:, :, None] & wired.working & down.any(axis=1, keepdims=True)
    enters = wired.residual.T[wired.router.pairs[0]] > 0
    return Tables((up & enters[:, :, None]).astype(np.int64), out.astype(np.int64), down.astype(np.int64))


def bottleneck(wired: Wired, tables: Tables) -> Bottleneck:
    exits, limits = exit_ports(wired), wired.traffic_limits
    sources, targets = wired.router.pairs
    sizes = wired.residual.sum(axis=0)
    entering = ratio(wired.residual.T.astype(float), sizes[:, None].astype(float))[sources]
    per_weight = ratio(entering, (tables.up.sum(axis=2) + tables.out * exits).astype(float))
    up = per_weight[:, :, None] * tables.up * wired.working
    down = (
        ratio(up.sum(axis=1, keepdims=True), tables.down.sum(axis=1, keepdims=True).astype(float))
        * tables.down
        * wired.working
    )
    leaving = per_weight * tables.out * exits + down.sum(axis=2) * (exits > 0)
    largest = traffic.largest_entries(limits)
    if (stranded := (leaving.sum(axis=1) < 1 - 1e-9) * largest).any():
        return Bottleneck(0.0, stranded * (np.arange(len(largest)) == stranded.argmax()))

    trunks = np.arange(len(sizes))[:, None]
    internal = np.concatenate([each.reshape(len(sources), -1).T for each in (up, down)])
    egress = (ratio(leaving, exits.astype(float)).T[:, None, :] * (targets == trunks)).reshape(
        -1, len(sources)
    )
    costs = np.concatenate([internal, egress, (sources == trunks) / np.maximum(sizes, 1)[:, None]])
    loads = traffic.worst_loads(limits, costs)
    # Where nothing is overloaded, the matrix that fills an internal link most is the more telling.
    worst = int(
        loads.argmax() if loads.max() > 1 + 1e-9 or not internal.any() else loads[: len(internal)].argmax()
    )
    matrix = traffic.worst_matrices(limits, costs[[worst]])[0] * (costs[worst] > 1e-12)
    return Bottleneck(min(1.0, round(1 / loads.max(), 9)) if loads.any() else 1.0, matrix)


def _smallest(weights: Ints, ports: Ints, tolerance: float) -> Ints:
    """`ports` says how many ports carry each weight."""
    shares = weights / (weights @ ports)
    tries = np.rint(np.arange(1, min(int(weights @ ports), 4096) + 1)[:, None] * shares).astype(np.int64)
    totals = tries @ ports
    close = (totals > 0) & (tries <= (1 + tolerance) * shares * totals[:, None] + 1e-9).all(axis=1)
    return tries[close.argmax()] if close.any() else weights
