"""Trends, their parts, and completed cohorts, against known truths and real surveys."""

import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks.measuring import heading, row, timed
from pplife import Period
from truths.outside import DHS, NAMES, pick, real_surveys
from truths.over_time import colombia, cut_back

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
