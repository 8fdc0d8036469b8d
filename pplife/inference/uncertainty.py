"""The joint uncertainty of a list of estimates, however it was obtained."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, consecutive, ratio
from pplife.notes.record import Note, note

LINEARIZED = note("standard-errors", method="linearized")


class Uncertainty(ABC):
    """Linear combinations of the estimates are given as a sparse (combination, estimate) array."""

    notes: tuple[Note, ...]  # how it was obtained
    df: float  # the design's degrees of freedom
    variances: Array  # (estimate,)

    @abstractmethod
    def variances_of(self, weights: Any) -> Array:
        """(combination,)"""

    def degrees(self, weights: Any, variances: Array) -> Array:
        """(combination,) degrees of freedom of the t distribution for intervals."""
        return np.full(len(variances), self.df)


def selecting(rows: Array, size: int) -> Any:
    """The combinations that are these estimates themselves."""
    return combining(rows[:, None], np.ones((len(rows), 1)), size)


def combining(rows: Array, slopes: Array, size: int) -> Any:
    """The combinations that weigh (combination, term) `rows` of the estimates by `slopes`."""
    where = np.repeat(np.arange(len(rows)), rows.shape[1]), rows.ravel()
    return sparse.csr_array((slopes.ravel(), where), shape=(len(rows), size))


class NoErrors(Uncertainty):
    def __init__(self, size: int) -> None:
        self.notes = (note("no-standard-errors"),)
        self.df = np.inf
        self.variances = np.full(size, np.nan)

    def variances_of(self, weights: Any) -> Array:
        return np.full(weights.shape[0], np.nan)


class Deviations(Uncertainty):
    """Variances that are sums of squared deviations, such as those of replicates."""

    def __init__(self, deviations: Array, df: float, method: str) -> None:
        """`deviations` has the axes (source of variation, estimate), and is scaled already."""
        self._deviations, self.variances = np.nan_to_num(deviations), (deviations**2).sum(axis=0)
        self.notes, self.df = (note("standard-errors", method=method),), df

    def variances_of(self, weights: Any) -> Array:
        return ((weights @ self._deviations.T) ** 2).sum(axis=1)

    def covariance(self, estimates: slice) -> Array:
        return self._deviations[:, estimates].T @ self._deviations[:, estimates]


class Derived(Uncertainty):
    """Errors of functions of other estimates, given their sparse (new, old) derivatives."""

    def __init__(self, source: Uncertainty, slopes: Any) -> None:
        self._source, self._slopes = source, slopes
        self.notes, self.df = source.notes, source.df
        self.variances = source.variances_of(slopes)

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights @ self._slopes)

    def degrees(self, weights: Any, variances: Array) -> Array:
        return self._source.degrees(weights @ self._slopes, variances)


class Withheld(Uncertainty):
    """Another uncertainty, without the errors of the estimates that it does not suit."""

    def __init__(self, source: Uncertainty, withheld: Array) -> None:
        self._source, self._withheld = source, withheld
        self.notes, self.df = source.notes, source.df
        self.variances = np.where(withheld, np.nan, source.variances)

    def variances_of(self, weights: Any) -> Array:
        affected = abs(weights) @ self._withheld.astype(float) > 0
        return np.where(affected, np.nan, self._source.variances_of(weights))


class WithDegrees(Uncertainty):
    """Another uncertainty, where each estimate has at most so many degrees of freedom.

    A combination of estimates gets Welch and Satterthwaite's.
    """

    def __init__(self, source: Uncertainty, most: Array) -> None:
        self._source, self._most = source, most
        self.notes, self.df, self.variances = source.notes, source.df, source.variances

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights)

    def degrees(self, weights: Any, variances: Array) -> Array:
        squares, of_each = (
            sparse.csr_array(weights).power(2),
            np.nan_to_num(self.variances).clip(max=1e100),
        )
        spread = squares.power(2) @ (of_each**2 / self._most)
        welch = ratio((squares @ of_each) ** 2, spread, np.inf)
        return np.minimum(self._source.degrees(weights, variances), welch)


class WithDoubt(Uncertainty):
    """Another uncertainty, and doubts beyond sampling as sparse (doubt, estimate) deviations."""

    def __init__(self, source: Uncertainty, doubts: Any) -> None:
        self._source, self._doubts = source, sparse.csr_array(doubts)
        self.notes, self.df = source.notes, source.df
        self.variances = source.variances + self._doubts.power(2).sum(axis=0)

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights) + (self._doubts @ weights.T).power(2).sum(axis=0)

    def degrees(self, weights: Any, variances: Array) -> Array:
        return self._source.degrees(weights, variances)


class Joined(Uncertainty):
    """Some estimates of each of several results, one after another.

    They are taken as independent, so a contrast should stay within one result.
    """

    def __init__(self, parts: Sequence[tuple[Uncertainty, Array]]) -> None:
        self._parts = [(part, selecting(rows, len(part.variances))) for part, rows in parts]
        self._places = consecutive(len(rows) for _, rows in parts)
        self.notes, self.df = parts[0][0].notes, parts[0][0].df
        self.variances = np.concatenate([part.variances[rows] for part, rows in parts])

    def _used(self, weights: Any) -> Iterator[tuple[Uncertainty, Array, Any]]:
        """Each result, the combinations that use it, and their weights on its estimates."""
        for (part, selection), place in zip(self._parts, self._places, strict=True):
            of_part = sparse.csr_array(sparse.csc_array(weights)[:, place] @ selection)
            if len(rows := np.flatnonzero(np.diff(of_part.indptr))):
                yield part, rows, of_part[rows]

    def variances_of(self, weights: Any) -> Array:
        variances = np.zeros(weights.shape[0])
        for part, rows, of_part in self._used(weights):
            variances[rows] += part.variances_of(of_part)
        return variances

    def degrees(self, weights: Any, variances: Array) -> Array:
        degrees = np.full(len(variances), np.inf)
        for part, rows, of_part in self._used(weights):
            degrees[rows] = np.minimum(degrees[rows], part.degrees(of_part, variances[rows]))
        return degrees
