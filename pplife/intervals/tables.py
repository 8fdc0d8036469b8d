"""A set of birth-interval tables on the same bands."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError, listing
from pplife.inference.uncertainty import Uncertainty, Withheld
from pplife.tables.birth_function import MEASURES, columns_of, summary_of


@dataclass(frozen=True)
class Tables:
    groups: pd.DataFrame  # window, covariate, level and key of the tables that have intervals
    columns: dict[str, Array]  # each (table, band)
    edges: Array
    horizon: int

    def frame(self, row: int) -> pd.DataFrame:
        columns = {name: values[row] for name, values in self.columns.items()}
        quintum = columns["B*"][self.edges == self.horizon]
        standardized = np.where(self.edges <= self.horizon, ratio(columns["B*"], quintum), np.nan)
        return pd.DataFrame({"months": self.edges, **columns, "standardized": standardized})


def checked_edges(bands: Iterable[float], horizon: int) -> Array:
    edges = pd.to_numeric(np.array(list(bands), dtype=object), errors="coerce").astype(float)
    if not len(edges) or not ((edges % 1 == 0) & (np.diff(edges, prepend=0) > 0)).all():
        raise DataError(
            f"Bands are given by their ends in months, whole and rising, not {listing(bands, 15)}."
        )
    if horizon not in edges:
        raise DataError(
            f"No band ends at the horizon of {horizon} months. Add that edge, or set horizon= to "
            f"one of {listing(edges.astype(int), 15)}."
        )
    return edges.astype(int)


def measures_of(edges: Array, horizon: int, sums: Array) -> Array:
    """(table, MEASURES) from totals that start with the counts of `columns_of`."""
    return summary_of(columns_of(sums[:, : 2 * len(edges) + 1], edges)["B*"], edges, horizon)


def for_quintum_alone(uncertainty: Uncertainty) -> Uncertainty:
    """Quartiles of heaped months are not smooth, so linearization and the jackknife fail them."""
    return Withheld(uncertainty, np.arange(len(uncertainty.variances)) % len(MEASURES) > 0)


def method_note(horizon: int) -> str:
    return (
        f"Birth-interval life table. The quintum is the share who have the birth within {horizon} "
        "months; the quartiles and the trimean are of those births."
    )
