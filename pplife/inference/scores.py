"""Each cluster's contribution to the models' estimating equations, a block of women at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from pplife.arrays import Array, summing
from pplife.inference.survey import Clusters, Moments, Survey, grouping
from pplife.models.model import Model
from pplife.models.population import Block
from pplife.models.solver import event_score
from pplife.models.trials import Exposure, trials_of


@dataclass(frozen=True)
class Scorer:
    """All that a worker needs to score a block in one window."""

    exposure: Exposure
    mean_weight: float
    models: Sequence[Model]

    def scores(self, block: Block, clusters: Clusters) -> Iterator[tuple[int, Array, list[Array]]]:
        """For each step: the block's clusters in it and, by model, their (cluster, coefficient)
        scores. A spell's score is its residuals summed against the time basis, then times Z."""
        trials = trials_of(block, self.exposure)
        weight = (block.weight * clusters.scale / self.mean_weight)[trials.woman]
        n_steps = len(self.models[0].transitions)
        bounds = [*np.searchsorted(trials.step, np.arange(n_steps)), len(trials.step)]
        for step in range(n_steps):
            spells = slice(bounds[step], bounds[step + 1])
            edges = trials.edges[spells.start : spells.stop + 1]
            if len(edges) == 1:
                continue
            rows, edges = slice(edges[0], edges[-1]), edges - edges[0]
            woman, point, share = trials.woman[spells], trials.point[rows], trials.share[rows]
            lengths, with_event = np.diff(edges), edges[1:][trials.event[spells]] - 1
            present, adder = grouping(clusters.place[woman])
            one_each = bool((np.diff(clusters.place[woman]) > 0).all())
            shape = (len(woman), len(self.exposure.grid(step)))
            residuals = sparse.csr_array((share, point, edges), shape=shape)
            trial_weight = np.repeat(weight[spells], lengths)
            scores = []
            for model in self.models:
                transition, pattern = model.transitions[step], model.place[block.pattern[woman]]
                design, outside = transition.design, pattern < 0
                pattern[outside] = 0
                expected = transition.hazards(point, np.repeat(pattern, lengths)) * share
                residual = -expected
                residual[with_event] = event_score(expected[with_event])
                residuals.data = residual * trial_weight
                if outside.any():
                    residuals.data[np.repeat(outside, lengths)] = 0
                score = np.empty((len(woman), design.size))
                score[:, : design.time.shape[1]] = residuals @ design.time
                if design.columns.names:
                    moments = residuals @ design.powers[:, :3]
                    z = design.columns.z.take(pattern, axis=0)
                    for power, place in enumerate(design.blocks):
                        width = place.stop - place.start
                        np.multiply(z[:, :width], moments[:, power, None], out=score[:, place])
                scores.append(score if one_each else adder @ score)
            yield step, present, scores


def score_moments(scorer: Scorer, survey: Survey, block: Block) -> Moments:
    """Each model's sums of squares and products of scores, across all its transitions."""
    clusters = Clusters(survey, block)
    models = scorer.models
    cross = [np.zeros((model.size, model.size)) for model in models]
    sums = [np.zeros((len(clusters.strata), model.size)) for model in models]
    steps = list(scorer.scores(block, clusters))
    for step, present, scores in steps:
        adder = summing(clusters.stratum[present], len(clusters.strata))
        for i, score in enumerate(scores):
            own = models[i].slices[step]
            cross[i][own, own] = score.T @ score
            sums[i][:, own] = adder @ score
    # A woman is in few transitions, so each pair is taken over the clusters that are in both.
    row_of = np.full((len(models[0].transitions), len(clusters)), -1)
    for step, present, _ in steps:
        row_of[step, present] = np.arange(len(present))
    for (one, _, firsts), (other, present, seconds) in combinations(steps, 2):
        rows = row_of[one, present]
        both = np.flatnonzero(rows >= 0)
        if not len(both):
            continue
        for i, model in enumerate(models):
            product = firsts[i].take(rows[both], axis=0).T @ seconds[i].take(both, axis=0)
            cross[i][model.slices[one], model.slices[other]] = product
            cross[i][model.slices[other], model.slices[one]] = product.T
    return clusters.strata, cross, sums


def influence_moments(
    wanted: Sequence[tuple[Scorer, Sequence[Array]]], survey: Survey, block: Block
) -> Moments:
    """Sums of squares for a few estimates, whose influence adds up over windows and models.

    Each model comes with the (coefficient, estimate) weights of its scores.
    """
    clusters = Clusters(survey, block)
    influence = np.zeros((len(clusters), wanted[0][1][0].shape[1]))
    for scorer, directions in wanted:
        for step, present, scores in scorer.scores(block, clusters):
            for model, score, direction in zip(scorer.models, scores, directions, strict=True):
                influence[present] += score @ direction[model.slices[step]]
    sums = summing(clusters.stratum, len(clusters.strata)) @ influence
    return clusters.strata, [(influence**2).sum(axis=0)], [sums]
