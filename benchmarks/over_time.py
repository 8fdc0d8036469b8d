"""Trends, their parts, and completed cohorts, against known truths and real surveys."""

import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks.measuring import DHS, heading, row, timed
from benchmarks.outside import NAMES, one, pick, real_surveys
from pplife import Cohort, Period, Spec

DECLINE, YEARS, SURVEYS = 0.5, range(2005, 2020), 100


def _one_survey(n, seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    h = pplife.simulate(n, seed=seed, decline=DECLINE)
    found = pick(pplife.trend(h))[["estimate", "lower", "upper"]].to_numpy()
    # Only the last years' windows see all ages of childbearing.
    windows = [pplife.fit(h, window=Period(y, y)).life_table().tfr for y in YEARS[-5:]]
    return found, windows


def trend(_):
    parallel = joblib.Parallel(-1)
    truth = partial(pplife.simulation.truth, decline=DECLINE, n=2_000_000)
    true = np.array(
        [own.tfr for own in parallel(joblib.delayed(truth)(year=y, seed=y) for y in YEARS)]
    )
    print("true TFR:", *true.round(2))
    heading(
        "women",
        "surveys",
        "years within 3%",
        "median worst year",
        "RMSE, relative to one-year estimates",
        "coverage",
    )
    for n, count in ((5000, SURVEYS), (50_000, SURVEYS // 5)):
        results = parallel(joblib.delayed(_one_survey)(n, seed) for seed in range(count))
        found, windows = (np.array(own) for own in zip(*results, strict=True))
        errors = found[..., 0] - true
        ratio = np.sqrt((errors[:, -5:] ** 2).mean() / ((windows - true[-5:]) ** 2).mean())
        covered = ((found[..., 1] <= true) & (true <= found[..., 2])).mean()
        shares = np.abs(errors / true)
        row(
            f"{n:,}",
            count,
            f"{(shares < 0.03).mean():.0%}",
            f"{np.median(shares.max(axis=1)):.1%}",
            f"{ratio:.2f}",
            f"{covered:.0%}",
        )
    if DHS.exists():
        heading("Colombia", "to age", "its own window", "mean of the trend")
        for line in colombia(real_surveys()["colombia"]):
            row(f"{line[0]}-{line[0] + 4}", line[1], *(f"{x:.2f}" for x in line[2:]))


def colombia(histories):
    spec = Spec(marriage=False)
    for year, age in ((1971, 49), (1966, 44), (1961, 39)):
        window = pplife.fit(histories, window=Period(year, year + 4, max_age=age), spec=spec)
        yearly = pick(pplife.trend(histories, max_age=age, spec=spec, se=None)).set_index("window")
        yield year, age, window.life_table().tfr, yearly.estimate[str(year) : str(year + 4)].mean()


def cut_back(histories, years=10):
    """Each cohort's real children, ten years on: as counted, completed, and at frozen rates."""
    women, births = histories.women, histories.births[["id", "date"]]
    oldest = max(pplife.direct_rates(histories, se=None).max_age.values()) - years
    then = women.drop(columns="married", errors="ignore").assign(
        interview=women.interview - 12 * years
    )
    then = then[(then.interview - then.born).between(12 * 10, 12 * oldest - 1)]
    earlier = births[births.date <= births.id.map(then.set_index("id").interview)]
    past = pplife.read_histories(then, earlier)
    rates = (
        pick(pplife.direct_rates(past, se=None), "asfr", key=None).estimate.to_numpy().repeat(60)
        / 12
    )
    rows = []
    for age in range(15, oldest - 5, 5):
        stop = min(age + years, oldest)  # that all of them had reached by the real interview
        own = then[((then.interview - then.born) // 12).between(age, age + 4)].set_index("id")
        born = births[births.id.isin(own.index)]
        counted = born.id[born.date - born.id.map(own.born) < 12 * stop].map(own.weight).sum()
        so_far = earlier.id.map(own.weight).sum()
        to_come = [
            rates[months - 180 : 12 * stop - 180].sum() for months in own.interview - own.born
        ]
        completed = pplife.complete_cohorts(
            past, cohort=Cohort(aged=(age, age + 4), max_age=stop), se=None
        )
        total = own.weight.sum()
        rows.append(
            (
                f"{age}-{age + 4}",
                stop,
                counted / total,
                one(completed).estimate,
                (so_far + own.weight @ to_come) / total,
            )
        )
    return pd.DataFrame(rows, columns=["aged", "to", "counted", "completed", "frozen"])


def completion(_):
    if not DHS.exists():
        print("Skipped: the outside data sets are not in ../shared/data.")
        return
    heading("survey", "aged then", "to age", "counted", "completed", "frozen rates")
    frames = {name: cut_back(h) for name, h in real_surveys().items()}
    for name, frame in frames.items():
        for line in frame.itertuples(index=False):
            row(NAMES[name], *line[:2], *(f"{x:.2f}" for x in line[2:]))
    whole = pd.concat(frames)
    row(
        "mean miss",
        "",
        "",
        "",
        *(f"{(whole[c] / whole.counted - 1).abs().mean():.1%}" for c in ("completed", "frozen")),
    )


def speed(surveys):
    heading("women", "`trend`", "`sex_preference`", "`child_loss`")
    for n in surveys.sizes(10_000, 100_000, 1_000_000):
        h = pplife.simulate(n, seed=1, child_mortality=0.1)

        def seconds(analysis, h=h, **options):
            return timed(lambda: analysis(h, **options).to_frame())[0]

        ratios = [seconds(pplife.trend) / seconds(pplife.compare, window=Period(2005, 2019))]
        plain = seconds(pplife.compare)
        ratios += [seconds(own) / plain for own in (pplife.sex_preference, pplife.child_loss)]
        row(f"{n:,}", *(f"{ratio:.1f}×" for ratio in ratios))
