"""Every analysis in every situation, on simulated lives with a known truth.

A cell passes if its interval covers the truth in 90% of the runs, or if the result warns of the
very thing that the situation brings.
"""

import warnings
from dataclasses import dataclass, field
from functools import cache

import joblib
import numpy as np
import pandas as pd

import pplife
from pplife import Cohort, YearsBefore
from truths import known
from truths.known import JANUARY_2020, LARGE, SMALL
from truths.outside import one

# A cell that falls short in the first runs may do so by chance, and is judged by more.
RUNS, MORE_RUNS = 50, 200
PASS, RURAL_SHARE, MORTALITY = 0.9, 0.6, 0.1
PERIODS = [YearsBefore(5, 10, max_age=40), YearsBefore(0, 5, max_age=40)]


def steady(year):
    return np.ones(np.shape(year))


def falling(year):
    return np.interp(year, [2000, 2020], [1, 0.6])


def shocked(year):
    return np.where(np.floor(year) == 2017, 0.6, 1)


@dataclass(frozen=True)
class Situation:
    """Rural women have large families, and urban women small ones."""

    change: object = steady  # the factor on rural women's hazards of a birth, by year
    women: int = 3000
    urban_interview: int = JANUARY_2020
    ever_married: bool = False
    surveys: int = 1
    psus: int = 0  # of each kind of place; they differ in fertility
    excuses: tuple = field(default=(), compare=False)  # the codes that warn of it


SITUATIONS = {
    "steady": Situation(),
    "falling": Situation(falling),
    "shocked": Situation(shocked, excuses=("misfit",)),
    "two-phase": Situation(urban_interview=JANUARY_2020 - 18, excuses=("partly-reached",)),
    "ever-married": Situation(
        ever_married=True, excuses=("no-factors-for-covariate", "no-factors-for-model")
    ),
    "pooled": Situation(surveys=2),
    "thin": Situation(women=400, excuses=("thin-group", "few-births", "borrowed")),
    "clustered": Situation(psus=5),
}
PSU_SPREAD = 0.15


def _place(situation, name, n, interview, random):
    habits, rural = (LARGE, True) if name == "rural" else (SMALL, False)
    psu = np.arange(n) % max(situation.psus, 1)
    local = random.lognormal(0, PSU_SPREAD * bool(situation.psus), psu.max() + 1)[psu]
    design = {"psu": psu, "stratum": int(rural)} if situation.psus else {}
    return known.group(
        n,
        habits,
        random,
        interview,
        factor=lambda now: local * (situation.change(now.year) if rural else 1),
        mortality=MORTALITY,
        place=name,
        coin=random.choice(["heads", "tails"], n),
        **design,
    )


def survey(situation, seed):
    random, surveys = np.random.default_rng(seed), {}
    for years_back in range(0, 5 * situation.surveys, 5):
        n, back = situation.women // situation.surveys, 12 * years_back
        rural = random.binomial(n, RURAL_SHARE)
        women, births = known.joined(
            _place(situation, "rural", rural, JANUARY_2020 - back, random),
            _place(situation, "urban", n - rural, situation.urban_interview - back, random),
        )
        if situation.ever_married:
            married = women.married.notna()
            share = married.groupby((women.interview - women.born) // 12).transform("mean")
            women = women.assign(all_women_factor=1 / share)[married]
        surveys[str(2020 - years_back)] = pplife.read_histories(women, births, date_format="cmc")
    return pplife.pool(surveys) if situation.surveys > 1 else surveys["2020"]


def children(situation, habits, factor=lambda month: 1, max_age=50):
    """The exact TFR, averaged over the PSUs' differences."""
    points, weights = np.polynomial.hermite_e.hermegauss(5 if situation.psus else 1)
    tables = [
        known.exact(habits, lambda month, x=x: x * factor(month), max_age=max_age).sum()
        for x in np.exp(PSU_SPREAD * points)
    ]
    return np.average(tables, weights=weights)


def rural_in(situation, first, last, max_age=50):
    """The rural life table at the mean hazards of those years."""
    mean = situation.change(np.arange(first, last + 1, 1 / 12) + 1 / 24).mean()
    return children(situation, LARGE, lambda month: mean, max_age)


def completed(situation):
    """Rural women aged 25-29: their past, and then the mean hazards of 2015-2019."""
    mean = situation.change(np.arange(2015, 2020, 1 / 12) + 1 / 24).mean()

    def life(born):
        return lambda month: situation.change(y) if (y := born + month / 12) < 2020 else mean

    return np.mean([children(situation, LARGE, life(born)) for born in np.arange(1990.5, 1995)])


@cache
def counted(change, psus):
    """The conventional rural TFR and quintum of second births, from 400,000 women."""
    random, n = np.random.default_rng(0), 400_000
    born = JANUARY_2020 - random.integers(15 * 12, 50 * 12, n)
    local = random.lognormal(0, PSU_SPREAD * bool(psus), n)
    births = known.frames(
        LARGE, born, JANUARY_2020 + 72, random, lambda now: local * change(now.year)
    )[1]
    recent = births[births.date.between(JANUARY_2020 - 60, JANUARY_2020 - 1)]
    by_age = np.bincount((recent.date - born[recent.id]) // 60, minlength=10)[3:10]
    months = sum(np.bincount((JANUARY_2020 - k - born) // 60, minlength=10) for k in range(1, 61))
    order = births.groupby("id").cumcount()
    first, second = (births[order == k].set_index("id").date for k in (0, 1))
    gap = (second - first)[first[first.between(JANUARY_2020 - 120, JANUARY_2020 - 1)].index]
    return 60 * (by_age / months[3:10]).sum(), (gap < 60).mean() + (gap == 60).mean() / 2


def whole_in_2019(situation):
    rural = rural_in(situation, 2019, 2019)
    return RURAL_SHARE * rural + (1 - RURAL_SHARE) * children(situation, SMALL)


RURAL = {"level": "rural"}
CALLS = {
    "compare": lambda h: pplife.compare(h, "place", formula="coin", control="standardized"),
    "rates": lambda h: pplife.direct_rates(h, "place"),
    "intervals": lambda h: pplife.birth_intervals(h, "place", order=2),
    "trend": lambda h: pplife.trend(h, "place", years=(2012, 2019), control="none"),
    "change": lambda h: pplife.explain_change(h, "place", window=PERIODS),
    "completion": lambda h: pplife.complete_cohorts(h, "place", cohort=Cohort(aged=(25, 29))),
    "sex": pplife.sex_preference,
    "loss": pplife.child_loss,
}
# Each figure's call, its row in the result, and its truth.
FIGURES = {
    "`compare`, rural TFR": (
        "compare",
        {**RURAL, "control": "none"},
        lambda s: rural_in(s, 2015, 2019),
    ),
    "the same, standardized": (
        "compare",
        {**RURAL, "control": "standardized"},
        lambda s: rural_in(s, 2015, 2019),
    ),
    "`direct_rates`, rural TFR": ("rates", RURAL, lambda s: counted(s.change, s.psus)[0]),
    "`birth_intervals`, rural quintum": (
        "intervals",
        {**RURAL, "measure": "quintum", "key": "2"},
        lambda s: counted(s.change, s.psus)[1],
    ),
    "`trend`, rural TFR in 2017": (
        "trend",
        {**RURAL, "window": "2017"},
        lambda s: rural_in(s, 2017, 2017),
    ),
    "`trend`, total in 2019": ("trend", {"level": "total", "window": "2019"}, whole_in_2019),
    "`explain_change`, whole change": (
        "change",
        {"measure": "change"},
        lambda s: RURAL_SHARE * (rural_in(s, 2015, 2019, 40) - rural_in(s, 2010, 2014, 40)),
    ),
    "`complete_cohorts`, rural": ("completion", RURAL, completed),
    "`sex_preference`, no effect": ("sex", {"measure": "preference_effect"}, lambda s: 0),
    "`child_loss`, no effect": ("loss", {"measure": "deaths_effect"}, lambda s: 0),
    "`child_loss`, dead by 5": ("loss", {"measure": "child_mortality"}, lambda s: MORTALITY),
}


def one_run(situation, seed, figures):
    """For each figure: its interval, and whether a note warns of the situation."""
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    h = survey(situation, seed)
    results = {call: CALLS[call](h) for call in {FIGURES[name][0] for name in figures}}
    rows = []
    for name in figures:
        call, where, _ = FIGURES[name]
        figure, codes = one(results[call], **where), results[call].notes_frame().code
        rows.append((figure.lower, figure.upper, codes.isin(situation.excuses).any()))
    return rows


def coverage(situation, figures=tuple(FIGURES), runs=RUNS, n_jobs=1):
    """By figure, the shares of the runs that cover the truth, that warn, and that do either."""
    tasks = (joblib.delayed(one_run)(situation, seed, figures) for seed in range(runs))
    lower, upper, warned = np.array(joblib.Parallel(n_jobs)(tasks), dtype=float).T
    truth = np.array([FIGURES[name][2](situation) for name in figures])[:, None]
    covered = (lower <= truth) & (truth <= upper)
    shares = {"covered": covered, "warned": warned, "either": covered | (warned > 0)}
    return pd.DataFrame({name: x.mean(axis=1) for name, x in shares.items()}, list(figures))
