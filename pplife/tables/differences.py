"""Derivatives by finite differences, for functions that are cheap to evaluate."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, ratio

# Relative. Central differences then err by about 1e-10, from curvature and from rounding alike.
_STEP = 1e-5


def derivatives(function: Callable[[Array], Array], inputs: Array, smallest: float = 0) -> Any:
    """Sparse derivatives of the flattened values by the flattened inputs.

    `function` turns (table, input) into (table, value), each table by itself, so all the tables
    are moved at once. An input up to `smallest` has no variance, and so needs no derivative.
    """
    n_tables, n_inputs = inputs.shape
    n_values = function(inputs).size // n_tables
    varies = inputs > smallest
    slopes, rows, columns = [np.zeros(0)], [np.zeros(0, int)], [np.zeros(0, int)]
    for column in np.flatnonzero(varies.any(axis=0)):
        step = np.zeros_like(inputs)
        step[:, column] = _STEP * np.where(varies[:, column], inputs[:, column], 0)
        change = (function(inputs + step) - function(inputs - step)).reshape(n_tables, n_values)
        slope = np.nan_to_num(ratio(change, 2 * step[:, column, None], 0)).ravel()
        rows.append(np.flatnonzero(slope))
        slopes.append(slope[rows[-1]])
        columns.append(rows[-1] // n_values * n_inputs + column)
    where = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(slopes), where), (n_tables * n_values, inputs.size))


def jacobian(function: Callable[[Array], Array], inputs: Array, smallest: float = 0) -> Array:
    """The same as a dense array, for one function of inputs of any shape."""
    flat = inputs.reshape(1, -1)
    return derivatives(lambda row: function(row.reshape(inputs.shape)), flat, smallest).toarray()
