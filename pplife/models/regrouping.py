"""How a sample's cells add up to one model's: fewer patterns, and the top parities pooled."""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array, compress, distinct_pairs, divided, totals
from pplife.exposure.cells import CellAxes, CellPlace, Cells
from pplife.exposure.sample import Sample
from pplife.exposure.trials import SHARES
from pplife.models.model import Members


class Regrouping:
    def __init__(self, sample: Sample, members: Members, n_steps: int, rounds: int) -> None:
        self._scale = members.scale
        self._rows = sample.rows_of(members.patterns)
        cell_key, event_key = sample.cells.key[self._rows[0]], sample.events.key[self._rows[1]]
        axes, n_patterns = sample.axes, int(members.place.max()) + 1
        pooled = CellAxes(axes.n_points * rounds, n_patterns)

        # A key is that of its step and point with the first pattern, plus its pattern.
        step, point = np.indices((axes.cell(cell_key[-1:]).step.max(initial=0) + 1, axes.n_points))
        transition = np.minimum(step, n_steps - 1)
        point = point + np.minimum(step - transition, rounds - 1) * len(sample.exposure.grid(1))
        step_and_point, pattern = divided(cell_key, axes.n_patterns)
        key = pooled.key(CellPlace(transition, point, 0 * point)).take(step_and_point)
        key += members.place_of(pattern, axes.n_patterns)
        key, self._cell = compress(key)
        transition, self._point, self._pattern = pooled.cell(key)
        self._edges = np.searchsorted(transition, np.arange(n_steps + 1))

        of_event, share = axes.event(event_key)
        cell = self._cell[np.searchsorted(cell_key, of_event)]
        (self._event_cell, share), self._event = distinct_pairs(cell, share)
        self._share = SHARES[share]
        self._event_edges = np.searchsorted(self._event_cell, self._edges)

    def weighted(self, quiet: Array, events: Array) -> list[Cells]:
        """Each transition's cells, from weights on the sample's cells and events."""
        return self._cells(quiet[self._rows[0]] / self._scale, events[self._rows[1]] / self._scale)

    def counted(self, sample: Sample) -> list[tuple[int, int]]:
        """Each transition's numbers of spells and events."""
        counts = self._cells(sample.cells.count[self._rows[0]], sample.events.count[self._rows[1]])
        return [(int(cells.quiet.sum()), int(cells.event_weight.sum())) for cells in counts]

    def _cells(self, quiet: Array, events: Array) -> list[Cells]:
        quiet = totals(self._cell, quiet, len(self._point))
        events = totals(self._event, events, len(self._share))
        result = []
        for step in range(len(self._edges) - 1):
            of_step = slice(self._edges[step], self._edges[step + 1])
            rows = slice(self._event_edges[step], self._event_edges[step + 1])
            result.append(
                Cells(
                    self._point[of_step],
                    self._pattern[of_step],
                    quiet[of_step],
                    self._event_cell[rows] - of_step.start,
                    self._share[rows],
                    events[rows],
                )
            )
        return result
