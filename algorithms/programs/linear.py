"""Sparse linear programs on HiGHS, written as blocks of variables and blocks of constraints.

A program stays in the solver. After a change of bounds or costs, the next solve starts from the last basis.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wanlab.algorithms.arrays import Matrix
from wanlab.algorithms.errors import InfeasibleError, SolverError
from wanlab.algorithms.programs.interrupting import run_interruptibly
from wanlab.algorithms.programs.listing import offer_program
from wanlab.algorithms.programs.methods import SOLVED, Method, run_until_solved, set_options
from wanlab.algorithms.programs.pulp_bridge import HIGHS, as_text, chosen_solver, solved
from wanlab.algorithms.programs.pulp_copy import Keys, NamedBlock, PulpCopy, copy_to_pulp
from wanlab.common.arrays import Floats, Ints

INF = highspy.kHighsInf
MOST_NODES = 2**31 - 1
_Status = highspy.HighsModelStatus
_SECONDS_FOR_FEW_NODES = 10.0
"""PuLP has no limit on nodes that all solvers take."""


class Search(NamedTuple):
    """How the search for an integer minimum ended. `best` is infinite if it found no solution."""

    best: float
    bound: float
    finished: bool


class LinearProgram:
    """Variables and constraints are named by the index arrays that adding them returns."""

    def __init__(self, name: str, **options: object) -> None:
        self.name = name
        self._highs = highspy.Highs()
        self._sign = 1.0
        self._steps = np.zeros(0)
        self._names: list[NamedBlock] = []
        self._foreign_solution: Floats | None = None
        self.set_options(output_flag=False, **options)

    def call(self, variables: Ints, name: str, keys: Keys | None = None) -> None:
        """What they are called if the program is written out. Without `keys`, they are numbered."""
        self._names.append(NamedBlock(False, variables, name, keys))

    def call_rows(self, rows: Ints, name: str, keys: Keys | None = None) -> None:
        self._names.append(NamedBlock(True, rows, name, keys))

    def set_options(self, **options: object) -> None:
        set_options(self._highs, options)

    def variables(
        self, count: int, lower: ArrayLike = 0.0, upper: ArrayLike = INF, step: ArrayLike = 1.0
    ) -> Ints:
        """The solver counts each in its `step`, so its tolerance is that much finer. Callers never see that."""
        first, steps = self._highs.getNumCol(), _spread(step, count)
        self._steps = np.append(self._steps, steps)
        self._highs.addVars(count, _spread(lower, count) / steps, _spread(upper, count) / steps)
        return np.arange(first, first + count)

    def columns(
        self, terms: Sequence[tuple[Matrix, Ints]], costs: ArrayLike = 0.0, upper: ArrayLike = INF
    ) -> Ints:
        """Add variables that appear in existing rows, with their coefficients in the last objective."""
        placed = _placed([(matrix.T, rows) for matrix, rows in terms], self._highs.getNumRow())
        first, count = self._highs.getNumCol(), placed.shape[0]
        bounds, self._steps = (np.zeros(count), _spread(upper, count)), np.append(self._steps, np.ones(count))
        costs = self._sign * _spread(costs, count)
        self._highs.addCols(count, costs, *bounds, placed.nnz, placed.indptr, placed.indices, placed.data)
        return np.arange(first, first + count)

    def rows(self, count: int, lower: ArrayLike = -INF, upper: ArrayLike = INF) -> Ints:
        """Empty rows, for `columns` to fill."""
        return self.constrain([(sparse.csr_array((count, 0)), np.zeros(0, dtype=np.int64))], lower, upper)

    def constrain(
        self, terms: Sequence[tuple[Matrix, Ints]], lower: ArrayLike = -INF, upper: ArrayLike = INF
    ) -> Ints:
        """Add the rows `lower <= sum(matrix @ variables) <= upper`."""
        rows = _placed(terms, self._highs.getNumCol())
        first, count = self._highs.getNumRow(), rows.shape[0]
        status = self._highs.addRows(
            count,
            _spread(lower, count),
            _spread(upper, count),
            rows.nnz,
            rows.indptr,
            rows.indices,
            rows.data * self._steps[rows.indices],
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"{self.name}: HiGHS refused a constraint; the rates may be too far apart")
        return np.arange(first, first + count)

    def bound(self, variables: Ints, lower: ArrayLike = 0.0, upper: ArrayLike = INF) -> None:
        count, steps = len(variables), self._steps[variables]
        self._highs.changeColsBounds(
            count, variables, _spread(lower, count) / steps, _spread(upper, count) / steps
        )

    def bound_rows(self, rows: Ints, lower: ArrayLike = -INF, upper: ArrayLike = INF) -> None:
        count = len(rows)
        self._highs.changeRowsBounds(count, rows, _spread(lower, count), _spread(upper, count))

    def ease(self, rows: Ints, amount: float) -> None:
        """Lowers the rows' lower bounds."""
        program = self._highs.getLp()
        self.bound_rows(rows, np.array(program.row_lower_)[rows] - amount, np.array(program.row_upper_)[rows])

    def minimize(self, *terms: tuple[ArrayLike, Ints], method: Method = "dual") -> float:
        self._set_costs(terms, 1.0)
        return self.solve(method)

    def maximize(self, *terms: tuple[ArrayLike, Ints], method: Method = "dual") -> float:
        self._set_costs(terms, -1.0)
        return self.solve(method)

    def solve(self, method: Method = "dual") -> float:
        """Solve for the last objective, and return its value."""
        self._begin(())
        status = run_until_solved(self._highs, method)
        if status == _Status.kInfeasible:
            raise InfeasibleError(f"{self.name} has no solution")
        if status not in SOLVED:
            raise SolverError(f"{self.name}: HiGHS ended with '{self._highs.modelStatusToString(status)}'")
        return self._sign * self._highs.getObjectiveValue()

    def search(
        self,
        integers: Ints,
        *terms: tuple[ArrayLike, Ints],
        start: ArrayLike | None = None,
        seconds: float = INF,
        nodes: int = MOST_NODES,
        gap: float = 1e-6,
    ) -> Search:
        """Minimise with `integers` whole. `start` gives them values that are known to be feasible."""
        count = len(integers)
        if not count:
            best = self.minimize(*terms)
            return Search(best, best, True)
        self._set_costs(terms, 1.0)
        self._begin(integers.tolist())
        if chosen_solver.get() != HIGHS:
            return self._search_elsewhere(
                integers, seconds if nodes == MOST_NODES else _SECONDS_FOR_FEW_NODES
            )
        self._highs.changeColsIntegrality(count, integers, np.ones(count, dtype=np.uint8))
        self.set_options(solver="choose", presolve="on", time_limit=float(seconds), mip_max_nodes=nodes)
        self.set_options(mip_abs_gap=gap, mip_rel_gap=0.0)
        if start is not None:
            self._highs.setSolution(count, integers.astype(np.int32), _spread(start, count))
        run_interruptibly(self._highs, is_a_search=True)
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status == _Status.kInfeasible:
            raise InfeasibleError(f"{self.name} has no solution")
        if status not in (
            _Status.kOptimal,
            _Status.kTimeLimit,
            _Status.kSolutionLimit,
            _Status.kIterationLimit,
        ):
            raise SolverError(f"{self.name}: HiGHS ended with '{self._highs.modelStatusToString(status)}'")
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return Search(
            info.objective_function_value if found else INF, info.mip_dual_bound, status == _Status.kOptimal
        )

    def relax(self, integers: Ints) -> None:
        """Make the program linear again after a search."""
        self._highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), dtype=np.uint8))
        self.set_options(time_limit=INF)

    def values(self, variables: Ints) -> Floats:
        found = (
            self._highs.getSolution().col_value if self._foreign_solution is None else self._foreign_solution
        )
        return np.asarray(found, dtype=float)[variables] * self._steps[variables]

    def duals(self, rows: Ints) -> Floats:
        """How much the objective rises with each row's bound."""
        return self._sign * np.asarray(self._highs.getSolution().row_dual, dtype=float)[rows]

    def _begin(self, integers: Sequence[int]) -> None:
        self._foreign_solution = None
        offer_program(self.name, lambda: as_text(self._copy(integers, self._steps).model))

    def _search_elsewhere(self, integers: Ints, seconds: float) -> Search:
        """PuLP tells no bound, unless the search has ended."""
        copy = self._copy(integers.tolist(), np.ones(len(self._steps)))
        verdict = solved(copy.model, chosen_solver.get(), seconds)
        if verdict == "infeasible":
            raise InfeasibleError(f"{self.name} has no solution")
        self._foreign_solution = copy.values()
        costs = np.array(self._highs.getLp().col_cost_)
        is_found = verdict == "optimal" or (
            verdict == "stopped" and copy.is_solved_by(self._foreign_solution)
        )
        best = float(costs @ self._foreign_solution) if is_found else INF
        return Search(best, best if verdict == "optimal" else -INF, verdict == "optimal")

    def _copy(self, integers: Sequence[int], steps: Floats) -> PulpCopy:
        return copy_to_pulp(self._highs, self.name, self._sign, self._names, integers, steps)

    def _set_costs(self, terms: Sequence[tuple[ArrayLike, Ints]], sign: float) -> None:
        costs = np.zeros(self._highs.getNumCol())
        for coefficients, variables in terms:
            costs[variables] += coefficients
        self._sign = sign
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), sign * costs * self._steps)


def _placed(terms: Sequence[tuple[Matrix, Ints]], width: int) -> Matrix:
    """The sum of the matrices, each with its columns moved to the indices beside it."""
    blocks = [(sparse.csr_array(matrix), indices) for matrix, indices in terms]
    placed = [sparse.csr_array((m.data, at[m.indices], m.indptr), (m.shape[0], width)) for m, at in blocks]
    return sum(placed[1:], placed[0])


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.full(count, values, dtype=float)
