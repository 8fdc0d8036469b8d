"""The Fay-Herriot model: areas' direct estimates, drawn towards those of related areas.

    direct = X @ beta + effect + sampling error,   effect ~ N(0, sd² K)

K mixes independent effects, effects shared within regions, and a conditional autoregression over
neighbours, scaled as in BYM2 (Riebler and others 2016). The posterior is integrated over a grid of
standard deviations and mixtures, so it needs no Markov chain. The independent effects are added to
the sampling errors, and the others have a sparse precision, so no matrix of areas by areas is made.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pplife.arrays import Array, offsets, summing

# They come in mirrored pairs, so that means are nearly exact. An interval's ends vary by about 2%.
DRAWS = 2000
_SHARES = {1: (0, 0.25, 0.5, 0.75, 0.98), 2: (0, 0.33, 0.65, 0.98)}  # by the number of structures
_SDS = np.geomspace(1e-3, 6, 240)  # as multiples of the direct estimates' spread
_FIRST_SDS = 14  # at which the likelihood is worked out, before more are added near its peak
_PAIRS_AT_ONE_SD = 25  # at most; they share a factorization
_SCALING_AREAS = 100  # of a map, whose variances give the typical one
_JITTER = 1e-7  # on an autoregression's diagonal, so that it can be factored before its constraint
_PRIOR_SD = 2  # of the half-normal prior on that multiple, which is nearly flat where it matters


class Posterior(NamedTuple):
    draws: Array  # (draw, area)
    borrowed: Array  # (area,) one less the weight of its direct estimate in its posterior mean
    surprise: Array  # (area,) z of its direct estimate, against what the other areas predict
    beta: Array  # (column,) the covariates' effects
    sd: float  # between areas, beyond the covariates


class Structure(NamedTuple):
    """Effects that relate the areas, each with a typical variance of 1."""

    effect: Array  # (area,) the one that it has
    root: Any  # sparse (row, effect), whose cross-product is their precision
    zero_sums: Any  # sparse (row, effect): the sets of effects that add up to 0


def by_region(region: Array) -> Structure:
    """`region` is each area's number, or -1 for an area that then has an effect of its own."""
    effect = pd.factorize(np.where(region < 0, -1 - np.arange(len(region)), region))[0]
    size = effect.max() + 1
    return Structure(effect, sparse.csr_array(sparse.eye(size)), sparse.csr_array((0, size)))


def by_neighbours(pairs: Array, n_areas: int) -> Structure:
    """From (pair, 2) areas that touch, each pair once. An island's effect is independent."""
    steps = np.tile([1.0, -1.0], len(pairs)), pairs.ravel(), 2 * np.arange(len(pairs) + 1)
    differences = sparse.csr_array(steps, (len(pairs), n_areas))
    laplacian = differences.T @ differences
    component = connected_components(laplacian)[1]
    sizes, members = np.bincount(component), summing(component, component.max() + 1)
    scale = np.sqrt(_typical_variances(laplacian, component))[component]
    islands = sparse.csr_array(sparse.eye(n_areas))[np.flatnonzero(sizes[component] == 1)]
    root = sparse.vstack([differences @ sparse.diags(scale), islands])
    zero_sums = sparse.csr_array(members)[np.flatnonzero(sizes > 1)]
    return Structure(np.arange(n_areas), sparse.csr_array(root), zero_sums)


def _typical_variances(laplacian: Any, component: Array) -> Array:
    """(component,) the geometric mean of the variances of effects that add up to 0 in it."""
    order, sizes = np.argsort(component, kind="stable"), np.bincount(component)
    starts, columns = offsets(sizes)[:-1], np.arange(_SCALING_AREAS)
    chosen = order[starts[:, None] + columns * sizes[:, None] // _SCALING_AREAS]
    right = -np.ones((len(component), _SCALING_AREAS)) / sizes[component, None]
    right[chosen, columns] += 1
    # Holding one area of each component makes the Laplacian invertible, and moves only the mean.
    held = np.bincount(order[starts], minlength=len(component)).astype(float)
    solution = splu(sparse.csc_array(laplacian + sparse.diags(held))).solve(right)
    means = summing(component, len(sizes)) @ solution / sizes[:, None]
    return np.exp(np.log((solution[chosen, columns] - means).clip(1e-12)).mean(axis=1))


class _Equations:
    """Those of the effects, their constraints and beta, in an order that keeps the factor sparse.

    The effects are in units of their standard deviations, so that their prior does not change.
    """

    def __init__(self, structures: Sequence[Structure], x: Array) -> None:
        empty, sizes = sparse.csr_array((0, 0)), [part.root.shape[1] for part in structures]
        root = sparse.block_diag([empty, *(part.root for part in structures)])
        sums = sparse.block_diag([empty, *(part.zero_sums for part in structures)])
        n_effects, n_sums = sum(sizes), sums.shape[0]
        of_effects = [summing(part.effect, n).T for part, n in zip(structures, sizes, strict=True)]
        blank = sparse.csr_array((len(x), n_sums))
        design = sparse.csc_array(sparse.hstack([*of_effects, blank, sparse.csr_array(x)]))
        precision = root.T @ root + _JITTER * sparse.csr_array(sparse.eye(n_effects))
        flat = sparse.csr_array((x.shape[1],) * 2)
        prior = sparse.block_diag([sparse.bmat([[precision, sums.T], [sums, None]]), flat])
        order = np.arange(design.shape[1])
        if n_effects:
            links = sparse.csc_array(precision + design[:, :n_effects].T @ design[:, :n_effects])
            order[:n_effects] = np.argsort(_factor(links, "MMD_AT_PLUS_A").perm_c)
        self.design = sparse.csr_array(design[:, order])
        self.root = sparse.csc_array(root)[:, order[:n_effects]]
        self._prior = sparse.csr_array(prior)[order][:, order]
        rest = n_sums + x.shape[1]
        self._structure = np.repeat(np.arange(len(sizes) + 1), [*sizes, rest])[order]

    def factored(self, precision: Array, sds: Array) -> tuple[Any, Any]:
        """The design and the factor, at these (area,) precisions and (structure,) deviations."""
        design, weighted = self.design.copy(), self.design.copy()
        design.data *= np.r_[sds, 1][self._structure][design.indices]
        weighted.data = design.data * np.repeat(precision, np.diff(design.indptr))
        return design, _factor(sparse.csc_array(design.T @ weighted + self._prior), "NATURAL")


def _factor(matrix: Any, ordering: str) -> Any:
    return splu(matrix, ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})


class _Draws(NamedTuple):
    values: Array  # (draw, area)
    # (area,) sums of squares, whose ratio is the share that is borrowed
    lost: Array
    total: Array
    beta: Array


class _Given:
    """The posterior at one mixture and one standard deviation. `variance` may be infinite."""

    def __init__(
        self, equations: _Equations, y: Array, variance: Array, shares: Array, sd: float
    ) -> None:
        self._equations, self._y = equations, y
        self._own = sd**2 * (1 - shares.sum())  # the variance of the independent effects
        self._precision = 1 / (variance + self._own)
        self._design, self._factor = equations.factored(self._precision, sd * np.sqrt(shares))
        self._right = self._design.T @ (self._precision * y)
        self._mean = self._factor.solve(self._right)

    def log_likelihood(self) -> float:
        """Restricted, so that it allows for estimating beta."""
        precision, pivots = self._precision, np.abs(self._factor.U.diagonal())
        squares = precision @ self._y**2 - self._right @ self._mean
        return float(np.log(precision[precision > 0]).sum() - np.log(pivots).sum() - squares) / 2

    def draws(self, pairs: int, n_beta: int, random: np.random.Generator) -> _Draws:
        """Solving with noise in the data and in the prior gives the posterior's noise."""
        root, sd = self._equations.root, np.sqrt(self._precision)[:, None]
        in_data = random.standard_normal((len(sd), pairs))
        right = self._design.T @ (sd * in_data)
        right[: root.shape[1]] += root.T @ random.standard_normal((root.shape[0], pairs))
        related = self._design @ self._factor.solve(right)
        own = self._own * self._precision  # the direct estimate's weight, given the related areas
        noise = (1 - own[:, None]) * related
        noise += np.sqrt(self._own * (1 - own))[:, None] * random.standard_normal(noise.shape)
        mean = own * self._y + (1 - own) * (self._design @ self._mean)
        # The two sums of squares add up to 1 on average, and their ratio is steadier than either.
        kept, lost = ((sd * related) ** 2).sum(axis=1), ((in_data - sd * related) ** 2).sum(axis=1)
        values = mean + np.vstack([noise.T, -noise.T])
        return _Draws(values, (1 - own) * lost, kept + lost, self._mean[-n_beta:])


def _density_of_sd(given: Callable[[float], _Given]) -> Array:
    """Its logarithm at each of _SDS, through a spline with close knots where it is high."""
    log_sds, known = np.log(_SDS), dict[int, float]()
    places = np.linspace(0, len(_SDS) - 1, _FIRST_SDS).round().astype(int)
    for _ in range(3):
        known |= {i: given(_SDS[i]).log_likelihood() for i in set(places) - set(known)}
        knots = sorted(known)
        curve = CubicSpline(log_sds[knots], [known[i] for i in knots])(log_sds)
        curve += log_sds - (_SDS / _PRIOR_SD) ** 2 / 2
        below = np.exp(curve - curve.max()).cumsum()
        places = np.searchsorted(below, below[-1] * np.array([0.02, 0.5, 0.98]))
    return curve


def posterior(
    direct: Array,
    variance: Array,
    x: Array,
    structures: Sequence[Structure],
    random: np.random.Generator,
) -> Posterior:
    """`direct` is NaN for an area with no estimate. `x` is (area, column), with an intercept."""
    known = np.isfinite(direct)
    variance, centre = np.where(known, variance, np.inf), direct[known].mean()
    y = np.where(known, direct - centre, 0)
    spread = max(direct[known].std(), np.sqrt(variance.min()))
    equations = _Equations(structures, x)
    every = product(_SHARES.get(len(structures), ()), repeat=len(structures))
    mixtures = [np.array(shares) for shares in every if sum(shares) < 0.99]

    def given(shares: Array, multiple: float) -> _Given:
        return _Given(equations, y, variance, shares, spread * multiple)

    log_density = np.array([_density_of_sd(partial(given, shares)) for shares in mixtures])
    below = np.exp(log_density - log_density.max()).cumsum()
    chosen = np.searchsorted(below, below[-1] * (np.arange(DRAWS // 2) + 0.5) / (DRAWS // 2))
    mixture, sd = np.unravel_index(chosen, log_density.shape)
    parts = []
    for number in np.unique(mixture):
        sds = _SDS[sd[mixture == number]]
        for run in np.array_split(sds, math.ceil(len(sds) / _PAIRS_AT_ONE_SD)):
            parts.append(given(mixtures[number], run.mean()).draws(len(run), x.shape[1], random))
    counts = [len(part.values) for part in parts]
    draws = random.permutation(np.vstack([part.values for part in parts]))
    borrowed = np.clip(
        sum(part.lost for part in parts) / sum(part.total for part in parts), 1e-9, 1
    )
    surprise = np.where(known, (y - draws.mean(axis=0)) / np.sqrt(variance * borrowed), np.nan)
    beta = np.average([part.beta for part in parts], axis=0, weights=counts)
    return Posterior(centre + draws, borrowed, surprise, beta, float(spread * _SDS[sd].mean()))
