"""Simulated surveys with a known truth.

Lives are generated month by month, with no code in common with the estimator. Rates do not
change over time, so every period and cohort has the same truth.

Education and residence affect marriage and fertility. Wealth has no effect at all, but goes
with both.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, choices
from pplife.histories.core import BirthHistories
from pplife.histories.layouts import read_histories

__all__ = ["Truth", "simulate", "truth"]

_LEVELS = {
    "education": ["none", "primary", "secondary", "degree"],
    "residence": ["urban", "rural"],
    "wealth": ["poorest", "poorer", "middle", "richer", "richest"],
}
_URBAN_SHARE = 0.4  # of the population; the survey draws half of its clusters in towns
_CLUSTER_SIZE = 25
_REGIONS = 4
_INTERVIEW = 1441  # January 2020, and the three months after it
_GESTATION = 9
_TWINS = 0.015
_CHUNK = 100_000


@dataclass(frozen=True)
class Truth:
    """What a whole simulated cohort did, by plain counting."""

    tfr: float
    mac: float
    ppr: pd.Series  # by transition: "B-M", "M-1", "1-2", ...


def simulate(n: int = 10_000, seed: int | None = None) -> BirthHistories:
    """A simulated survey of `n` women aged 15-49, with weights, clusters and strata.

    Its covariates are ``education``, ``residence`` and ``wealth``.
    """
    if not isinstance(n, Integral) or n < 1:
        raise DataError(f"n={n!r} must be a number of women, 1 or more.")
    random = np.random.default_rng(seed)
    psu = np.arange(n) // _CLUSTER_SIZE
    n_psus = int(psu[-1]) + 1
    rural = np.arange(n_psus) % 2
    regions = min(_REGIONS, max(n_psus // 4, 1))
    stratum = 2 * (np.arange(n_psus) // 2 % regions) + rural
    weight = np.where(rural, 1 - _URBAN_SHARE, _URBAN_SHARE) * random.uniform(1.2, 2.8, n_psus)
    traits = _traits(random, rural[psu])
    local = _local_effect(random, n_psus)[psu]
    interview = _INTERVIEW + random.integers(4, size=n_psus)[psu]
    # A growing population has more young women than old ones.
    months = np.arange(15 * 12, 50 * 12)
    pyramid = np.exp(-0.015 * months / 12)
    age = random.choice(months, n, p=pyramid / pyramid.sum())
    married, mother, age_at_birth = _lives(random, traits, local, age)
    born = interview - age
    women = pd.DataFrame(
        {
            "id": np.arange(1, n + 1),
            "born": born,
            "interview": interview,
            "married": born + married,
            "weight": weight[psu],
            "psu": psu + 1,
            "stratum": stratum[psu] + 1,
        }
        | {name: pd.Categorical.from_codes(traits[name], _LEVELS[name]) for name in _LEVELS}
    )
    births = pd.DataFrame({"id": mother + 1, "date": born[mother] + age_at_birth})
    histories = read_histories(women, births)
    return BirthHistories(histories._records, ("These data are simulated.",))


def truth(
    *,
    among: Mapping[str, str] | None = None,
    setting: Mapping[str, str] | None = None,
    max_age: int = 50,
    n: int = 500_000,
    seed: int = 0,
) -> Truth:
    """The truth behind `simulate`, from `n` complete lives (the TFR is good to about 0.003).

    Parameters
    ----------
    among
        Only the women with these levels: the truth of an uncontrolled table.
    setting
        Give every woman these levels and leave the rest: the truth of a standardized table.
    """
    random = np.random.default_rng(seed)
    traits = _traits(random, (random.random(n) > _URBAN_SHARE).astype(int))
    for name, level in (among or {}).items():
        code = _code(name, level)
        traits = {key: values[traits[name] == code] for key, values in traits.items()}
    size = len(traits["wealth"])
    for name, level in (setting or {}).items():
        traits[name] = np.full(size, _code(name, level))
    last_month = np.full(size, 12 * max_age - 1)
    married, mother, age = _lives(random, traits, _local_effect(random, size), last_month)
    children = np.bincount(mother, minlength=size)
    in_union = (~np.isnan(married) | (children > 0)).sum()
    reached = np.array([size, in_union, *((children > k).sum() for k in range(children.max()))])
    labels = ["B-M", "M-1", *(f"{k}-{k + 1}" for k in range(1, children.max()))]
    ppr = pd.Series(reached[1:] / reached[:-1], labels[: len(reached) - 1], name="ppr")
    return Truth(len(mother) / size, float(age.mean() + 0.5) / 12, ppr)


def _code(name: str, level: str) -> int:
    if level not in _LEVELS.get(name, []):
        known = choices(level, _LEVELS[name]) if name in _LEVELS else choices(name, _LEVELS)
        raise DataError(f"The simulation has no {name} = {level!r}. {known}")
    return _LEVELS[name].index(level)


def _traits(random: np.random.Generator, rural: Array) -> dict[str, Array]:
    schooling = random.normal(0.5 - rural)
    education = np.searchsorted([-0.8, 0.1, 1.0], schooling)
    wealth = np.searchsorted(
        [-0.7, 0, 0.6, 1.3], random.normal(0.45 * education - 0.6 * rural, 0.8)
    )
    return {"education": education, "residence": rural, "wealth": wealth}


def _local_effect(random: np.random.Generator, size: int) -> Array:
    """What neighbours share, on the log scale of fertility."""
    return random.normal(0, 0.15, size)


def _lives(
    random: np.random.Generator, traits: Mapping[str, Array], local: Array, last_month: Array
) -> tuple[Array, Array, Array]:
    """Months of age at marriage (NaN if never), and each birth's mother and her month of age."""
    married = np.full(len(local), np.nan)
    mothers, ages = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)]
    for start in range(0, len(local), _CHUNK):
        # Oldest first, so that the women still being followed are always a leading slice.
        rows = start + np.argsort(-last_month[start : start + _CHUNK], kind="stable")
        education, rural = traits["education"][rows], traits["residence"][rows]
        wedding = _wedding_month(random, education, rural)
        married[rows] = np.where(wedding <= last_month[rows], wedding, np.nan)
        wish = np.exp(local[rows] - 0.1 * education + 0.15 * rural)
        restraint = np.exp(-0.2 - 0.08 * education + 0.06 * rural)  # per child after the first
        chance = 0.075 * wish  # of conceiving a live birth in a month, at full fecundity
        ready = np.zeros(len(rows))  # the month from which she can conceive again
        parity = np.zeros(len(rows), dtype=int)
        sterile = 12 * (47 - random.exponential(6, len(rows)))
        for month in range(13 * 12, int(last_month[rows[0]]) - _GESTATION + 1):
            k = int(np.searchsorted(-last_month[rows], -(month + _GESTATION), side="right"))
            exposed = np.where(wedding[:k] <= month, 1, 0.004 * (parity[:k] == 0))
            able = (ready[:k] <= month) & (month < sterile[:k])
            who = np.flatnonzero(
                able & (random.random(k) < chance[:k] * exposed * _fecundity(month))
            )
            ready[who] = month + _GESTATION + random.integers(3, 15, len(who))
            who = np.concatenate([who, who[random.random(len(who)) < _TWINS]])
            np.add.at(parity, who, 1)
            chance[who] = 0.05 * wish[who] * restraint[who] ** (parity[who] - 1)
            stops = random.random(len(who)) > restraint[who] ** (0.5 * (parity[who] - 0.75))
            ready[who[stops]] = np.inf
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
