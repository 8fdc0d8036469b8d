"""The birth-interval life table of Rodríguez and Hobcraft. Leading axes are tables."""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array, ratio

INTERVAL_MEASURES = ["quintum", "first_quartile", "median", "third_quartile", "trimean"]


def columns_of(counts: Array, edges: Array) -> dict[str, Array]:
    """The table's (..., band) columns.

    `counts` holds the open intervals by band, the closed ones by band, and those that outlast the
    table. `edges` are the exact months at which the bands end.
    """
    n = len(edges)
    opened, closed = counts[..., :n], counts[..., n : 2 * n]
    at_risk = np.cumsum((opened + closed)[..., ::-1], axis=-1)[..., ::-1] + counts[..., 2 * n :]
    exposed = np.where(at_risk > opened, np.maximum(at_risk - opened, closed), 0)
    chance = ratio(closed, exposed)
    # Once nobody is exposed, the rest is unknown, unless everyone has had the birth.
    left = np.cumprod(1 - np.nan_to_num(chance), axis=-1)
    born = np.where((exposed > 0) | (left == 0), 1 - left, np.nan)
    added = np.diff(born, axis=-1, prepend=0)
    corrected = born.copy()
    # Dates are whole months, so half of the next month's births come before the exact edge.
    corrected[..., :-1] += np.nan_to_num(added[..., 1:]) / (2 * np.diff(edges))
    return {
        "at_risk": at_risk,
        "open": opened,
        "closed": closed,
        "exposed": exposed,
        "P": chance,
        "E": added,
        "B": born,
        "B*": corrected,
    }


def summary_of(function: Array, edges: Array, horizon: int) -> Array:
    """(table, measure) from (table, band) B*. `horizon` is one of the edges."""
    last = int(np.searchsorted(edges, horizon)) + 1
    months = np.r_[0, edges[:last]]
    curve = np.hstack([np.zeros((len(function), 1)), function[:, :last]])
    quintum, rows = curve[:, -1], np.arange(len(curve))[:, None]
    wanted = np.where(quintum > 0, quintum, np.nan)[:, None] * [0.25, 0.5, 0.75]
    upper = np.maximum(np.argmax(curve[:, None, :] >= wanted[..., None], axis=-1), 1)
    below, above = curve[rows, upper - 1], curve[rows, upper]
    quartiles = (
        months[upper - 1] + ratio(wanted - below, above - below) * np.diff(months)[upper - 1]
    )
    return np.column_stack([quintum, quartiles, quartiles @ [0.25, 0.5, 0.25]])
