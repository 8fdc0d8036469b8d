"""Each cluster's contribution to a model's estimating equations, a block of women at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, offsets, runs, summing
from pplife.exposure.blocks import Block
from pplife.exposure.sample import Sample
from pplife.exposure.trials import Exposure, Trials, trials_of
from pplife.inference.survey import Clusters, Moments, Survey
from pplife.inference.totals import Totals
from pplife.models.model import Model, Transition
from pplife.models.solver import event_score


@dataclass(frozen=True)
class _Step:
    """A block's spells in one transition. A spell's score is the sum of its trials'."""

    number: int
    transition: Transition
    place: slice  # of its coefficients in the model
    residual: Array  # (trial,) the derivative of the weighted log-likelihood by eta
    point: Array  # (trial,)
    edges: Array  # where each spell's trials start
    pattern: Array  # (spell,)
    cluster: Array  # (spell,) in rising order

    @cached_property
    def _firsts(self) -> Array:
        """Where each cluster's spells start, and then their number."""
        return np.flatnonzero(
            np.concatenate([[True], self.cluster[1:] != self.cluster[:-1], [True]])
        )

    @property
    def present(self) -> Array:
        """The clusters that have spells."""
        return self.cluster[self._firsts[:-1]]

    def residuals(self, edges: Array) -> Any:
        """Sparse (run of trials, point)"""
        shape = len(edges) - 1, len(self.transition.design_matrix.grid)
        return sparse.csr_array((self.residual, self.point, edges), shape)

    def scores(self) -> Array:
        """(present cluster, coefficient)"""
        of_time = self.residuals(self.edges[self._firsts]) @ self.transition.design_matrix.time
        return np.hstack([of_time, self._covariate_scores()]) if self._has_covariates else of_time

    def along(self, directions: Array) -> Array:
        """`scores() @ directions`, without writing out an empirical model's many bands."""
        time = self.transition.design_matrix.time
        of_time, of_covariates = np.split(directions, [time.shape[1]])
        along = self.residuals(self.edges[self._firsts]) @ (time @ of_time)
        return along + self._covariate_scores() @ of_covariates if self._has_covariates else along

    @property
    def _has_covariates(self) -> bool:
        return bool(self.transition.design_matrix.columns.names)

    def _covariate_scores(self) -> Array:
        """Z does not change within a spell, and most of it is zeros."""
        design_matrix = self.transition.design_matrix
        columns, n_clusters = design_matrix.columns, len(self._firsts) - 1
        z = columns.sparse_z[self.pattern]
        row = (
            np.repeat(np.arange(n_clusters), np.diff(z.indptr[self._firsts])) * z.shape[1]
            + z.indices
        )
        adding = sparse.csc_array((z.data, row, z.indptr), (n_clusters * z.shape[1], z.shape[0]))
        sums = adding @ (self.residuals(self.edges) @ design_matrix.modifiers)
        sums = sums.reshape(n_clusters, z.shape[1], -1)
        later = sums[:, : columns.n_main, 1:].swapaxes(1, 2).reshape(n_clusters, -1)
        return np.hstack([sums[..., 0], later])


def _residuals(
    transition: Transition, trials: Trials, point: Array, pattern: Array, weight: Array
) -> Array:
    design_matrix, events = transition.design_matrix, trials.event_trials
    of_trials = trials.per_trial(pattern) if len(design_matrix.columns.z) > 1 else 0
    residual = transition.hazards(point, of_trials)
    residual *= trials.share
    scores = event_score(np.maximum(residual[events], 1e-300))
    np.negative(residual, out=residual)
    residual[events] = scores
    residual *= trials.per_trial(weight)
    return residual if design_matrix.modelled.all() else residual * design_matrix.modelled[point]


@dataclass(frozen=True)
class Scorer:
    """All that a worker needs to score a block under one model."""

    exposure: Exposure
    mean_weight: float
    n_patterns: int
    model: Model

    @staticmethod
    def of(sample: Sample, model: Model) -> Scorer:
        mean_weight = sample.mean_weight * model.members.scale
        return Scorer(sample.exposure, mean_weight, len(sample.women), model)

    def spells(self, block: Block) -> Iterator[tuple[int, Trials]]:
        """Each transition's number and its spells, with their trials' points on its own grid."""
        model, trials = self.model, trials_of(block, self.exposure)
        # The last transition pools all the later steps.
        bounds = [*np.searchsorted(trials.step, range(len(model.transitions))), len(trials.step)]
        for step, (first, stop) in enumerate(pairwise(bounds)):
            if stop > first:
                spells = trials.part(slice(first, stop))
                turn = np.minimum(spells.step - step, model.rounds - 1)
                if turn.any():
                    later = spells.per_trial(turn * len(self.exposure.grid(1)))
                    spells = replace(spells, point=spells.point + later)
                yield step, spells

    def steps(self, block: Block, clusters: Clusters) -> Iterator[_Step]:
        pattern = self.model.members.place_of(block.pattern, self.n_patterns)
        scale, place, own = clusters.scale, clusters.place, np.flatnonzero(pattern >= 0)
        if not len(own):
            return
        if len(own) < len(pattern):
            block, pattern, scale, place = block.take(own), pattern[own], scale[own], place[own]
        weight = block.weight * scale / self.mean_weight
        for step, spells in self.spells(block):
            transition, woman = self.model.transitions[step], spells.woman
            patterns = pattern[woman]
            residuals = _residuals(transition, spells, spells.point, patterns, weight[woman])
            columns = residuals, spells.point, spells.edges, patterns, place[woman]
            yield _Step(step, transition, self.model.slices[step], *_by_cluster(*columns))


def _by_cluster(
    residual: Array, point: Array, edges: Array, pattern: Array, cluster: Array
) -> tuple[Array, ...]:
    """The spells of one step are in order already. Those of the open transition's steps are not."""
    if (np.diff(cluster) >= 0).all():
        return residual, point, edges, pattern, cluster
    order = np.argsort(cluster, kind="stable")
    counts = np.diff(edges)[order]
    trials = runs(edges[order], counts)
    return residual[trials], point[trials], offsets(counts), pattern[order], cluster[order]


def score_moments(scorer: Scorer, survey: Survey, block: Block) -> Moments:
    """Cross-products of the clusters' scores, by pairs of steps, since a woman is in few."""
    clusters, size = Clusters(survey, block), scorer.model.size
    cross, sums = np.zeros((size, size)), np.zeros((len(clusters.strata), size))
    earlier: list[tuple[slice, Array, Array]] = []
    for step in scorer.steps(block, clusters):
        present, scores = step.present, step.scores()
        cross[step.place, step.place] = scores.T @ scores
        sums[:, step.place] = summing(clusters.stratum[present], len(sums)) @ scores
        for place, row_of, others in earlier:
            rows = row_of.take(present)
            both = np.flatnonzero(rows >= 0)
            cross[place, step.place] = others.take(rows[both], axis=0).T @ scores.take(both, axis=0)
            cross[step.place, place] = cross[place, step.place].T
        row_of = np.full(len(clusters), -1)
        row_of[present] = np.arange(len(present))
        earlier.append((step.place, row_of, scores))
    return Moments(clusters.strata, cross, sums)


# Models, each with the (coefficient, estimate) weights of its scores.
Directions = Sequence[tuple[Scorer, Array]]


def influence_moments(
    terms: Directions, of_totals: tuple[Totals, Any] | None, survey: Survey, block: Block
) -> Moments:
    """Sums of squares of the `cluster_influences`."""
    clusters = Clusters(survey, block)
    influence = _influences(terms, of_totals, clusters, block)
    if sparse.issparse(influence):
        return Moments.of_sparse(clusters, influence)
    by_stratum = summing(clusters.stratum, len(clusters.strata))
    return Moments(clusters.strata, (influence**2).sum(axis=0), by_stratum @ influence)


def cluster_influences(
    terms: Directions, of_totals: tuple[Totals, Any] | None, survey: Survey, block: Block
) -> tuple[Array, Array, Array]:
    """Each cluster's influence on some estimates: the values, the clusters and the estimates.

    It adds up over windows and models. The totals come with the sparse (flat cell, estimate)
    derivatives by them.
    """
    entries = sparse.coo_array(_influences(terms, of_totals, Clusters(survey, block), block))
    return entries.data, pd.unique(block.cluster)[entries.row], entries.col


def _influences(
    terms: Directions, of_totals: tuple[Totals, Any] | None, clusters: Clusters, block: Block
) -> Any:
    if of_totals is None:
        influence = np.zeros((len(clusters), terms[0][1].shape[1]))
    else:
        thin = of_totals[0].in_clusters(block, clusters) @ of_totals[1]
        if not terms:  # rates by district have many estimates, of which a cluster moves few
            return thin
        influence = thin.toarray()
    for scorer, directions in terms:
        for step in scorer.steps(block, clusters):
            influence[step.present] += step.along(directions[step.place])
    return influence
