"""Moves between the states of a changing covariate, and the time at risk of them.

A move dated in a month is taken to happen as the month before it ends, and so after any birth in
that earlier month. Time is counted in trials, as it is for births.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pplife.arrays import Array, ratio
from pplife.exposure.blocks import Block
from pplife.exposure.trials import Exposure, trials_of
from pplife.histories.records import NEVER
from pplife.transitions import START_AGE

# Rates are told apart for the childless, and for mothers of 1, 2 and more by 0, 1 and more years
# since the last birth.
_PARITIES = _DURATIONS = 3
N_TRIAL_CLASSES = 1 + _PARITIES * _DURATIONS
# Each rate starts from so many woman-years at that of all the women of its age and state, which
# decides the empty cells. Ten times as many already blur how mothers of many children marry.
_PRIOR_YEARS = 0.05
_YOUNG, _SEEN_EARLY = 20, 16  # ages; see `MoveCells.entries`


def trial_class_of(parity: Array, duration: Array) -> Array:
    of_mothers = _DURATIONS * (np.minimum(parity, _PARITIES) - 1) + np.minimum(
        duration, _DURATIONS - 1
    )
    return np.where(parity > 0, 1 + of_mothers, 0)


def spans_of_classes() -> Array:
    """(trial class,) in years. The trial of a birth runs from that month to her next birthday."""
    return np.r_[1, np.tile([6.5 / 12, *[1] * (_DURATIONS - 1)], _PARITIES)]


@dataclass(frozen=True)
class MoveCells:
    """One group's totals: (year, trial class, state, next state), then (2, state) first states.

    Where the two states are the same, the cell holds the time at risk.
    """

    n_ages: int
    n_states: int

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.n_ages, N_TRIAL_CLASSES, self.n_states, self.n_states

    @property
    def size(self) -> int:
        return math.prod(self.shape) + 2 * self.n_states

    def split(self, sums: Array) -> tuple[Array, Array]:
        moves, first = np.split(sums, [math.prod(self.shape)])
        return moves.reshape(self.shape), first.reshape(2, self.n_states)

    def barely_seen(self, counts: Array) -> Array:
        """(cell,) the moves whose rates rest on less than one trial, from unweighted totals."""
        moves, first = self.split(counts)
        brief = np.einsum("ykii->yki", moves)[..., None] < 1
        return np.r_[
            (brief & ~np.eye(self.n_states, dtype=bool)).ravel(), np.zeros(first.size, bool)
        ]

    def entries(self, block: Block, exposure: Exposure, state: Array) -> tuple[Array, Array, Array]:
        """The row, the cell and an unweighted value. `state` is each row's."""
        spans, last = trials_of(block, exposure).spans, np.full(len(state), NEVER)
        assert spans is not None
        exit, stay_end = (last if x is None else x for x in (block.exit, block.stay_end))
        row, born = spans.woman, block.born[spans.woman]
        following = np.where(
            spans.parity < block.parity[row], block.first_birth[row] + spans.parity, -1
        )
        # A move at the end of her last month would be dated in a month that is not observed.
        ends = (
            np.append(block.births, NEVER)[following],
            exit[row],
            np.minimum(stay_end, block.interview)[row] - 1,
        )
        closes, age = np.minimum(spans.closes, np.min(ends, axis=0) - born), spans.opens // 12
        at_risk = np.flatnonzero(closes > spans.opens)
        moved = at_risk[((closes == exit[row] - born) & (exit < stay_end)[row])[at_risk]]
        trial = np.r_[at_risk, moved]
        where = (
            age[trial] - START_AGE,
            trial_class_of(spans.parity, spans.duration)[trial],
            state[row[trial]],
            np.r_[state[row[at_risk]], state[row[moved] + 1]],
        )
        time = ((closes - spans.opens) / (12 * age + 12 - spans.start))[at_risk]
        starters, cell = self._first_states(block, exposure, state)
        return (
            np.r_[row[trial], starters],
            np.r_[np.ravel_multi_index(where, self.shape), cell],
            np.r_[time, np.ones(len(moved) + len(starters))],
        )

    def _first_states(self, block: Block, exposure: Exposure, state: Array) -> tuple[Array, Array]:
        """The states at age 10 of the women whom the window sees young; and, in reserve, of all."""
        low, high = exposure.months(block)
        rows = np.arange(len(state))
        her = rows if block.woman is None else np.cumsum(np.diff(block.woman, prepend=-1) != 0) - 1
        age = np.zeros(len(state)) if block.entry is None else (block.entry - block.born) / 12
        is_first = np.diff(her, prepend=-1) != 0
        eligible = is_first | (age <= START_AGE)
        start = rows[eligible][np.diff(her[eligible], append=-1) != 0]
        seen = np.bincount(her, high > low) > 0
        young = (np.bincount(her, (high > low) & (low < 12 * _YOUNG)) > 0) & (
            age[start] < _SEEN_EARLY
        )
        cells = np.r_[state[start[young]], self.n_states + state[start[seen]]]
        return np.r_[start[young], start[seen]], math.prod(self.shape) + cells


def rates_of(moves: Array, mean_weight: float, otherwise: Array | None = None) -> Array:
    """(year, trial class, state, next state) moves per trial; `otherwise` where nobody is seen."""
    time, prior = np.einsum("ykii->yki", moves)[..., None], _PRIOR_YEARS * mean_weight
    events, spans = moves * (1 - np.eye(moves.shape[-1])), spans_of_classes()[:, None, None]
    years = (time * spans).sum(axis=1, keepdims=True)
    usual = spans * ratio(events.sum(axis=1, keepdims=True), years, 0)
    if otherwise is not None:
        usual = np.where(years > 0, usual, otherwise)
    return np.asarray((events + prior * usual) / (time + prior))


def first_shares(first: Array) -> Array:
    """(state,)"""
    women = first[0] if first[0].any() else first[1]
    return ratio(women, women.sum(), 0)
