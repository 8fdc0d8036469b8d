"""Rubin's rules for estimates from several imputations of the same women."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, ratio
from pplife.inference.uncertainty import Uncertainty
from pplife.inference.variations import Variation
from pplife.notes.record import note


class Imputed(Uncertainty):
    """The mean variance within imputations, plus (1 + 1/m) times the variance between them."""

    def __init__(self, values: Array, parts: Sequence[Uncertainty]) -> None:
        """`values` has the axes (imputation, estimate)."""
        m = len(parts)
        self._parts = parts
        self._deviations = between_imputations(values).T
        within_notes = dict.fromkeys(item for part in parts for item in part.notes)
        self.notes = (*within_notes, note("imputations", count=m))
        self.origins = parts[0].origins
        self.df = min(part.df for part in parts)
        within = np.mean([part.variances for part in parts], axis=0)
        self.variances = within + (self._deviations**2).sum(axis=1)

    def variances_of(self, weights: Any) -> Array:
        within = np.mean([part.variances_of(weights) for part in self._parts], axis=0)
        return within + self._between(weights)

    def variations(self, weights: Any) -> list[Variation]:
        m, by_imputation = len(self._parts), [part.variations(weights) for part in self._parts]
        between = sparse.csr_array((weights @ self._deviations).T)
        variations = [Variation("imputation", f"{m} imputations", [between], self.origins)]
        sampling = ([one for one in own if one.cause == "sampling"] for own in by_imputation)
        for alike in zip(*sampling, strict=True):
            variations.append(
                replace(alike[0], by_imputation=[one.by_imputation[0] for one in alike])
            )
        return variations + [
            replace(one, by_imputation=[one.by_imputation[0] / np.sqrt(m)])
            for own in by_imputation
            for one in own
            if one.cause == "model"
        ]

    def degrees(self, weights: Any, variances: Array) -> Array:
        return barnard_rubin(ratio(self._between(weights), variances, 0), len(self._parts), self.df)

    def _between(self, weights: Any) -> Array:
        return ((weights @ self._deviations) ** 2).sum(axis=1)


def between_imputations(values: Array) -> Array:
    """(imputation, estimate) deviations, whose squares add up to Rubin's second term."""
    m = len(values)
    return np.nan_to_num(values - values.mean(axis=0)) * np.sqrt((1 + 1 / m) / max(m - 1, 1))


def barnard_rubin(share: Array, n_imputations: int, df: float) -> Array:
    """Degrees of freedom, from the `share` of each variance that lies between the imputations.

    They never exceed the design's `df`.
    """
    share = np.minimum(share, 1)
    observed = (1 - 2 / (df + 3)) * np.maximum(1 - share, 1e-9) * df
    inverse = share**2 / (n_imputations - 1) + 1 / observed
    return np.maximum(ratio(np.ones(len(share)), inverse, np.inf), 1)
