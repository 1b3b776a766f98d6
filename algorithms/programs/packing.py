"""Packing programs: the greatest worth that fits under given limits."""

import numpy as np
from scipy import sparse

from wanlab.algorithms.arrays import Matrix
from wanlab.algorithms.programs.linear import LinearProgram
from wanlab.algorithms.programs.units import unit_for
from wanlab.common.arrays import Floats


def packed(matrix: Matrix, limits: Floats, most: Floats, worth: Floats, name: str) -> Floats:
    """The x from 0 to `most` of greatest worth with `matrix @ x <= limits`. No entry may be negative.

    Only the rows that `most` would break, and the variables in them, reach the solver.
    """
    tight = np.flatnonzero(matrix @ most > limits * (1 + 1e-9))
    if not len(tight):
        return most
    rows = sparse.csr_array(matrix)[tight]
    contested = np.unique(rows.indices)
    unit = unit_for(most[contested], limits[tight])
    lp = LinearProgram(name, presolve="off")
    variables = lp.variables(len(contested), upper=most[contested] / unit)
    lp.constrain([(rows[:, contested], variables)], upper=limits[tight] / unit)
    lp.maximize((worth[contested], variables))
    found = most.copy()
    found[contested] = np.clip(unit * lp.values(variables), 0, most[contested])
    return found
