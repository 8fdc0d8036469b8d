"""Newton's method for the penalized complementary log-log likelihood on cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from pplife.arrays import Array, compress, offsets, totals
from pplife.exposure.cells import Cells
from pplife.models.design_matrix import NEVER_ETA, DesignMatrix

# Far more than a sound fit takes, which lets an infinite coefficient show itself.
MAX_ITERATIONS = 100
# Newton's decrement is the squared length of the step in standard errors. The step is still
# taken, and convergence is quadratic, so the error that remains is far smaller.
TOLERANCE = 1e-9
# Each step must gain a digit, so this many reach a replicate's tolerance.
_NUDGES = 5
_ALIASED = 1e-9  # share of a column's information that earlier columns leave unexplained


@dataclass(frozen=True)
class Solution:
    params: Array  # 0 for the columns that are not free
    free: Array  # (coefficient,) False for dropped columns
    aliased: Array  # (coefficient,) the data cannot tell it from earlier columns
    information: Array | None  # minus the penalized Hessian; None until someone needs it
    iterations: int
    converged: bool
    separated: Array  # (coefficient,) it runs off to infinity
    rough_inverse: Array | None = None  # of the information on rounded values, if there is none yet


def hazard(eta: Array) -> Array:
    rate = np.maximum(eta, 2 * NEVER_ETA)
    return np.exp(np.minimum(rate, 30, out=rate), out=rate)


def event_score(expected: Array) -> Array:
    """The derivative of log(1 - exp(-m)) by log(m)."""
    return expected / np.expm1(np.minimum(expected, 600))


class Likelihood:
    """The layout of one transition's cells, worked out once for any weights."""

    def __init__(self, design_matrix: DesignMatrix, cells: Cells) -> None:
        self.design_matrix = design_matrix
        used, self._pattern = compress(cells.pattern)
        self._z = design_matrix.columns.z.take(used, axis=0)
        points, self._point = compress(cells.point)  # a small level leaves most of them empty
        self._time = design_matrix.time.take(points, axis=0)
        self._modifiers = design_matrix.modifiers.take(points, axis=0)
        rows, n_points = offsets(np.bincount(self._point)), len(points)
        self._by_point = sparse.csr_array(
            (np.zeros(len(cells.point)), self._pattern, rows), shape=(n_points, len(used))
        )
        self._by_pattern = self._by_point.T

    def eta(self, params: Array, cells: Cells) -> Array:
        return self.design_matrix.eta(params, cells.point, self._z, self._pattern)

    def evaluate(self, params: Array, cells: Cells) -> tuple[float, Array, Array]:
        """The log-likelihood, and its first and minus its second derivative by each cell's eta."""
        rate = hazard(self.eta(params, cells))
        expected = cells.event_share * rate[cells.event_cell]
        score = event_score(expected)
        quiet, weighted = cells.quiet * rate, cells.event_weight * score
        value = cells.event_weight @ np.log(-np.expm1(-expected)) - quiet.sum()
        first = totals(cells.event_cell, weighted, len(rate)) - quiet
        second = totals(cells.event_cell, weighted * (expected + score - 1), len(rate)) + quiet
        return float(value), first, second

    def score(self, rate: Array, cells: Cells) -> Array:
        """The gradient alone, from the cells' hazards."""
        weighted = cells.event_weight * event_score(cells.event_share * rate[cells.event_cell])
        first = totals(cells.event_cell, weighted, len(rate)) - cells.quiet * rate
        return self.gradient(first)

    def gradient(self, first: Array) -> Array:
        design_matrix = self.design_matrix
        parts = [totals(self._point, first, len(self._time)) @ self._time]
        if self._z.shape[1]:
            self._by_pattern.data = first
            moments = self._z.T @ (self._by_pattern @ self._modifiers)
            parts += [moments[: b.stop - b.start, i] for i, b in enumerate(design_matrix.blocks)]
        return np.concatenate(parts)

    def information(self, second: Array) -> Array:
        """X' diag(second) X, from sums by point and by pattern: X itself is never built."""
        design_matrix, time, z = self.design_matrix, self._time, self._z
        result = np.empty((design_matrix.size, design_matrix.size))
        k = time.shape[1]
        # numpy sees that a matrix's product with itself is symmetric, and does half the work.
        root = time * np.sqrt(totals(self._point, second, len(time)).clip(0))[:, None]
        result[:k, :k] = root.T @ root
        if not z.shape[1]:
            return result
        self._by_point.data = self._by_pattern.data = second
        mixed = self._by_point @ z
        result[:k, k:] = time.T @ design_matrix.products(self._modifiers, mixed)
        result[k:, :k] = result[:k, k:].T
        for i, rows in enumerate(design_matrix.blocks):
            left = z[:, : rows.stop - rows.start].T
            moments = self._by_pattern @ (self._modifiers[:, [i]] * self._modifiers[:, i:])
            for columns, moment in zip(design_matrix.blocks[i:], moments.T, strict=True):
                result[rows, columns] = (left * moment) @ z[:, : columns.stop - columns.start]
                result[columns, rows] = result[rows, columns].T
        return result


def solve(
    likelihood: Likelihood,
    cells: Cells,
    start: Solution | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Maximize the penalized log-likelihood, from scratch or from an earlier solution."""
    design_matrix, ridge = likelihood.design_matrix, likelihood.design_matrix.ridge
    bands = design_matrix.time[:, : design_matrix.n_bands]
    events = totals(cells.point[cells.event_cell], cells.event_weight, len(bands)) @ bands
    # A replicate may lack a band's events, and then only its neighbours can keep it finite.
    lost = np.flatnonzero((events == 0) & (not (design_matrix.smoothing and events.any())))
    if start is None:
        quiet = totals(cells.point, cells.quiet, len(bands)) @ bands
        if design_matrix.smoothing:
            events, quiet = events + 0.1, quiet + 0.1 * quiet.sum() / events.sum()
        params = np.zeros(design_matrix.size)
        params[: design_matrix.n_bands] = np.log(np.log1p(events / quiet))
    else:
        params = start.params.copy()
        params[lost] = NEVER_ETA

    def penalized(params: Array) -> tuple[float, Array, Array]:
        value, first, second = likelihood.evaluate(params, cells)
        return value - params @ ridge @ params / 2, first, second

    value, first, second = penalized(params)
    information = likelihood.information(second)
    aliased = _aliased(information) if start is None else start.aliased
    free = np.ones(design_matrix.size, dtype=bool)
    if aliased.any() or (start is not None and not design_matrix.penalty):
        free = ~_aliased(information + ridge)
    free[lost] = False
    square = np.ix_(free, free)

    step, converged, iteration = np.zeros(design_matrix.size), not free.any(), 0
    while not converged and iteration < MAX_ITERATIONS:
        iteration += 1
        gradient = likelihood.gradient(first) - ridge @ params
        step[free] = solve_symmetric((information + ridge)[square], gradient[free])
        if converged := bool(gradient @ step < tolerance):
            params = params + step
            break
        for length in 0.5 ** np.arange(30):
            trial = penalized(params + length * step)
            if trial[0] >= value - 1e-12 * abs(value):
                break
        else:
            break
        params, (value, first, second) = params + length * step, trial
        information = likelihood.information(second)
    # A coefficient on its way to infinity still takes long steps when nothing is left to gain.
    separated = np.abs(step) > 0.05
    return Solution(params, free, aliased, information + ridge, iteration, converged, separated)


def nudged(
    likelihood: Likelihood,
    cells: Cells,
    start: Solution,
    rate: Array,
    inverse: Array,
    tolerance: float,
    most_steps: int = _NUDGES,
) -> Solution | None:
    """Follow a small change of weights with the earlier solution's `inverse` information.

    `rate` holds the cells' hazards at that solution. None if the steps do not shrink fast.
    """
    params, ridge, previous = start.params, likelihood.design_matrix.ridge, np.inf
    for _ in range(most_steps):
        gradient = likelihood.score(rate, cells) - ridge @ params
        step = inverse @ gradient
        params, decrement = params + step, gradient @ step
        if not decrement < previous / 10 or np.abs(step).max(initial=0) > 1:
            break
        if decrement < tolerance:
            return replace(start, params=params)
        rate, previous = hazard(likelihood.eta(params, cells)), decrement
    return None


def solve_afresh(
    design_matrix: DesignMatrix, cells: Cells, tolerance: float = TOLERANCE
) -> Solution:
    """With a continuous covariate, start from a fit on its rounded values.

    That fit's information then steers a few steps on the exact cells, which need only the gradient.
    """
    likelihood = Likelihood(design_matrix, cells)
    if (rounded := design_matrix.columns.rounded) is None:
        return solve(likelihood, cells, None, tolerance)
    rough_cells = cells.merged(rounded[0])
    rough = solve(Likelihood(replace(design_matrix, columns=rounded[1]), rough_cells), rough_cells)
    if rough.converged and rough.free.all() and not rough.separated.any() and design_matrix.size:
        assert rough.information is not None
        inverse = solve_symmetric(rough.information, np.eye(design_matrix.size))
        rate = hazard(likelihood.eta(rough.params, cells))
        if exact := nudged(likelihood, cells, rough, rate, inverse, tolerance, 3 * _NUDGES):
            return replace(exact, information=None, rough_inverse=inverse)
        return solve(likelihood, cells, rough, tolerance)
    return solve(likelihood, cells, None, tolerance)


def solve_symmetric(matrix: Array, right: Array) -> Array:
    """Solve with a positive semi-definite matrix, whatever the scale of its columns."""
    _, solution, failed = lapack.dposv(matrix, right)
    if not failed:
        return solution
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    inverse = np.linalg.pinv(matrix * scale * scale[:, None], hermitian=True)
    return (inverse * scale * scale[:, None]) @ right


def _aliased(information: Array) -> Array:
    """The columns that earlier ones explain, by a Cholesky factorization that skips them."""
    diagonal = np.diag(information)
    empty = diagonal < 1e-40  # such a column lives only where the hazard is zero
    scale = np.where(empty, 0, 1 / np.sqrt(np.maximum(diagonal, 1e-40)))
    left = information * scale * scale[:, None]
    factor, failed = lapack.dpotrf(left + np.diag(empty)) if len(left) else (left, 0)
    if not failed and (np.diag(factor) ** 2 > _ALIASED).all():
        return empty
    aliased = np.zeros(len(left), dtype=bool)
    for j in range(len(left)):
        aliased[j] = left[j, j] <= _ALIASED
        if not aliased[j]:
            left[j + 1 :, j + 1 :] -= np.outer(left[j + 1 :, j], left[j, j + 1 :] / left[j, j])
    return aliased
