"""The joint uncertainty of a list of estimates, however it was obtained."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from scipy import sparse, special

from pplife.arrays import Array, offsets, ratio
from pplife.inference.survey import Survey

LEVEL = 0.95
_PROPORTIONS = ("ppr", "parity", "quintum")
_RATES = ("asfr",)


class Uncertainty(Protocol):
    description: str
    df: float  # of the t distribution for intervals
    variances: Array

    def covariance(self, weights: Any) -> Array:
        """The covariance of linear combinations: a sparse (combination, estimate) array."""


def selecting(rows: Array, size: int) -> Any:
    """The combinations that are these estimates themselves."""
    return sparse.csr_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), (len(rows), size))


def by_part(weights: Any, sizes: Sequence[int]) -> Iterator[tuple[int, Array]]:
    """Split combinations by the consecutive parts of the estimates that they use."""
    edges, columns = offsets(np.array(sizes)), sparse.csc_array(weights)
    for i in np.flatnonzero(np.diff(columns.indptr[edges])):
        yield int(i), columns[:, edges[i] : edges[i + 1]].toarray()


class NoErrors:
    def __init__(self, size: int) -> None:
        self.description = "No standard errors were computed."
        self.df = np.inf
        self.variances = np.full(size, np.nan)

    def covariance(self, weights: Any) -> Array:
        return np.full((weights.shape[0],) * 2, np.nan)


class OfTotals:
    """Linearized errors of smooth functions of weighted totals.

    Each part is a sparse (cluster, total) array and the (estimate, total) derivatives.
    """

    def __init__(self, survey: Survey, parts: Sequence[tuple[Any, Array]]) -> None:
        self._survey, self._parts = survey, parts
        self.description = "Standard errors: linearized."
        self.df = survey.df
        self.variances = np.concatenate(
            [((slopes @ survey.covariance(sums)) * slopes).sum(axis=1) for sums, slopes in parts]
        )

    def covariance(self, weights: Any) -> Array:
        influence = np.zeros((self._survey.design.n_clusters, weights.shape[0]))
        for i, own in by_part(weights, [len(slopes) for _, slopes in self._parts]):
            influence += self._parts[i][0] @ (own @ self._parts[i][1]).T
        return self._survey.covariance(influence)


def quantile(df: Any) -> Any:
    return special.stdtrit(df, (1 + LEVEL) / 2)


def intervals(measure: Array, estimate: Array, se: Array, df: Any) -> tuple[Array, Array]:
    """Limits that respect each measure's range: on the logit scale for proportions, on the log
    scale for age-specific rates, and otherwise symmetric but never negative."""
    margin = quantile(df) * se
    limits = np.maximum(estimate + np.array([[-1], [1]]) * margin, 0)
    share = np.isin(measure, _PROPORTIONS)
    limits[:, share] = np.minimum(limits[:, share], 1)
    for chosen, spread, link, inverse in (
        (share & (estimate < 1), estimate * (1 - estimate), special.logit, special.expit),
        (np.isin(measure, _RATES), estimate, np.log, np.exp),
    ):
        rows = chosen & (estimate > 0)
        width = np.minimum(ratio(margin[rows], spread[rows]), 30)
        limits[:, rows] = inverse(link(estimate[rows]) + np.array([[-1], [1]]) * width)
    return np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)
