"""Small linear programs, through the HiGHS solver that comes with SciPy."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import optimize
from scipy.sparse import spmatrix

from ...base.arrays import Array


def minimise(costs: Array, matrix: spmatrix, limits: Array, lowest: Array, highest: Array) -> Array | None:
    """Minimise costs @ x where matrix @ x <= limits and lowest <= x <= highest. Return x, or None on failure."""
    if not hasattr(optimize, "milp"):  # SciPy 1.8, whose dual simplex is serial
        bounds = np.column_stack([lowest, highest])
        return optimize.linprog(costs, matrix, limits, bounds=bounds, method="highs-ds", options={"presolve": False}).x
    constraints = optimize.LinearConstraint(matrix, -np.inf, limits)
    bounds = optimize.Bounds(lowest, highest)
    # HiGHS's worker threads can hang on Windows when the thread that started them ends, as each run's thread does.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes it on, but warns
        solved = optimize.milp(costs, constraints=constraints, bounds=bounds, options={"presolve": False, "threads": 1})
    if solved.x is None:  # HiGHS refuses if other code in this thread has already started it with more threads
        solved = optimize.milp(costs, constraints=constraints, bounds=bounds, options={"presolve": False})
    return solved.x
