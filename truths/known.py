"""Simulated lives whose life table is known exactly, at any date and under any shock.

Each month a woman marries or gives birth with a hazard that depends on her age, her stage (single,
married, and then her number of children plus one) and the months since she reached it.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

import pplife

JANUARY_2020 = 1441
FIRST_MONTH, LAST_MONTH, STAGES, NEVER = 12 * 12, 50 * 12, 17, 10**5
_SPACING = np.interp(np.arange(LAST_MONTH), [9, 14, 26, 48, 96, 200], [0, 0.4, 1, 0.9, 0.4, 0.1])


@dataclass(frozen=True)
class Habits:
    wedding: float  # the age at which the hazard of marriage peaks
    births: tuple  # the highest yearly hazard of each birth; the last holds for all later ones


LARGE = Habits(19, (0.9, 0.6, 0.55, 0.5, 0.45))
SMALL = Habits(24, (0.8, 0.45, 0.2, 0.15))


def hazard(habits, month, stage, since, delay=0):
    """Monthly. `delay` moves marriage to later ages, in years."""
    age = (month + 0.5) / 12
    marrying = np.interp(age - delay - habits.wedding, [-7, -4, 0, 8, 25], [0, 0.04, 0.3, 0.2, 0])
    peak = np.take(habits.births, np.maximum(stage - 1, 0), mode="clip")
    fecund = np.interp(age, [12, 17, 30, 40, 49], [0.3, 1, 0.9, 0.5, 0])
    return np.where(stage == 0, marrying, peak * fecund * _SPACING[since]) / 12


def exact(habits, factor=lambda month: 1, delay=0, max_age=50, marrying=None):
    """(month of age, order) births per woman. `factor` multiplies the hazards of births.

    `marrying` replaces the hazard of marriage, by month of age.
    """
    stage, since = np.arange(STAGES)[:, None], np.arange(LAST_MONTH - FIRST_MONTH + 1)
    women, births = np.zeros((STAGES, len(since))), np.zeros((LAST_MONTH, STAGES - 1))
    women[0, 0] = 1
    for month in range(FIRST_MONTH, 12 * max_age):
        rates = hazard(habits, month, stage, since, delay) * np.where(stage, factor(month), 1)
        if marrying is not None:
            rates[0] = marrying[month]
        moving = women * -np.expm1(-rates)
        women = np.roll(women - moving, 1, axis=1)
        women[1:, 1] += moving.sum(axis=1)[:-1]
        births[month] = moving.sum(axis=1)[1:]
    return births


def frames(habits, born, interview, random, factor=None, delay=None, mortality=0.1, **covariates):
    """The tables of women and of births.

    `factor` and `delay` are functions of the women's state: year, age, children, sons, bereaved.
    """
    n = len(born)
    stage, sons, last = np.zeros(n, int), np.zeros(n, int), np.full(n, FIRST_MONTH)
    married, loss, births = np.full(n, np.nan), np.full(n, NEVER), []
    for month in range(FIRST_MONTH, LAST_MONTH):
        now = SimpleNamespace(year=1900 + (born + month - 0.5) / 12, age=month / 12, sons=sons)
        now.children, now.bereaved = np.maximum(stage - 1, 0), loss <= month - 9
        rates = hazard(habits, month, stage, month - last, delay(now) if delay else 0)
        rates = rates * np.where(stage, factor(now), 1) if factor else rates
        moves = (random.random(n) < -np.expm1(-rates)) & (born + month < interview)
        married[moves & (stage == 0)] = month
        mother = np.flatnonzero(moves & (stage > 0))
        son, dies = random.random((2, len(mother))) < [[0.512], [mortality]]
        loss[mother] = np.where(dies, month + (60 * random.random(len(mother)) ** 4), NEVER)
        births.append((mother, born[mother] + month, 2 - son, born[mother] + loss[mother]))
        sons[mother] += son
        stage[moves], last[moves] = stage[moves] + 1, month
    women = {"id": np.arange(n), "born": born, "interview": interview, "married": born + married}
    mother, date, sex, died = map(np.concatenate, zip(*births, strict=True))
    died = np.where(died < np.broadcast_to(interview, n)[mother], died, np.nan)
    children = pd.DataFrame({"id": mother, "date": date, "sex": sex, "died": died})
    return pd.DataFrame(women | covariates), children


def group(n, habits, random, interview=JANUARY_2020, **options):
    """`frames` of women aged 15-49."""
    born = interview - random.integers(15 * 12, 50 * 12, n)
    return frames(habits, born, interview, random, **options)


def joined(*groups):
    """The tables of several groups as those of one survey."""
    first = np.cumsum([0, *(len(women) for women, _ in groups)])
    return [
        pd.concat([t.assign(id=t.id + start) for t, start in zip(tables, first, strict=False)])
        for tables in zip(*groups, strict=True)
    ]


def histories(*groups):
    return pplife.read_histories(*joined(*groups), date_format="cmc")
