"""The columns in time of a design matrix, which the models of many levels have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from pplife.arrays import Array
from pplife.exposure.spec import Spec
from pplife.exposure.trials import OPEN_DURATION, Exposure, Grid
from pplife.models.terms import Basis, smooth_terms
from pplife.transitions import FIRST_LABELS, START_AGE


class TimeKey(NamedTuple):
    """All that the columns depend on."""

    exposure: Exposure
    label: str
    rounds: int
    starts: tuple[int, ...]  # the lowest and the highest A of the data, if there is a fit
    dummy_of_band: tuple[int, ...]  # -1 for a band that has none
    left_out: frozenset[str] = frozenset()  # families of terms

    def without(self, families: Iterable[str]) -> TimeKey:
        return self._replace(left_out=self.left_out.union(families))


class TimeColumns:
    """Get them from `time_columns`. They last as long as a design matrix has them in use."""

    def __init__(self, key: TimeKey) -> None:
        first = key.label in FIRST_LABELS
        grid, n_dummies = key.exposure.grid(int(not first), key.rounds), max(key.dummy_of_band) + 1
        dummy = np.array(key.dummy_of_band)[bands_of(grid, key.exposure.spec, first)[0]]
        if whole := _in_use.get(key._replace(left_out=frozenset())):
            bases: tuple[Basis, Basis] = whole.terms, whole.modifiers
        else:
            bases = smooth_terms(grid, np.array(key.starts, dtype=int), key.exposure, key.label)
        self.terms: Basis = bases[0].without(key.left_out)
        self.modifiers: Basis = bases[1].without(key.left_out)
        bands = Basis.of(dummy[:, None] == np.arange(n_dummies), [])
        self.values: Array = (bands + self.terms).values


_in_use: WeakValueDictionary[TimeKey, TimeColumns] = WeakValueDictionary()


def time_columns(key: TimeKey) -> TimeColumns:
    if (columns := _in_use.get(key)) is None:
        columns = _in_use[key] = TimeColumns(key)
    return columns


def bands_of(grid: Grid, spec: Spec, first: bool) -> tuple[Array, list[str]]:
    """Each point's band, and the bands' names."""
    durations = range(grid.duration.max() + 1)
    if spec.method == "empirical" and grid.layer.any():
        states = zip(grid.start + START_AGE, grid.duration, grid.layer, strict=True)
        return np.arange(len(grid)), [f"A={a},t={t},state={layer}" for a, t, layer in states]
    if first:
        return grid.duration, [f"age={t + START_AGE}" for t in durations]
    if spec.method == "empirical":
        points = zip(grid.start + START_AGE, grid.duration, strict=True)
        return np.arange(len(grid)), [f"A={start},t={t}" for start, t in points]
    return grid.duration, [f"t={t}+" if t == OPEN_DURATION else f"t={t}" for t in durations]
