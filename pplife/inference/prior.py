"""The doubt that a ridge hides.

Sampling errors say how an estimate would vary from survey to survey. Where the ridge decides it, it
hardly varies, and yet it may be far from the truth. Read as a prior, the ridge says how far.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array
from pplife.inference.targets import Predicted
from pplife.inference.uncertainty import Uncertainty

# The first of some estimates, their table, and their (estimate, coefficient) weights on its scores.
Part = tuple[int, Predicted, Array]


class WithPrior(Uncertainty):
    """Another uncertainty, and the ridge's part in the targets' `unsure` transitions."""

    def __init__(self, source: Uncertainty, parts: Sequence[Part]) -> None:
        self._source, self._parts = source, [part for part in parts if part[1][1].unsure]
        self.notes, self.df = source.notes, source.df
        self.variances = source.variances + self._prior(sparse.identity(len(source.variances)))

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights) + self._prior(weights)

    def _prior(self, weights: Any) -> Array:
        weights, variances = sparse.csc_array(weights), np.zeros(weights.shape[0])
        by_model: dict[int, list[Part]] = {}
        for part in self._parts:
            by_model.setdefault(id(part[1][0]), []).append(part)
        for parts in by_model.values():
            model = parts[0][1][0]
            columns = [weights[:, first : first + len(own)] for first, _, own in parts]
            rows = np.unique(np.concatenate([own.indices for own in columns]))
            along = np.zeros((len(rows), model.size))
            for used, (_, (_, target), own) in zip(columns, parts, strict=True):
                unsure = np.repeat(np.isin(range(len(model.slices)), target.unsure), model.sizes)
                along += used[rows] @ (own * unsure)
            for transition, place in zip(model.transitions, model.slices, strict=True):
                variances[rows] += (
                    (along[:, place] @ transition.design.ridge) * along[:, place]
                ).sum(axis=1)
        return variances
