"""The delta method through the life table, on a sandwich covariance over all transitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pplife.arrays import Array, summing
from pplife.exposure.sample import Sample
from pplife.exposure.selection import Job
from pplife.inference import targets
from pplife.inference.scores import Scorer, influence_moments, score_moments
from pplife.inference.survey import Survey, covariances
from pplife.inference.targets import Study, Target, jacobian_of
from pplife.inference.uncertainty import LINEARIZED, Uncertainty, by_part
from pplife.models.model import Model
from pplife.parallel import run_many

# Gives a lone study's `score_covariances`, if its owner keeps them.
Fillings = Callable[[], Sequence[Array]] | None
# A model and its sample, with some estimates' (estimate, coefficient) weights on its scores.
Influence = tuple[Sample, Model, Array]


def score_covariances(sample: Sample, models: Sequence[Model], survey: Survey) -> list[Array]:
    """The filling of each model's sandwich."""
    jobs = [
        Job(partial(score_moments, Scorer.of(sample, model), survey), model.members.patterns)
        for model in models
    ]
    return covariances(sample.population, survey, jobs)


def influence_variances(sums: Sequence[Sequence[Influence]], survey: Survey) -> list[Array]:
    """(estimate,) variances for each set of estimates, whose influences add up over models."""
    jobs = []
    for parts in sums:
        terms = [(Scorer.of(sample, model), weights.T) for sample, model, weights in parts]
        members = np.unique(np.concatenate([model.members.patterns for _, model, _ in parts]))
        jobs.append(Job(partial(influence_moments, terms, survey), members))
    return covariances(sums[0][0][0].population, survey, jobs) if jobs else []


def through_information(model: Model, slopes: Array) -> Array:
    """Turn (estimate, coefficient) derivatives into each estimate's weights on the scores."""
    pairs = zip(model.transitions, model.slices, strict=True)
    return np.hstack([slopes[:, place] @ part.inverse_information for part, place in pairs])


def score_weights(tables: Sequence[tuple[Model, Target, Array]]) -> list[Array]:
    """Each target's (measure, coefficient) weights on its model's scores, given its counts."""
    # A worker needs one layer of the model, and not all the years of a trend.
    tasks = [
        (
            model.in_layer(target.layer),
            replace(target, layer=None, profile=target.profile.merged(model, targets.MOST_KINDS)),
            counts,
        )
        for model, target, counts in tables
    ]
    jacobians = run_many(_jacobian, tasks, "Derivatives")
    return [through_information(own[0], rows) for own, rows in zip(tables, jacobians, strict=True)]


def _jacobian(task: tuple[Model, Target, Array]) -> Array:
    return jacobian_of(*task)


def linearized(
    studies: Sequence[Study], counts: Sequence[Sequence[Array]], filled: Fillings, survey: Survey
) -> tuple[Linearized, list[Array]]:
    """The errors of every measure of every target, and each target's `score_weights`."""
    influences, variances = [], []
    for study, by_target in zip(studies, counts, strict=True):
        tasks = [(*table, own) for table, own in zip(study.tables, by_target, strict=True)]
        weights = score_weights(tasks)
        influences += [(study.sample, t[0], rows) for t, rows in zip(tasks, weights, strict=True)]
        # A saturated model has far more coefficients than measures: its sandwich is never built.
        if study.sample.exposure.spec.method != "empirical":
            fillings = filled() if filled else score_covariances(study.sample, study.models, survey)
            for target, rows in zip(study.targets, weights, strict=True):
                variances.append(((rows @ fillings[target.model]) * rows).sum(axis=1))
    known = np.concatenate(variances) if variances else None
    return Linearized(influences, survey, known), [rows for _, _, rows in influences]


class Linearized(Uncertainty):
    """Errors of the estimates of one influence after another.

    Covariances between them take one more pass over the women, made when they are asked for.
    """

    def __init__(
        self, influences: Sequence[Influence], survey: Survey, variances: Array | None = None
    ) -> None:
        self._influences, self._survey = influences, survey
        self.notes = (LINEARIZED,)
        self.df = survey.df
        if variances is None:
            variances = np.concatenate(influence_variances([[own] for own in influences], survey))
        self.variances = variances

    def variances_of(self, weights: Any) -> Array:
        return combined_variances(self._influences, weights, self._survey)


def combined_variances(influences: Sequence[Influence], weights: Any, survey: Survey) -> Array:
    """Variances of sparse (combination, estimate) weights on these influences' estimates.

    Combinations that share no model are worked out apart, each on its own models' women.
    """
    sizes = [len(rows) for _, _, rows in influences]
    owner = pd.factorize(np.array([id(model) for _, model, _ in influences]))[0]
    uses = sparse.csr_array(abs(weights) @ summing(np.repeat(owner, sizes), owner.max() + 1).T)
    n_rows = uses.shape[0]
    links = sparse.bmat([[None, uses], [uses.T, None]])
    label = connected_components(links, directed=False)[1][:n_rows]
    weights = sparse.csr_array(weights)
    sums, places = [], []
    for own in np.unique(label[np.diff(uses.indptr) > 0]):
        rows = np.flatnonzero(label == own)
        by_model: dict[int, Influence] = {}
        for i, part in by_part(weights[rows], sizes):
            sample, model, along = influences[i]
            earlier = by_model[owner[i]][2] if owner[i] in by_model else 0
            by_model[owner[i]] = sample, model, earlier + part @ along
        sums.append(list(by_model.values()))
        places.append(rows)
    variances = np.zeros(n_rows)
    for rows, found in zip(places, influence_variances(sums, survey), strict=True):
        variances[rows] = found
    return variances
