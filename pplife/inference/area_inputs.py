"""Areas' direct estimates and variances, made fit for a model that takes the variances as known."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from pplife.arrays import Array, ratio

# The variances are never taken as all alike, nor left with no support from the other areas.
_PRIOR_DEGREES = 2.0, 200.0
_MOST_BIAS = 0.5  # standard errors


class Scale(NamedTuple):
    """One on which an estimate's variance hardly depends on its value."""

    to: Callable[[Array], Array]
    back: Callable[[Array], Array]
    slope: Callable[[Array], Array]


LINEAR = Scale(np.asarray, np.asarray, np.ones_like)
LOG = Scale(np.log, np.exp, np.reciprocal)
ANGULAR = Scale(
    lambda share: np.arcsin(np.sqrt(share)),
    lambda angle: np.sin(np.clip(angle, 0.01, np.pi / 2 - 0.01)) ** 2,
    lambda share: 0.5 / np.sqrt(share * (1 - share)),
)


def moderated(variance: Array, degrees: Array, women: Array) -> tuple[Array, Array]:
    """Each variance averaged with the usual one for so many women, and its degrees of freedom.

    A variance from five PSUs is itself very uncertain. How far the variances truly differ is
    estimated from their spread, as Smyth (2004) does.
    """
    usable = (degrees > 0) & (variance > 0)
    if not usable.any():
        return np.full(len(variance), np.nan), degrees
    half = degrees[usable] / 2
    logs = np.log(variance[usable] * women[usable]) - special.digamma(half) + np.log(half)
    weight = 1 / special.polygamma(1, half)
    mean = np.average(logs, weights=weight)
    excess = np.average((logs - mean) ** 2 - 1 / weight, weights=weight)
    bounds = special.polygamma(1, np.array(_PRIOR_DEGREES) / 2)
    target = np.clip(excess, 1.001 * bounds[1], 0.999 * bounds[0])
    prior = optimize.brentq(lambda df: special.polygamma(1, df / 2) - target, *_PRIOR_DEGREES)
    degrees = np.where(usable, degrees, 0)
    # Variances that vary less than their degrees of freedom suggest make the first too large.
    per_woman = min(np.exp(mean), np.average((variance * women)[usable], weights=half))
    usual = ratio(per_woman, women)
    return (prior * usual + degrees * np.where(usable, variance, 0)) / (
        prior + degrees
    ), prior + degrees


def without_bias(
    values: Array, variance: Array, weight: Array, whole: float, scale: Scale
) -> Array:
    """On the model's scale, less the bias that the areas' mean shows against the `whole` sample.

    A small sample's bias shrinks as its variance does. The model needs means on its scale, which
    lie apart from the values of the means by half the variance times the curvature.
    """
    y, known = scale.to(values), np.isfinite(values)
    sd = np.sqrt(variance)
    curvature = (scale.back(y + sd) + scale.back(y - sd)) / 2 - values
    gap = np.average(values[known], weights=weight[known]) - whole
    per_variance = gap / np.average((variance / scale.slope(values))[known], weights=weight[known])
    bias = np.clip(per_variance * variance, -_MOST_BIAS * sd, _MOST_BIAS * sd)
    return y - bias + np.clip(curvature * scale.slope(values), -_MOST_BIAS * sd, _MOST_BIAS * sd)
