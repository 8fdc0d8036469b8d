"""Each cluster's contribution to the models' estimating equations, a block of women at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, compress, summing, totals
from pplife.inference.residuals import Residuals
from pplife.inference.survey import Clusters, Moments, Survey
from pplife.models.model import Model
from pplife.models.population import Block
from pplife.models.trials import Exposure, Trials, trials_of

_COMMON = 0.6  # share of the clusters


@dataclass(frozen=True)
class Scores:
    """The scores in some consecutive steps, of the block's clusters that have any."""

    clusters: Array
    places: list[slice]  # by model, these steps' coefficients
    values: Iterator[Array]  # (cluster, coefficient), made one model at a time


@dataclass(frozen=True)
class Scorer:
    """All that a worker needs to score a block in one window."""

    exposure: Exposure
    mean_weight: float
    models: Sequence[Model]

    @property
    def n_steps(self) -> int:
        return len(self.models[0].transitions)

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self.models, self.exposure.n_points)

    @cached_property
    def _times(self) -> list[_TimeColumns]:
        return [_TimeColumns(model, self.exposure.n_points) for model in self.models]

    def sees(self, block: Block) -> Array:
        """(woman,) whether she has exposure in one of the models."""
        low, high = self.exposure.months(block)
        return (high > low) & np.any([m.place >= 0 for m in self.models], axis=0)[block.pattern]

    def trials(self, block: Block, clusters: Clusters) -> tuple[Trials, Array]:
        """The block's trials, with the highest steps pooled, and each spell's weight."""
        trials = trials_of(block, self.exposure)
        np.minimum(trials.step, self.n_steps - 1, out=trials.step)
        return trials, (block.weight * clusters.scale / self.mean_weight)[trials.woman]

    def scores(self, block: Block, clusters: Clusters, dense: bool = True) -> Iterator[Scores]:
        """Where most clusters reach the first steps, two parts: those steps and the rest.

        Else a part for each step, since a woman is in few of them. Unless they must be `dense`,
        the scores of empirical models are sparse.
        """
        trials, weight = self.trials(block, clusters)
        bounds = np.searchsorted(trials.step, np.arange(self.n_steps + 1))
        cluster, pattern = clusters.place[trials.woman], block.pattern[trials.woman]
        reached = [np.count_nonzero(np.bincount(cluster[a:b])) for a, b in pairwise(bounds)]
        n_common = int(np.argmin(np.r_[reached, 0] > _COMMON * len(clusters)))
        cuts = [0, n_common, self.n_steps] if n_common > 1 else range(self.n_steps + 1)
        for first, stop in pairwise(cuts):
            own = slice(bounds[first], bounds[stop])
            if own.stop == own.start:
                continue
            present, row = compress(cluster[own])
            part = _Part(self, range(first, stop), trials.part(own), pattern[own], weight[own], row)
            places = [slice(m.slices[first].start, m.slices[stop - 1].stop) for m in self.models]
            saturated = self.exposure.spec.method == "empirical"
            method = part.band_scores if saturated and not dense else part.scores
            values = map(method, self.models, self._times, places, part.residuals)
            yield Scores(present, places, values)


class _TimeColumns:
    """A model's columns that do not depend on Z, by time as `Residuals` numbers it."""

    def __init__(self, model: Model, n_points: int) -> None:
        designs = [item.design for item in model.transitions]
        band = np.zeros((len(designs), n_points), dtype=np.intp)
        powers = np.zeros((*band.shape, 3))
        ages = np.zeros((*band.shape, max(d.time.shape[1] - d.n_bands for d in designs)))
        for step, (design, place) in enumerate(zip(designs, model.slices, strict=True)):
            bands, terms = np.hsplit(design.time, [design.n_bands])
            points, column = np.nonzero(bands)
            band[step, points] = place.start + column
            powers[step, : len(terms)] = design.powers[:, :3]
            ages[step, : len(terms), : terms.shape[1]] = terms
        self.band = band.ravel()  # its coefficient; 0 if it has none, and so no residuals
        self.powers = powers.reshape(band.size, 3)  # u⁰ to u²
        self.ages = ages.reshape(band.size, ages.shape[2])  # the terms in A


class _Part:
    """The trials of some steps, and the sums of their residuals that every model needs.

    `pattern`, `weight` and `row` go by spell. A row is a cluster.
    """

    def __init__(
        self,
        scorer: Scorer,
        steps: range,
        trials: Trials,
        pattern: Array,
        weight: Array,
        row: Array,
    ) -> None:
        n_points, n_rows = scorer.exposure.n_points, int(row.max()) + 1
        spell = trials.per_trial(np.arange(len(row)))
        time = (trials.step * n_points)[spell] + trials.point
        self.residuals = scorer.residuals(
            time, pattern[spell], trials.share, weight[spell], trials.event_trials
        )
        self._steps, self._n_rows, self._pattern = steps, n_rows, pattern
        self._time, self._row = time, row[spell]
        self._bounds = np.searchsorted(trials.step, [*steps, steps.stop])

        # Rows of these matrices are runs of trials, and columns are times. A model sets the data.
        def by_run(edges: Array) -> sparse.csr_array:
            where = time[edges[0] :].astype(np.int32), (edges - edges[0]).astype(np.int32)
            shape = len(edges) - 1, scorer.n_steps * n_points
            return sparse.csr_array((trials.share[edges[0] :], *where), shape)

        group, n_groups = (trials.step - steps.start) * n_rows + row, len(steps) * n_rows
        self._by_spell, self._spells_by_power = by_run(trials.edges), summing(group, n_groups, 3)
        starts = np.flatnonzero(np.r_[True, group[1:] != group[:-1]] & (trials.step > 0))
        self._by_run = by_run(trials.edges[np.r_[starts, len(row)]])  # the first step has no A
        self._runs = summing(group[starts], n_groups)

    def scores(self, model: Model, time: _TimeColumns, place: slice, residual: Array) -> Array:
        """(row, coefficient in `place`)"""
        n_rows, width = self._n_rows, place.stop - place.start
        if not width:
            return np.empty((n_rows, 0))
        slot = np.maximum(time.band - place.start, 0).take(self._time)
        slot += self._row * width
        result = totals(slot, residual, n_rows * width).reshape(n_rows, width)

        designs = [model.transitions[step].design for step in self._steps]
        outs = [result[:, model.slices[step].start - place.start :] for step in self._steps]
        if time.ages.size and self._by_run.nnz:
            self._by_run.data = residual[-self._by_run.nnz :]
            by_step = np.split(self._runs @ (self._by_run @ time.ages), len(outs))
            for design, out, sums in zip(designs, outs, by_step, strict=True):
                _fill(out, slice(design.n_bands, design.time.shape[1]), sums)
        if n_columns := max(len(design.columns.names) for design in designs):
            # Z does not change within a spell, so the residuals are first added up by spell.
            z, pattern = np.zeros((len(self._pattern), n_columns)), model.place.take(self._pattern)
            for design, (a, b) in zip(designs, pairwise(self._bounds), strict=True):
                z[a:b, : len(design.columns.names)] = design.columns.z.take(pattern[a:b], axis=0)
            self._by_spell.data = residual
            self._spells_by_power.data = (self._by_spell @ time.powers).ravel()
            by_power = (self._spells_by_power @ z).reshape(3, len(outs), n_rows, n_columns)
            for i, (design, out) in enumerate(zip(designs, outs, strict=True)):
                for columns, sums in zip(design.blocks, by_power[:, i], strict=True):
                    _fill(out, columns, sums)
        return result

    def band_scores(self, model: Model, time: _TimeColumns, place: slice, residual: Array) -> Any:
        """`scores` as a sparse array, for a model that has only bands."""
        own = np.flatnonzero(residual)
        where = self._row[own], time.band[self._time[own]] - place.start
        return sparse.csr_array((residual[own], where), (self._n_rows, place.stop - place.start))


def _fill(out: Array, columns: slice, padded: Array) -> None:
    out[:, columns] = padded[:, : columns.stop - columns.start]


def influence_moments(
    wanted: Sequence[tuple[Scorer, Sequence[Array]]], survey: Survey, block: Block
) -> Moments:
    """Sums of squares for a few estimates, whose influence adds up over windows and models.

    Each model comes with the (coefficient, estimate) weights of its scores.
    """
    n_estimates = wanted[0][1][0].shape[1]
    block = block.only(np.logical_or.reduce([scorer.sees(block) for scorer, _ in wanted]))
    if not len(block.born):
        return np.zeros(0, dtype=int), [np.zeros(n_estimates)], [np.zeros((0, n_estimates))]
    clusters = Clusters(survey, block)
    influence = np.zeros((len(clusters), n_estimates))
    for scorer, directions in wanted:
        for part in scorer.scores(block, clusters, dense=False):
            for place, score, direction in zip(part.places, part.values, directions, strict=True):
                influence[part.clusters] += score @ direction[place]
    sums = summing(clusters.stratum, len(clusters.strata)) @ influence
    return clusters.strata, [(influence**2).sum(axis=0)], [sums]
