"""Each cluster's contribution to the models' estimating equations, a block of women at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse

from pplife.arrays import Array, compress, summing
from pplife.inference.survey import Clusters, Moments, Survey
from pplife.models.model import Model
from pplife.models.population import Block
from pplife.models.solver import event_score
from pplife.models.trials import Exposure, trials_of

Steps = Sequence[tuple[int, Array, list[Array]]]
_SMALL_TABLE = 400_000  # entries


@dataclass(frozen=True)
class Scorer:
    """All that a worker needs to score a block in one window."""

    exposure: Exposure
    mean_weight: float
    models: Sequence[Model]

    def scores(self, block: Block, clusters: Clusters) -> Iterator[tuple[int, Array, list[Array]]]:
        """For each step: the block's clusters in it and, by model, their (cluster, coefficient)
        scores. The models' residuals are summed against the time basis together, then times Z."""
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
            lengths, events = np.diff(edges), edges[1:][trials.event[spells]] - 1
            pattern, own_weight = block.pattern[woman], np.repeat(weight[spells], lengths)
            residuals = self._hazards(step, point, np.repeat(pattern, lengths))
            expected = residuals[events] * share[events, None]
            residuals *= (-share * own_weight)[:, None]
            scored = event_score(np.maximum(expected, 1e-300)) * (expected > 0)
            residuals[events] = scored * own_weight[events, None]

            present, place = compress(clusters.place[woman])
            designs = [model.transitions[step].design for model in self.models]
            basis = designs[0].basis
            by_time = basis.sums(point, np.repeat(place, lengths), len(present), residuals)
            scores = [np.empty((len(present), design.size)) for design in designs]
            for i, design in enumerate(designs):
                scores[i][:, : design.time.shape[1]] = design.time_columns(by_time, i)
            if with_z := [i for i, design in enumerate(designs) if design.columns.names]:
                spell = np.repeat(np.arange(len(woman)), lengths)
                moments = designs[0].power_basis.sums(point, spell, len(woman), residuals)
                where = (3 * place[:, None] + np.arange(3)).ravel(), 3 * np.arange(len(woman) + 1)
                adder = sparse.csc_array((np.empty(3 * len(woman)), *where))
            for i in with_z:
                adder.data = moments[..., i].flatten()
                z = designs[i].columns.z.take(self.models[i].place.take(pattern), axis=0)
                by_power = (adder @ z).reshape(len(present), 3, -1)
                for power, own in enumerate(designs[i].blocks):
                    scores[i][:, own] = by_power[:, power, : own.stop - own.start]
            yield step, present, scores

    def _hazards(self, step: int, point: Array, pattern: Array) -> Array:
        """(trial, model), by the population's patterns; 0 for a woman outside the model."""
        if self._tables is None:
            return self._computed(step, point, pattern)
        return self._tables[step].take(point * len(self.models[0].place) + pattern, axis=0)

    def _computed(self, step: int, point: Array, pattern: Array) -> Array:
        places = ((model.transitions[step], model.place[pattern]) for model in self.models)
        return np.column_stack([item.hazards(point, own) * (own >= 0) for item, own in places])

    @cached_property
    def _tables(self) -> list[Array] | None:
        """Every hazard, where there are few enough."""
        n_patterns = len(self.models[0].place)
        if self.exposure.n_points * n_patterns * len(self.models) > _SMALL_TABLE:
            return None
        return [
            self._computed(
                step, *np.divmod(np.arange(len(item.design.grid) * n_patterns), n_patterns)
            )
            for step, item in enumerate(self.models[0].transitions)
        ]


def score_moments(scorer: Scorer, survey: Survey, block: Block) -> Moments:
    """Each model's sums of squares and products of scores, across all its transitions."""
    clusters = Clusters(survey, block)
    models, steps = scorer.models, list(scorer.scores(block, clusters))
    sums = [np.zeros((len(clusters.strata), model.size)) for model in models]
    for step, present, scores in steps:
        adder = summing(clusters.stratum[present], len(clusters.strata))
        for i, score in enumerate(scores):
            sums[i][:, models[i].slices[step]] = adder @ score
    filled = sum(len(present) for _, present, _ in steps) / len(clusters) / len(models[0].slices)
    products = _products_of_all if filled > 0.5 else _products_of_pairs
    return clusters.strata, products(models, steps, len(clusters)), sums


def _products_of_all(models: Sequence[Model], steps: Steps, n_clusters: int) -> list[Array]:
    cross = []
    for i, model in enumerate(models):
        whole = np.zeros((n_clusters, model.size))
        for step, present, scores in steps:
            whole[present, model.slices[step]] = scores[i]
        cross.append(whole.T @ whole)
    return cross


def _products_of_pairs(models: Sequence[Model], steps: Steps, n_clusters: int) -> list[Array]:
    """A woman is in few transitions, so each pair is taken over the clusters that are in both."""
    cross = [np.zeros((model.size, model.size)) for model in models]
    row_of = np.full((len(models[0].transitions), n_clusters), -1)
    for step, present, scores in steps:
        row_of[step, present] = np.arange(len(present))
        for i, score in enumerate(scores):
            cross[i][models[i].slices[step], models[i].slices[step]] = score.T @ score
    for (one, _, firsts), (other, present, seconds) in combinations(steps, 2):
        rows = row_of[one, present]
        both = np.flatnonzero(rows >= 0)
        for i, model in enumerate(models if len(both) else ()):
            product = firsts[i].take(rows[both], axis=0).T @ seconds[i].take(both, axis=0)
            cross[i][model.slices[one], model.slices[other]] = product
            cross[i][model.slices[other], model.slices[one]] = product.T
    return cross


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
