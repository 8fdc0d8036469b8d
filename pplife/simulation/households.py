"""A simulated census of households with up to three generations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import require_whole
from pplife.histories.calendars import month_label
from pplife.readers.birth_histories import BirthHistories
from pplife.simulation.lives import (
    INTERVIEW,
    LEVELS,
    URBAN_SHARE,
    ages_of,
    lives,
    local_effect,
    traits_of,
)
from pplife.simulation.survey import simulated_histories

# IPUMS International's codes.
_HEAD, _SPOUSE, _CHILD, _GRANDCHILD, _IN_LAW, _RELATIVE = 1000, 2000, 3000, 4100, 4300, 4000
_MALE, _FEMALE, _NOT_ASKED = 1, 2, 99
_ADULT = 15 * 12
_CO_WIVES, _SONS_WIVES, _LISTED_BY_ROLE = 0.08, 0.6, 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Census:
    """A simulated census and its truth.

    Attributes
    ----------
    persons
        A row per person, under IPUMS International's names. MOMLOC is the true mother's line.
    date
        The month of the census.
    histories
        The true histories of its women aged 15-64, under the ids that `read_census` gives them.
    """

    persons: pd.DataFrame
    date: str
    histories: BirthHistories

    def __repr__(self) -> str:
        return f"A simulated census of {len(self.persons):,} persons in {self.date}"


def census(n: int = 10_000, seed: int | None = None) -> Census:
    """A simulated census of about `n` households.

    Children die, are fostered out or leave home. Households hold co-wives, and daughters and
    sons' wives with children of their own. Half list children after their mothers, and half list
    everyone by relationship and age.
    """
    require_whole("n", n, 20, 10**7)
    random = np.random.default_rng(seed)
    house = np.cumsum(random.random(n) > _CO_WIVES)
    rural = (random.random(house[-1] + 1) > URBAN_SHARE).astype(int)
    elders = pd.DataFrame({"house": house, "months": ages_of(random, n, 64), "RELATED": _SPOUSE})
    elders, first_births = _women(random, elders, rural, 0)
    alone = elders.AGEMARR.eq(0) & ~elders.house.duplicated(keep=False)
    elders.loc[alone, "RELATED"] = _HEAD
    men = elders[~alone].drop_duplicates("house")[["house", "months"]]
    men = men.assign(months=men.months + 60, RELATED=_HEAD, SEX=_MALE, family=-1)

    children = _at_home(random, first_births, _CHILD)
    grown = (children.months >= _ADULT) & (children.SEX == _FEMALE)
    wed = (children.months >= 22 * 12) & ~grown & (random.random(len(children)) < _SONS_WIVES)
    wives = children.loc[wed, ["house"]].assign(months=children.months[wed] - 36, RELATED=_IN_LAW)
    younger, second_births = _women(random, pd.concat([children[grown], wives]), rural, n)
    grandchildren = _at_home(random, second_births, _GRANDCHILD)
    grandchildren.loc[grandchildren.months >= _ADULT, "SEX"] = _MALE  # no fourth generation

    births = pd.concat([first_births, second_births], ignore_index=True)
    away = births.months[births.alive & ~births.home & (births.months < _ADULT)]
    fostered = away.to_frame().assign(
        house=random.choice(house, len(away)),
        RELATED=random.choice([_GRANDCHILD, _RELATIVE], len(away)),
        SEX=random.integers(_MALE, _FEMALE + 1, len(away)),
        family=3 * n + len(younger),
    )
    parts = [men, elders, children[~grown], younger, grandchildren, fostered]
    return _listed(random, pd.concat(parts, ignore_index=True), births, rural)


def _women(
    random: np.random.Generator, women: pd.DataFrame, rural: Array, first: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the women lives. `woman` numbers them from `first`; the births name their `mother`."""
    months, size = women.months.to_numpy(), len(women)
    traits = traits_of(random, rural[women.house])
    married, mother, age = lives(random, traits, local_effect(random, size), months)
    years = (months[mother] - age) / 12
    dying = (0.05 * years**0.25 + 0.002 * years) * np.exp(0.4 - 0.3 * traits["education"][mother])
    leaving = 0.008 * years + 0.006 * np.maximum(years - 15, 0) ** 2
    alive = random.exponential(size=len(mother)) > dying
    births = pd.DataFrame(
        {
            "mother": first + mother,
            "house": women.house.to_numpy()[mother],
            "months": months[mother] - age,
            "alive": alive,
            "home": alive & (random.exponential(size=len(mother)) > leaving),
        }
    )
    women = women.reset_index(drop=True).assign(
        woman=first + np.arange(size),
        family=first + np.arange(size),
        SEX=_FEMALE,
        wedding=married,
        AGEMARR=np.nan_to_num(married // 12),
        CHBORN=np.bincount(mother, minlength=size),
        CHSURV=np.bincount(mother[alive], minlength=size),
        education=traits["education"],
    )
    return women, births


def _at_home(random: np.random.Generator, births: pd.DataFrame, role: int) -> pd.DataFrame:
    home = births.loc[births.home, ["mother", "house", "months"]]
    sex = random.integers(_MALE, _FEMALE + 1, len(home))
    return home.assign(RELATED=role, SEX=sex, family=home.mother)


def _listed(
    random: np.random.Generator, people: pd.DataFrame, births: pd.DataFrame, rural: Array
) -> Census:
    by_role = (random.random(len(rural)) < _LISTED_BY_ROLE)[people.house]
    rank = people.RELATED.where(people.RELATED != _IN_LAW, _CHILD + 1)
    people = people.iloc[
        np.lexsort((-people.months, rank.where(by_role, people.family), people.house))
    ]
    people = people.reset_index(drop=True)
    people["line"] = people.groupby("house").cumcount() + 1
    people["id"] = 1000 * (people.house + 1) + people.line
    women = people.dropna(subset="woman").set_index("woman")
    covariates = pd.DataFrame(
        {
            name: pd.Categorical.from_codes(codes, LEVELS[name])
            for name, codes in (
                ("education", people.education.fillna(-1).astype(int)),
                ("residence", rural[people.house]),
            )
        }
    )
    persons = pd.DataFrame(
        {
            "SERIAL": people.house + 1,
            "PERNUM": people.line,
            "RELATED": people.RELATED,
            "SEX": people.SEX,
            "AGE": people.months // 12,
            "MOMLOC": people.mother.map(women.line).fillna(0),
            "AGEMARR": people.AGEMARR.fillna(0),
            "CHBORN": people.CHBORN.fillna(_NOT_ASKED),
            "CHSURV": people.CHSURV.fillna(_NOT_ASKED),
        }
    ).astype(int)
    born = INTERVIEW - people.months
    true = covariates.assign(
        id=people.id, born=born, interview=INTERVIEW, married=born + people.wedding
    )
    dates = pd.DataFrame({"id": births.mother.map(women.id), "date": INTERVIEW - births.months})
    histories = simulated_histories(true[people.woman.notna()], dates)
    return Census(persons.join(covariates), month_label(INTERVIEW), histories)
