"""Trials collapsed into cells, whose number does not grow with the number of women.

A cell's key is its flat place in an array with the axes of `CellAxes`. Events keep their share of
the trial as well, as one more axis.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pplife.arrays import Array, compress, distinct_pairs, divided, totals
from pplife.exposure.blocks import Block
from pplife.exposure.trials import SHARES, Exposure, Trials


class CellPlace(NamedTuple):
    step: Array
    point: Array
    pattern: Array


class CellAxes(NamedTuple):
    """Turns cells and events into keys that sort by step, point and pattern, and back."""

    n_points: int
    n_patterns: int

    def key(self, cell: CellPlace) -> Array:
        # np.ravel_multi_index, without its checks: they take four times as long, for every trial.
        return (cell.step * self.n_points + cell.point) * self.n_patterns + cell.pattern

    def keys_of_trials(self, trials: Trials, pattern: Array) -> Array:
        """(trial,) given each spell's pattern. A spell's trials differ only in their point."""
        at_first_point = self.key(CellPlace(trials.step, np.zeros_like(trials.step), pattern))
        return trials.per_trial(at_first_point) + trials.point * self.n_patterns

    def cell(self, key: Array) -> CellPlace:
        rest, pattern = divided(key, self.n_patterns)
        return CellPlace(*divided(rest, self.n_points), pattern)

    def event_key(self, key: Array, share_code: Array) -> Array:
        return key * len(SHARES) + share_code

    def event(self, event_key: Array) -> tuple[Array, Array]:
        """The cell's key, and the code of the trial's share."""
        return divided(event_key, len(SHARES))

    def cell_of_event(self, event_key: Array) -> CellPlace:
        return self.cell(self.event(event_key)[0])


@dataclass(frozen=True)
class Sums:
    """Weights and counts by key, sorted. They add up across blocks of women."""

    key: Array
    weight: Array
    count: Array

    @staticmethod
    def of(key: Array, weight: Array, count: Array) -> Sums:
        distinct, place = compress(key)
        return Sums(
            distinct, totals(place, weight, len(distinct)), totals(place, count, len(distinct))
        )

    @staticmethod
    def merged(parts: Sequence[Sums]) -> Sums:
        if len(parts) == 1:
            return parts[0]
        columns = zip(*((part.key, part.weight, part.count) for part in parts), strict=True)
        return Sums.of(*map(np.concatenate, columns))

    def take(self, rows: Array | slice) -> Sums:
        return Sums(self.key[rows], self.weight[rows], self.count[rows])


class RunningSums:
    """Adds up many `Sums` in memory that follows the total, not the number of parts."""

    def __init__(self) -> None:
        self._parts: list[Sums] = []

    def add(self, part: Sums) -> None:
        self._parts.append(part)
        waiting = sum(len(sums.key) for sums in self._parts[1:])
        if waiting > max(4 * len(self._parts[0].key), 1 << 19):
            self._parts = [self.total()]

    def total(self) -> Sums:
        return Sums.merged(self._parts)


@dataclass(frozen=True)
class Keyed:
    """One block's trials and events under their keys."""

    key: Array  # (trial,)
    quiet: Array  # (trial,) weight times share; 0 for a trial with the event
    event_key: Array  # (event,)
    event_woman: Array  # (event,)


def keyed(block: Block, trials: Trials, exposure: Exposure, n_patterns: int) -> Keyed:
    axes = CellAxes(exposure.n_points, n_patterns)
    key = axes.keys_of_trials(trials, block.pattern[trials.woman])
    quiet = trials.per_trial(block.weight[trials.woman]) * trials.share
    with_event = trials.event_trials
    quiet[with_event] = 0
    event_key = axes.event_key(key[with_event], trials.last_share[trials.event])
    return Keyed(key, quiet, event_key, trials.woman[trials.event])


def collapse(
    block: Block, trials: Trials, exposure: Exposure, n_patterns: int
) -> tuple[Sums, Sums]:
    """Cells (event-free exposure, spells first seen) and events (weight, number)."""
    rows = keyed(block, trials, exposure, n_patterns)
    key, place = compress(rows.key)
    spells = totals(place[trials.edges[:-1]], block.interviewed[trials.woman], len(key))
    weight = block.weight[rows.event_woman]
    return (
        Sums(key, totals(place, rows.quiet, len(key)), spells),
        Sums.of(rows.event_key, weight, np.ones(len(weight))),
    )


@dataclass(frozen=True)
class Cells:
    """One transition's cells, sorted by point and pattern."""

    point: Array  # (cell,)
    pattern: Array  # (cell,)
    quiet: Array  # (cell,) sum of weight times share, over trials without the event
    event_cell: Array  # (event row,)
    event_share: Array  # (event row,)
    event_weight: Array  # (event row,)

    @property
    def events(self) -> Array:
        return totals(self.event_cell, self.event_weight, len(self.point))

    @property
    def at_risk(self) -> Array:
        """(cell,) weighted trials, each counted by its share."""
        with_event = self.event_weight * self.event_share
        return self.quiet + totals(self.event_cell, with_event, len(self.point))

    def merged(self, group: Array) -> Cells:
        """The cells of fewer patterns, given each pattern's group."""
        (point, pattern), cell = distinct_pairs(self.point, group[self.pattern])
        quiet = totals(cell, self.quiet, len(point))
        events = cell[self.event_cell], self.event_share, self.event_weight
        return Cells(point, pattern, quiet, *events)
