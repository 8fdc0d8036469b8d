"""The chance of a next birth, and the births still to come, of the women in one state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pplife.arrays import Array, ratio
from pplife.tables.edits import ALL_STEPS, Edit, Scaled
from pplife.transitions import START_AGE, Scheme

_NOBODY = 1e-9  # a share of the women that is lost in rounding


@dataclass(frozen=True)
class GivenState:
    """The measures of a table in which all other women have no events from that age on.

    Both are then ratios of its counts. The next birth needs a closed step of its own in `scheme`.
    """

    scheme: Scheme
    parity: int
    age: int  # exact
    duration: int | None  # None for the table's own mix
    stop: int  # the exact age to which births are counted
    key: str

    @property
    def keys(self) -> list[tuple[str, str]]:
        return [("next_birth", self.key), ("births_to_come", self.key)]

    @property
    def _step(self) -> int:
        return self.parity + self.scheme.marriage

    @property
    def edits(self) -> tuple[Edit, ...]:
        """They stop the women who are in any other state."""
        step, ages = self._step, range(START_AGE, self.scheme.max_age)
        ahead = Scaled(range(step + 1, ALL_STEPS), 0, starts=range(START_AGE, self.age))
        if self.duration is not None:
            others = frozenset(ages) - {self.age - self.duration}
            return ahead, Scaled(range(step, step + 1), 0, starts=others)
        behind = Scaled(range(step), 0, ages=range(self.age, ages.stop))
        return (ahead, behind) if self.parity else (ahead,)

    @cached_property
    def _sums(self) -> tuple[Array, float]:
        """The weights of the counts in the two numerators and the denominator, and its constant."""
        step, scheme, now = self._step, self.scheme, self.age - START_AGE
        weights, later = np.zeros((3, 2, scheme.n_steps, scheme.n_ages)), self.stop - START_AGE
        weights[0, 0, step, now:later] = weights[1, 0, step:, now:later] = 1
        weights[2, 0, step, :now] = -1
        if self.duration is not None:
            weights[2, 0, step - 1, now - self.duration] = 1
        elif self.parity:
            weights[2, 0, step - 1, :now] = 1
        return weights.reshape(3, -1), self.duration is None and not self.parity

    def share(self, counts: Array) -> float:
        """Of the table's women, those who are in this state."""
        weights, constant = self._sums
        share = float(weights[2] @ counts.ravel() + constant)
        return share if share > _NOBODY else 0

    def values(self, counts: Array) -> Array:
        return ratio(self._sums[0][:2] @ counts.ravel(), np.array(self.share(counts)))

    def gradient(self, counts: Array) -> Array:
        weights, values = self._sums[0], np.nan_to_num(self.values(counts))
        return ratio(weights[:2] - values[:, None] * weights[2], np.array(self.share(counts)), 0)

    def beyond(self, age: int) -> Array:
        """(measure,) whether a table that stops at this exact age cannot give it."""
        return np.full(2, self.age >= age)
