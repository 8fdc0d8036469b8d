"""Sums of squares and products of a block's scores, across all the transitions of each model.

Trials of one kind (the same cell and outcome) have the same score but for their weight. So the
clusters' scores are V X, where V holds the (cluster, kind) weights and X the (kind, coefficient)
scores. Their products are taken as (V X)'(V X) or, where that is less work, as X'(V'V) X.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from pplife.arrays import Array, compress, consecutive, summing, totals
from pplife.inference.scores import Scorer
from pplife.inference.survey import Clusters, Moments, Survey
from pplife.models.population import Block
from pplife.models.trials import SHARES

# X'(V'V) X pays for women who are their own clusters, and many to a pattern. V'V grows with the
# square of the years in the window, but serves every model. The sums by stratum are a dense table.
MANY_ALIKE = 2000
YEARS_PER_MODEL = 10
FEW_STRATA = 500


@dataclass(frozen=True)
class Products:
    scorer: Scorer
    survey: Survey

    def __call__(self, block: Block) -> Moments:
        models, clusters = self.scorer.models, Clusters(self.survey, block)
        cross = [np.zeros((model.size, model.size)) for model in models]
        sums = [np.zeros((len(clusters.strata), model.size)) for model in models]
        route = self._by_kind if self._kinds_repeat(block, clusters) else self._by_cluster
        route(block, clusters, cross, sums)
        return clusters.strata, cross, sums

    def _kinds_repeat(self, block: Block, clusters: Clusters) -> bool:
        if self.survey.design.clustered or len(clusters.strata) > FEW_STRATA:
            return False
        low, high = self.scorer.exposure.months(block)
        return bool(
            (high - low).max() / 12 <= YEARS_PER_MODEL * len(self.scorer.models)
            and (high > low).sum() >= MANY_ALIKE * len(compress(block.pattern)[0])
        )

    def _by_cluster(
        self, block: Block, clusters: Clusters, cross: list[Array], sums: list[Array]
    ) -> None:
        """Fill in each model's cross-products, and its sums by stratum."""
        parts = list(self.scorer.scores(block, clusters))
        adders = [summing(clusters.stratum[part.clusters], len(clusters.strata)) for part in parts]
        shared = []  # pairs of parts, and the rows of the clusters that are in both
        for one, part in enumerate(parts):
            row_of = np.full(len(clusters), -1)
            row_of[part.clusters] = np.arange(len(part.clusters))
            for other in range(one + 1, len(parts)):
                rows = row_of[parts[other].clusters]
                if len(both := np.flatnonzero(rows >= 0)):
                    shared.append((one, other, rows[both], both))
        for i, scores in enumerate(zip(*(part.values for part in parts), strict=True)):
            places = [part.places[i] for part in parts]
            for place, score, adder in zip(places, scores, adders, strict=True):
                cross[i][place, place] = score.T @ score
                sums[i][:, place] = adder @ score
            for one, other, left, right in shared:
                product = scores[one].take(left, 0).T @ scores[other].take(right, 0)
                _put(cross[i], places[one], places[other], product)

    def _by_kind(
        self, block: Block, clusters: Clusters, cross: list[Array], sums: list[Array]
    ) -> None:
        """As `_by_cluster`. V'V is sparse, and serves every model."""
        models, columns = self.scorer.models, self._columns
        kinds, weights, by_stratum = _kinds_of(self.scorer, block, clusters)
        pairs = weights.T.tocsr() @ weights
        edges = np.searchsorted(kinds.step, np.arange(self.scorer.n_steps + 1))
        scores = list(self._scores(kinds, edges))
        for step, (start, stop) in enumerate(pairwise(edges)):
            strata = by_stratum[:, start:stop] @ scores[step]
            for i, model in enumerate(models):
                sums[i][:, model.slices[step]] = strata[:, columns[step][i]]
            # The kinds that the same women have in this step or a later one.
            later = pairs[start:stop, start:]
            met, place = compress(later.indices)
            linked = sparse.csc_array((later.data, place, later.indptr), (len(met), stop - start))
            right = linked @ scores[step]
            for other, (a, b) in enumerate(pairwise(np.searchsorted(met, edges - start))):
                left = scores[other].take(met[a:b] + (start - edges[other]), axis=0)
                for i, model in enumerate(models if b > a else ()):
                    product = left[:, columns[other][i]].T @ right[a:b, columns[step][i]]
                    _put(cross[i], model.slices[other], model.slices[step], product)

    def _scores(self, kinds: _Kinds, edges: Array) -> Iterator[Array]:
        """X by step, with the models side by side."""
        models, time = self.scorer.models, kinds.step * self.scorer.exposure.n_points + kinds.point
        patterns, pattern = compress(kinds.pattern)
        unweighted = kinds.pattern, kinds.share, np.ones(len(time)), kinds.events
        residuals = list(self.scorer.residuals(time, *unweighted))
        for step, (a, b) in enumerate(pairwise(edges)):
            z = [m.transitions[step].design.z_factor(m.place[patterns]) for m in models]
            result = self._time_factors[step].take(kinds.point[a:b], axis=0)
            result *= np.hstack(z).take(pattern[a:b], axis=0)
            for place, residual in zip(self._columns[step], residuals, strict=True):
                result[:, place] *= residual[a:b, None]
            yield result

    @cached_property
    def _time_factors(self) -> list[Array]:
        by_step = zip(*(model.transitions for model in self.scorer.models), strict=True)
        return [np.hstack([item.design.time_factor for item in own]) for own in by_step]

    @cached_property
    def _columns(self) -> list[list[slice]]:
        """By step, each model's columns of X."""
        by_step = zip(*(model.transitions for model in self.scorer.models), strict=True)
        return [consecutive(item.design.size for item in own) for own in by_step]


def _put(symmetric: Array, rows: slice, columns: slice, values: Array) -> None:
    symmetric[rows, columns] = values
    symmetric[columns, rows] = values.T


@dataclass(frozen=True)
class _Kinds:
    """In the order of their steps."""

    step: Array  # (kind,), like the next three
    pattern: Array
    point: Array
    share: Array
    events: Array  # the kinds that have the event


def _kinds_of(
    scorer: Scorer, block: Block, clusters: Clusters
) -> tuple[_Kinds, sparse.csr_array, Array]:
    """The block's kinds of trials, V, and the (stratum, kind) sums of V."""
    trials, weight = scorer.trials(block, clusters)
    patterns, pattern = compress(block.pattern)
    shape = scorer.n_steps, len(patterns), scorer.exposure.n_points, 1 + len(SHARES)
    spell, events = trials.per_trial(np.arange(len(weight))), trials.event_trials
    key = ((trials.step * shape[1] + pattern[trials.woman]) * shape[2])[spell] + trials.point
    key *= shape[3]
    # A trial's share is a mere weight, unless it has the event: then it is part of its kind.
    key[events] += 1 + trials.last_share[trials.event]
    value = weight[spell] * trials.share
    value[events] = weight[trials.event]
    keys, kind = compress(key)

    cluster, n_strata = clusters.place[trials.woman], len(clusters.strata)
    where = cluster.astype(np.int32)[spell], kind.astype(np.int32)
    weights = sparse.csr_array((value, where), shape=(len(clusters), len(keys)))
    kind += (clusters.stratum[cluster] * len(keys))[spell]
    by_stratum = totals(kind, value, n_strata * len(keys)).reshape(n_strata, len(keys))
    step, pattern, point, outcome = np.unravel_index(keys, shape)
    share = np.r_[1, SHARES][outcome]
    kinds = _Kinds(step, patterns[pattern], point, share, np.flatnonzero(outcome))
    return kinds, weights, by_stratum
