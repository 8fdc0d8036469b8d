"""The bands of birth-interval tables, and the measures that their counts give."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.notes.phrases import listing
from pplife.tables.birth_function import INTERVAL_MEASURES, columns_of, summary_of


def checked_edges(bands: Iterable[float], horizon: int) -> Array:
    edges = pd.to_numeric(np.array(list(bands), dtype=object), errors="coerce").astype(float)
    if not len(edges) or not ((edges % 1 == 0) & (np.diff(edges, prepend=0) > 0)).all():
        raise DataError(
            f"Bands are given by their ends in months, whole and rising, not {listing(bands, 15)}."
        )
    if horizon not in edges:
        raise DataError(
            f"No band ends at the horizon of {horizon} months.",
            f"Add that edge, or set horizon= to one of {listing(edges.astype(int), 15)}.",
        )
    return edges.astype(int)


def interval_measures(edges: Array, horizon: int, sums: Array) -> Array:
    """(table, measure) from totals that start with the counts of `columns_of`."""
    return summary_of(columns_of(sums[:, : 2 * len(edges) + 1], edges)["B*"], edges, horizon)


def quartiles_among(size: int) -> Array:
    """Quartiles of heaped months are not smooth, so linearization and the jackknife fail them."""
    return np.arange(size) % len(INTERVAL_MEASURES) > 0
