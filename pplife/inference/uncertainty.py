"""The joint uncertainty of a list of estimates, however it was obtained."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import joblib
import numpy as np
from scipy import sparse

from pplife.arrays import Array, ratio
from pplife.histories.origins import Origin
from pplife.histories.records import SurveyDesign
from pplife.inference.variations import Variation, by_survey
from pplife.notes.phrases import Said, Text
from pplife.notes.record import Note, note

LINEARIZED = note("standard-errors", method="linearized", kind=Said("linearized"))


class Uncertainty(ABC):
    """Linear combinations of the estimates are given as a sparse (combination, estimate) array."""

    notes: tuple[Note, ...]  # how it was obtained
    df: float  # the design's degrees of freedom
    variances: Array  # (estimate,)
    origins: Sequence[Origin] = ()  # the surveys of its women

    @abstractmethod
    def variances_of(self, weights: Any) -> Array:
        """(combination,)"""

    @abstractmethod
    def variations(self, weights: Any) -> list[Variation]:
        """Of the combinations, for their covariance with each other and with other results."""

    def source_of(self, row: int) -> tuple[Uncertainty, int]:
        """The result that an estimate first came from, and its place there."""
        return self, row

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

    def variations(self, weights: Any) -> list[Variation]:
        return []


class Deviations(Uncertainty):
    """Variances that are sums of squared deviations, such as those of replicates."""

    def __init__(
        self,
        deviations: Array,
        df: float,
        method: str,
        design: SurveyDesign | None = None,
        units: str = "",
        kind: Text = "",
    ) -> None:
        """`deviations` has the axes (source of variation, estimate), and is scaled already.

        Those with the same `units` in one design go together. By default they are its clusters.
        `kind` is the method's name for readers in other languages.
        """
        self._deviations, self.variances = np.nan_to_num(deviations), (deviations**2).sum(axis=0)
        self.notes, self.df = (note("standard-errors", method=method, kind=kind),), df
        self._design, self._units, self.origins = design, units, design.origins if design else ()

    def variations(self, weights: Any) -> list[Variation]:
        deviations = sparse.csr_array((weights @ self._deviations.T).T)
        if self._design is not None and not self._units:
            return by_survey("the jackknife", deviations, self._design, centred=True)
        units = self._units or joblib.hash(self._deviations)
        return [Variation("sampling", units, [deviations], self.origins)]

    def variances_of(self, weights: Any) -> Array:
        return ((weights @ self._deviations.T) ** 2).sum(axis=1)

    def covariance(self, estimates: slice) -> Array:
        return self._deviations[:, estimates].T @ self._deviations[:, estimates]


class Adjusted(Uncertainty):
    """Another uncertainty, with something changed."""

    def __init__(self, source: Uncertainty) -> None:
        self._source, self.variances = source, source.variances
        self.notes, self.df, self.origins = source.notes, source.df, source.origins

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights)

    def variations(self, weights: Any) -> list[Variation]:
        return self._source.variations(weights)

    def degrees(self, weights: Any, variances: Array) -> Array:
        return self._source.degrees(weights, variances)


class Derived(Adjusted):
    """Errors of functions of other estimates, given their sparse (new, old) derivatives."""

    def __init__(self, source: Uncertainty, slopes: Any) -> None:
        super().__init__(source)
        self._slopes, self.variances = slopes, source.variances_of(slopes)

    def variations(self, weights: Any) -> list[Variation]:
        return self._source.variations(weights @ self._slopes)

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights @ self._slopes)

    def degrees(self, weights: Any, variances: Array) -> Array:
        return self._source.degrees(weights @ self._slopes, variances)


class Withheld(Adjusted):
    """Another uncertainty, without the errors of the estimates that it does not suit."""

    def __init__(self, source: Uncertainty, withheld: Array) -> None:
        super().__init__(source)
        self._withheld = withheld
        self.variances = np.where(withheld, np.nan, source.variances)

    def variances_of(self, weights: Any) -> Array:
        affected = abs(weights) @ self._withheld.astype(float) > 0
        return np.where(affected, np.nan, self._source.variances_of(weights))


class WithDegrees(Adjusted):
    """Another uncertainty, where each estimate has at most so many degrees of freedom.

    A combination of estimates gets Welch and Satterthwaite's.
    """

    def __init__(self, source: Uncertainty, most: Array) -> None:
        super().__init__(source)
        self._most = most

    def degrees(self, weights: Any, variances: Array) -> Array:
        squares, of_each = (
            sparse.csr_array(weights).power(2),
            np.nan_to_num(self.variances).astype(float).clip(max=1e100),
        )
        spread = squares.power(2) @ (of_each**2 / self._most)
        welch = ratio((squares @ of_each) ** 2, spread, np.inf)
        return np.minimum(self._source.degrees(weights, variances), welch)


class WithDoubt(Adjusted):
    """Another uncertainty, and doubts beyond sampling as sparse (doubt, estimate) deviations."""

    def __init__(self, source: Uncertainty, doubts: Any, models: str) -> None:
        """Results have the same doubts if this hash of their `models` is the same."""
        super().__init__(source)
        self._doubts, self._models = sparse.csr_array(doubts), models
        self.variances = source.variances + self._doubts.power(2).sum(axis=0)

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights) + (self._doubts @ weights.T).power(2).sum(axis=0)

    def variations(self, weights: Any) -> list[Variation]:
        own = Variation("model", self._models, [self._doubts @ weights.T])
        return [*self._source.variations(weights), own]
