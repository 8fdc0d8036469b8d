"""Simulated schooling, entries and exits, and NSFG's counted marital statuses."""

import numpy as np
import pandas as pd

import pplife
from truths.known import FIRST_MONTH, JANUARY_2020, LAST_MONTH
from truths.outside import DHS

SCHOOL = ["in school", "left early", "graduated"]
# NSFG, aged 40-44, to age 40: counted for the never married, the married and the formerly married.
NSFG = {
    "births_in_state": [0.3675, 1.6014, 0.1055],
    "final_share": [0.1156, 0.6688, 0.2156],
    "children_by_final_state": [1.4305, 2.1446, 2.2024],
}


def schooled(n, seed, ages=(45, 50), pushed_out=0.25):
    """Simulated lives in which school delays births, and a birth soon ends school.

    `pushed_out` is a mother's added monthly chance of leaving. Returns three tables.
    """
    random = np.random.default_rng(seed)
    born = JANUARY_2020 - random.integers(12 * ages[0], 12 * ages[1], n)
    state, parity, last = np.zeros(n, int), np.zeros(n, int), np.full(n, -100)
    changes, births = [], []
    for month in range(FIRST_MONTH, LAST_MONTH):
        age, seen = month / 12, born + month < JANUARY_2020
        leaving = (0.006 if age < 20 else 0.06) + pushed_out * (parity > 0)
        moves = np.flatnonzero((state == 0) & (random.random(n) < leaving) & seen)
        state[moves] = 1 if age < 20 else 2
        changes.append((moves, born[moves] + month, state[moves]))
        fecund = np.interp(age, [13, 18, 30, 40, 49], [0, 1, 0.9, 0.5, 0]) * (month - last > 11)
        stopping = np.array([1, 0.85, 0.55])[state] ** parity
        chance = np.array([0.004, 0.032, 0.024])[state] * fecund * stopping
        mothers = np.flatnonzero((random.random(n) < chance) & seen)
        parity[mothers], last[mothers] = parity[mothers] + 1, month
        births.append((mothers, born[mothers] + month))
    who, date, value = map(np.concatenate, zip(*changes, strict=True))
    mother, birth = map(np.concatenate, zip(*births, strict=True))
    return (
        pd.DataFrame(
            {
                "id": np.arange(n),
                "born": born,
                "interview": JANUARY_2020,
                "final": state,
                "children": parity,
            }
        ),
        pd.DataFrame({"id": mother, "date": birth}),
        pd.DataFrame({"id": who, "date": date, "school": np.array(SCHOOL)[value]}),
    )


def school_histories(n, seed, ages=(15, 50)):
    women, births, changes = schooled(n, seed, ages)
    h = pplife.read_histories(women[["id", "born", "interview"]], births, date_format="cmc")
    return h.with_changes(changes, initial={"school": SCHOOL[0]}, date_format="cmc")


def nsfg_marital(data=DHS.parent):
    h = pplife.read_histories(data / "nsfg2002_women.csv", data / "nsfg2002_births.csv")
    return h.with_changes(
        data / "nsfg2002_marital_changes.csv", initial={"marital": "never married"}
    )


def coming_and_going(women, births, seed, dated=True):
    """The same lives, seen only in a stay of random dates. Earlier births may be only counted."""
    random = np.random.default_rng(seed)
    entry = women.interview - random.integers(12, 12 * 25, len(women))
    exit = entry + random.geometric(1 / 120, len(women))
    women = women.assign(came=entry, left=exit.where(exit < women.interview))
    of_mother = women.set_index("id").loc[births.id]
    earlier = births.date.to_numpy() < of_mother.came.to_numpy()
    later = births.date.to_numpy() >= of_mother.left.to_numpy()
    women["children"] = (
        births[earlier].groupby("id").size().reindex(women.id, fill_value=0).to_numpy()
    )
    listed = births[~later & (dated | ~earlier)]
    return pplife.read_histories(
        women, listed, entry="came", exit="left", parity_at_entry="children", date_format="cmc"
    )
