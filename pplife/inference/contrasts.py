"""Differences, ratios and explained shares, by the delta method."""

from __future__ import annotations

import numpy as np
from scipy import special

from pplife.arrays import Array, ratio
from pplife.inference.uncertainty import quantile

Summary = dict[str, float]


def _summary(estimate: float, slopes: Array, covariance: Array, df: float) -> Summary:
    se = float(np.sqrt(np.maximum(slopes @ covariance @ slopes, 0)))
    margin = quantile(df) * se
    p_value = 2 * special.stdtr(df, -ratio(np.abs(estimate), np.asarray(se)))
    return {
        "estimate": estimate,
        "se": se,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "p_value": float(p_value),
    }


def difference(pair: Array, covariance: Array, df: float) -> Summary:
    return _summary(pair[0] - pair[1], np.array([1, -1]), covariance, df)


def quotient(pair: Array, covariance: Array, df: float) -> Summary:
    """The ratio. Its interval and test are on the log scale, so it needs positive values."""
    if pair.min() <= 0:
        return {"estimate": float(ratio(pair[0], pair[1]))}
    log = _summary(np.log(pair[0] / pair[1]), np.array([1, -1]) / pair, covariance, df)
    result = {name: float(np.exp(min(log[name], 700))) for name in ("estimate", "lower", "upper")}
    return log | result | {"se": log["se"] * result["estimate"]}


def explained_share(four: Array, covariance: Array, df: float) -> Summary:
    """1 - controlled gap / uncontrolled gap, from the uncontrolled pair and the controlled pair."""
    raw, left = four[0] - four[1], four[2] - four[3]
    if raw == 0:
        return {"estimate": np.nan}
    slopes = np.array([left / raw**2, -left / raw**2, -1 / raw, 1 / raw])
    return _summary(1 - left / raw, slopes, covariance, df)
