"""The delta method through the life table, on a sandwich covariance over all transitions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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

# Gives a lone study's `score_covariances`, if its owner keeps them.
Fillings = Callable[[], Sequence[Array]] | None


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


def _influence_variances(
    wanted: Sequence[tuple[Scorer, Sequence[Array]]],
    sample: Sample,
    survey: Survey,
    n_jobs: int | None,
) -> Array:
    moments = partial(influence_moments, wanted, survey)
    return covariances(sample.population, survey, moments, n_jobs)[0]


def _variances(
    study: Study, weights: Sequence[Array], filled: Fillings, survey: Survey, n_jobs: int | None
) -> list[Array]:
    """By target, from the (measure, coefficient) weights on its model's scores."""
    sample, pairs = study.sample, zip(study.targets, weights, strict=True)
    if sample.exposure.spec.method != "empirical":
        fillings = filled() if filled else score_covariances(sample, study.models, survey, n_jobs)
        return [((own @ fillings[target.model]) * own).sum(axis=1) for target, own in pairs]
    # A saturated model has far more coefficients than measures, so its sandwich is never built.
    scorers = [Scorer(sample.exposure, sample.mean_weight, [model]) for model in study.models]
    return [
        _influence_variances([(scorers[target.model], [own.T.copy()])], sample, survey, n_jobs)
        for target, own in pairs
    ]


class Linearized(Uncertainty):
    """Errors of every measure of every target, study after study.

    Covariances between tables take one more pass over the women, made when they are asked for.
    """

    def __init__(
        self,
        studies: Sequence[Study],
        counts: Sequence[Sequence[Array]],
        fillings: Fillings,
        survey: Survey,
        n_jobs: int | None,
    ) -> None:
        self._studies, self._survey, self._n_jobs = studies, survey, n_jobs
        self.description = "Standard errors: linearized."
        self.df = survey.df
        self._owners = [(s, t.model) for s, study in enumerate(studies) for t in study.targets]
        self._weights: list[Array] = []
        variances = []
        for study, tables in zip(studies, counts, strict=True):
            models = (study.models[target.model] for target in study.targets)
            tasks = list(zip(models, study.targets, tables, strict=True))
            weights = list(run(_weights, tasks, n_jobs, "threads"))
            variances += _variances(study, weights, fillings, survey, n_jobs)
            self._weights += weights
        self.variances = np.concatenate(variances)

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
        return _influence_variances(wanted, self._studies[0].sample, self._survey, self._n_jobs)
