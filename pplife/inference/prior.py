"""The doubt that a ridge hides.

Sampling errors say how an estimate would vary from survey to survey. Where the ridge decides it, it
hardly varies, and yet it may be far from the truth. Read as a prior, the ridge says how far.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, in_columns
from pplife.inference.linearization import Influence
from pplife.inference.uncertainty import Adjusted, Uncertainty
from pplife.inference.variations import Variation
from pplife.models.model import Model
from pplife.prediction.targets import WindowStudy, table_at


class Prior:
    """The ridge's part in the errors of the targets' `penalized_transitions`."""

    def __init__(self, studies: Sequence[WindowStudy], influences: Sequence[Influence]) -> None:
        self._studies = studies
        self._by_model: dict[int, list[Influence]] = {}
        for influence in influences:
            model, target = table_at(studies, influence.place)
            if target.penalized_transitions:
                self._by_model.setdefault(id(model), []).append(influence)

    def variations(self, weights: Any) -> list[Variation]:
        variations = []
        for model, rows, along in self._along(weights):
            roots = []
            for transition, place in zip(model.transitions, model.slices, strict=True):
                values, axes = np.linalg.eigh(transition.design_matrix.ridge)
                roots.append(along[:, place] @ (axes * np.sqrt(values.clip(0))) @ axes.T)
            deviations = in_columns(np.hstack(roots).T, rows, weights.shape[0])
            variations.append(Variation("model", model.fingerprint, [deviations]))
        return variations

    def variances_of(self, weights: Any) -> Array:
        variances = np.zeros(weights.shape[0])
        for model, rows, along in self._along(weights):
            for transition, place in zip(model.transitions, model.slices, strict=True):
                held = along[:, place] @ transition.design_matrix.ridge
                variances[rows] += (held * along[:, place]).sum(axis=1)
        return variances

    def _along(self, weights: Any) -> Iterator[tuple[Model, Array, Array]]:
        """Each model, the combinations that use it, and their weights on its penalized scores."""
        weights = sparse.csc_array(weights)
        for influences in self._by_model.values():
            model = table_at(self._studies, influences[0].place)[0]
            columns = [weights[:, influence.rows] for influence in influences]
            rows = np.unique(np.concatenate([used.indices for used in columns]))
            along = np.zeros((len(rows), model.size))
            for used, influence in zip(columns, influences, strict=True):
                penalized = table_at(self._studies, influence.place)[1].penalized_transitions
                held = np.repeat(np.isin(range(len(model.slices)), penalized), model.sizes)
                along += used[rows] @ (influence.weights * held)
            if len(rows):
                yield model, rows, along


class WithPrior(Adjusted):
    """Another uncertainty, and a prior, whose part in the estimates' own variances is given."""

    def __init__(self, source: Uncertainty, prior: Prior, variances: Array) -> None:
        super().__init__(source)
        self._prior, self.variances = prior, source.variances + variances

    def variances_of(self, weights: Any) -> Array:
        return self._source.variances_of(weights) + self._prior.variances_of(weights)

    def variations(self, weights: Any) -> list[Variation]:
        return self._source.variations(weights) + self._prior.variations(weights)
