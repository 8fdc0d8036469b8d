"""A census without counts of children: the linked ones stand for the dead and the absent too."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio, totals
from pplife.files import mortality
from pplife.histories.records import Truncation
from pplife.notes.record import Note, note
from pplife.readers.draft import Draft

YEARS = 15  # older children have begun to leave home
_ADULT_AGES = 45  # a life table that reaches this far tells how many mothers have died


def share_alive(survivors: pd.Series) -> Array:
    """(age,) of the children born that many whole years ago."""
    survival = mortality.from_survivors(survivors)
    start = np.arange(max(survival.ages[-1], YEARS))
    return survival.years_between(start, start + 1)


@dataclass(frozen=True)
class OwnChildren:
    draft: Draft  # with the linked children alone
    age: Array  # (child,) in completed years
    births_per_child: Array  # (age,) for each linked child
    # (child,) the share of the women of its mother's age who have lived since its birth, if known.
    # Their orphans are shared out among the living, but they themselves are in no rate's base.
    mothers_alive: Array | None

    @staticmethod
    def of(
        draft: Draft,
        age: Array,
        mothers_age: Array,
        everyone: tuple[Array, Array, Array],
        survivors: pd.Series,
    ) -> OwnChildren:
        """`everyone` is each person's age, weight, and whether a mother was linked."""
        years, weight, linked = everyone
        young = years < YEARS
        place = years[young].astype(int)
        living, at_home = (totals(place, w[young], YEARS) for w in (weight, weight * linked))
        alive, age = share_alive(survivors), age.astype(int)
        factor, mothers = ratio(living, at_home, 1) / alive[:YEARS], None
        if len(alive) >= _ADULT_AGES:
            now, then = (alive.take(x, mode="clip") for x in (mothers_age, mothers_age - age))
            mothers = ratio(now, then, 1) ** ((age + 0.5) / np.maximum(age, 1))
        return OwnChildren(draft, age, factor, mothers)

    @property
    def notes(self) -> list[Note]:
        method = note("own-children-method", factor=self.births_per_child.mean())
        return [method, note("dead-mothers")] if self.mothers_alive is None else [method]

    def completed(self, seed: int) -> Draft:
        """Each linked child is repeated as often as its age's factor says, on average."""
        draft, random = self.draft, np.random.default_rng(seed)
        child = np.flatnonzero(self.age < YEARS)
        mothers = 1 if self.mothers_alive is None else self.mothers_alive[child]
        copies = self.births_per_child[self.age[child]] * mothers + random.random(len(child))
        child = np.repeat(child, copies.astype(int))
        month = int(draft.interview.first[0])
        return replace(
            draft,
            mother=draft.mother[child],
            births=draft.births.take(child),
            truncation=Truncation(12 * YEARS - 1, month - 12 * YEARS + 1, certain=True),
        )
