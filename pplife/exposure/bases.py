"""The unweighted women and woman-years behind each figure of a life table."""

from __future__ import annotations

import math

import numpy as np

from pplife.arrays import Array, totals
from pplife.exposure.groups import levels_of
from pplife.exposure.sample import Sample
from pplife.histories.records import MAX_BIRTHS
from pplife.tables.chain import folded
from pplife.transitions import START_AGE, Scheme, age_groups

Bases = dict[tuple[str, str], float]  # by measure and key


def sums_by_state(sample: Sample, covariate: str, key: Array, values: Array) -> Array:
    """(level, step, layer) sums of values on the cells with these keys."""
    step, point, pattern = sample.axes.cell(key)
    code, levels = levels_of(sample.population, covariate)
    first, later = sample.exposure.grid(0), sample.exposure.grid(1)
    layer = np.where(
        step == 0, first.layer.take(point, mode="clip"), later.layer.take(point, mode="clip")
    )
    shape = len(levels), MAX_BIRTHS + 2, len(sample.exposure.layers or [0])
    cell = np.ravel_multi_index((code[pattern], step, layer), shape)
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
    for level, years, at_risk in zip(ages.levels, ages.years, spells, strict=True):
        bases: Bases = {("asfr", key): years[group].sum() for key, group in groups.items()}
        for measure in ("ppr", "mean_interval", "median_interval"):
            bases |= {(measure, key): n for key, n in zip(scheme.labels, at_risk, strict=True)}
        for measure in ("mac", "median_age_at_birth"):
            bases |= {
                (measure, key): n for key, n in zip(scheme.orders, at_risk[first:], strict=True)
            }
        result[level] = bases
    return result
