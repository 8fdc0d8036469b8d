"""Simulated women: their traits, and their marriages and births month by month."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pplife.arrays import Array
from pplife.simulation.influences import Influences

LEVELS = {
    "education": ["none", "primary", "secondary", "degree"],
    "residence": ["urban", "rural"],
    "wealth": ["poorest", "poorer", "middle", "richer", "richest"],
}
URBAN_SHARE = 0.4  # of the population; the survey draws half of its clusters in towns
INTERVIEW = 1441  # January 2020, and the three months after it
_GESTATION = 9
_TWINS = 0.015
_CHUNK = 100_000


def ages_of(random: np.random.Generator, n: int, oldest: int) -> Array:
    """In months, from age 15. A growing population has more young women than old ones."""
    months = np.arange(15 * 12, (oldest + 1) * 12)
    pyramid = np.exp(-0.015 * months / 12)
    return random.choice(months, n, p=pyramid / pyramid.sum())


def traits_of(random: np.random.Generator, rural: Array) -> dict[str, Array]:
    schooling = random.normal(0.5 - rural)
    education = np.searchsorted([-0.8, 0.1, 1.0], schooling)
    wealth = np.searchsorted(
        [-0.7, 0, 0.6, 1.3], random.normal(0.45 * education - 0.6 * rural, 0.8)
    )
    return {"education": education, "residence": rural, "wealth": wealth}


def local_effect(random: np.random.Generator, size: int) -> Array:
    """What neighbours share, on the log scale of fertility."""
    return random.normal(0, 0.15, size)


def lives(
    random: np.random.Generator,
    traits: Mapping[str, Array],
    local: Array,
    last_month: Array,
    influences: Influences | None = None,
    lasting: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Months of age at marriage (NaN if never), and each birth's mother and her month of age.

    `lasting` has the months that each woman's marriage would last. By default none ends.
    """
    married = np.full(len(local), np.nan)
    mothers, ages = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)]
    for start in range(0, len(local), _CHUNK):
        # Oldest first, so that the women still being followed are always a leading slice.
        rows = start + np.argsort(-last_month[start : start + _CHUNK], kind="stable")
        education, rural = traits["education"][rows], traits["residence"][rows]
        wedding = _wedding_month(random, education, rural)
        married[rows] = np.where(wedding <= last_month[rows], wedding, np.nan)
        parting = wedding + (np.inf if lasting is None else lasting[rows])
        wish = np.exp(local[rows] - 0.1 * education + 0.15 * rural)
        restraint = np.exp(-0.2 - 0.08 * education + 0.06 * rural)  # per child after the first
        chance = 0.075 * wish  # of conceiving a live birth in a month, at full fecundity
        ready = np.zeros(len(rows))  # the month from which she can conceive again
        parity = np.zeros(len(rows), dtype=int)
        sterile = 12 * (47 - random.exponential(6, len(rows)))
        for month in range(13 * 12, int(last_month[rows[0]]) - _GESTATION + 1):
            k = int(np.searchsorted(-last_month[rows], -(month + _GESTATION), side="right"))
            exposed = np.where(wedding[:k] <= month, 1, 0.004 * (parity[:k] == 0))
            able = (ready[:k] <= month) & (month < sterile[:k]) & (month < parting[:k])
            if influences is not None:
                exposed = exposed * influences.on_conception(rows[:k], month)
            who = np.flatnonzero(
                able & (random.random(k) < chance[:k] * exposed * _fecundity(month))
            )
            ready[who] = month + _GESTATION + random.integers(3, 15, len(who))
            who = np.concatenate([who, who[random.random(len(who)) < _TWINS]])
            np.add.at(parity, who, 1)
            chance[who] = 0.05 * wish[who] * restraint[who] ** (parity[who] - 1)
            goes_on = restraint[who] ** (0.5 * (parity[who] - 0.75))
            if influences is not None:
                goes_on = influences.after_birth(rows[who], month + _GESTATION, goes_on)
            stops = random.random(len(who)) > goes_on
            ready[who[stops]] = (
                np.inf if influences is None else influences.resumption(rows[who[stops]])
            )
            mothers.append(rows[who])
            ages.append(np.full(len(who), month + _GESTATION))
    return married, np.concatenate(mothers), np.concatenate(ages)


def _wedding_month(random: np.random.Generator, education: Array, rural: Array) -> Array:
    wait = random.lognormal(np.log(6.5 + 1.6 * education - rural), 0.45)
    never = random.random(len(wait)) < 0.03 + 0.02 * education
    return np.where(never, np.inf, np.floor(12 * (12.5 + wait)))


def _fecundity(month: int) -> float:
    age = month / 12
    return float(np.interp(age, [13, 18, 30, 40, 48], [0.1, 1, 0.95, 0.6, 0]))
