"""A census without counts of children: the linked ones stand for the dead and the absent too."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio, totals
from pplife.files import mortality
from pplife.histories.records import Truncation
from pplife.readers.draft import Draft

YEARS = 15  # older children have begun to leave home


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

    @staticmethod
    def of(
        draft: Draft, age: Array, everyone: tuple[Array, Array, Array], survivors: pd.Series
    ) -> OwnChildren:
        """`everyone` is each person's age, weight, and whether a mother was linked."""
        years, weight, linked = everyone
        young = years < YEARS
        place = years[young].astype(int)
        living, at_home = (totals(place, w[young], YEARS) for w in (weight, weight * linked))
        factor = ratio(living, at_home, 1) / share_alive(survivors)[:YEARS]
        return OwnChildren(draft, age.astype(int), factor)

    def completed(self, seed: int) -> Draft:
        """Each linked child is repeated as often as its age's factor says, on average."""
        draft, random = self.draft, np.random.default_rng(seed)
        child = np.flatnonzero(self.age < YEARS)
        copies = self.births_per_child[self.age[child]] + random.random(len(child))
        child = np.repeat(child, copies.astype(int))
        month = int(draft.interview.first[0])
        return replace(
            draft,
            mother=draft.mother[child],
            births=draft.births.take(child),
            truncation=Truncation(12 * YEARS - 1, month - 12 * YEARS + 1, certain=True),
        )
