"""Simulated groups whose timing differs far more than that of `pplife.simulate`'s."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

import pplife

INTERVIEW = 1441


@dataclass(frozen=True)
class Regime:
    wedding: float  # the median age
    wanted: float  # the mean number of children after which a couple stops
    last_age: float = 43  # the mean age at sterility or sterilisation
    wait: float = 14  # the mean months to a conception, before age 30


LARGE = Regime(18.5, 8)
MIDDLING = Regime(22, 2.9)
LATE = Regime(31, 1.9)
STOPPING = Regime(18.5, 8, last_age=29)


def lives(regime, n, random):
    """In months of age: each woman's wedding, and each birth's mother and date."""
    wedding = 12 * (13 + (regime.wedding - 13) * random.lognormal(0, 0.3, n))
    wedding[random.random(n) < 0.05] = np.inf
    end = 12 * np.minimum(random.normal(regime.last_age, 3, n), 49)
    wanted = 1 + random.poisson(regime.wanted - 1, n)
    mothers, dates = [], []
    woman, ready = np.arange(n), wedding
    while len(woman):
        wait = regime.wait * (1 + (np.clip(ready, 360, 600) - 360) / 84)
        date = ready + 9 + random.exponential(wait)
        born = (date < end[woman]) & (wanted[woman] > len(dates))
        woman, date = woman[born], date[born]
        mothers.append(woman)
        dates.append(date.astype(int))
        ready = date + random.uniform(3, 15, len(woman))
    return np.floor(wedding), np.concatenate(mothers), np.concatenate(dates)


@cache
def truth(regime, n=400_000):
    """The TFR and the mean age at childbearing."""
    dates = lives(regime, n, np.random.default_rng(0))[2]
    return len(dates) / n, (dates.mean() + 0.5) / 12


def survey(groups, seed):
    """`groups` lists (women, regime, their covariates)."""
    random, women, births, first = np.random.default_rng(seed), [], [], 0
    for n, regime, covariates in groups:
        wedding, mother, date = lives(regime, n, random)
        age = random.integers(15 * 12, 50 * 12, n)
        born, past = INTERVIEW - age, date <= age[mother]
        married = np.where(wedding <= age, born + wedding, np.nan)
        columns = {"id": first + np.arange(n), "born": born, "married": married}
        women.append(pd.DataFrame(columns | {"interview": INTERVIEW} | covariates))
        births.append(pd.DataFrame({"id": first + mother, "date": born[mother] + date})[past])
        first += n
    return pplife.read_histories(*(pd.concat(own, ignore_index=True) for own in (women, births)))


def confounded(kinds, n, seed, alike=True):
    """Two kinds of women, the second mostly in towns.

    Towns act `alike` on both, by slowing conceptions. Or else they delay marriage by two years and
    lower the wanted family by a fifth, which changes the two kinds' hazards in different ways.
    Returns the survey, and each level's true standardized TFR and mean age.
    """
    shares = np.array([[0.5, 0.25], [0.05, 0.2]])  # (kind, place)
    places = ("village", "town")

    def in_town(own):
        if alike:
            return replace(own, wait=1.4 * own.wait)
        return replace(own, wedding=own.wedding + 2, wanted=0.8 * own.wanted)

    regimes = [[own, in_town(own)] for own in kinds.values()]
    groups = [
        (round(n * shares[i, j]), regimes[i][j], {"kind": kind, "place": place})
        for i, kind in enumerate(kinds)
        for j, place in enumerate(places)
    ]
    tfr, mac = np.moveaxis([[truth(regime) for regime in own] for own in regimes], -1, 0)
    true = {}
    for levels, axis in ((kinds, 0), (places, 1)):
        for i, level in enumerate(levels):
            children = shares.sum(axis=axis) * tfr.take(i, axis=axis)
            true[level] = children.sum(), np.average(mac.take(i, axis=axis), weights=children)
    return survey(groups, seed), true
