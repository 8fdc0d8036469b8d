"""The joint uncertainty of estimates from several results."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, consecutive, ratio
from pplife.errors import warn
from pplife.histories.origins import Origin
from pplife.inference.uncertainty import Uncertainty, selecting
from pplife.inference.variations import UnknownCovariance, Variation, covariance_of, share_women
from pplife.notes.record import note


class Joined(Uncertainty):
    """Some estimates of each of several results, one after another."""

    def __init__(self, parts: Sequence[tuple[Uncertainty, Array]], insist: bool = True) -> None:
        """Unless it must `insist`, it takes a covariance that cannot be had as 0, and warns."""
        self._parts, self._insist = parts, insist
        self._places = consecutive(len(rows) for _, rows in parts)
        self.notes = parts[0][0].notes
        self.variances = np.concatenate([part.variances[rows] for part, rows in parts])
        self.origins = [origin for part, _ in parts for origin in part.origins]
        # Each survey brings its degrees of freedom once.
        self.df, seen = 0, list[Origin]()
        for part in sorted((part for part, _ in parts), key=lambda part: -len(part.origins)):
            if not share_women(seen, part.origins):
                self.df, seen = self.df + part.df, [*seen, *part.origins]

    def source_of(self, row: int) -> tuple[Uncertainty, int]:
        number = bisect([place.stop for place in self._places], row)
        part, rows = self._parts[number]
        return part.source_of(int(rows[row - self._places[number].start]))

    def _split(self, weights: Any) -> list[tuple[Uncertainty, Any, Array]]:
        """Each result, the combinations' weights on its estimates, and which of them use it."""
        weights, split = sparse.csc_array(weights), []
        for (part, rows), place in zip(self._parts, self._places, strict=True):
            own = sparse.csr_array(weights[:, place] @ selecting(rows, len(part.variances)))
            if own.nnz:
                split.append((part, own, np.diff(own.indptr) > 0))
        return split

    def variations(self, weights: Any) -> list[Variation]:
        return [one for part, own, _ in self._split(weights) for one in part.variations(own)]

    def covariance(self, weights: Any) -> Array:
        """(combination, combination)"""
        matrix = covariance_of(self.variations(weights), weights.shape[0], whole=True)
        varies = ~self._cancels(weights, np.diag(matrix))
        matrix, unknown = matrix * varies * varies[:, None], self._unknown(weights)
        return np.where(unknown[:, None] | unknown, np.nan, matrix)

    def variances_of(self, weights: Any) -> Array:
        """Within one result, no more than a block's PSUs need to be in memory at a time."""
        weights, split = sparse.csr_array(weights), self._split(weights)
        variances, unknown = np.zeros(weights.shape[0]), self._unknown(weights)
        across = (sum(uses for _, _, uses in split) > 1) & ~unknown
        if across.any():
            try:
                variations = self.variations(weights[across])
                variances[across] = covariance_of(variations, across.sum(), whole=False)
            except UnknownCovariance:
                if self._insist:
                    raise
                warn(note("covariance-unknown"))
                across[:] = False
        for part, own, uses in split:
            if (rows := uses & ~across & ~unknown).any():
                variances[rows] += part.variances_of(own[rows])
        return np.where(unknown, np.nan, variances * ~self._cancels(weights, variances))

    def _unknown(self, weights: Any) -> Array:
        return np.asarray(abs(weights) @ np.isnan(self.variances).astype(float) > 0)

    def _cancels(self, weights: Any, variances: Array) -> Array:
        """Whether only rounding is left, as of a figure less the same one from another result."""
        return np.asarray(variances < 1e-12 * (weights.power(2) @ np.nan_to_num(self.variances)))

    def degrees(self, weights: Any, variances: Array) -> Array:
        """Across results, Welch and Satterthwaite's."""
        split = self._split(weights)
        across = np.broadcast_to(sum(uses for _, _, uses in split) > 1, len(variances))
        degrees, (total, spread) = np.full(len(variances), np.inf), np.zeros((2, len(variances)))
        for part, own, uses in split:
            rough = own[uses].power(2) @ np.nan_to_num(part.variances)
            degrees[uses] = part.degrees(own[uses], np.where(across[uses], rough, variances[uses]))
            total[uses] += rough
            spread[uses] += rough**2 / degrees[uses]
        return np.where(across, np.minimum(ratio(total**2, spread, np.inf), self.df), degrees)
