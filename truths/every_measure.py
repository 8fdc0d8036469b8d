"""Every measure in a hundred like levels of one simulated survey, against its true value.

A cell is one figure at one level of fertility and one size. It passes if its interval covers the
truth in 90% of the levels, within the simulation's error. A level in which that very figure is
marked, in brackets or withheld counts apart.
"""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats

import pplife
from pplife.results.estimates import view_of
from truths import known
from truths.known import JANUARY_2020, LARGE, SMALL, Habits

FERTILITY = {"high": LARGE, "middling": SMALL, "very low": Habits(31, (0.55, 0.25, 0.06))}
SIZES, LEVELS, PSU_WOMEN = (400, 1500), 100, 20
LIVES = 200_000


def levels(n_levels, women):
    """The columns that deal women out to levels and PSUs."""
    row = np.arange(n_levels * women)
    return {"level": pd.Categorical(row // women), "psu": row // PSU_WOMEN}


def survey(habits, women, seed=0, n_levels=LEVELS):
    columns = levels(n_levels, women)
    random = np.random.default_rng([seed, women])
    return known.histories(known.group(n_levels * women, habits, random, **columns))


@cache
def whole_lives(habits):
    """In months of age: each woman's marriage, and each birth with its order and its interval."""
    random, born = np.random.default_rng(1), np.full(LIVES, JANUARY_2020 - 700)
    women, births = known.frames(habits, born, JANUARY_2020, random)
    married = (women.married - born).to_numpy()
    births = births.assign(age=births.date - born[0]).sort_values(["id", "age"])
    before = births.groupby("id").age.shift().fillna(births.id.map(pd.Series(married)))
    return married, births.assign(order=births.groupby("id").cumcount() + 1, before=before)


def _median(years, edges):
    """Of whole years, interpolated within them, as a life table has it."""
    counts = np.bincount(years.astype(int), minlength=len(edges) - 1)
    return np.interp(0.5, np.r_[0, counts.cumsum()] / counts.sum(), edges)


def life_table(habits, measure, key):
    """The true value of one row of `compare`."""
    married, births = whole_lives(habits)
    married, exact = married[np.isfinite(married)], _exact(habits)
    ages, wed = np.arange(51.0), len(married) / LIVES
    reached = np.r_[wed, exact.sum(axis=0)]  # marriage, and each birth
    if measure == "asfr":
        first, last = map(int, key.split("-"))
        return exact[12 * first : 12 * last + 12].sum() / (last + 1 - first)
    if measure == "parity":
        at_least = np.r_[1, reached[1:]][int(key.rstrip("+")) :]
        return at_least[0] - (0 if key.endswith("+") else at_least[1])
    if measure == "tmfr":
        return exact.sum() / wed
    if key == "B-M":
        return wed
    if measure.endswith("marriage"):
        return (married.mean() + 0.5) / 12 if "mean" in measure else _median(married // 12, ages)
    of_transition = measure in ("ppr", "mean_interval", "median_interval")
    first = 1 if key in ("all", "M-1") else int(key.rstrip("+").split("-")[0]) + of_transition
    last = 99 if key == "all" or key.endswith("+") else first
    chosen, events = births[births.order.between(first, last)], reached[first : last + 1].sum()
    years = chosen.age // 12 - chosen.before // 12
    return {
        "tfr": lambda: events,
        "ppr": lambda: events / reached[first - 1 : last].sum(),
        "mac": lambda: (chosen.age.mean() + 0.5) / 12,
        "median_age_at_birth": lambda: _median(chosen.age // 12, ages),
        "mean_interval": years.mean,
        "median_interval": lambda: _median(years, np.maximum(ages - 0.5, 0)),
    }[measure]()


_exact = cache(known.exact)


def cells(result, truth, control="none"):
    """A row per measure and key: the shares of the levels that cover, and that cover or are marked.

    `truth` is a function of the measure and the key, or gives NaN for a figure to leave out.
    """
    view = view_of(result)
    rows = view.frame[(view.frame.covariate != "total") & (view.frame.control == control)]
    shown = view.display.shown(rows)
    true = [truth(*key) for key in zip(shown.measure, shown.key, strict=True)]
    shown = shown.assign(true=true).dropna(subset="true")
    covered = (shown.lower <= shown.true) & (shown.true <= shown.upper)
    marked = shown.thin | shown.withheld | (shown.marks != "") | shown.lower.isna()
    shown = shown.assign(covered=covered, either=covered | marked, marked=marked)
    by_cell = shown.assign(width=shown.upper - shown.lower).groupby(["measure", "key"], sort=False)
    table = by_cell[["covered", "either", "marked"]].mean()
    table = table.assign(width=by_cell.width.median(), levels=by_cell.size())
    least = stats.binom.ppf(0.025, table.levels, 0.9) / table.levels
    return table.assign(holds=table.covered >= least, passes=table.either >= least)


def counted(habits, measure, key):
    """The true value of a rate by age, or of an indicator of women aged 15-49."""
    exact, births = _exact(habits), whole_lives(habits)[1]
    children = exact.sum(axis=1).cumsum()[180:600] - exact.sum(axis=1)[180:600]
    if measure == "asfr" or (measure, key) == ("tfr", "all"):
        return life_table(habits, measure, key) - (measure == "tfr") * exact[:180].sum()
    if measure == "children_ever_born":
        first, last = (15, 49) if key == "all" else map(int, key.split("-"))
        return children[12 * (first - 15) : 12 * (last - 14)].mean()
    if (measure, key) == ("teenage_mothers", "all"):
        return exact[:, 0].cumsum()[179:239].mean()
    later = births[births.order > 1]
    return {
        ("gfr", "all"): 1000 * exact.sum() / 30,
        ("sex_ratio_at_birth", "all"): 100 * 0.512 / 0.488,
        ("median_birth_interval", "all"): _median(later.age - later.before, np.arange(601.0)),
    }.get((measure, key), np.nan)


def life_course(habits, measure, key):
    """The true value of a row of `life_course`, with the states "single" and "married"."""
    married, children = whole_lives(habits)[0], _exact(habits).sum()
    wed, is_married = np.isfinite(married).mean(), key == "married"
    single_years = (np.nan_to_num(married, nan=600).clip(180) - 180).mean() / 12
    if measure in ("tfr", "mac"):
        return life_table(habits, measure, key)
    return {
        "births_in_state": children * is_married,
        "years_in_state": 35 - single_years if is_married else single_years,
        "final_share": wed if is_married else 1 - wed,
        "children_by_final_state": children / wed * is_married,
        "childless_by_final_state": 1 - _exact(habits)[:, 0].sum() / wed * is_married,
    }[measure]


def _with_marriages(h):
    weddings = h.women.dropna(subset="married")
    changes = pd.DataFrame({"id": weddings.id, "date": weddings.married, "state": "married"})
    return h.with_changes(changes, initial={"state": "single"}, date_format="cmc")


def _as_register(h):
    """Each woman enters and leaves at random, so that about two thirds of her years are seen."""
    women, random = h.women, np.random.default_rng(0)
    came, left = (
        women.interview - random.integers(30, 120, len(h)),
        women.interview - random.integers(-60, 20, len(h)),
    )
    women = women.assign(came=came, left=left.where(left < women.interview))
    births = h.births[["id", "date"]]
    births = births[births.date < births.id.map(pd.Series(left.to_numpy(), women.id))]
    return pplife.read_histories(women, births, date_format="cmc", entry="came", exit="left")


def _in_the_papers_limits(habits, measure, key):
    """P_it ends intervals at ten years and marriage at age 40, and reports no later ages."""
    married, births = whole_lives(habits)
    late = (births.age // 12 - births.before // 12 >= 10) | (married[births.id] >= 480)
    reached = np.bincount(births.order[~late.groupby(births.id).cummax()], minlength=20) / LIVES
    reached[0] = (married < 480).mean()
    if (measure, key) == ("tfr", "all"):
        return reached[1:].sum()
    steps = {"B-M": reached[0], "M-1": reached[1] / reached[0]}
    steps |= {f"{k}-{k + 1}": reached[k + 1] / reached[k] for k in range(1, 6) if reached[k]}
    return steps.get(key, np.nan) if measure == "ppr" else np.nan


_APART = {"control": "none", "fit_check": False}
# Each analysis of a survey by its levels, the control of the rows to judge, and their truth.
ANALYSES = {
    "compare": (lambda h: pplife.compare(h, "level", **_APART), "none", life_table),
    "register": (lambda h: pplife.compare(_as_register(h), "level", **_APART), "none", life_table),
    "pit": (
        lambda h: pplife.compare(h, "level", spec=pplife.Spec(method="pit"), **_APART),
        "none",
        _in_the_papers_limits,
    ),
    "rates": (lambda h: pplife.direct_rates(h, "level"), "none", counted),
    "indicators": (lambda h: pplife.survey_indicators(h, "level"), "none", counted),
    "life course": (
        lambda h: pplife.life_course(_with_marriages(h), "state", "level", **_APART),
        "none",
        life_course,
    ),
    "small areas": (
        lambda h: pplife.small_areas(h, "level", fit_check=False),
        "smoothed",
        lambda *row: life_table(*row) if row[1] in ("tfr", "ppr", "mac") else np.nan,
    ),
}


def judged(fertility, women, analyses=tuple(ANALYSES), n_levels=LEVELS):
    """The `cells` of these analyses of one survey."""
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    habits, tables = FERTILITY[fertility], {}
    h = survey(habits, women, n_levels=n_levels)
    for name in analyses:
        analysis, control, truth = ANALYSES[name]
        tables[name] = cells(analysis(h), cache(partial(truth, habits)), control)
    return (
        pd.concat(tables, names=["analysis"]).reset_index().assign(fertility=fertility, women=women)
    )
