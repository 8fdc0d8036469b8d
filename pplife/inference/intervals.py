"""Intervals from standard errors, and exact ones where a figure is near 0 or 1."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pplife.arrays import Array, ratio
from pplife.measures import described

LEVEL = 0.95
# With fewer events than this, or fewer women without the event, a standard error is no guide.
FEW_CASES = 5
_ROUNDING = 1e-12  # a standard error that is this share of its estimate stands for 0


class Support(NamedTuple):
    """(estimate,) what each figure rests on; NaN where that is not known."""

    bases: Array  # its unweighted women or woman-years, by which it is thin or withheld
    trials: Array  # the sample size of its exact limits: women for a share, years for a rate
    always_exact: Array  # whether it takes those limits even when it is far from 0 and 1

    @staticmethod
    def unknown(size: int) -> Support:
        return Support(np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, dtype=bool))

    @staticmethod
    def of_counts(measures: Any, bases: Array) -> Support:
        """For counted figures, of which the shares and the rates have their bases as trials."""
        exact = (described(measures, "scale") == "logit") | described(measures, "per_case")
        return Support(bases, np.where(exact, bases, np.nan), np.zeros(len(bases), dtype=bool))

    @staticmethod
    def joined(parts: Iterable[Support]) -> Support:
        return Support(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Any) -> Support:
        return Support(*(column[rows] for column in self))


def quantile(df: Any, level: float = LEVEL) -> Any:
    distinct, place = np.unique(df, return_inverse=True)
    return special.stdtrit(distinct, (1 + level) / 2)[place].reshape(np.shape(df))


def standard_errors(estimate: Array, variances: Array) -> Array:
    se = np.sqrt(np.maximum(variances, 0))
    return np.where(se < _ROUNDING * np.abs(estimate), 0, se)


def limits_of(
    measures: Any, estimate: Array, se: Array, df: Array, support: Support, level: float = LEVEL
) -> Array:
    """(2, estimate) limits, symmetric on each measure's scale and within its range."""
    lowest, highest, scale = (described(measures, name) for name in ("lowest", "highest", "scale"))
    margin, sides = quantile(df, level) * se, np.array([[-1], [1]])
    limits = np.clip(estimate + sides * margin, lowest, highest)
    for name, spread, link, inverse in (
        ("logit", estimate * (1 - estimate), special.logit, special.expit),
        ("log", estimate, np.log, np.exp),
    ):
        rows = (scale == name) & (spread > 0)
        width = np.minimum(ratio(margin[rows], spread[rows]), 30)
        limits[:, rows] = inverse(link(estimate[rows]) + sides * width)
    exact = _exact_limits(described(measures, "per_case"), estimate, support, level)
    lower = np.minimum(limits[0], np.fmin(exact[0], estimate))
    return np.array([lower, np.maximum(limits[1], np.fmax(exact[1], estimate))])


def _exact_limits(is_rate: Array, estimate: Array, support: Support, level: float) -> Array:
    """Poisson's for a rate, and Clopper and Pearson's for a share; NaN where none are needed."""
    events, tail = estimate.clip(0) * support.trials, (1 - level) / 2
    others = np.where(is_rate, np.inf, (support.trials - events).clip(0))
    needed = (np.minimum(events, others) < FEW_CASES) | support.always_exact
    needed &= (support.trials > 0) & (is_rate | (estimate < 1 + _ROUNDING))
    limits = np.full((2, len(estimate)), np.nan)
    rows = needed & is_rate
    limits[:, rows] = special.gammaincinv(events[rows] + [[0], [1]], [[tail], [1 - tail]])
    limits[:, rows] /= support.trials[rows]
    rows = needed & ~is_rate
    limits[0, rows] = special.betaincinv(events[rows], others[rows] + 1, tail)
    limits[1, rows] = special.betaincinv(events[rows] + 1, others[rows], 1 - tail)
    # Under half a case is none, as far as the data can tell.
    limits[0, needed & (events < 0.5)], limits[1, needed & (others < 0.5)] = 0, 1
    return limits
