"""Drawing the ages of dead and absent children, given their mothers' other births."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pplife.arrays import Array, offsets, rank_in_run, runs
from pplife.readers.census.last_births import GESTATION
from pplife.readers.census.pattern import (
    AGE_ZERO,
    CHILDLESS,
    DEAD,
    LINKED,
    SLOTS,
    STATES,
    Chances,
    Pattern,
)

# The pattern has about a hundred factors, which this many women fix well at any census's size.
_SAMPLE = 10_000  # women to whom the pattern is fitted
_BATCH, _BATCHES, _SETTLED = 5, 16, 0.1  # rounds; and years of change in the children's mean age
# Children are first drawn without their missing siblings; further sweeps let them make room.
_SWEEPS = 4
# Women drawn at a time, so that their rows of slots stay in the cache.
_CHUNK = 8192
_GROWN = 180  # months


@dataclass(frozen=True)
class Mothers:
    age: Array  # (woman,) like all but the last
    marriage_age: Array  # 0 if she has none
    phase: Array  # the months beyond whole years in her drawn children's ages
    missing: Array  # (woman, DEAD or ABSENT)
    youngest: Array  # the fewest months that a missing child may be old
    last_is_missing: Array  # whether one of them is just that old
    n_linked: Array
    linked: Array  # (child,) ages in months, by woman

    def take(self, rows: Array) -> Mothers:
        columns = {name: column[rows] for name, column in vars(self).items() if name != "linked"}
        children = runs(offsets(self.n_linked)[rows], self.n_linked[rows])
        return Mothers(**columns, linked=self.linked[children])


class _Lives:
    """Some women's rows of slots, in which each missing child is drawn again and again."""

    def __init__(self, mothers: Mothers) -> None:
        self.mothers, n = mothers, len(mothers.age)
        wedding = np.clip(mothers.marriage_age - AGE_ZERO, 1, SLOTS - 2) * (
            mothers.marriage_age > 0
        )
        self._start = (CHILDLESS + wedding).astype(np.int8)
        self._mother = np.repeat(np.arange(n), mothers.n_linked)
        last = np.minimum(mothers.age[self._mother] - AGE_ZERO, SLOTS - 2)
        self._known = np.clip(mothers.age[self._mother] - mothers.linked // 12 - AGE_ZERO, 1, last)
        # (slot, woman), up to the last slot that any of them has lived, and then the end.
        self._slots = np.r_[: min(mothers.age.max() - AGE_ZERO + 1, SLOTS - 1), SLOTS - 1].astype(
            np.int8
        )
        self._births, self._deaths = np.zeros((2, len(self._slots), n), dtype=np.int8)
        self._births[[0, -1]] = 1
        np.add.at(self._births, (self._known, self._mother), 1)
        counts = mothers.missing.sum(axis=1)
        self.woman, rank = np.repeat(np.arange(n), counts), rank_in_run(counts)
        self._fate = (rank >= mothers.missing[self.woman, DEAD]).astype(np.intp)
        self._slot = np.zeros(len(rank), dtype=np.intp)  # 0 until it is first drawn
        self._latest = np.maximum(mothers.age - mothers.youngest // 12 - AGE_ZERO, 1)
        # A last child who is not at home is taken to be dead if it is young, and else absent.
        last_rank = np.where(mothers.youngest < _GROWN, 0, counts - 1)
        self._dated = mothers.last_is_missing[self.woman] & (rank == last_rank[self.woman])
        self._slot[self._dated] = self._latest[self.woman[self._dated]].clip(max=SLOTS - 2)
        self._add(np.flatnonzero(self._dated), 1)
        turns = range(counts.max())
        self._turns = [np.flatnonzero((rank == turn) & ~self._dated) for turn in turns]
        self._alone = counts[self.woman] == 1

    def sweep(self, chances: Chances, random: np.random.Generator, again: bool = False) -> None:
        """Draw each child given all its siblings. `again` skips those with none missing."""
        interval, slot = chances.interval.ravel(), self._slots[1:-1, None].astype(np.int32)
        for child in self._turns:
            child = child[~self._alone[child]] if again else child
            woman, dead = self.woman[child], self._fate[child] == DEAD
            self._add(child[self._slot[child] > 0], -1)
            state, following = self._neighbours(woman)
            first = (self.mothers.age[woman] * STATES).astype(np.int32)
            before = (first + state[1:-1]) * SLOTS
            after = (first + dead + 2 * slot) * SLOTS + following[1:-1]
            # A birth here turns one interval into two; beside another birth, it makes twins.
            weight = interval.take(before + slot) * interval.take(after)
            weight /= interval.take(before + following[1:-1])
            np.putmask(weight, following[1:-1] == slot, chances.twin)
            weight *= chances.fate[self._fate[child], self.mothers.age[woman], 1 : len(slot) + 1].T
            weight *= slot <= self._latest[woman]
            for i in range(1, len(weight)):  # far quicker than cumsum along this axis
                weight[i] += weight[i - 1]
            level = (1 - random.random(len(child), dtype=np.float32)) * weight[-1]
            self._slot[child] = 1 + (weight < level).sum(axis=0)
            self._add(child, 1)

    def counts(self, n_ages: int) -> tuple[Array, Array]:
        """What `Pattern.update` takes."""
        age = self.mothers.age
        state, _ = self._neighbours(np.arange(len(age)))
        row, woman = np.nonzero(self._births[1:])
        interval = age[woman], state[row, woman], self._slots[row + 1]
        fates = np.r_[self._fate, np.full(len(self._mother), LINKED)]
        child = fates, age[np.r_[self.woman, self._mother]], np.r_[self._slot, self._known]
        return _tabulated(interval, (n_ages, STATES, SLOTS)), _tabulated(child, (3, n_ages, SLOTS))

    @property
    def months(self) -> Array:
        """The drawn children's ages: a twin's is its sibling's, and others keep clear of it."""
        mothers, woman = self.mothers, self.woman
        months = 12 * (mothers.age[woman] - AGE_ZERO - self._slot) + mothers.phase[woman]
        known = np.full(self._births.shape, np.nan, dtype=np.float32)
        known[self._known, self._mother] = mothers.linked
        older, twin, younger = (known[self._slot + step, woman] for step in (-1, 0, 1))
        months = np.fmax(np.fmin(months, older - GESTATION), younger + GESTATION)
        months = np.where(np.isnan(twin), months, twin).astype(np.int64)
        youngest = mothers.youngest[woman]
        return np.where(self._dated, youngest, np.maximum(months, youngest))

    def _add(self, child: Array, step: int) -> None:
        where = self._slot[child], self.woman[child]
        self._births[where] += step
        self._deaths[where] += step * (self._fate[child] == DEAD)

    def _neighbours(self, woman: Array) -> tuple[Array, Array]:
        """(slot, woman) the state after each slot, and the first slot from it on with a birth."""
        taken, slots = self._births.take(woman, axis=1) > 0, self._slots[:, None]
        state = taken * (2 * slots) + (self._deaths.take(woman, axis=1) > 0)
        following = np.where(taken, slots, slots[-1])
        for i in range(1, len(slots)):
            np.maximum(state[i], state[i - 1], out=state[i])
            np.minimum(following[-i - 1], following[-i], out=following[-i - 1])
        return np.where(state == 0, self._start[woman], state), following


def _tabulated(index: tuple[Array, ...], shape: tuple[int, ...]) -> Array:
    return np.bincount(np.ravel_multi_index(index, shape), minlength=math.prod(shape)).reshape(
        shape
    )


def settle(mothers: Mothers, weight: Array, pattern: Pattern, random: np.random.Generator) -> bool:
    """Draw and refit in turn, on a sample, until the drawn children's mean age stops moving."""
    steps = (np.arange(_SAMPLE) + random.random()) / _SAMPLE * weight.sum()
    lives = _Lives(mothers.take(np.searchsorted(np.cumsum(weight)[:-1], steps, side="right")))
    n_ages, previous = int(mothers.age.max()) + 1, np.inf
    for _ in range(_BATCHES):
        mean = 0.0
        for _ in range(_BATCH):
            lives.sweep(pattern.chances(), random)
            pattern.update(*lives.counts(n_ages))
            # A handful of children cannot hold the fit up by their noise.
            mean += lives.months.sum() / max(len(lives.woman), _SAMPLE / 2) / 12 / _BATCH
        if abs(mean - previous) < _SETTLED:
            return True
        previous = mean
    return False


def draw(mothers: Mothers, pattern: Pattern, random: np.random.Generator) -> tuple[Array, Array]:
    """The mother and the age in months of each missing child."""
    rows = np.flatnonzero(mothers.missing.any(axis=1))
    rows, chances = rows[np.argsort(mothers.age[rows], kind="stable")], pattern.chances()
    women, months = [rows[:0]], [rows[:0]]
    for start in range(0, len(rows), _CHUNK):
        lives = _Lives(mothers.take(chunk := rows[start : start + _CHUNK]))
        for sweep in range(_SWEEPS):
            lives.sweep(chances, random, again=sweep > 0)
        women.append(chunk[lives.woman])
        months.append(lives.months)
    return np.concatenate(women), np.concatenate(months)
