"""Changing covariates, the life course, and entries and exits, against known truths."""

import warnings
from functools import cache

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks import known
from benchmarks.known import FIRST_MONTH, JANUARY_2020, LAST_MONTH
from benchmarks.measuring import DHS, heading, row
from benchmarks.outside import one, pick

SCHOOL = ["in school", "left early", "graduated"]
RUNS, WOMEN = 60, 40_000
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


@cache
def school_truth(n=1_500_000):
    women, unpushed = (schooled(n, 0, (51, 52), push)[0] for push in (0.25, 0))
    truth = {("tfr", "all"): women.children.mean()}
    truth["scenario_effect", "all"] = unpushed.children.mean() - women.children.mean()
    for state in (1, 2):
        truth["children_by_final_state", SCHOOL[state]] = women.children[
            women.final == state
        ].mean()
        truth["final_share", SCHOOL[state]] = (women.final == state).mean()
    return truth


AS_CHILDLESS = {(SCHOOL[0], state): "childless" for state in SCHOOL[1:]}


def _school_run(seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    return pplife.life_course(
        school_histories(WOMEN, seed), "school", moves=AS_CHILDLESS
    ).to_frame()


def schooling(runs=RUNS):
    frame = pd.concat(
        joblib.Parallel(2)(joblib.delayed(_school_run)(seed + 1) for seed in range(runs))
    )
    heading("measure", "true", "mean estimate", "standard error over spread", "coverage")
    for key, true in school_truth().items():
        rows = pick(frame, *key)
        covered = ((rows.lower <= true) & (true <= rows.upper)).mean()
        row(
            ", ".join(key),
            f"{true:.3f}",
            f"{rows.estimate.mean():.3f}",
            f"{rows.se.mean() / rows.estimate.std():.2f}",
            f"{covered:.0%}",
        )


def nsfg_marital(data=DHS.parent):
    h = pplife.read_histories(data / "nsfg2002_women.csv", data / "nsfg2002_births.csv")
    return h.with_changes(
        data / "nsfg2002_marital_changes.csv", initial={"marital": "never married"}
    )


def nsfg():
    result = pplife.life_course(nsfg_marital(), "marital", window=pplife.Cohort(aged=(40, 44)))
    heading("measure", "counted", "life course")
    row("tfr", 2.0745, f"{one(result).estimate:.4f}")
    for measure, counted in NSFG.items():
        for state, value in zip(
            ("never married", "married", "formerly married"), counted, strict=True
        ):
            row(f"{measure}, {state}", value, f"{one(result, measure, state).estimate:.4f}")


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


def stays(n=600_000):
    tables = known.group(n, known.LARGE, np.random.default_rng(0))
    true = known.exact(known.LARGE).sum()
    heading("histories", "life-table TFR over the truth", "conventional")
    for name, h in {
        "whole": known.histories(tables),
        "random entry and exit": coming_and_going(*tables, 1),
        "the same, earlier births undated": coming_and_going(*tables, 1, dated=False),
    }.items():
        row(
            name,
            *(
                f"{one(f(h, se=None)).estimate / true:.4f}"
                for f in (pplife.compare, pplife.direct_rates)
            ),
        )


def study(_):
    nsfg()
    schooling()
    stays()
