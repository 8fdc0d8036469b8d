"""A change in a weighted sum of births, split into rates and each covariate's composition.

Arrays have the axes (side, age group, *levels), with an axis of levels for each covariate. The
results are: the whole change, rates, each covariate's composition, and the two sides' sums.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from pplife.arrays import Array


class Split:
    """Kitagawa's two parts. Composition is shared among the covariates by Shapley's rule."""

    def __init__(self, standard: Array) -> None:
        """`standard` is an (age group, *levels) distribution to average covariates over."""
        self.shape = standard.shape[1:]
        self._axes = range(-len(self.shape), 0)
        self._margins = {
            axis: standard.sum(axis=tuple(a for a in self._axes if a != axis), keepdims=True)
            for axis in self._axes
        }
        self.size = len(self.shape) + 4

    def by_births(self, shares: Array) -> Array:
        """(result, side, ...) weights whose product with the births adds up to each result."""
        earlier, later = shares
        mean, none = shares.mean(axis=0), np.zeros_like(earlier)
        parts = [[part / 2, part / 2] for part in self._credits(later - earlier, of_shares=True)]
        return np.array([[-earlier, later], [-mean, mean], *parts, [earlier, none], [none, later]])

    def by_shares(self, births: Array) -> Array:
        """The same for the shares."""
        earlier, later = births
        half, none = (later - earlier) / 2, np.zeros_like(earlier)
        parts = [[-part, part] for part in self._credits(births.mean(axis=0), of_shares=False)]
        return np.array([[-earlier, later], [half, half], *parts, [earlier, none], [none, later]])

    def _credits(self, values: Array, of_shares: bool) -> list[Array]:
        """Each covariate's part in the groups' births: what knowing it adds, over all orders.

        For shares it is the transposed map.
        """

        def averaged(by_group: Array, axis: int) -> Array:
            margin = self._margins[axis]
            if of_shares:
                return margin * by_group.sum(axis=axis, keepdims=True)
            return np.broadcast_to(
                (margin * by_group).sum(axis=axis, keepdims=True), by_group.shape
            )

        n, credits = len(self.shape), []
        for axis in self._axes:
            others, credit = [a for a in self._axes if a != axis], np.zeros(values.shape)
            for unknown in (subset for size in range(n) for subset in combinations(others, size)):
                part = values - averaged(values, axis)
                for other in unknown:
                    part = averaged(part, other)
                credit += part / (n * math.comb(n - 1, len(unknown)))
            credits.append(credit)
        return credits
