"""The residuals of single trials, under each of a window's models."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pplife.arrays import Array
from pplife.models.model import Model
from pplife.models.solver import event_score

SMALL_TABLE = 400_000  # hazards of one step, in all the models


class Residuals:
    """A trial's time is `step * n_points + point`, and its pattern is the population's."""

    def __init__(self, models: Sequence[Model], n_points: int) -> None:
        self._models, self._n_points, self._n_patterns = models, n_points, len(models[0].place)
        self._tables: list[Array] = []  # every hazard, where there are few enough
        if n_points * self._n_patterns * len(models) <= SMALL_TABLE:
            n_cells = len(models[0].transitions) * n_points * self._n_patterns
            cells = np.divmod(np.arange(n_cells), self._n_patterns)
            self._tables = list(self._hazards(*cells))

    def __call__(
        self, time: Array, pattern: Array, share: Array, weight: Array, events: Array
    ) -> Iterator[Array]:
        """By model, the (trial,) derivatives of the weighted log-likelihood by eta.

        The trials are in the order of their steps, and `events` picks those that have the event.
        """
        cell, minus_exposure = time * self._n_patterns + pattern, -share * weight
        share, weight = share[events], weight[events]
        looked_up = (table.take(cell) for table in self._tables)
        for values in looked_up if self._tables else self._hazards(time, pattern):
            expected = values.take(events) * share
            values *= minus_exposure
            values[events] = event_score(np.maximum(expected, 1e-300)) * (expected > 0) * weight
            yield values

    def _hazards(self, time: Array, pattern: Array) -> Iterator[Array]:
        """0 for women outside the model, and where the probability is fixed at 0 or 1."""
        step, point = np.divmod(time, self._n_points)
        bounds = np.searchsorted(step, np.arange(len(self._models[0].transitions) + 1))
        for model in self._models:
            own, result = model.place[pattern], np.empty(len(time))
            for item, (a, b) in zip(model.transitions, pairwise(bounds), strict=True):
                on_grid = np.minimum(point[a:b], len(item.design.grid) - 1)
                result[a:b] = item.hazards(on_grid, own[a:b]) * (item.design.offset == 0)[on_grid]
            yield result * (own >= 0)
