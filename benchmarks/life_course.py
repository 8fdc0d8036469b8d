"""Changing covariates, the life course, and entries and exits, against known truths."""

import warnings
from functools import cache

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks.measuring import heading, row
from truths import known
from truths.life_course import (
    NSFG,
    SCHOOL,
    coming_and_going,
    nsfg_marital,
    school_histories,
    schooled,
)
from truths.outside import one, pick

RUNS, WOMEN = 60, 40_000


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


def nsfg():
    result = pplife.life_course(nsfg_marital(), "marital", window=pplife.Cohort(aged=(40, 44)))
    heading("measure", "counted", "life course")
    row("tfr", 2.0745, f"{one(result).estimate:.4f}")
    for measure, counted in NSFG.items():
        for state, value in zip(
            ("never married", "married", "formerly married"), counted, strict=True
        ):
            row(f"{measure}, {state}", value, f"{one(result, measure, state).estimate:.4f}")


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
