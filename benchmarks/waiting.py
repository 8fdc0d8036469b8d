"""The requests that users wait on, each beside a simpler one of the same run."""

import io
import subprocess
import sys
import tarfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pplife
from benchmarks import peers
from benchmarks.measuring import heading, load, measure, require_agreement, row, timed
from benchmarks.speed import BY, in_districts, tfrs
from truths.outside import DHS, enadid, pick

WOMEN, FIRST_RELEASE = 724_000, "55ef35e"
_IN_RELEASE = """
import sys, time, warnings
import pplife
warnings.simplefilter("ignore")
h, times = pplife.simulate(int(sys.argv[1]), seed=1), []
for _ in range(3):
    start = time.perf_counter()
    pplife.compare(h, sys.argv[2:], control="standardized").to_frame()
    times.append(time.perf_counter() - start)
print(min(times))
"""


def seconds(job, *arguments, **options):
    return timed(partial(job, *arguments, **options), budget=12)[0]


def _ratio(request, simpler, time, simpler_time):
    row(request, f"{time:.1f} s", simpler, f"{time / simpler_time:.2f}×")


def _in_first_release(folder, n):
    root = Path(__file__).resolve().parents[1]
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "pplife"], cwd=root, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / FIRST_RELEASE, filter="data")
    call = [sys.executable, "-c", _IN_RELEASE, str(n), *BY]
    return float(
        subprocess.run(call, cwd=folder / FIRST_RELEASE, capture_output=True, check=True).stdout
    )


def requests(surveys):
    n = min(WOMEN, surveys.largest)
    h = load(surveys.path(n))
    heading("request", "time", "beside", "ratio")
    skewed = h.assign(income=np.random.default_rng(1).lognormal(size=n))
    for words, check in (("", True), (", no fit check", False)):
        times = (
            seconds(pplife.fit, *call, fit_check=check)
            for call in ((skewed, [*BY, "income"]), (h, BY))
        )
        _ratio(f"`fit` with a skewed number{words}", "without that number", *times)
    plain = seconds(tfrs, h, se=None)
    _ratio(
        "`compare`, `se=None`", "no fit check", plain, seconds(tfrs, h, se=None, fit_check=False)
    )
    _ratio("`compare`", "`se=None`", seconds(tfrs, h), plain)
    _ratio(
        "standardized `compare`",
        "version 0.1",
        seconds(tfrs, h, control="standardized"),
        _in_first_release(surveys.folder, n),
    )

    h = in_districts(707, surveys.path(n))
    one, two = (seconds(tfrs, h, "district", control="none", n_jobs=k) for k in (1, 2))
    two = min(
        two, seconds(tfrs, h, "district", control="none", n_jobs=2)
    )  # with the workers started
    _ratio("707 districts", "`n_jobs=2`", one, two)
    pairs = [(i, i + step) for step in (1, 27) for i in range(707 - step)]
    _ratio(
        "`small_areas` for them, with neighbours",
        "`compare`",
        seconds(pplife.small_areas, h, "district", neighbours=pairs),
        one,
    )
    h = in_districts(36, surveys.path(n))
    _ratio(
        "`trend` by 36 states",
        "`compare`",
        seconds(pplife.trend, h, "district"),
        seconds(tfrs, h, "district"),
    )
    for size in (10_000, n // 10, n):
        h = pplife.simulate(size, seed=1, divorce=0.02)
        _ratio(
            f"`life_course`, three states, {size:,} women",
            "`compare`",
            seconds(pplife.life_course, h, "marital"),
            seconds(tfrs, h, None),
        )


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
    chapter = seconds(
        lambda: pplife.fertility_report(h, "state").to_docx(surveys.folder / "chapter.docx")
    )
    _ratio("ENADID's chapter by state, in Word", "`compare`", chapter, seconds(tfrs, h, "state"))
