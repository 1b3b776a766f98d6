"""Copies a program from HiGHS to PuLP, with the names of its variables and constraints."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix
from wanlab.algorithms.errors import InfeasibleError
from wanlab.algorithms.programs.pulp_bridge import readable
from wanlab.common.arrays import Floats, Ints

Keys: TypeAlias = Callable[[], Iterable[object]]
_SLACK = 1e-5


class NamedBlock(NamedTuple):
    """Variables or rows that share a name. Without `keys`, they are numbered."""

    is_row: bool
    places: Ints
    name: str
    keys: Keys | None


class PulpCopy:
    """Of a program to minimise, or with a `sign` of -1 to maximise."""

    def __init__(self, name: str, sign: float) -> None:
        import pulp

        self._pulp, self._name = pulp, name
        self.model = pulp.LpProblem(readable([name])[0], pulp.LpMinimize if sign > 0 else pulp.LpMaximize)

    def add_variables(
        self, names: list[str], lower: Floats, upper: Floats, costs: Floats, whole: Collection[int]
    ) -> None:
        self._variables = [
            self.model.add_variable(
                name,
                *(float(b) if np.isfinite(b) else None for b in ends),
                "Integer" if at in whole else "Continuous",
            )
            for at, (name, *ends) in enumerate(zip(readable(names), lower, upper, strict=True))
        ]
        self._lower, self._upper, self._whole = lower, upper, list(whole)
        self.model += self._sum(np.flatnonzero(costs).tolist() or [0], costs[costs != 0].tolist() or [0.0])

    def add_rows(self, names: list[str], matrix: Matrix, lower: Floats, upper: Floats) -> None:
        self._rows = matrix, lower, upper
        for row, (name, low, high) in enumerate(
            zip(readable(names), lower.tolist(), upper.tolist(), strict=True)
        ):
            own = slice(*matrix.indptr[row : row + 2])
            if own.start == own.stop:
                if not low - 1e-9 <= 0 <= high + 1e-9:
                    raise InfeasibleError(f"{self._name} has no solution")
                continue
            total = self._sum(matrix.indices[own].tolist(), matrix.data[own].tolist())
            if low == high:
                self.model += total == low, name
                continue
            if np.isfinite(low):
                self.model += total >= low, f"{name}_least" if np.isfinite(high) else name
            if np.isfinite(high):
                self.model += total <= high, name

    def values(self) -> Floats:
        """A variable that is in no constraint has none of its own."""
        return np.array([each.value() or 0.0 for each in self._variables]).clip(self._lower, self._upper)

    def is_solved_by(self, values: Floats) -> bool:
        """What PuLP says of a search that was cut short depends on the solver, so the values are tried."""
        (matrix, lower, upper), whole = self._rows, values[self._whole]
        sums, slack = matrix @ values, _SLACK * (1 + abs(matrix) @ np.abs(values))
        is_within = (lower - slack <= sums) & (sums <= upper + slack)
        return bool(is_within.all() and (np.abs(whole - whole.round()) <= _SLACK).all())

    def _sum(self, places: list[int], factors: list[float]) -> Any:
        return self._pulp.lpSum(
            factor * self._variables[at] for at, factor in zip(places, factors, strict=True)
        )


def copy_to_pulp(
    highs: highspy.Highs,
    name: str,
    sign: float,
    blocks: Sequence[NamedBlock],
    integers: Sequence[int],
    steps: Floats,
) -> PulpCopy:
    """With the solver's variables multiplied by `steps`."""
    highs.ensureColwise()
    lp, copy = highs.getLp(), PulpCopy(name, sign)
    variable_names, row_names = _names(blocks, lp.num_col_, lp.num_row_)
    costs, entries = sign * np.array(lp.col_cost_) / steps, lp.a_matrix_
    copy.add_variables(variable_names, lp.col_lower_ * steps, lp.col_upper_ * steps, costs, set(integers))
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
    scaled = sparse.csr_array(matrix @ sparse.diags_array(1 / steps))
    copy.add_rows(row_names, scaled, np.array(lp.row_lower_), np.array(lp.row_upper_))
    return copy


def _names(blocks: Sequence[NamedBlock], variables: int, rows: int) -> tuple[list[str], list[str]]:
    names = [f"v {at}" for at in range(variables)], [f"row {at}" for at in range(rows)]
    for is_row, places, name, keys in blocks:
        for place, key in zip(places, keys() if keys else range(len(places)), strict=True):
            names[is_row][place] = f"{name} {key}" if keys or len(places) > 1 else name
    return names
