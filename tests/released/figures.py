"""Figures from simulated data, by every analysis. Run it as a program to record a release.

python -m tests.released.figures > tests/released/COMMIT/figures.csv
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd

import pplife
from pplife import Cohort, Spec, YearsBefore

PERIODS = [YearsBefore(5, 10), YearsBefore(0, 5)]
TWO = ["education", "residence"]
SIDES = "residence", "rural", "urban"
LABELS = ["window", "covariate", "level", "control", "measure", "key", "contrast"]
MOST_ROWS = 40  # of each case, evenly spaced


@cache
def survey():
    """Its level "few" is thin enough to borrow from the whole sample."""
    h = pplife.simulate(2000, seed=3, decline=0.2, son_preference=0.3, child_mortality=0.1)
    return h.assign(
        size=np.where(h.women.id % 25 == 0, "few", "many"),
        income=np.random.default_rng(0).lognormal(size=len(h)).round(1),
    )


@cache
def comparison():
    return pplife.compare(survey(), TWO, window=PERIODS)


def without_psus():
    return pplife.read_histories(survey().women, survey().births, psu=False, stratum=False)


def imputations():
    census = pplife.simulation.census(600, seed=1)
    return pplife.read_census(census.persons, date=census.date, imputations=2)


def coefficients(se):
    model = pplife.fit(survey(), "residence", se=se).models["1-2"]
    return pd.DataFrame({"key": model.params.index, "estimate": model.params, "se": model.bse})


def counts():
    return pd.DataFrame({"months": [24, 60, "61+"], "open": [10, 5, 20], "closed": [40, 50, 0]})


@cache
def divorcing():
    return pplife.simulate(2000, seed=3, divorce=0.03)


def areas(**options):
    psu = survey().women.psu
    h = survey().assign(district=(psu % 8).astype(str), region=(psu % 2).astype(str))
    return pplife.small_areas(h, "district", **options)


def pooled():
    return pplife.pool({"one": survey(), "other": pplife.simulate(1000, seed=4)})


NO_DIVORCE = {("married", "divorced"): 0}
BOOTSTRAP = {"se": "bootstrap", "replicates": 5}
CASES = {
    "compare": comparison,
    "compare contrast": lambda: comparison().contrast(*SIDES),
    "compare explained": lambda: comparison().explained(*SIDES),
    "compare decompose": lambda: comparison().decompose(*SIDES),
    "compare tempo": lambda: comparison().tempo_adjusted(),
    "compare standardized": lambda: pplife.compare(survey(), TWO, control="standardized"),
    "compare thin": lambda: pplife.compare(survey(), "size"),
    "compare thin bootstrap": lambda: pplife.compare(survey(), "size", **BOOTSTRAP),
    "compare jackknife": lambda: pplife.compare(survey(), se="jackknife"),
    "compare numeric": lambda: pplife.compare(survey(), "income", at={"income": [1, 2]}),
    "compare without PSUs": lambda: pplife.compare(without_psus(), "residence"),
    "compare published": lambda: pplife.compare(survey(), TWO, spec=Spec.published()),
    "compare pit": lambda: pplife.compare(survey(), TWO, spec=Spec(method="pit")),
    "compare empirical": lambda: pplife.compare(
        survey(), "residence", window=Cohort(aged=(40, 49)), spec=Spec(method="empirical")
    ),
    "compare census": lambda: pplife.compare(imputations(), "residence"),
    "fit": lambda: pplife.fit(survey(), TWO).life_table(education="primary"),
    "fit coefficients": lambda: coefficients("linearized"),
    "fit coefficients jackknife": lambda: coefficients("jackknife"),
    "rates": lambda: pplife.direct_rates(survey(), TWO, window=PERIODS),
    "rates contrast": lambda: pplife.direct_rates(survey(), TWO).contrast(*SIDES),
    "rates marital bootstrap": lambda: pplife.direct_rates(survey(), marital=True, **BOOTSTRAP),
    "intervals": lambda: pplife.birth_intervals(survey(), "residence"),
    "intervals of counts": lambda: pplife.birth_intervals(counts()),
    "trend": lambda: pplife.trend(survey(), "residence", years=(2010, 2019)),
    "change": lambda: pplife.explain_change(survey(), TWO, window=PERIODS),
    "change bootstrap": lambda: pplife.explain_change(survey(), TWO, window=PERIODS, **BOOTSTRAP),
    "completion": lambda: pplife.complete_cohorts(survey()),
    "completion by group": lambda: pplife.complete_cohorts(survey(), "residence"),
    "sex preference": lambda: pplife.sex_preference(survey(), "residence"),
    "child loss": lambda: pplife.child_loss(survey(), "residence", mortality=0.05),
    "compare pooled": lambda: pplife.compare(pooled(), "survey"),
    "compare changing": lambda: pplife.compare(divorcing(), "marital"),
    "fit standardized": lambda: pplife.fit(survey(), TWO).life_table(
        education="primary", control="standardized"
    ),
    "trend of all": lambda: pplife.trend(survey()),
    "life course": lambda: pplife.life_course(divorcing(), "marital", "residence"),
    "life course scenario": lambda: pplife.life_course(divorcing(), "marital", moves=NO_DIVORCE),
    "small areas": areas,
    "small areas in regions": lambda: areas(within="region"),
    "indicators": lambda: pplife.survey_indicators(survey(), "residence"),
    "quality": lambda: pplife.data_quality(survey()),
}


def figures(case):
    """Every figure of the case, as estimate and se under its labels."""
    result = CASES[case]()
    frame = result if isinstance(result, pd.DataFrame) else result.to_frame()
    labels = frame.filter(LABELS).astype(str).agg(" / ".join, axis=1)
    return frame[["estimate", "se"]].set_axis(pd.Index(labels, name="figure"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    parts = {}
    for case in CASES:
        frame = figures(case)
        parts[case] = frame.iloc[np.unique(np.linspace(0, len(frame) - 1, MOST_ROWS).astype(int))]
    pd.concat(parts, names=["case"]).to_csv(sys.stdout, float_format="%.11g")
