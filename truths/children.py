"""Surveys with the children's sex and survival."""

import numpy as np

import pplife
from pplife import Cohort, Spec
from truths.outside import DHS, one


def with_deaths_after_short_intervals(histories, seed):
    """More deaths, around the next birth where it comes soon. Nobody's births change."""
    women, births, random = histories.women, histories.births, np.random.default_rng(seed)
    following = births.groupby("id").date.shift(-1)
    gap = following - births.date
    displaced = gap.between(9, 23) & (random.random(len(births)) < 0.15)
    newborn = (births.groupby("id").date.diff() < 24) & (random.random(len(births)) < 0.1)
    died = np.fmin(births.died, (following + random.integers(-8, 7, len(births))).where(displaced))
    died = np.fmin(died, births.date.where(newborn))
    died = died.where(died <= births.id.map(women.set_index("id").interview))
    return pplife.read_histories(women, births.assign(died=died))


def surveys_with_children():
    data = DHS.parent
    return {
        "NSFG": pplife.read_histories(data / "nsfg2002_women.csv", data / "nsfg2002_children.csv"),
        "DHS model": pplife.read_dhs(data / "dhs_model_labelled.dta"),
        "Colombia": pplife.read_wfs(data / "wfs_colombia_1976.dta"),
    }


def third_births(histories, ages, method):
    options = {"window": Cohort(aged=ages), "spec": Spec(method=method), "missing": "drop"}
    result = pplife.sex_preference(histories, se=None, **options)
    return np.array([one(result, "ppr", f"2-3 | sons={sons}").estimate for sons in range(3)])
