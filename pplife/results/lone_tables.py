"""The life tables of a `Fit` as estimates, so that they are finished as every result is."""

from __future__ import annotations

from functools import cache, partial

import pandas as pd

from pplife.exposure.bases import life_table_bases
from pplife.exposure.groups import Groups
from pplife.inference.intervals import Support
from pplife.inference.statistic import Statistic
from pplife.labels.spelling import plain
from pplife.notes.phrases import TOTAL
from pplife.prediction.targets import TargetTable, WindowStudy
from pplife.results.computed import Context, PointEstimates, index_of
from pplife.results.support import levels_behind, support_of
from pplife.tables.measures import measures_of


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
