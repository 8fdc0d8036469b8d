"""What a simulation may add: a decline over time, a preference for sons, and children's deaths."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np

from pplife.arrays import Array
from pplife.errors import DataError

DECLINE_YEARS = (2003, 2013)
_SHARE_OF_SONS = 0.512
_FOREVER = 10**6


@dataclass(frozen=True)
class Behaviour:
    decline: float = 0
    son_preference: float | None = None
    child_mortality: float | None = None
    replacement: float = 0

    def __post_init__(self) -> None:
        for name, highest in (
            ("decline", 0.9),
            ("son_preference", 1),
            ("child_mortality", 0.9),
            ("replacement", 1),
        ):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= highest):
                raise DataError(f"{name}={value!r} must be a number from 0 to {highest}.")

    @property
    def has_children(self) -> bool:
        return self.son_preference is not None or self.child_mortality is not None

    def influences(self, born: Array, random: np.random.Generator) -> Influences | None:
        return None if self == Behaviour() else Influences(self, born, random.spawn(1)[0])


class Influences:
    """One population's sons and deaths so far. It draws from a separate stream."""

    def __init__(self, behaviour: Behaviour, born: Array, random: np.random.Generator) -> None:
        self._behaviour, self._born, self._random = behaviour, born, random
        self._sons, self._loss = np.zeros(len(born), dtype=int), np.full(len(born), _FOREVER)
        self._sexes, self._deaths = [np.zeros(0, dtype=bool)], [np.zeros(0, dtype=int)]

    def on_conception(self, women: Array, month: int) -> Array:
        """The factor on their chance of conceiving in this month of age."""
        due = 1900 + (self._born[women] + month + 9 - 0.5) / 12
        return np.interp(due, DECLINE_YEARS, [1, 1 - self._behaviour.decline])

    def resumption(self, women: Array) -> Array:
        """The month of age from which these women, who have stopped, may conceive after all."""
        replaces = self._random.random(len(women)) < self._behaviour.replacement
        return np.where(replaces, self._loss[women] + 2, np.inf)

    def after_birth(self, women: Array, month: int, goes_on: Array) -> Array:
        """Their chance of wanting another child, once this one's sex is known."""
        is_son = self._random.random(len(women)) < _SHARE_OF_SONS
        dies = self._random.random(len(women)) < (self._behaviour.child_mortality or 0)
        # Months of age: a third die in the first, two thirds in the first year, and all by 5.
        age = np.interp(
            self._random.random(len(women)), [0, 1 / 3, 2 / 3, 0.85, 1], [0, 1, 12, 24, 60]
        )
        self._loss[women] = death = np.where(dies, month + age.astype(int), _FOREVER)
        np.add.at(self._sons, women, is_son)
        self._sexes.append(is_son)
        self._deaths.append(death)
        return goes_on + (1 - goes_on) * (self._behaviour.son_preference or 0) * (
            self._sons[women] == 0
        )

    @property
    def children(self) -> tuple[Array, Array]:
        """(birth,) whether it is a son, and its mother's month of age at its death."""
        return np.concatenate(self._sexes), np.concatenate(self._deaths)
