"""The delta method through the life table, on a sandwich covariance over all transitions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pplife.arrays import Array
from pplife.inference.products import Products
from pplife.inference.scores import Scorer, influence_moments
from pplife.inference.survey import Survey, covariances
from pplife.inference.targets import Study, Target, jacobian_of
from pplife.inference.uncertainty import Uncertainty, by_part
from pplife.models.model import Model
from pplife.models.sample import Sample
from pplife.parallel import run


def score_covariances(
    sample: Sample, models: Sequence[Model], survey: Survey, n_jobs: int | None
) -> list[Array]:
    """The filling of each model's sandwich."""
    scorer = Scorer(sample.exposure, sample.mean_weight, models)
    return covariances(sample.population, survey, Products(scorer, survey), n_jobs)


def through_information(model: Model, slopes: Array) -> Array:
    """Turn (estimate, coefficient) derivatives into each estimate's weights on the scores."""
    pairs = zip(model.transitions, model.slices, strict=True)
    return np.hstack([slopes[:, place] @ item.inverse_information for item, place in pairs])


def _weights(task: tuple[Model, Target, Array]) -> Array:
    return through_information(task[0], jacobian_of(*task))


class Linearized(Uncertainty):
    """Errors of every measure of every target, study after study.

    Covariances between tables take one more pass over the women, made when they are asked for.
    """

    def __init__(
        self,
        studies: Sequence[Study],
        counts: Sequence[Sequence[Array]],
        fillings: Sequence[Sequence[Array]],
        survey: Survey,
        n_jobs: int | None,
    ) -> None:
        self._studies, self._survey, self._n_jobs = studies, survey, n_jobs
        self.description = "Standard errors: linearized."
        self.df = survey.df
        self._owners = [(s, t.model) for s, study in enumerate(studies) for t in study.targets]
        tasks = [
            (study.models[target.model], target, table)
            for study, tables in zip(studies, counts, strict=True)
            for target, table in zip(study.targets, tables, strict=True)
        ]
        self._weights = list(run(_weights, tasks, n_jobs, "threads"))
        self.variances = np.concatenate(
            [
                ((weights @ fillings[s][m]) * weights).sum(axis=1)
                for weights, (s, m) in zip(self._weights, self._owners, strict=True)
            ]
        )

    def variances_of(self, weights: Any) -> Array:
        directions: dict[int, dict[int, Array]] = {}
        for table, part in by_part(weights, [len(item) for item in self._weights]):
            study, model = self._owners[table]
            own = directions.setdefault(study, {})
            own[model] = own.get(model, 0) + (part @ self._weights[table]).T
        if not directions:
            return np.zeros(weights.shape[0])
        wanted = []
        for place, own in directions.items():
            sample, models = self._studies[place].sample, self._studies[place].models
            scorer = Scorer(sample.exposure, sample.mean_weight, [models[i] for i in own])
            wanted.append((scorer, list(own.values())))
        moments = partial(influence_moments, wanted, self._survey)
        population = self._studies[0].sample.population
        return covariances(population, self._survey, moments, self._n_jobs)[0]
