"""Changes to a life table's hazards, -log(1 - P), with the axes (..., A, a).

Each is linear, so it changes the hazards' derivatives just as it changes the hazards.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from pplife.arrays import Array
from pplife.transitions import START_AGE

ALL_STEPS = 1000  # more than any chain has


@dataclass(frozen=True)
class Scaled:
    """Multiplies them. None stands for any age, duration or age at the start of the spell."""

    steps: Collection[int]
    factor: float
    ages: Collection[int] | None = None
    durations: Collection[int] | None = None
    starts: Collection[int] | None = None

    def __call__(self, hazards: Array) -> Array:
        start, age = np.indices(hazards.shape[-2:]) + START_AGE
        chosen = np.ones(age.shape, dtype=bool)
        for values, wanted in (age, self.ages), (age - start, self.durations), (start, self.starts):
            if wanted is not None:
                chosen &= np.isin(values, list(wanted))
        return hazards * np.where(chosen, self.factor, 1)


@dataclass(frozen=True)
class Postponed:
    """Adds all earlier hazards to that of the age `until`, so that as many women are left after."""

    steps: Collection[int]
    until: int

    def __call__(self, hazards: Array) -> Array:
        year, moved = self.until - START_AGE, hazards.copy()
        moved[..., :year] = 0
        if year < hazards.shape[-1]:
            moved[..., year] += hazards[..., :year].sum(axis=-1)
        return moved


Edit = Scaled | Postponed


def edited(hazards: Array, edits: Sequence[Edit]) -> Array:
    for edit in edits:
        hazards = edit(hazards)
    return hazards
