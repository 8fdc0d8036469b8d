"""The user's choice of standard errors, and `estimate`, which gives them to any statistic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from pplife.arrays import Array, consecutive
from pplife.errors import DataError, require_one_of
from pplife.inference.imputations import Imputed
from pplife.inference.linearization import (
    Influence,
    KnownCovariances,
    Linearization,
    Linearized,
    influence_of,
    through_information,
)
from pplife.inference.prior import Prior, WithPrior
from pplife.inference.replicates import Bootstrap, Jackknife, replicate_plan, replicated
from pplife.inference.statistic import Statistic
from pplife.inference.survey import Survey
from pplife.inference.uncertainty import LINEARIZED, NoErrors, Uncertainty, Withheld
from pplife.notes.phrases import Option, Phrase
from pplife.notes.record import Note, note
from pplife.prediction.derivatives import Slopes
from pplife.prediction.targets import WindowStudy, table_at

Method = Literal["linearized", "jackknife", "bootstrap"] | None


@dataclass(frozen=True)
class StandardErrors:
    method: Method
    replicates: int | None
    seed: int

    def __post_init__(self) -> None:
        require_one_of("se", self.method, ["linearized", "jackknife", "bootstrap", None])
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise DataError(
                Phrase("{} must be a whole number, zero or more.", Option("seed", self.seed))
            )
        if self.replicates is not None:
            if self.method not in ("jackknife", "bootstrap"):
                raise DataError(
                    Phrase(
                        "{} goes with {} or {}.",
                        Option("replicates"),
                        Option("se", "bootstrap"),
                        Option("se", "jackknife"),
                    )
                )
            if not isinstance(self.replicates, Integral) or self.replicates < 2:
                raise DataError(
                    Phrase("{} must be 2 or more.", Option("replicates", self.replicates))
                )

    def plan(self, survey: Survey) -> Jackknife | Bootstrap:
        return replicate_plan(survey, str(self.method), self.replicates, self.seed)


class Variances(NamedTuple):
    """The part of a statistic's uncertainty that takes time, but for replicates."""

    influences: Sequence[Influence]
    by_total: Any  # sparse (estimate, flat cell) derivatives
    linearized: Array  # (estimate,) NaN with another method
    prior: Array  # (estimate,)


def variances_of(
    statistic: Statistic, errors: StandardErrors, known: KnownCovariances = None
) -> Variances:
    size, studies = len(statistic.values), statistic.studies
    # Replicates need no derivatives, unless a table rests on the ridge or has no births.
    thin = any(
        target.penalized_transitions or target.childless
        for study in studies
        for target in study.targets
    )
    linear, linearized = errors.method == "linearized", np.full(size, np.nan)
    slopes = Slopes([])
    if linear or (thin and errors.method):
        slopes = statistic.slopes(studies, statistic.sums)
    influences = [influence_of(studies, slope) for slope in slopes.by_model]
    if linear:
        survey = Survey(statistic.population.survey_design)
        linearized = Linearization(statistic, influences, slopes.by_total, survey).variances(known)
    prior = Prior(studies, influences).variances_of(sparse.identity(size))
    return Variances(influences, slopes.by_total, linearized, prior)


def estimate(
    imputations: Sequence[Statistic],
    errors: StandardErrors,
    variances: Sequence[Variances | None] = (),
) -> tuple[Array, Uncertainty, list[Note]]:
    """The estimates, their uncertainty and warnings, from a statistic for each imputation.

    `variances` has those of each imputation, if they have been worked out already.
    """
    values = np.array([statistic.values for statistic in imputations])
    parts, warnings = [], []
    for statistic, ready in zip_longest(imputations, variances):
        part, notes = _uncertainty(statistic, errors, ready or variances_of(statistic, errors))
        parts.append(part)
        warnings += notes
    return values.mean(axis=0), parts[0] if len(parts) == 1 else Imputed(values, parts), warnings


def _uncertainty(
    statistic: Statistic, errors: StandardErrors, variances: Variances
) -> tuple[Uncertainty, list[Note]]:
    size, studies = len(statistic.values), statistic.studies
    if errors.method is None:
        return NoErrors(size), []
    survey, influences = Survey(statistic.population.survey_design), variances.influences
    linear = errors.method == "linearized"
    sampling: Uncertainty
    warnings: list[Note] = []
    if linear:
        linearization = Linearization(statistic, influences, variances.by_total, survey)
        sampling = Linearized(linearization, survey, variances.linearized)
    else:
        sampling, warnings = replicated(statistic, errors.plan(survey))
    profiles = (target.profiles for study in studies for target in study.targets)
    if linear and any(p.n_for_derivatives < len(p.share) for p in profiles):
        warnings.append(note("merged-profiles"))
    withheld = np.zeros(size, dtype=bool)
    for influence in influences:
        withheld[influence.rows] |= table_at(studies, influence.place)[1].childless
    if statistic.not_smooth is not None and errors.method != "bootstrap":
        withheld |= statistic.not_smooth
    with_prior = WithPrior(sampling, Prior(studies, influences), variances.prior)
    return Withheld(with_prior, withheld), survey.warnings + warnings


def coefficient_covariances(
    study: WindowStudy, errors: StandardErrors, known: Callable[[], Sequence[Array]]
) -> tuple[list[Array], float, list[Note]]:
    """Each model's whole covariance matrix, the degrees of freedom, and the method and warnings."""
    models, population = study.models, study.sample.population
    if errors.method is None:
        none = NoErrors(0)
        return [np.full((m.size, m.size), np.nan) for m in models], none.df, list(none.notes)
    survey = Survey(population.survey_design)
    if errors.method == "linearized":
        sandwiches = [
            through_information(model, through_information(model, middle).T)
            for model, middle in zip(models, known(), strict=True)
        ]
        return sandwiches, survey.df, [LINEARIZED, *survey.warnings]
    statistic = Statistic(population, _coefficients, lambda *_: Slopes([]), [study])
    spread, warnings = replicated(statistic, errors.plan(survey))
    matrices = [spread.covariance(place) for place in consecutive(m.size for m in models)]
    return matrices, spread.df, [*spread.notes, *survey.warnings, *warnings]


def _coefficients(studies: Sequence[WindowStudy], _: Array) -> Array:
    """NaN for a coefficient that has no estimate."""
    solutions = [part.solution for model in studies[0].models for part in model.transitions]
    return np.concatenate([np.where(s.free, s.params, np.nan) for s in solutions])
