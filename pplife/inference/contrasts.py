"""Differences, ratios and explained shares, by the delta method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from pplife.arrays import Array, consecutive, ratio
from pplife.inference.intervals import quantile
from pplife.inference.uncertainty import Uncertainty, combining


@dataclass(frozen=True)
class Contrasts:
    rows: Array  # (contrast, term) places among the estimates
    slopes: Array  # (contrast, term) derivatives, of the logarithm where `log`
    estimate: Array  # (contrast,)
    log: Array  # (contrast,) whether its interval and test are on the log scale


def themselves(values: Array) -> Contrasts:
    """Estimates that are differences already."""
    n = len(values)
    return Contrasts(np.arange(n)[:, None], np.ones((n, 1)), values, np.zeros(n, dtype=bool))


def differences_and_ratios(values: Array, rows: Array) -> Contrasts:
    """The difference and then the ratio of each pair of rows."""
    pairs, signs = values[rows], np.array([1.0, -1.0])
    slopes = np.stack([np.broadcast_to(signs, pairs.shape), ratio(signs, pairs)], axis=1)
    estimate = np.column_stack([pairs @ signs, ratio(pairs[:, 0], pairs[:, 1])])
    log = np.tile([False, True], len(rows))
    return Contrasts(rows.repeat(2, axis=0), slopes.reshape(-1, 2), estimate.ravel(), log)


def explained_shares(values: Array, rows: Array) -> Contrasts:
    """1 - controlled gap / uncontrolled gap; rows are the uncontrolled and the controlled pair."""
    raw, left = (values[rows[:, ::2]] - values[rows[:, 1::2]]).T
    raw = np.where(raw == 0, np.nan, raw)
    slopes = np.column_stack([left / raw**2, -left / raw**2, -1 / raw, 1 / raw])
    return Contrasts(rows, slopes, 1 - left / raw, np.zeros(len(rows), dtype=bool))


def summary(contrasts: Contrasts, uncertainty: Uncertainty) -> pd.DataFrame:
    """The columns estimate, se, lower, upper and p_value."""
    estimate, log = contrasts.estimate, contrasts.log
    weights = combining(contrasts.rows, np.nan_to_num(contrasts.slopes), len(uncertainty.variances))
    variances = uncertainty.variances_of(weights)
    df = uncertainty.degrees(weights, variances)
    se = np.where(np.isnan(contrasts.slopes).any(axis=1), np.nan, np.sqrt(variances.clip(0)))
    centre = np.where(log, np.log(np.where(estimate > 0, estimate, np.nan)), estimate)
    limits = centre + np.array([[-1], [1]]) * quantile(df) * se
    lower, upper = np.where(log, np.exp(np.minimum(limits, 700)), limits)
    return pd.DataFrame(
        {
            "estimate": estimate,
            "se": np.where(log, se * estimate, se),
            "lower": lower,
            "upper": upper,
            "p_value": 2 * special.stdtr(df, -ratio(np.abs(centre), se)),
        }
    )


def wald_tests(sets: Sequence[Any], values: Array, uncertainty: Uncertainty) -> pd.DataFrame:
    """For each sparse (contrast, estimate) array, the joint test that all its contrasts are 0.

    The statistic is referred to F with the design's degrees of freedom (Korn and Graubard).
    """
    pairs = [np.triu_indices(contrasts.shape[0]) for contrasts in sets]
    both = sparse.vstack(
        [contrasts[i] + contrasts[j] for contrasts, (i, j) in zip(sets, pairs, strict=True)]
    )
    variances, rows = uncertainty.variances_of(sparse.csr_array(both)), []
    for contrasts, (i, j), place in zip(
        sets, pairs, consecutive(len(i) for i, _ in pairs), strict=True
    ):
        df = contrasts.shape[0]
        of_sums = np.zeros((df, df))
        of_sums[i, j] = of_sums[j, i] = variances[place]
        alone = np.diag(of_sums) / 4
        covariance, gaps = (of_sums - alone - alone[:, None]) / 2, contrasts @ np.nan_to_num(values)
        if not df or not np.isfinite(covariance).all() or (left := uncertainty.df - df + 1) < 1:
            rows.append((np.nan, df, np.nan))
            continue
        wald = gaps @ np.linalg.pinv(covariance, hermitian=True) @ gaps
        rows.append((wald, df, special.fdtrc(df, left, wald * left / (uncertainty.df * df))))
    return pd.DataFrame(rows, columns=["wald", "df", "p_value"])
