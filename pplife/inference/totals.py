"""Estimates that are plain functions of weighted totals, such as rates, and their errors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, ratio, summing, totals
from pplife.exposure.population import Block, Population
from pplife.exposure.selection import Job
from pplife.inference.methods import Errors
from pplife.inference.replicates import Replicated
from pplife.inference.survey import Clusters, Moments, Survey, covariances
from pplife.inference.tally import Tally
from pplife.inference.uncertainty import LINEARIZED, NoErrors, Uncertainty
from pplife.notes.record import Note, note

Statistic = Callable[[Array], Array]  # from (table, cell) totals to (table, measure) values
_STEP = 1e-5  # relative, for central differences


def slopes_of(statistic: Statistic, sums: Array) -> Any:
    """Sparse (table and measure, table and cell) derivatives.

    An empty cell has no variance, so it needs no derivative.
    """
    parts = []
    for cell in np.flatnonzero(sums.any(axis=0)):
        step = np.zeros_like(sums)
        step[:, cell] = _STEP * sums[:, cell]
        change = statistic(sums + step) - statistic(sums - step)
        slope = np.nan_to_num(ratio(change, 2 * step[:, cell, None], 0))
        rows = np.flatnonzero(slope)
        parts.append((slope.ravel()[rows], rows, rows // slope.shape[1] * sums.shape[1] + cell))
    value, row, column = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((value, (row, column)), shape=(change.size, sums.size))


def _moments(tally: Tally, directions: Any, survey: Survey, block: Block) -> Moments:
    clusters = Clusters(survey, block)
    influence = tally.in_clusters(block, clusters) @ directions
    sums = summing(clusters.stratum, len(clusters.strata)) @ influence
    squares = totals(influence.indices, influence.data**2, influence.shape[1])
    return Moments(clusters.strata, squares, sums.toarray())


class OfTotals(Uncertainty):
    """Linearized errors. Each request takes one pass over the women."""

    def __init__(self, population: Population, survey: Survey, tally: Tally, slopes: Any) -> None:
        self._population, self._survey = population, survey
        self._tally, self._slopes = tally, slopes
        self.notes = (LINEARIZED,)
        self.df = survey.df
        self.variances = self._along(slopes)

    def variances_of(self, weights: Any) -> Array:
        return self._along(weights @ self._slopes)

    def _along(self, slopes: Any) -> Array:
        moments = partial(_moments, self._tally, sparse.csr_array(slopes.T), self._survey)
        return covariances(self._population, self._survey, [Job(moments)])[0]


class OfCounts(Uncertainty):
    """Errors of a function of one table of counts, from a simple random sample."""

    def __init__(self, counts: Array, statistic: Statistic) -> None:
        self._counts, self._slopes = counts, slopes_of(statistic, counts[None]).toarray()
        self._slopes -= (self._slopes @ counts / counts.sum())[:, None]
        self.notes = (note("standard-errors", method="as for a simple random sample"),)
        self.df = np.inf
        self.variances = self._slopes**2 @ counts

    def variances_of(self, weights: Any) -> Array:
        return (weights @ self._slopes) ** 2 @ self._counts


def errors_of(
    population: Population, tally: Tally, sums: Array, statistic: Statistic, errors: Errors
) -> tuple[Uncertainty, list[Note]]:
    """The uncertainty of the flattened statistic of `sums`, and warnings."""
    values = statistic(sums).ravel()
    if errors.method is None:
        return NoErrors(len(values)), []
    survey = Survey(population.design)
    if errors.method == "linearized":
        slopes = slopes_of(statistic, sums)
        return OfTotals(population, survey, tally, slopes), survey.warnings
    plan = errors.plan(survey)
    shares = tally.shares(population)
    results = [
        statistic((shares @ plan.multipliers(i)).reshape(tally.shape)).ravel()
        for i in range(len(plan.scale))
    ]
    return Replicated(results, values, plan), survey.warnings
