"""Linearized standard errors: each cluster's influence on the coefficients and on the totals,
times the estimates' derivatives by those."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pplife.arrays import Array, offsets, runs, summing
from pplife.exposure.selection import Job, run_jobs
from pplife.inference.scores import (
    Directions,
    Scorer,
    cluster_influences,
    influence_moments,
    score_moments,
)
from pplife.inference.statistic import Statistic
from pplife.inference.survey import Survey, covariances
from pplife.inference.uncertainty import LINEARIZED, Uncertainty, selecting
from pplife.inference.variations import Variation, by_survey
from pplife.models.model import Model
from pplife.prediction.derivatives import ModelSlope
from pplife.prediction.targets import Place, WindowStudy, table_at

# Gives the `score_covariances` of a lone study's models, if their owner keeps them.
KnownCovariances = Callable[[], Sequence[Array]] | None
_AT_A_TIME = 200  # estimates; a block's influences on them then take 50 MB at most


class Influence(NamedTuple):
    """The derivatives of a run of estimates by one model's scores."""

    rows: slice
    place: Place
    weights: Array  # (estimate, coefficient)


def influence_of(studies: Sequence[WindowStudy], slope: ModelSlope) -> Influence:
    model = table_at(studies, slope.place)[0]
    return Influence(slope.rows, slope.place, through_information(model, slope.by_coefficient))


def through_information(model: Model, slopes: Array) -> Array:
    """Turn (estimate, coefficient) derivatives into each estimate's weights on the scores."""
    pairs = zip(model.transitions, model.slices, strict=True)
    return np.hstack([slopes[:, place] @ part.inverse_information for part, place in pairs])


def score_covariances(study: WindowStudy, survey: Survey) -> list[Array]:
    """The design-based covariance of each model's scores: the middle of its sandwich."""
    jobs = [
        Job(partial(score_moments, Scorer.of(study.sample, model), survey), model.members.patterns)
        for model in study.models
    ]
    return covariances(study.sample.population, survey, jobs)


class Linearization:
    """Each request for combinations of the estimates takes one more pass over the women."""

    def __init__(
        self, statistic: Statistic, influences: Sequence[Influence], by_total: Any, survey: Survey
    ) -> None:
        self._statistic, self._influences, self._by_total = statistic, influences, by_total
        self._survey, self._size = survey, len(statistic.values)

    def variances(self, known: KnownCovariances) -> Array:
        """Of the estimates themselves."""
        variances, done = self._from_sandwiches(known)
        if not done.all():
            variances[~done] = self.variances_of(selecting(np.flatnonzero(~done), self._size))
        return variances

    def variances_of(self, weights: Any) -> Array:
        weights, variances = sparse.csr_array(weights), np.zeros(weights.shape[0])
        uses = sparse.csr_array(abs(weights) @ self._incidence)  # (combination, influence)
        batches = self._batches(uses)
        jobs = [self._job(weights[rows], np.unique(uses[rows].indices)) for rows in batches]
        by_batch = covariances(self._statistic.population, self._survey, jobs)
        for rows, of_batch in zip(batches, by_batch, strict=True):
            variances[rows] = of_batch
        return variances

    def variations(self, weights: Any) -> list[Variation]:
        """Each model takes only its own women, and only the combinations that use it."""
        weights, statistic = sparse.csr_array(weights), self._statistic
        used = np.unique(sparse.csr_array(abs(weights) @ self._incidence).indices)
        jobs, columns = [], []
        for scorer, along in self._directions(weights, used):
            columns.append(np.flatnonzero(along.any(axis=0)))
            task = partial(
                cluster_influences, [(scorer, along[:, columns[-1]])], None, self._survey
            )
            jobs.append(Job(task, scorer.model.members.patterns))
        if statistic.totals is not None:
            of_totals = statistic.totals, sparse.csr_array((weights @ self._by_total).T)
            jobs.append(Job(partial(cluster_influences, [], of_totals, self._survey)))
            columns.append(np.arange(weights.shape[0]))
        parts = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for job, (values, clusters, estimates) in run_jobs(statistic.population, jobs):
            parts.append((values, clusters, columns[job][estimates]))
        values, *where = map(np.concatenate, zip(*parts, strict=True))
        design = self._survey.survey_design
        by_cluster = sparse.csr_array((values, tuple(where)), (design.n_clusters, weights.shape[0]))
        return by_survey("linearization", by_cluster, design, centred=False)

    def _runs_of_one_model(self) -> list[list[Influence]]:
        """For each run of estimates that rests on one model alone, the influences on it.

        A saturated model has far more coefficients than measures: its sandwich is never built.
        """
        by_run = defaultdict(list)
        for influence in self._influences:
            by_run[influence.rows.start, influence.rows.stop].append(influence)
        empirical = any(
            s.sample.exposure.spec.method == "empirical" for s in self._statistic.studies
        )
        overlap = sum(stop - start for start, stop in by_run) != self._size
        if empirical or overlap or self._by_total is not None:
            return []
        return [run for run in by_run.values() if len(set(map(self._model_of, run))) == 1]

    def _from_sandwiches(self, known: KnownCovariances) -> tuple[Array, Array]:
        """The variances of the estimates that can share a model's sandwich, and which those are."""
        variances, done = np.zeros(self._size), np.zeros(self._size, dtype=bool)
        alone = self._runs_of_one_model()
        for number, study in enumerate(self._statistic.studies):
            if own := [run for run in alone if run[0].place[0] == number]:
                middles = known() if known else score_covariances(study, self._survey)
            for run in own:
                rows, weights = run[0].rows, sum(influence.weights for influence in run)
                middle = middles[self._model_of(run[0])[1]]
                variances[rows], done[rows] = ((weights @ middle) * weights).sum(axis=1), True
        return variances, done

    @cached_property
    def _incidence(self) -> Any:
        """Sparse (estimate, influence): 1 where the influence is on that estimate."""
        first = np.array([influence.rows.start for influence in self._influences], dtype=int)
        sizes = np.array([len(influence.weights) for influence in self._influences], dtype=int)
        columns = np.ones(sizes.sum()), runs(first, sizes), offsets(sizes)
        return sparse.csc_array(columns, (self._size, len(sizes)))

    def _model_of(self, influence: Influence) -> tuple[int, int]:
        study, target = influence.place
        return study, self._statistic.studies[study].targets[target].model

    def _batches(self, uses: Any) -> list[Array]:
        """The combinations that are worked out together."""
        everything = np.arange(uses.shape[0])
        if not self._influences:  # the influences on totals stay sparse
            return [everything]
        sets = [everything]
        if self._by_total is None:  # those that share no model need only their models' women
            model = pd.factorize(pd.Series(map(self._model_of, self._influences)))[0]
            by_model = sparse.csr_array(uses @ summing(model, model.max() + 1).T)
            links = sparse.bmat([[None, by_model], [by_model.T, None]])
            label = connected_components(links, directed=False)[1][: len(everything)]
            sets = [everything[label == i] for i in np.unique(label[np.diff(uses.indptr) > 0])]
        return [rows[i : i + _AT_A_TIME] for rows in sets for i in range(0, len(rows), _AT_A_TIME)]

    def _directions(self, weights: Any, used: Array) -> Directions:
        columns, directions = sparse.csc_array(weights), defaultdict[tuple[int, int], Any](int)
        for influence in (self._influences[i] for i in used):
            directions[self._model_of(influence)] += columns[:, influence.rows] @ influence.weights
        studies = self._statistic.studies
        return [
            (Scorer.of(studies[study].sample, studies[study].models[model]), along.T)
            for (study, model), along in directions.items()
        ]

    def _job(self, weights: Any, used: Array) -> Job:
        terms, totals = self._directions(weights, used), self._statistic.totals
        if totals is not None:
            of_totals = totals, sparse.csr_array((weights @ self._by_total).T)
            return Job(partial(influence_moments, terms, of_totals, self._survey))
        members = np.unique(np.concatenate([scorer.model.members.patterns for scorer, _ in terms]))
        return Job(partial(influence_moments, terms, None, self._survey), members)


class Linearized(Uncertainty):
    def __init__(self, linearization: Linearization, survey: Survey, variances: Array) -> None:
        self._linearization, self.variances = linearization, variances
        self.notes, self.df, self.origins = (LINEARIZED,), survey.df, survey.survey_design.origins

    def variances_of(self, weights: Any) -> Array:
        return self._linearization.variances_of(weights)

    def variations(self, weights: Any) -> list[Variation]:
        return self._linearization.variations(weights)
