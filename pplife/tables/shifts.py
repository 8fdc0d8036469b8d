"""The arithmetic that tempo adjustments share: how fast a mean age moves, and when to trust it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.notes.phrases import Listed, Option, Phrase, Text, listing
from pplife.notes.record import Note, note

BREAKDOWN = 0.9  # from here on, 1 / (1 - r) is a wild number
# Real mean ages move by 0.1 to 0.3 years a year, and this would double a TFR.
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
    periods, before, after = neighbours(dates, years)
    return periods, ((mean[after] - mean[before]).T / (dates[after] - dates[before])).T


def method_note(years: float | None) -> Note:
    if years is None:
        return note("central-differences")
    return note("backward-differences", years=years)


def pooled(values: Array, top: int) -> Array:
    """Add up the (..., order) values beyond the first `top`."""
    if values.shape[-1] <= top:
        return values
    return np.concatenate([values[..., :top], values[..., top:].sum(axis=-1, keepdims=True)], -1)


def adjusted(tfr: Array, r: Array) -> Array:
    """TFR / (1 - r): NaN where that breaks down, and 0 for an order that nobody has."""
    return np.where(tfr == 0, 0, ratio(tfr, np.where(r < BREAKDOWN, 1 - r, 0)))


def shift_warnings(
    tfr: Array, r: Array, names: Array, cures: Sequence[Text] | None = None
) -> list[Note]:
    """`names` describes each entry of the other two. `cures` replaces the usual ones."""
    warnings = []
    for code, limit, wrong in (
        ("tempo-breakdown", BREAKDOWN, r >= BREAKDOWN),
        ("tempo-without-births", None, np.isnan(r)),
        ("tempo-noise", DOUBTFUL, (np.abs(r) > DOUBTFUL) & (r < BREAKDOWN)),
    ):
        if (rows := wrong & (tfr > 0)).any():
            warnings.append(note(code, limit=limit, orders=Listed(names[rows], 6), cures=cures))
    return warnings
