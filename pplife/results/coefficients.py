"""The coefficients of a `Fit`, as statsmodels results by transition."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pplife.arrays import Array, ratio
from pplife.errors import DataError, announce
from pplife.inference.imputations import barnard_rubin, between_imputations
from pplife.inference.linearization import score_covariances
from pplife.inference.methods import StandardErrors, coefficient_covariances
from pplife.inference.person_years import count_trials
from pplife.inference.survey import Survey
from pplife.models.capacity import require_room
from pplife.models.diagnostics import describe
from pplife.models.effects import Effects
from pplife.notes.phrases import choices, listing
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.prediction.targets import WindowStudy
from pplife.results.notes import survey_design_note


class Coefficients(Mapping[str, Any]):
    """Builds statsmodels' objects on demand, since they hold the design written out."""

    def __init__(
        self, fitted: Sequence[WindowStudy], errors: StandardErrors, n_jobs: int | None
    ) -> None:
        """`fitted` has a study for each imputation."""
        self._fitted, self._errors, self._n_jobs = fitted, errors, n_jobs
        self._scores: dict[int, list[Array]] = {}
        self._places = {}
        for i, model in enumerate(fitted[0].models):
            stratum = f" | {describe(model)}" if model.recipe.stratum else ""
            for step, transition in enumerate(model.transitions):
                if transition.design_matrix.n_bands:  # else every probability is 0 or 1
                    self._places[transition.label + stratum] = i, step

    def score_covariances(self, imputation: int) -> list[Array]:
        """Of each model. They take a pass over the women, and so are kept."""
        if imputation not in self._scores:
            sample, models = self._fitted[imputation].sample, self._fitted[imputation].models
            require_room(sample, [model.recipe for model in models], sandwich=True)
            survey = Survey(sample.population.survey_design)
            self._scores[imputation] = score_covariances(self._fitted[imputation], survey)
        return self._scores[imputation]

    @cached_property
    def _covariances(self) -> tuple[list[list[Array]], float, str]:
        """Each imputation's and model's matrix, the degrees of freedom, and a description."""
        with workers(self._n_jobs):
            parts = [
                coefficient_covariances(study, self._errors, partial(self.score_covariances, i))
                for i, study in enumerate(self._fitted)
            ]
        _, df, notes = parts[0]
        method = [notes[0], survey_design_note(self._fitted[0].sample.population)]
        method += [note("imputations", count=len(parts))] if len(parts) > 1 else []
        announce(notes)
        return [matrices for matrices, _, _ in parts], df, " ".join(map(str, method))

    @cached_property
    def _n_trials(self) -> list[Array]:
        with workers(self._n_jobs):
            return count_trials(self._fitted[0])

    def __getitem__(self, label: str) -> Any:
        from pplife.models.statsmodels_results import results_of

        effects, (i, step) = self.effects(label), self._places[label]
        return results_of(effects, self._n_trials[i][step], self.description)

    @property
    def description(self) -> str:
        """Of the standard errors."""
        return self._covariances[2]

    def effects(self, label: str) -> Effects:
        if label not in self._places:
            raise KeyError(f"There is no model {label!r}. {choices(label, self._places)}")
        i, step = self._places[label]
        models = [study.models[i] for study in self._fitted]
        first, *others = transitions = [model.transitions[step] for model in models]
        if any(other.design_matrix.names != first.design_matrix.names for other in others):
            raise DataError(
                f"The imputations differ in the terms of the model {label!r}, since some have no "
                "events at an age or a duration, or no women in a level.",
                "Use the default penalty, merge small levels, or fit one imputation.",
            )
        matrices, df, _ = self._covariances
        within = [
            of[i][m.slices[step], m.slices[step]] for of, m in zip(matrices, models, strict=True)
        ]
        params = np.array([transition.solution.params for transition in transitions])
        spread = between_imputations(params)
        covariance = np.mean(within, axis=0) + spread.T @ spread
        pooled = replace(first, solution=replace(first.solution, params=params.mean(axis=0)))
        return Effects(pooled, covariance, partial(_degrees, spread, covariance, df))

    def __contains__(self, label: object) -> bool:
        return label in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"Models of the transitions {listing(self._places, 30)}"


def _degrees(spread: Array, covariance: Array, df: float, contrasts: Array) -> Any:
    """Of freedom, for each (contrast, coefficient) row; one number without imputations."""
    if len(spread) == 1:
        return df
    variances = ((contrasts @ np.nan_to_num(covariance)) * contrasts).sum(axis=1)
    between = ((spread @ contrasts.T) ** 2).sum(axis=0)
    return barnard_rubin(ratio(between, variances, 0), len(spread), df)
