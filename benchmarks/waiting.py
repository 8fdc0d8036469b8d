"""The requests that users wait on, each beside a simpler one of the same run."""

import warnings
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks import peers
from benchmarks.measuring import heading, in_turns, load, measure, require_agreement, row, timed
from benchmarks.speed import BY, in_districts, tfrs
from pplife.inference import area_model
from truths.outside import DHS, enadid, pick

WOMEN = 724_000


def seconds(job, *arguments, **options):
    return timed(partial(job, *arguments, **options), budget=12)[0]


def _beside(request, simpler, job, simpler_job, budget=20):
    time, ratio = in_turns(job, simpler_job, budget)
    row(request, f"{time:.1f} s", simpler, f"{ratio:.1f}×")


def _fit_and_table(*arguments, **options):
    return pplife.fit(*arguments, **options).life_table()


def requests(surveys):
    n = min(WOMEN, surveys.largest)
    h = load(surveys.path(n))
    heading("request", "time", "beside", "ratio")
    skewed = h.assign(income=np.random.default_rng(1).lognormal(size=n))
    for words, check in (("", True), (", no fit check", False)):
        calls = (skewed, [*BY, "income"]), (h, BY)
        jobs = (partial(_fit_and_table, *call, fit_check=check) for call in calls)
        _beside(f"`fit` and `life_table` with a skewed number{words}", "without it", *jobs, 40)
    full = partial(tfrs, h)
    plain = partial(full, se=None)
    _beside("`compare`, `se=None`", "no fit check", plain, partial(plain, fit_check=False))
    _beside("`compare`", "`se=None`", full, plain)
    _beside("standardized `compare`", "at the means", partial(full, control="standardized"), full)
    states = in_districts(36, surveys.path(n))
    jobs = partial(pplife.trend, states, "district"), partial(tfrs, states, "district")
    _beside("`trend` by 36 states", "`compare` by them", *jobs, 90)
    for size in (10_000, n):
        h = pplife.simulate(size, seed=1, divorce=0.02)
        jobs = partial(pplife.life_course, h, "marital"), partial(tfrs, h, None)
        _beside(f"`life_course`, three states, {size:,} women", "`compare`", *jobs)


def _lattice(count):
    steps = 1, round(count**0.5)
    return [(i, i + step) for step in steps for i in range(count - step)]


def _independent_jobs(n_jobs):
    """They share nothing and return nothing, so they show the most that two workers can gain."""
    joblib.Parallel(n_jobs)(joblib.delayed(_small_survey)(seed) for seed in range(8))


def _small_survey(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(5):
            tfrs(pplife.simulate(5000, seed=seed), "education", n_jobs=1)


def two_workers(surveys):
    path = surveys.path(min(WOMEN, surveys.largest))
    districts, states = in_districts(707, path), in_districts(36, path)
    jobs = {
        "separate surveys, which is the machine's limit": _independent_jobs,
        "`compare` by 707 districts": partial(tfrs, districts, "district"),
        "`small_areas` for them, with neighbours": partial(
            pplife.small_areas, districts, "district", neighbours=_lattice(707)
        ),
        "`compare` by 36 states": partial(tfrs, states, "district"),
        "`trend` by them": partial(pplife.trend, states, "district"),
    }
    tfrs(districts, "district", n_jobs=2)  # starts the workers
    heading("request", "one worker", "speed-up with two")
    for name, job in jobs.items():
        time, ratio = in_turns(partial(job, n_jobs=1), partial(job, n_jobs=2), 80)
        row(name, f"{time:.1f} s", f"{ratio:.2f}×")


def smoothing(_):
    """One measure, with neighbours."""
    heading("areas", "time", "over the first row")
    times, random = [], np.random.default_rng(1)
    for count in 300, 1000, 3000:
        direct = np.sin(np.arange(count) / count * 9) / 5 + random.normal(0, 0.12, count)
        inputs = direct, np.full(count, 0.01), np.ones((count, 1))

        def job(count=count, inputs=inputs):
            neighbours = area_model.by_neighbours(np.array(_lattice(count)), count)
            return area_model.posterior(*inputs, [neighbours], random)

        times.append(seconds(job))
        row(f"{count:,}", f"{times[-1]:.2f} s", f"{times[-1] / times[0]:.1f}×")


def _by_state_with_pplife(folder):
    return pick(
        pplife.compare(enadid(), "state"), covariate="state", control="none"
    ).estimate.to_numpy()


def _by_state_with_statsmodels(folder):
    """With no standard errors, which would take a bootstrap of all this."""
    women, births = (pd.read_csv(folder / f"enadid2014_{name}.csv") for name in ("women", "births"))
    births = births.sort_values(["id", "date"]).assign(
        order=lambda b: b.groupby("id").cumcount() + 1
    )
    return np.array(
        [
            peers.tfr(
                peers.statsmodels_fit, {}, (part, births[births.id.isin(part.id)]), marriage=False
            )
            for _, part in women.groupby("state")
        ]
    )


def mexico(surveys):
    if not DHS.exists():
        print("Skipped: the outside data sets are not in ../shared/data.")
        return
    ours, theirs = (
        measure(job, DHS.parent, Path)
        for job in (_by_state_with_pplife, _by_state_with_statsmodels)
    )
    gap = require_agreement(np.sort(ours.result), np.sort(theirs.result), 0.05)
    heading("ENADID, from its CSV files to 32 states' TFRs", "time", "peak")
    row(
        "pplife, with standard errors and the fit check",
        f"{ours.seconds:.1f} s",
        f"{ours.peak:.2f} GB",
    )
    row(
        f"statsmodels, without either (largest gap {gap})",
        f"{theirs.seconds:.1f} s",
        f"{theirs.peak:.2f} GB",
    )
    h = enadid()
    heading("request", "time", "beside", "ratio")

    def chapter():
        pplife.fertility_report(h, "state").to_docx(surveys.folder / "chapter.docx")

    _beside("ENADID's chapter by state, in Word", "`compare`", chapter, partial(tfrs, h, "state"))
