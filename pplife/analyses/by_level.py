"""Sharing out the levels that have models of their own among workers.

A worker gets its levels' women, and takes the usual steps from them to the life tables and what
their standard errors need. The study keeps what comes back, and those steps then skip it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pplife.exposure.sample import Sample
from pplife.inference.extrapolation import SHIFTS, shifted
from pplife.inference.linearization import score_covariances
from pplife.inference.survey import Survey
from pplife.models.fitting import fit_models, lender_for, members_of
from pplife.models.model import Model, ModelRecipe
from pplife.parallel import MANY, n_workers, run, with_progress, without_progress
from pplife.prediction.derivatives import jacobians_at
from pplife.prediction.requests import TableRequest, study_of
from pplife.prediction.targets import WindowStudy, in_year
from pplife.transitions import Scheme

# Levels that go to a worker together have columns in common, but a trend's take much memory.
_LEVELS_IN_A_SHARE, _TRENDS_IN_A_SHARE = 60, 2
WorkedOut = dict[tuple[Hashable, int | None], Any]  # for one model: by what it is, and the year


@dataclass(frozen=True)
class _Wanted:
    """What will be asked of each level's table."""

    scheme: Scheme
    linearized: bool
    years: range | None


def shared_out(
    sample: Sample,
    requests: Sequence[TableRequest],
    scheme: Scheme,
    linearized: bool,
    years: range | None = None,
) -> WindowStudy:
    """As `study_of`, with many levels' tables already worked out if there are workers.

    `years` are the layers in which a trend will want them.
    """
    wanted = _Wanted(scheme, linearized, years)
    levels = [r for r in requests if r.recipe.stratum and r.control == "none"]
    n_tables = len(levels) * len(years or [None])
    is_modelled = sample.exposure.spec.method != "empirical"  # else it has no sandwich to bring
    if n_workers() == 1 or n_tables < MANY or not is_modelled or sample.population.loaders:
        return study_of(sample, requests, scheme, linearized)
    worked_out: dict[ModelRecipe, WorkedOut] = {}

    def fit(sample: Sample, recipes: Sequence[ModelRecipe]) -> list[Model]:
        whole, models = lender_for(sample, recipes), {}
        size = _TRENDS_IN_A_SHARE if years else _LEVELS_IN_A_SHARE
        shares = _shares(sample, levels, n_workers() * max(3, len(levels) // size // n_workers()))
        done = run(partial(_work_out, whole, wanted), shares, "processes")
        for share in with_progress(done, len(levels), "Levels", slow=True, size=len):
            for model, its_own in share:
                models[model.recipe], worked_out[model.recipe] = model, its_own
        shared = [recipe for recipe in recipes if recipe not in models]
        models |= zip(shared, fit_models(sample, shared, whole), strict=True)
        return [models[recipe] for recipe in recipes]

    study = study_of(sample, requests, scheme, linearized, fit)
    for place, model in enumerate(study.models):
        for (what, year), value in worked_out.get(model.recipe, {}).items():
            study.from_workers[what, place, year] = value
    return study


Share = tuple[Sample, list[TableRequest]]


def _shares(sample: Sample, levels: Sequence[TableRequest], count: int) -> Iterator[Share]:
    for rows in np.array_split(np.arange(len(levels)), min(count, len(levels))):
        requests = [levels[i] for i in rows]
        members = np.any([members_of(sample, request.recipe) for request in requests], axis=0)
        yield sample.of_women(members), requests


def _work_out(whole: Model | None, wanted: _Wanted, share: Share) -> list[tuple[Model, WorkedOut]]:
    sample, requests = share
    with without_progress():
        study = study_of(sample, requests, wanted.scheme, False, partial(fit_models, whole=whole))
        if wanted.years is not None:
            targets = [in_year(table, year) for table in study.tables for year in wanted.years]
            study = replace(study, targets=targets)
        by_table: dict[Hashable, Any] = {"counts": study.counts}
        by_table |= {shifts_of: shifted(study, shifts_of).counts for shifts_of in SHIFTS}
        results: list[WorkedOut] = [{} for _ in study.models]
        if wanted.linearized:
            by_table["jacobian"] = jacobians_at(study, study.first_places)
            survey = Survey(sample.population.survey_design)
            results = [{("scores", None): middle} for middle in score_covariances(study, survey)]
    for place, target in enumerate(study.targets):
        results[target.model] |= {(what, target.layer): x[place] for what, x in by_table.items()}
    return list(zip(study.models, results, strict=True))
