"""Routes on disk, under a hash of all that they depend on. The folder can be deleted at any time."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from wanlab.algorithms.paths.graph import link_ends, named
from wanlab.common.arrays import Floats
from wanlab.common.writing import make_folder, replacing
from wanlab.topologies.network import Arc, Network, Route

MIN_PAIRS = 2000
"""Fewer are found faster than a file is worth."""
_REVISION = 1
"""Raise this when a method's output changes."""


def cache_folder() -> Path:
    shared = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("WANLAB_CACHE") or Path(shared, "wanlab"))


def cached_routes(
    network: Network,
    pairs: Sequence[Arc],
    lengths: Floats,
    rule: object,
    search: Callable[[], list[list[Route]]],
) -> list[list[Route]]:
    if len(pairs) < MIN_PAIRS:
        return search()
    index = network.node_index
    digest = hashlib.sha256(repr((_REVISION, rule, len(index), len(pairs))).encode())
    ends = np.array([index[node] for pair in pairs for node in pair], dtype=np.int64)
    for part in (*link_ends(network), network.capacities, lengths, ends):
        digest.update(part.tobytes())
    path = cache_folder() / f"routes-{digest.hexdigest()[:32]}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as stored:
        nodes = named(network, stored["nodes"].tolist())
        routes = [
            nodes[start:stop] for start, stop in pairwise(accumulate(stored["sizes"].tolist(), initial=0))
        ]
        return [
            routes[start:stop] for start, stop in pairwise(accumulate(stored["counts"].tolist(), initial=0))
        ]

    found = search()
    with suppress(OSError):  # a cache that cannot be written only costs time
        make_folder(path.parent)
        with replacing(path.parent, path.name) as file:
            np.savez(
                file,
                nodes=np.fromiter(
                    (index[node] for routes in found for route in routes for node in route), np.int32
                ),
                sizes=np.fromiter((len(route) for routes in found for route in routes), np.int32),
                counts=np.fromiter(map(len, found), np.int32),
            )
    return found
