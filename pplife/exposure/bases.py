"""The unweighted women and woman-years behind each figure of a life table."""

from __future__ import annotations

import math

import numpy as np

from pplife.arrays import Array, divided, totals
from pplife.exposure.groups import levels_of
from pplife.exposure.sample import Sample
from pplife.histories.records import MAX_BIRTHS
from pplife.tables.chain import folded
from pplife.transitions import START_AGE, Scheme, age_groups

Bases = dict[tuple[str, str], float]  # by measure and key


def sums_by_state(sample: Sample, covariate: str, key: Array, values: Array) -> Array:
    """(level, step, layer) sums of values on the cells with these keys."""
    code, levels = levels_of(sample.population, covariate)
    shape = len(levels), MAX_BIRTHS + 2, len(sample.exposure.layers or [0])
    step, point = np.indices((shape[1], sample.axes.n_points))
    first, later = (sample.exposure.grid(i).layer.take(point, mode="clip") for i in (0, 1))
    state = step * shape[2] + np.where(step == 0, first, later)
    step_and_point, pattern = divided(key, sample.axes.n_patterns)
    cell = (code.astype(np.intp) * shape[1] * shape[2]).take(pattern) + state.take(step_and_point)
    return totals(cell, values, math.prod(shape)).reshape(shape)


def life_table_bases(sample: Sample, covariate: str, scheme: Scheme) -> dict[str, Bases]:
    """For each level: woman-years for its rates, and spells at risk for each transition."""
    ages, first = sample.ages[covariate], int(scheme.marriage)
    spells = folded(
        sums_by_state(sample, covariate, sample.cells.key, sample.cells.count).sum(axis=2),
        scheme,
        axis=1,
    )
    groups, result = age_groups(START_AGE, scheme.max_age), {}
    by_group = np.column_stack([ages.years[:, group].sum(axis=1) for group in groups.values()])
    labels, orders = scheme.labels, scheme.orders
    for level, years, at_risk in zip(ages.levels, by_group.tolist(), spells.tolist(), strict=True):
        bases: Bases = {("asfr", key): n for key, n in zip(groups, years, strict=True)}
        for measure in ("ppr", "mean_interval", "median_interval"):
            bases |= {(measure, key): n for key, n in zip(labels, at_risk, strict=True)}
        for measure in ("mac", "median_age_at_birth"):
            bases |= {(measure, key): n for key, n in zip(orders, at_risk[first:], strict=True)}
        result[level] = bases
    return result
