"""Life tables that each rest on one model, worked out a few levels at a time.

A level with a model of its own needs only its own women. So a share of the levels takes the usual
steps by itself, from those women to its tables and their errors, and may go to a worker. Only the
models and a small record for each table are kept. Models with covariates are too large to send.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array, consecutive
from pplife.exposure.sample import Sample
from pplife.inference.extrapolation import moves_of
from pplife.inference.fit_check import ModelCheck
from pplife.inference.linearization import Influence
from pplife.inference.methods import StandardErrors, Variances, variances_of
from pplife.inference.misfit import Suspects, suspects_in
from pplife.inference.statistic import Statistic
from pplife.models.capacity import require_room
from pplife.models.fitting import fit_models, lender_for, members_of
from pplife.models.model import Model, ModelRecipe
from pplife.parallel import MANY, n_workers, run, with_progress, without_progress
from pplife.prediction.requests import TableRequest, distinct_tables, recipes_of, study_with
from pplife.prediction.targets import WindowStudy, in_year
from pplife.results.computed import PointEstimates
from pplife.transitions import Scheme

# Enough to be worth sending to a worker, and few enough to need little memory.
_TABLES_IN_A_SHARE = 20


@dataclass(frozen=True)
class Wanted:
    """What an analysis will ask of its tables."""

    errors: StandardErrors
    fit_check: bool
    years: range | None = None  # the layers of a trend, in each of which every table is wanted


class TableWork(NamedTuple):
    """One table's part in the `Variances` and the moves of a statistic."""

    counts: Array
    influence: Array | None  # (measure, coefficient), if the standard errors need it
    linearized: Array  # (measure,)
    prior: Array  # (measure,)
    moves: Array  # (2, measure)


class StudyWork(NamedTuple):
    """All that takes time in one study."""

    tables: Sequence[TableWork]  # by target; in a trend, year after year
    suspects: Mapping[ModelRecipe, ModelCheck]
    n_cells: int  # of the fit check


def worked_out(
    sample: Sample, requests: Sequence[TableRequest], scheme: Scheme, wanted: Wanted
) -> tuple[WindowStudy, StudyWork]:
    """The study that `study_of` would give, and its work."""
    recipes, n_years = recipes_of(requests), len(wanted.years or [None])
    require_room(sample, recipes, wanted.errors.method == "linearized")
    shares, rest = _shares(list(distinct_tables(requests).values()), n_years, sample)
    task = partial(_work_out, lender_for(sample, recipes), scheme, wanted)
    results: list[tuple[list[Model], StudyWork]] = []
    if shares:
        with_women = ((_women_of(sample, share), share) for share in shares)
        done = run(partial(_quietly, task), with_women, "processes")
        results += with_progress(done, len(shares), "Levels", slow=True)
    if rest:
        shares = [*shares, rest]
        results.append(task(sample, rest))
    models: dict[ModelRecipe, Model] = {}
    by_table: dict[Hashable, Sequence[TableWork]] = {}
    suspects: dict[ModelRecipe, ModelCheck] = {}
    for share, (fitted, work) in zip(shares, results, strict=True):
        models |= {model.recipe: model for model in fitted}
        by_table |= {one.table: work.tables[i :: len(share)] for i, one in enumerate(share)}
        suspects |= work.suspects
    study = study_with(sample, [models[recipe] for recipe in recipes], requests, scheme)
    tables = [by_table[request.table][year] for year in range(n_years) for request in requests]
    if wanted.years is None:
        study = study.knowing([table.counts for table in tables])
    return study, StudyWork(tables, suspects, sum(work.n_cells for _, work in results))


def _shares(
    requests: Sequence[TableRequest], n_years: int, sample: Sample
) -> tuple[list[list[TableRequest]], list[TableRequest]]:
    """Those for workers, and the rest. Women on disk are read once for all the tables."""
    levels = [request for request in requests if request.recipe.stratum]
    if sample.population.loaders or len(levels) * n_years < MANY:
        return [], list(requests)
    count = n_workers() * math.ceil(len(levels) * n_years / _TABLES_IN_A_SHARE / n_workers())
    places = np.array_split(np.arange(len(levels)), min(count, len(levels)))
    shares = [[levels[i] for i in share] for share in places]
    # The whole sample takes long to send, so the workers have other shares meanwhile.
    total = [one for one in requests if not (one.recipe.stratum or one.recipe.variables)]
    shares.insert(n_workers(), total)
    return shares, [request for request in requests if request.recipe.variables]


def _women_of(sample: Sample, requests: Sequence[TableRequest]) -> Sample:
    members = np.any([members_of(sample, one.recipe) for one in requests], axis=0)
    return sample if members.all() else sample.of_women(members)


def _quietly(task: Callable[..., Any], share: tuple[Sample, Sequence[TableRequest]]) -> Any:
    with without_progress():
        return task(*share)


def _work_out(
    whole: Model | None,
    scheme: Scheme,
    wanted: Wanted,
    sample: Sample,
    requests: Sequence[TableRequest],
) -> tuple[list[Model], StudyWork]:
    study = study_with(sample, fit_models(sample, recipes_of(requests), whole), requests, scheme)
    if wanted.years is not None:
        targets = [in_year(table, year) for year in wanted.years for table in study.tables]
        study = replace(study, targets=targets)
    statistic = Statistic.of_life_tables([study])
    variances, moves = variances_of(statistic, wanted.errors), moves_of(statistic)
    influences = {influence.place[1]: influence.weights for influence in variances.influences}
    tables = [
        TableWork(
            study.counts[i],
            influences.get(i),
            variances.linearized[rows],
            variances.prior[rows],
            moves[:, rows],
        )
        for i, rows in enumerate(consecutive(len(t.measures.keys) for t in study.targets))
    ]
    checks, n_cells = suspects_in([study] if wanted.fit_check else [])
    suspects = {check.model.recipe: check for check in checks.values()}
    return [model.compact() for model in study.models], StudyWork(tables, suspects, n_cells)


def with_work(estimates: PointEstimates, by_study: Sequence[StudyWork]) -> PointEstimates:
    """For the measures of all the tables, study after study."""
    places = [(s, t) for s, work in enumerate(by_study) for t in range(len(work.tables))]
    tables = [table for work in by_study for table in work.tables]
    rows = consecutive(len(table.prior) for table in tables)
    influences = [
        Influence(own, place, table.influence)
        for own, place, table in zip(rows, places, tables, strict=True)
        if table.influence is not None
    ]
    checks = {
        (number, place): work.suspects[model.recipe]
        for number, work in enumerate(by_study)
        for place, model in enumerate(estimates.statistic.studies[number].models)
        if model.recipe in work.suspects
    }
    linearized = np.concatenate([table.linearized for table in tables])
    prior = np.concatenate([table.prior for table in tables])
    return replace(
        estimates,
        variances=Variances(influences, None, linearized, prior),
        moves=np.hstack([table.moves for table in tables]),
        suspects=Suspects.among(checks, sum(work.n_cells for work in by_study)),
    )
