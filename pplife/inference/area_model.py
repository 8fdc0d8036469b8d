"""The Fay-Herriot model: areas' direct estimates, drawn towards those of related areas.

    direct = X @ beta + effect + sampling error,   effect ~ N(0, sd² K)

K mixes independent effects, effects shared within regions, and a conditional autoregression over
neighbours, scaled as in BYM2 (Riebler and others 2016). The posterior is integrated over a grid of
standard deviations and mixtures, so it needs no Markov chain.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from pplife.arrays import Array

# They come in mirrored pairs, so that means are nearly exact. An interval's ends vary by about 2%.
DRAWS = 2000
_SHARES = {1: (0, 0.25, 0.5, 0.75, 0.98), 2: (0, 0.33, 0.65, 0.98)}  # by the number of structures
_SDS = np.geomspace(1e-3, 6, 240)  # as multiples of the direct estimates' spread
_PRIOR_SD = 2  # of the half-normal prior on that multiple, which is nearly flat where it matters


class Posterior(NamedTuple):
    draws: Array  # (draw, area)
    borrowed: Array  # (area,) one less the weight of its direct estimate in its posterior mean
    surprise: Array  # (area,) z of its direct estimate, against what the other areas predict
    beta: Array  # (column,) the covariates' effects
    sd: float  # between areas, beyond the covariates


def neighbour_covariance(adjacent: Array) -> Array:
    """(area, area) with a typical variance of 1. An island's effect is independent."""
    covariance, component = np.eye(len(adjacent)), connected_components(adjacent)[1]
    for members in (np.flatnonzero(component == i) for i in np.unique(component)):
        if len(members) > 1:
            links = adjacent[np.ix_(members, members)].astype(float)
            # Adding the constant direction makes the Laplacian invertible, and it is then removed.
            part = np.linalg.inv(np.diag(links.sum(axis=1)) - links + 1 / len(links)) - 1 / len(
                links
            )
            covariance[np.ix_(members, members)] = part / np.exp(np.log(np.diag(part)).mean())
    return covariance


def roots_of(structures: Sequence[Array], n_areas: int) -> list[Array]:
    """A Cholesky factor of K for each mixture of these covariances with independent effects."""
    mixtures = product(_SHARES.get(len(structures), ()), repeat=len(structures))
    return [
        np.linalg.cholesky(
            (1 - sum(shares)) * np.eye(n_areas)
            + sum(s * k for s, k in zip(shares, structures, strict=True))
        )
        for shares in mixtures
        if sum(shares) < 0.99
    ]


class _Mixture:
    """One K, in a basis in which the effects are independent both before and after the data."""

    def __init__(self, root: Array, direct: Array, precision: Array, x: Array) -> None:
        self._values, self._axes = np.linalg.eigh((root.T * precision) @ root)
        self._basis, self._x = root @ self._axes, x
        both = np.column_stack([x, direct])
        self._projected = self._basis.T @ (precision[:, None] * both)
        self._products = both.T @ (precision[:, None] * both)

    def _given(self, sd: float) -> tuple[Array, Array, Array, float]:
        """The effects' variances, beta and its information, and the residual sum of squares."""
        variances = 1 / (sd**-2 + self._values.clip(0))
        products = self._products - (self._projected.T * variances) @ self._projected
        beta = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        return variances, beta, products[:-1, :-1], products[-1, -1] - beta @ products[:-1, -1]

    def log_likelihood(self, sd: float) -> float:
        """Restricted, so that it allows for estimating beta."""
        variances, _, information, squares = self._given(sd)
        return (
            float(np.log(variances / sd**2).sum() - np.linalg.slogdet(information)[1] - squares) / 2
        )

    def draws(
        self, sd: float, pairs: int, random: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """(draw, area) values, their (area,) variance, and beta."""
        variances, beta, information, _ = self._given(sd)
        fitted = self._basis @ (variances[:, None] * self._projected)
        by_beta = self._x - fitted[:, :-1]
        of_beta = by_beta @ np.linalg.cholesky(np.linalg.inv(information))
        root = np.hstack([self._basis * np.sqrt(variances), of_beta])
        noise = random.standard_normal((pairs, root.shape[1]))
        # Rounding can turn the axes. Noise that is turned with them gives the same draws.
        noise[:, : len(root)] = noise[:, : len(root)] @ self._axes
        noise = noise @ root.T
        return (
            fitted[:, -1] + by_beta @ beta + np.vstack([noise, -noise]),
            (root**2).sum(axis=1),
            beta,
        )


def posterior(
    direct: Array, variance: Array, x: Array, roots: Sequence[Array], random: np.random.Generator
) -> Posterior:
    """`direct` is NaN for an area with no estimate. `x` is (area, column), with an intercept."""
    known = np.isfinite(direct)
    precision, centre = np.where(known, 1 / variance, 0), direct[known].mean()
    y = np.where(known, direct - centre, 0)
    spread = max(direct[known].std(), np.sqrt(variance[known].min()))
    mixtures = [_Mixture(root, y, precision, x) for root in roots]
    log_density = np.array([[m.log_likelihood(spread * sd) for sd in _SDS] for m in mixtures])
    log_density += np.log(_SDS) - (_SDS / _PRIOR_SD) ** 2 / 2
    density = np.exp(log_density - log_density.max())
    below = density.cumsum() / density.sum()
    chosen, pairs = np.unique(
        np.searchsorted(below, (np.arange(DRAWS // 2) + 0.5) / (DRAWS // 2)), return_counts=True
    )
    mixture, sd = np.unravel_index(chosen, density.shape)
    parts = [
        mixtures[i].draws(spread * _SDS[j], n, random)
        for i, j, n in zip(mixture, sd, pairs, strict=True)
    ]
    draws = random.permutation(np.vstack([part[0] for part in parts]))
    kept = precision * np.average([part[1] for part in parts], axis=0, weights=pairs)
    borrowed = (1 - kept).clip(1e-9, 1)
    surprise = np.where(known, (y - draws.mean(axis=0)) * np.sqrt(precision / borrowed), np.nan)
    return Posterior(
        centre + draws,
        borrowed,
        surprise,
        np.average([part[2] for part in parts], axis=0, weights=pairs),
        float(spread * np.average(_SDS[sd], weights=pairs)),
    )
