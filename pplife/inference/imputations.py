"""Rubin's rules for estimates from several imputations of the same women."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pplife.arrays import Array, ratio
from pplife.inference.uncertainty import Uncertainty
from pplife.notes.record import note


class Imputed(Uncertainty):
    """The mean variance within imputations, plus (1 + 1/m) times the variance between them."""

    def __init__(self, values: Array, parts: Sequence[Uncertainty]) -> None:
        """`values` has the axes (imputation, estimate)."""
        m = len(parts)
        self._parts = parts
        scale = np.sqrt((1 + 1 / m) / (m - 1))
        self._deviations = np.nan_to_num(values - values.mean(axis=0)).T * scale
        within_notes = dict.fromkeys(item for part in parts for item in part.notes)
        self.notes = (*within_notes, note("imputations", count=m))
        self.df = min(part.df for part in parts)
        within = np.mean([part.variances for part in parts], axis=0)
        self.variances = within + (self._deviations**2).sum(axis=1)

    def variances_of(self, weights: Any) -> Array:
        within = np.mean([part.variances_of(weights) for part in self._parts], axis=0)
        return within + self._between(weights)

    def degrees(self, weights: Any, variances: Array) -> Array:
        """Barnard and Rubin's degrees of freedom, which never exceed the design's."""
        share = np.minimum(ratio(self._between(weights), variances, 0), 1)
        observed = (1 - 2 / (self.df + 3)) * np.maximum(1 - share, 1e-9) * self.df
        inverse = share**2 / (len(self._parts) - 1) + 1 / observed
        return np.maximum(ratio(np.ones(len(share)), inverse, np.inf), 1)

    def _between(self, weights: Any) -> Array:
        return ((weights @ self._deviations) ** 2).sum(axis=1)
