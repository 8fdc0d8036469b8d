"""The life tables of a `Fit`: their warnings, and their figures as those of any result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from pplife.exposure.bases import life_table_bases
from pplife.exposure.groups import Group, Groups
from pplife.exposure.population import has_levels
from pplife.exposure.sample import Sample
from pplife.inference.intervals import Support
from pplife.inference.statistic import Statistic
from pplife.labels.spelling import plain
from pplife.measures import FEW_WOMEN
from pplife.models.control import profiles_of, range_warnings
from pplife.models.fitting import fit_models
from pplife.models.margins import groupings_of
from pplife.models.model import Model, ModelRecipe
from pplife.notes.phrases import TOTAL, Level
from pplife.notes.record import Note, note
from pplife.prediction.requests import TableRequest, target_of
from pplife.prediction.targets import TargetTable, WindowStudy, probabilities_of
from pplife.results.cautions import means_warnings
from pplife.results.computed import Context, PointEstimates, index_of
from pplife.results.life_table import LifeTable
from pplife.results.support import levels_behind, support_of
from pplife.tables.measures import measures_of


def with_tables(study: WindowStudy, model: int, requests: Sequence[TableRequest]) -> WindowStudy:
    sample = study.sample
    targets = [target_of(sample, study.models, model, r, sample.scheme) for r in requests]
    return replace(study, targets=targets)


def every_level(study: WindowStudy, recipe: ModelRecipe) -> WindowStudy:
    """The tables that a fit is judged by: each level's, with the others at their means."""
    model, requests = study.models[0], []
    for grouping in groupings_of(model) if len(model.patterns.columns) else ():
        column = model.patterns[grouping.covariate]
        typical = grouping.levels if has_levels(column) else column.groupby(grouping.code).median()
        requests += [TableRequest(recipe, {grouping.covariate: x}, "means") for x in typical]
    return with_tables(study, 0, requests or [TableRequest(recipe, {}, "means")])


def keys_of(study: WindowStudy) -> pd.DataFrame:
    """The six labels of each measure of each of its tables."""
    window, keys = study.sample.exposure.window.label, measures_of(study.sample.scheme).keys
    tables = []
    for model, target in study.tables:
        control = "means" if len(model.recipe.variables) > len(target.covariates) else "none"
        tables.append(((window, *_group_of(target), control), keys))
    return index_of(tables)


def _group_of(target: TargetTable) -> tuple[str, str]:
    chosen = target.covariates or {TOTAL: TOTAL}
    return ", ".join(chosen), ", ".join(map(plain, chosen.values()))


def point_estimates_of(study: WindowStudy) -> PointEstimates:
    sample, statistic = study.sample, Statistic.of_life_tables([study])
    names = list(dict.fromkeys(name for target in study.targets for name in target.covariates))
    of_levels, keys = Groups(sample.population, names).psus, measures_of(sample.scheme).keys
    bases_of = cache(partial(life_table_bases, sample, scheme=sample.scheme))
    supports, psus = [], {}
    for (model, target), values in zip(study.tables, study.values, strict=True):
        levels = [(TOTAL, TOTAL), *levels_behind(sample, target)]
        psus[_group_of(target)] = min(of_levels[level] for level in levels)
        supports.append(support_of(sample, (model, target), keys, values, bases_of))
    context = Context(pd.DataFrame(), {}, [], psus=psus)
    return PointEstimates(keys_of(study), statistic, context, Support.joined(supports))


def warnings_of_means(sample: Sample, model: Model) -> list[Note]:
    tfr = {}
    for control, fitted in {
        "none": fit_models(sample, [ModelRecipe()])[0],
        "means": model,
    }.items():
        target = TargetTable(0, profiles_of(fitted, {}, control), sample.scheme)
        table = LifeTable(probabilities_of([(fitted, target)], sample.scheme), sample.scheme)
        tfr[Group(sample.exposure.window.label, TOTAL, TOTAL, control)] = table.tfr
    return means_warnings(tfr)


def warnings_of_values(sample: Sample, chosen: Mapping[str, object]) -> list[Note]:
    warnings = []
    for name, value in chosen.items():
        column = sample.population.patterns[name]
        warnings += range_warnings(column[sample.women > 0], value)
        women = sample.women[(column == value).to_numpy()].sum()
        if has_levels(column) and women < FEW_WOMEN:
            warnings.append(note("thin-table", women=women, level=Level(name, str(value))))
    return warnings
