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
from pplife.inference.linearization import Influence
from pplife.inference.uncertainty import Uncertainty
from pplife.prediction.targets import WindowStudy, table_at


class WithPrior(Uncertainty):
    """Another uncertainty, and the ridge's part in the targets' `penalized_transitions`."""

    def __init__(
        self, source: Uncertainty, studies: Sequence[WindowStudy], influences: Sequence[Influence]
    ) -> None:
        self._source, self._studies = source, studies
        self._influences = [
            item for item in influences if table_at(studies, item.place)[1].penalized_transitions
        ]
        self.notes, self.df = source.notes, source.df
        self.variances = source.variances + self._prior(sparse.identity(len(source.variances)))

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights) + self._prior(weights)

    def _prior(self, weights: Any) -> Array:
        weights, variances = sparse.csc_array(weights), np.zeros(weights.shape[0])
        by_model: dict[int, list[Influence]] = {}
        for influence in self._influences:
            by_model.setdefault(id(table_at(self._studies, influence.place)[0]), []).append(
                influence
            )
        for influences in by_model.values():
            model = table_at(self._studies, influences[0].place)[0]
            columns = [weights[:, influence.rows] for influence in influences]
            rows = np.unique(np.concatenate([used.indices for used in columns]))
            along = np.zeros((len(rows), model.size))
            for used, influence in zip(columns, influences, strict=True):
                target = table_at(self._studies, influence.place)[1]
                unsure = np.repeat(
                    np.isin(range(len(model.slices)), target.penalized_transitions), model.sizes
                )
                along += used[rows] @ (influence.weights * unsure)
            for transition, place in zip(model.transitions, model.slices, strict=True):
                held = along[:, place] @ transition.design_matrix.ridge
                variances[rows] += (held * along[:, place]).sum(axis=1)
        return variances
