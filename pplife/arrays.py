"""Array types, and index arithmetic for ragged data."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]


def offsets(counts: Array) -> Array:
    """Where each run starts, then the total: [2, 0, 3] gives [0, 2, 2, 5]."""
    result = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=result[1:])
    return result


def consecutive(sizes: Iterable[int], start: int = 0) -> list[slice]:
    """Slices of these sizes, one after another: [2, 3] gives 0:2 and 2:5."""
    return [slice(*pair) for pair in pairwise(accumulate(sizes, initial=start))]


def runs(starts: Array, counts: Array) -> Array:
    """The ranges `start, ..., start + count - 1`, one after another."""
    edges = offsets(counts)
    return np.repeat(starts - edges[:-1], counts) + np.arange(edges[-1])


def rank_in_run(counts: Array) -> Array:
    """0, 1, ... within each run: [2, 0, 3] gives [0, 1, 0, 1, 2]."""
    return runs(np.zeros(len(counts), dtype=np.int64), counts)


def compress(keys: Array) -> tuple[Array, Array]:
    """The sorted distinct non-negative integer keys, and each key's place among them."""
    size = int(keys.max()) + 1 if len(keys) else 0
    if size > 8 * len(keys) + 1024:
        # Keys that are joined from a few sorted runs need only be merged.
        is_in_runs = 100 * np.count_nonzero(keys[1:] < keys[:-1]) < len(keys)
        order = np.argsort(keys, kind="stable" if is_in_runs else "quicksort")
        ordered, place = keys.take(order), np.empty(len(keys), dtype=np.intp)
        is_new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
        place[order] = np.cumsum(is_new)
        place -= 1
        return ordered[is_new], place
    # Dense keys need no sort.
    seen = np.zeros(size, dtype=bool)
    seen[keys] = True
    distinct = np.flatnonzero(seen)
    places = np.empty(size, dtype=np.intp)
    places[distinct] = np.arange(len(distinct))
    return distinct, places.take(keys)


def distinct_pairs(first: Array, second: Array) -> tuple[tuple[Array, Array], Array]:
    """The sorted distinct pairs of non-negative integers, and each pair's place among them."""
    width = int(second.max(initial=0)) + 1
    keys, place = compress(first.astype(np.intp, copy=False) * width + second)
    return divided(keys, width), place


def divided(keys: Array, size: int) -> tuple[Array, Array]:
    """As np.divmod, whose remainder takes several times as long."""
    quotient = keys // size
    remainder = quotient * -size
    remainder += keys
    return quotient, remainder


class Lookup:
    """Finds the rows that have some keys, in a time that follows the rows found."""

    def __init__(self, keys: Array, size: int) -> None:
        # numpy sorts narrow integers in linear time.
        self._order = np.argsort(keys.astype(np.min_scalar_type(size)), kind="stable")
        self._counts = np.bincount(keys, minlength=size)
        self._starts = offsets(self._counts)

    def rows(self, keys: Array) -> Array:
        """In rising order."""
        return np.sort(self._order[runs(self._starts[keys], self._counts[keys])])


def totals(index: Array, values: Array, size: int) -> Array:
    """Sums of `values` by `index`, as floats even where there are no values."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def summing(group: Array, size: int) -> Any:
    """The sparse matrix that adds up rows by group."""
    edges = np.arange(len(group) + 1)
    return sparse.csc_array((np.ones(len(group)), group, edges), (size, len(group)))


def in_columns(values: Array, columns: Array, width: int) -> Any:
    """The sparse matrix that has these (row, column) values in these of its columns."""
    edges = np.arange(len(values) + 1) * len(columns)
    return sparse.csr_array(
        (values.ravel(), np.tile(columns, len(values)), edges), (len(values), width)
    )


def ratio(numerator: Array, denominator: Array, otherwise: float = np.nan) -> Array:
    """`numerator / denominator` where the denominator is positive."""
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    result = np.full(shape, otherwise, dtype=float)
    return np.divide(numerator, denominator, out=result, where=denominator > 0)
