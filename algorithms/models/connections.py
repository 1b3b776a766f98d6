"""Flows made of a few connections, each of which a hash has pinned to one path."""

import numpy as np

from wanlab.algorithms.models.forwarding import Forwarding
from wanlab.algorithms.paths.graph import flow_ends, link_ends
from wanlab.common.arrays import Floats, Ints


class PinnedPaths:
    """As a `Forwarding`, which the flows without connections still follow."""

    def __init__(self, others: Forwarding, flow_of: Ints, share: Floats, links: Ints) -> None:
        """Per connection: its flow, its share of that, and a row of its links, padded with -1."""
        self._others, self._flow_of, self._share, self._links = others, flow_of, share, links
        self._is_pinned = np.bincount(flow_of, minlength=len(others.demands)) > 0
        heads = np.append(link_ends(others.network)[1], -1)
        self._arrives = (heads[links] == flow_ends(others.network, others.demands)[1][flow_of, None]).any(
            axis=1
        )

    def offered(self, sent: Floats, passing: Floats) -> Floats:
        reaching = self._survival(passing)[:, :-1] * (sent[self._flow_of] * self._share)[:, None]
        own = np.bincount(self._links.ravel() + 1, reaching.ravel(), len(passing) + 1)[1:]
        rest = sent * ~self._is_pinned
        return own + self._others.offered(rest, passing) if rest.any() else own.astype(float)

    def arriving(self, passing: Floats) -> Floats:
        shares = self._survival(passing)[:, -1] * self._share * self._arrives
        own = np.bincount(self._flow_of, shares, len(self._is_pinned))
        return np.where(self._is_pinned, own, self._others.arriving(passing))

    def _survival(self, passing: Floats) -> Floats:
        along = np.cumprod(np.append(passing, 1.0)[self._links], axis=1)
        return np.hstack([np.ones((len(along), 1)), along])
