"""The sparse matrices and array operations that the programs are written with."""

from array import array
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wanlab.common.arrays import Floats, Ints

Matrix: TypeAlias = Any
"""A scipy sparse array, or anything that converts to one."""


def identity(size: int) -> Matrix:
    return sparse.eye_array(size, format="csr")


def column(values: ArrayLike) -> Matrix:
    """The coefficients of a single variable."""
    return sparse.csr_array(np.asarray(values, dtype=float).reshape(-1, 1))


def grouping(group_of: Ints, groups: int, values: ArrayLike = 1.0) -> Matrix:
    """The matrix that sums items by group. Its transpose hands each item its group's value."""
    items = len(group_of)
    return sparse.csr_array(
        (np.full(items, values, dtype=float), (group_of, np.arange(items))), shape=(groups, items)
    )


def membership(columns: Iterable[Sequence[int]], rows: int) -> Matrix:
    """A column for each list, with ones in the rows that it names."""
    entries, starts = array("q"), [0]
    for own in columns:
        entries.extend(own)
        starts.append(len(entries))
    return sparse.csc_array((np.ones(len(entries)), np.array(entries), starts), shape=(rows, len(starts) - 1))


def sums(group_of: Ints, values: Floats, groups: int) -> Floats:
    return np.bincount(group_of, values, groups).astype(float, copy=False)


def runs(starts: Ints, counts: Ints) -> Ints:
    """The ranges from each start, one after the other."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
