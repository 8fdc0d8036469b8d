"""What each figure of a modelled table rests on, for its marks and its exact limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pplife.arrays import Array
from pplife.exposure.bases import Bases
from pplife.exposure.sample import Sample
from pplife.inference.intervals import Support
from pplife.labels.spelling import plain
from pplife.measures import MEASURES, PER_WOMAN_YEAR
from pplife.notes.phrases import TOTAL
from pplife.prediction.targets import FittedTable, TargetTable
from pplife.transitions import FIRST_AGE

Key = tuple[str, str]  # a measure and its key
BasesOf = Callable[[str], Mapping[str, Bases]]  # for a covariate, each level's


def levels_behind(sample: Sample, target: TargetTable) -> list[tuple[str, str]]:
    """The levels that a table is about; none for a value of a numeric covariate."""
    chosen = {name: plain(value) for name, value in target.covariates.items()} or {TOTAL: TOTAL}
    return [(name, level) for name, level in chosen.items() if name in sample.ages]


def cohort_size(sample: Sample, levels: Sequence[tuple[str, str]]) -> float:
    """The woman-years at each year of age: a table knows no more than a cohort of that size."""
    sizes = []
    for name, level in levels or [(TOTAL, TOTAL)]:
        years = sample.ages[name].years[sample.ages[name].place[level]]
        years = years[FIRST_AGE : sample.scheme.max_age]
        sizes.append(years.sum() / max(np.count_nonzero(years), 1))
    return float(min(sizes))


def shared_transitions(table: FittedTable) -> list[str]:
    """Those that it reports apart, though its model pools them with an earlier one."""
    model, target = table
    return target.scheme.labels[model.scheme.n_steps :] if model.scheme.open else []


def support_of(
    sample: Sample, table: FittedTable, keys: Sequence[Key], values: Array, bases_of: BasesOf
) -> Support:
    """A table for several levels rests on no more women than the smallest of them."""
    scheme, levels = table[1].scheme, levels_behind(sample, table[1])
    known = [bases_of(name)[level] for name, level in levels]
    bases = [min((of[key] for of in known if key in of), default=np.nan) for key in keys]
    cohort, by_key = cohort_size(sample, levels), dict(zip(keys, values, strict=True))
    sizes = {("tfr", order): cohort for order in scheme.orders}
    reached = cohort
    for label in scheme.labels:
        sizes["ppr", label] = reached
        reached *= by_key.get(("ppr", label), 0)
    trials = []
    for (measure, key), base in zip(keys, bases, strict=True):
        if MEASURES[measure].unit == PER_WOMAN_YEAR:
            trials.append(base)
        elif measure in ("childless_by_final_state", "children_by_final_state"):
            trials.append(cohort * by_key["final_share", key])
        else:
            of_women = MEASURES[measure].scale == "logit" or MEASURES[measure].per_case
            trials.append(sizes.get((measure, key), np.fmin(base, cohort) if of_women else np.nan))
    shared = {("ppr", label) for label in shared_transitions(table)[:-1]}
    return Support(np.array(bases), np.array(trials), np.array([key in shared for key in keys]))
