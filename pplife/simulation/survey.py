"""A simulated survey, and the truth behind it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.histories.records import SIMULATED
from pplife.notes.phrases import choices
from pplife.notes.record import note
from pplife.readers.birth_histories import BirthHistories, records_of
from pplife.readers.table import read_histories
from pplife.simulation.influences import Behaviour
from pplife.simulation.lives import (
    INTERVIEW,
    LEVELS,
    URBAN_SHARE,
    ages_of,
    lives,
    local_effect,
    traits_of,
)
from pplife.simulation.period import period_table

_CLUSTER_SIZE = 25
_REGIONS = 4


@dataclass(frozen=True)
class Truth:
    """What a whole simulated cohort did, by plain counting.

    Attributes
    ----------
    tfr, mac, ppr
        As in a `LifeTable`.
    """

    tfr: float
    mac: float
    ppr: pd.Series


def simulate(
    n: int = 10_000,
    seed: int | None = None,
    *,
    decline: float = 0,
    son_preference: float | None = None,
    child_mortality: float | None = None,
    replacement: float = 0,
    divorce: float | None = None,
) -> BirthHistories:
    """A simulated survey of `n` women aged 15-49, with weights, clusters and strata.

    Its covariates are ``education``, ``residence`` and ``wealth``.

    Parameters
    ----------
    decline
        The share by which the chance of conceiving falls from 2003 to 2013, where it stalls.
    son_preference
        The share of couples without a son who go on where they would otherwise stop.
    child_mortality
        The chance of dying by age 5. With this or `son_preference`, even at 0, the births have
        ``sex`` and ``died``.
    replacement
        The share of couples who have stopped and go on after all, once their last child has died.
    divorce
        The yearly rate at which marriages end, and conceptions with them. With it, even at 0, the
        women have the changing covariate ``marital``.
    """
    if not isinstance(n, Integral) or n < 1:
        raise DataError(f"n={n!r} must be a number of women, 1 or more.")
    random = np.random.default_rng(seed)
    psu = np.arange(n) // _CLUSTER_SIZE
    n_psus = int(psu[-1]) + 1
    rural = np.arange(n_psus) % 2
    regions = min(_REGIONS, max(n_psus // 4, 1))
    stratum = 2 * (np.arange(n_psus) // 2 % regions) + rural
    weight = np.where(rural, 1 - URBAN_SHARE, URBAN_SHARE) * random.uniform(1.2, 2.8, n_psus)
    traits = traits_of(random, rural[psu])
    local = local_effect(random, n_psus)[psu]
    interview = INTERVIEW + random.integers(4, size=n_psus)[psu]
    age = ages_of(random, n, 49)
    born = interview - age
    behaviour = Behaviour(decline, son_preference, child_mortality, replacement)
    influences = behaviour.influences(born, random)
    lasting = None if divorce is None else _lengths_of_marriages(random, n, divorce)
    married, mother, age_at_birth = lives(random, traits, local, age, influences, lasting)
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
        | {name: pd.Categorical.from_codes(traits[name], LEVELS[name]) for name in LEVELS}
    )
    births = pd.DataFrame({"id": mother + 1, "date": born[mother] + age_at_birth})
    if influences is not None and behaviour.has_children:
        is_son, death = influences.children
        births["sex"] = np.where(is_son, 1, 2)
        births["died"] = np.where(death <= age[mother], born[mother] + death, np.nan)
    histories = simulated_histories(women, births)
    return histories if lasting is None else _with_marital_status(histories, women, lasting)


def _lengths_of_marriages(random: np.random.Generator, n: int, divorce: float) -> Array:
    if not (isinstance(divorce, Real) and 0 <= divorce <= 1):
        raise DataError(f"divorce={divorce!r} must be a yearly rate from 0 to 1, such as 0.02.")
    return random.geometric(-np.expm1(-divorce / 12), n) if divorce else np.full(n, np.inf)


def _with_marital_status(
    histories: BirthHistories, women: pd.DataFrame, lasting: Array
) -> BirthHistories:
    dates = {"married": women.married, "divorced": women.married + lasting}
    changes = pd.concat(
        women[["id"]].assign(date=date, marital=state)[date <= women.interview]
        for state, date in dates.items()
    )
    return histories.with_changes(changes, initial={"marital": "never married"}, date_format="cmc")


def simulated_histories(women: pd.DataFrame, births: pd.DataFrame) -> BirthHistories:
    histories = read_histories(women, births)
    records = replace(
        records_of(histories), about=replace(records_of(histories).about, source=SIMULATED)
    )
    return replace(histories, _records=records, _notes=(note("simulated"),))


def truth(
    *,
    among: Mapping[str, str] | None = None,
    setting: Mapping[str, str] | None = None,
    max_age: int = 50,
    n: int = 500_000,
    seed: int = 0,
    decline: float = 0,
    year: int | None = None,
    son_preference: float | None = None,
    child_mortality: float | None = None,
    replacement: float = 0,
) -> Truth:
    """The truth behind `simulate`, from `n` complete lives (the TFR is good to about 0.003).

    Parameters
    ----------
    among
        Only the women with these levels: the truth of an uncontrolled table.
    setting
        Give every woman these levels and leave the rest: the truth of a standardized table.
    decline, son_preference, child_mortality, replacement
        As for `simulate`.
    year
        The truth of this calendar year instead, which a `decline` needs: a month-by-month life
        table from the counts of that year alone. Its TFR is good to about 0.015.
    """
    random = np.random.default_rng(seed)
    traits = traits_of(random, (random.random(n) > URBAN_SHARE).astype(int))
    for name, level in (among or {}).items():
        code = _code(name, level)
        traits = {key: values[traits[name] == code] for key, values in traits.items()}
    size = len(traits["wealth"])
    for name, level in (setting or {}).items():
        traits[name] = np.full(size, _code(name, level))
    behaviour = Behaviour(decline, son_preference, child_mortality, replacement)
    if decline and year is None:
        raise DataError("With a decline, the truth is that of one year.", "Pass year=.")
    last_month, born = np.full(size, 12 * max_age - 1), np.zeros(size, dtype=int)
    if year is not None:  # women of every age, followed to the end of that year
        last_month = random.integers(13 * 12, 12 * max_age + 11, size)
        born = 12 * (year - 1900) + 12 - last_month
    local, influences = local_effect(random, size), behaviour.influences(born, random)
    married, mother, age = lives(random, traits, local, last_month, influences)
    if year is None:
        children = np.bincount(mother, minlength=size)
        in_union = (~np.isnan(married) | (children > 0)).sum()
        reached = np.array([size, in_union, *((children > k).sum() for k in range(children.max()))])
        tfr, mac = len(mother) / size, age.mean()
    else:
        reached, births = period_table(last_month - 11, married, mother, age, max_age)
        reached = reached[reached > 1e-9]
        tfr, mac = births.sum(), np.average(np.arange(len(births)), weights=births)
    labels = ["B-M", "M-1", *(f"{k}-{k + 1}" for k in range(1, len(reached)))]
    ppr = pd.Series(reached[1:] / reached[:-1], labels[: len(reached) - 1], name="ppr")
    return Truth(float(tfr), float(mac + 0.5) / 12, ppr)


def _code(name: str, level: str) -> int:
    if level not in LEVELS.get(name, []):
        known = choices(level, LEVELS[name]) if name in LEVELS else choices(name, LEVELS)
        raise DataError(f"The simulation has no {name} = {level!r}. {known}")
    return LEVELS[name].index(level)
