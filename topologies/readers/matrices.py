"""Matrices without names, whose rows and columns follow the network's order."""

import io
import math
from collections.abc import Callable, Sequence
from functools import partial
from tokenize import TokenError
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wanlab.common.arrays import Floats
from wanlab.common.errors import InputError
from wanlab.common.text import Source
from wanlab.topologies.demands import Flow
from wanlab.topologies.network import Network
from wanlab.topologies.readers.pickled import is_pickle, unpickled_array
from wanlab.topologies.readers.unused import listed

Matrices: TypeAlias = list[Callable[[], list[Flow]]]
"""A series. Each is turned into flows only if it is wanted."""


def flows_of(values: Floats, sources: Sequence[str], targets: Sequence[str]) -> list[Flow]:
    rows, columns = np.nonzero(values)
    cells = zip(rows.tolist(), columns.tolist(), values[rows, columns].tolist(), strict=True)
    return [Flow(sources[row], targets[column], value) for row, column, value in cells]


def size_mismatch(count: int, nodes: int) -> str:
    root = math.isqrt(count)
    as_square = f" ({root} × {root})" if root * root == count else ""
    return (
        f"{count} values{as_square}, but the network's {nodes} nodes need {nodes * nodes} ({nodes} × {nodes})"
    )


def order_note(network: Network) -> str:
    return f"the matrix has no names; its rows and columns are taken to be {listed(network.matrix_order)}"


def read_array(source: Source, network: Network) -> Matrices:
    """A `.npy` file or a pickle, with one matrix or a stack of them."""
    nodes, unit = network.matrix_order, source.unit or network.matrix_unit
    array = unpickled_array(source.data) if is_pickle(source.data) else _saved_array(source.data)
    source.notes.append(order_note(network))
    if array.ndim in (1, 2) and array.shape[-1] == len(nodes) ** 2:
        array = array.reshape(-1, len(nodes), len(nodes))
    if array.dtype.kind not in "fiu":
        raise InputError(f"the array must hold real numbers, not {array.dtype}")
    if array.ndim not in (2, 3) or array.shape[-2:] != (len(nodes),) * 2:
        raise InputError(f"the array's shape is {array.shape}, but the network has {len(nodes)} nodes")
    for place in np.argwhere(~(np.isfinite(array) & (array >= 0))):
        raise InputError(
            f"entry {place.tolist()}: a rate must be a finite number, zero or more, not {array[tuple(place)]}"
        )
    return [
        partial(flows_of, each.astype(float) * unit, nodes, nodes)
        for each in array.reshape(-1, len(nodes), len(nodes))
    ]


def _saved_array(data: bytes) -> NDArray[Any]:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, SyntaxError, TypeError, OverflowError, TokenError) as error:
        cause = (
            "it holds Python objects, which are never unpickled"
            if "pickle" in str(error)
            else "it is damaged"
        )
        raise InputError(f"this .npy file cannot be read: {cause}") from None
