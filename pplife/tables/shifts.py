"""The arithmetic that tempo adjustments share: how fast a mean age moves, and when to trust it."""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.wording import Option, Phrase, listing

BREAKDOWN = 0.9  # from here on, 1 / (1 - r) is a wild number
DOUBTFUL = 0.5


def neighbours(dates: Array, years: float | None = None) -> tuple[Array, Array, Array]:
    """The periods that get a rate of change, and the earlier and the later one that give it.

    Differences are central, and one-sided at the two ends; or else reach `years` back.
    """
    if len(dates) < 2:
        raise DataError("A change in the mean age needs two periods or more.")
    order = np.argsort(dates)
    if years is None:
        place = np.argsort(order)
        before, after = np.maximum(place - 1, 0), np.minimum(place + 1, len(dates) - 1)
        return np.arange(len(dates)), order[before], order[after]
    later, earlier = np.nonzero(np.isclose(dates[:, None] - dates, years))
    if not years > 0 or not len(later):
        known = listing((f"{date:g}" for date in dates), 10)
        raise DataError(
            Phrase("No two of the periods {} are {} apart.", known, Option("years", years))
        )
    return later, earlier, later


def yearly_change(mean: Array, dates: Array, years: float | None = None) -> tuple[Array, Array]:
    """The periods that get a rate of change, and that of their (period, ...) mean ages."""
    own, before, after = neighbours(dates, years)
    return own, ((mean[after] - mean[before]).T / (dates[after] - dates[before])).T


def method_note(years: float | None) -> str:
    if years is not None:
        return f"Changes in the mean age are taken over the {years:g} years before each period."
    return (
        "Changes in the mean age are taken from the period before to the period after; the first "
        "and the last period have one side only."
    )


def pooled(values: Array, top: int) -> Array:
    """Add up the (..., order) values beyond the first `top`."""
    if values.shape[-1] <= top:
        return values
    return np.concatenate([values[..., :top], values[..., top:].sum(axis=-1, keepdims=True)], -1)


def adjusted(tfr: Array, r: Array) -> Array:
    """TFR / (1 - r): NaN where that breaks down, and 0 for an order that nobody has."""
    return np.where(tfr == 0, 0, ratio(tfr, np.where(r < BREAKDOWN, 1 - r, 0)))


def shift_warnings(
    tfr: Array, r: Array, names: Array, *, pooling: str = "with open_parity="
) -> list[str]:
    """`names` describes each entry of the other two, and `pooling` how the user pools orders."""
    warnings = []
    for wrong, message in (
        (
            r >= BREAKDOWN,
            f"The mean age rises by {BREAKDOWN} years a year or more for %s, where the adjustment "
            "breaks down, so there is no adjusted TFR.",
        ),
        (np.isnan(r), "A neighbouring period has no births for %s, so there is no adjusted TFR."),
        (
            (np.abs(r) > DOUBTFUL) & (r < BREAKDOWN),
            f"The mean age moves by over {DOUBTFUL} years a year for %s, which is more likely "
            "noise than tempo.",
        ),
    ):
        if (rows := wrong & (tfr > 0)).any():
            cure = f" Pool the higher orders {pooling}, or use longer periods."
            warnings.append(message % listing(names[rows], 6) + cure)
    return warnings
