"""Sex preference and child loss, against known truths and the real surveys' counts."""

import warnings

import joblib
import numpy as np

import pplife
from benchmarks.measuring import heading, row
from pplife import Cohort, Spec
from truths.children import surveys_with_children, third_births, with_deaths_after_short_intervals
from truths.outside import DHS, THIRD_BIRTHS, one

SURVEYS, WOMEN, LIVES = 200, 5000, 4_000_000


def _nothing_to_find(seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    h = pplife.simulate(WOMEN, seed=seed, child_mortality=0.1)
    sexes = pplife.sex_preference(h)
    losses = pplife.child_loss(with_deaths_after_short_intervals(h, seed))
    rows = one(sexes, "preference_effect"), one(losses, "births_per_death")
    return [*(own.lower <= 0 <= own.upper for own in rows), sexes.test().p_value[0] > 0.05]


def study(_):
    parallel = joblib.Parallel(-1)
    cases = [{}, {"son_preference": 0.7}, {"child_mortality": 0.15, "replacement": 0.7}]
    base, *true = (
        own.tfr
        for own in parallel(
            joblib.delayed(pplife.simulation.truth)(n=LIVES, **case) for case in cases
        )
    )
    sexes = pplife.sex_preference(
        pplife.simulate(1_000_000, seed=1, **cases[1]), wanted={"sons": 1}
    )
    losses = pplife.child_loss(pplife.simulate(1_000_000, seed=1, **cases[2]))
    heading("births per woman due to", "true", "pplife (standard error)")
    found = one(sexes, "preference_effect"), one(losses, "deaths_effect")
    for name, tfr, own in zip(("son preference", "replacement"), true, found, strict=True):
        row(name, f"{tfr - base:.3f}", f"{own.estimate:.3f} ({own.se:.3f})")
    held = np.mean(parallel(map(joblib.delayed(_nothing_to_find), range(SURVEYS))), axis=0)
    heading("`preference_effect` covers 0", "`births_per_death` covers 0", "`test()` passes")
    row(*(f"{share:.0%}" for share in held))
    if DHS.exists():
        _real(surveys_with_children())


def _real(surveys):
    heading("cohort", "sons", "counted", '`"empirical"`', "model")
    for name, (ages, counted) in THIRD_BIRTHS.items():
        found = [third_births(surveys[name], ages, method) for method in ("empirical", "pait")]
        for sons, values in enumerate(zip(counted, *found, strict=True)):
            row(f"{name}, aged {ages[0]}-{ages[1]}", sons, *(f"{x:.3f}" for x in values))
    heading(
        "data",
        "plain TFR",
        "with deaths carried",
        "its fall without deaths",
        "separate implementation",
    )
    for name, window, trial in (
        ("DHS model", None, 0.079),
        ("DHS model", Cohort(aged=(45, 49)), 0.246),
        ("Colombia", None, 0.089),
    ):
        options = {"window": window, "spec": Spec(marriage=False), "se": None}
        result = pplife.child_loss(surveys[name], missing="level", **options)
        values = (
            one(pplife.compare(surveys[name], **options)),
            one(result),
            one(result, "deaths_effect"),
        )
        row(f"{name}, {values[1].window}", *(f"{own.estimate:.3f}" for own in values), trial)
