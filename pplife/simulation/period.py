"""The truth of one calendar year, where rates change: a month-by-month table from plain counts.

A cohort that lived wholly at one year's rates would not do. The women of that year are still
shaped by earlier years, and a period life table describes them.
"""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array

_STAGES = 16  # single, married, and then the number of children plus one
_LONGEST = 120  # months since the last event, from which all count alike
_SPANS = np.searchsorted(
    [*range(3, 24, 3), *range(24, _LONGEST + 1, 12)], np.arange(_LONGEST + 1), "right"
)


def period_table(
    first: Array, married: Array, mother: Array, age: Array, max_age: int
) -> tuple[Array, Array]:
    """The share that reaches each stage, and the births by month of age.

    `first` is each woman's month of age at the start of the year. The others are those of `lives`.
    """
    counts = np.zeros((max_age, _STAGES, _SPANS[-1] + 1, 4))  # the last axis: stages gained
    stage, since = _states(first - 1, married, mother, age)
    for month in range(12):
        now = first + month
        following, later = _states(now, married, mother, age)
        rows = now < 12 * max_age
        cell = (
            now // 12,
            stage,
            _SPANS[np.minimum(since + 1, _LONGEST)],
            np.minimum(following - stage, 3),
        )
        np.add.at(counts, tuple(axis[rows] for axis in cell), 1)
        stage, since = following, later
    chances = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)

    women, births = np.zeros((_STAGES + 3, _LONGEST + 1)), np.zeros(12 * max_age)
    women[0, -1] = 1
    for month in range(12 * max_age):
        women = np.column_stack([0 * women[:, 0], women[:, :-2], women[:, -2:].sum(axis=1)])
        moving = women[:_STAGES, :, None] * chances[month // 12][:, _SPANS]
        for gain in (1, 2, 3):
            flow = moving[..., gain].sum(axis=1)
            women[:_STAGES] -= moving[..., gain]
            women[gain : gain + _STAGES, 0] += flow
            births[month] += gain * flow.sum() - flow[0]  # her first stage is no birth
    return np.cumsum(women.sum(axis=1)[::-1])[::-1], births


def _states(month: Array, married: Array, mother: Array, age: Array) -> tuple[Array, Array]:
    """Each woman's stage at the end of her `month` of age, and the months since it began."""
    past = age <= month[mother]
    children = np.bincount(mother[past], minlength=len(month))
    latest = np.zeros(len(month), dtype=int)
    np.maximum.at(latest, mother[past], age[past])
    wed = married <= month
    latest = np.where(wed & (children == 0), np.nan_to_num(married), latest).astype(int)
    return np.minimum(children + (wed | (children > 0)), _STAGES - 1), month - latest
