"""Each cluster's contribution to a model's estimating equations, a block of women at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, compress, summing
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
    residuals: Any  # sparse (spell, point) derivatives of the weighted log-likelihood by eta
    pattern: Array  # (spell,)
    cluster: Array  # (spell,)

    def scores(self) -> Array:
        """(spell, coefficient)"""
        return np.hstack(
            [self.residuals @ self.transition.design_matrix.time, self._covariate_scores()]
        )

    def along(self, directions: Array) -> Array:
        """`scores() @ directions`, without writing out an empirical model's many bands."""
        time = self.transition.design_matrix.time
        of_time, of_covariates = np.split(directions, [time.shape[1]])
        return self.residuals @ (time @ of_time) + self._covariate_scores() @ of_covariates

    def _covariate_scores(self) -> Array:
        design_matrix = self.transition.design_matrix  # Z does not change within a spell
        return design_matrix.products(
            self.residuals @ design_matrix.modifiers, design_matrix.columns.z[self.pattern]
        )


def _residuals(
    transition: Transition, trials: Trials, point: Array, pattern: Array, weight: Array
) -> Any:
    design_matrix, events = transition.design_matrix, trials.event_trials
    expected = transition.hazards(point, trials.per_trial(pattern)) * trials.share
    residual = -expected
    residual[events] = event_score(np.maximum(expected[events], 1e-300))
    residual *= trials.per_trial(weight) * design_matrix.modelled[point]
    return sparse.csr_array((residual, point, trials.edges), (len(weight), len(design_matrix.grid)))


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

    def steps(self, block: Block, clusters: Clusters) -> Iterator[_Step]:
        model, trials = self.model, trials_of(block, self.exposure)
        pattern = model.members.place_of(block.pattern, self.n_patterns)
        weight = block.weight * clusters.scale / self.mean_weight * (pattern >= 0)
        # The last transition pools all the later steps.
        bounds = [*np.searchsorted(trials.step, range(len(model.transitions))), len(trials.step)]
        for step, (transition, place) in enumerate(
            zip(model.transitions, model.slices, strict=True)
        ):
            spells = trials.part(slice(bounds[step], bounds[step + 1]))
            if len(woman := spells.woman):
                turn = np.minimum(spells.step - step, model.rounds - 1)
                point = spells.point + spells.per_trial(turn * len(self.exposure.grid(1)))
                patterns = np.maximum(pattern[woman], 0)
                residuals = _residuals(transition, spells, point, patterns, weight[woman])
                yield _Step(step, transition, place, residuals, patterns, clusters.place[woman])


def score_moments(scorer: Scorer, survey: Survey, block: Block) -> Moments:
    """Cross-products of the clusters' scores, by pairs of steps, since a woman is in few."""
    clusters, size = Clusters(survey, block), scorer.model.size
    cross, sums = np.zeros((size, size)), np.zeros((len(clusters.strata), size))
    parts = []
    for step in scorer.steps(block, clusters):
        present, row = compress(step.cluster)
        scores = summing(row, len(present)) @ step.scores()
        cross[step.place, step.place] = scores.T @ scores
        sums[:, step.place] = summing(clusters.stratum[present], len(sums)) @ scores
        row_of = np.full(len(clusters), -1)
        row_of[present] = np.arange(len(present))
        parts.append((step.place, row_of, scores))
    for (place, row_of, scores), (later, later_row_of, later_scores) in combinations(parts, 2):
        both = np.flatnonzero((row_of >= 0) & (later_row_of >= 0))
        cross[place, later] = scores[row_of[both]].T @ later_scores[later_row_of[both]]
        cross[later, place] = cross[place, later].T
    return Moments(clusters.strata, cross, sums)


def influence_moments(
    terms: Sequence[tuple[Scorer, Array]],
    of_totals: tuple[Totals, Any] | None,
    survey: Survey,
    block: Block,
) -> Moments:
    """Sums of squares for some estimates, whose influence adds up over windows and models.

    Each model comes with the (coefficient, estimate) weights of its scores, and the totals with
    the sparse (flat cell, estimate) derivatives by them.
    """
    clusters = Clusters(survey, block)
    by_stratum = summing(clusters.stratum, len(clusters.strata))
    if of_totals is None:
        influence = np.zeros((len(clusters), terms[0][1].shape[1]))
    else:
        thin = of_totals[0].in_clusters(block, clusters) @ of_totals[1]
        if not terms:  # rates by district have many estimates, of which a cluster moves few
            return Moments.of_sparse(clusters, thin)
        influence = thin.toarray()
    for scorer, directions in terms:
        for step in scorer.steps(block, clusters):
            present, row = compress(step.cluster)
            influence[present] += summing(row, len(present)) @ step.along(directions[step.place])
    return Moments(clusters.strata, (influence**2).sum(axis=0), by_stratum @ influence)
