"""Time and memory, as ratios within one run. Each comparison checks that the results agree."""

import pickle
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks import peers as routes
from benchmarks.measuring import (
    best_of_turns,
    heading,
    in_turns,
    load,
    measure,
    peak_memory,
    require_agreement,
    row,
    timed,
)
from truths.outside import DHS

WOMAN = {"education": "primary", "residence": "rural", "wealth": "middle"}
BY = list(WOMAN)
HARD = {
    "a continuous covariate": WOMAN | {"income": 0.5},
    "five covariates, 31 provinces": WOMAN | {"province": "p3", "religion": "r1"},
}
COMPARISONS = {
    "education alone": {"by": ["education"]},
    "with pairwise interactions": {"spec": pplife.Spec.published()},
    "standardized": {"control": "standardized"},
    "the cohort aged 40-49": {"window": pplife.Cohort(aged=(40, 49))},
    "a window of 15 years": {"window": pplife.YearsBefore(0, 15)},
    "31 provinces and residence": {"by": ["province", "residence"]},
    "that cohort, empirical, by education": {
        "by": ["education"],
        "window": pplife.Cohort(aged=(40, 49)),
        "spec": pplife.Spec(method="empirical"),
    },
}
OURS = ["the same model", "the default call"]
PEERS = {"statsmodels": routes.statsmodels_fit, "glum": routes.glum_fit}
PEERS_REACH = 1_000_000


def our_tfr(woman, histories):
    spec = pplife.Spec(open_parity=routes.OPEN_PARITY, penalty=0)
    return pplife.fit(histories, list(woman), spec=spec, fit_check=False).life_table(woman).tfr


def default_tfr(woman, histories):
    """With the penalty, its further terms and the fit check, none of which the peers have."""
    return pplife.fit(histories, list(woman)).life_table(woman).tfr


def hard(path):
    histories, random = load(path), np.random.default_rng(1)
    return histories.assign(
        income=random.normal(size=len(histories)),
        province=random.choice([f"p{i}" for i in range(31)], len(histories)),
        religion=random.choice(["r1", "r2", "r3"], len(histories)),
    )


def as_tables(prepare, path):
    histories = prepare(path)
    women = histories.women
    return women, histories.births


def _against_peers(label, woman, path, prepare, with_peers):
    jobs = [(partial(job, woman), path, prepare) for job in (our_tfr, default_tfr)]
    jobs += [
        (partial(routes.tfr, solver, woman), path, partial(as_tables, prepare))
        for solver in (PEERS.values() if with_peers else ())
    ]
    ours, default, *runs = best_of_turns(jobs)
    cells = [label, *(f"{run.seconds:.2g} s, {run.peak:.2f} GB" for run in (ours, default))]
    cells += [
        f"{run.seconds / ours.seconds:.1f}× and {run.seconds / default.seconds:.1f}×, "
        f"{run.peak:.2f} GB"
        for run in runs
    ]
    gaps = [require_agreement(ours.result, run.result, 1e-3) for run in runs]
    return ours, cells + ([max(gaps, key=float)] if gaps else [""] * 3)


def dates(path):
    histories = load(path)
    women = histories.women
    return np.concatenate(
        [women.born, women.interview, women.married.dropna(), histories.births.date]
    ).astype("i4")


def one_pass(months):
    """The floor: the same dates, counted by year."""
    return np.bincount(months // 12)


def corners(surveys):
    """Requests that leave the path of a few categorical covariates."""
    heading("request", "time over")
    n, continuous = min(724_000, surveys.largest), HARD["a continuous covariate"]
    h = hard(surveys.path(n)).assign(
        state=lambda w: pd.Categorical(w.psu * 36 // (w.psu.max() + 1))
    )

    def seconds(job, *arguments, **options):
        return timed(partial(job, *arguments, **options), budget=3)[0]

    row(
        "`fit` with a continuous covariate",
        f"{seconds(default_tfr, continuous, h) / seconds(default_tfr, WOMAN, h):.1f}× without it",
    )
    row(
        "`compare` with it",
        f"{seconds(tfrs, h, formula='income') / seconds(tfrs, h):.1f}× without it",
    )
    if surveys.sizes(1_000_000):
        small, large = (
            seconds(default_tfr, continuous, hard(surveys.path(size)))
            for size in (100_000, 1_000_000)
        )
        row("that `fit`, on 1,000,000 women", f"{large / small:.1f}× on 100,000")
    states, three = (seconds(tfrs, h, by, control="standardized") for by in ([*BY, "state"], BY))
    row("standardized `compare` with 36 states added", f"{states / three:.1f}× without them")


def _read(folder):
    histories = pplife.read_histories(folder / "women.parquet", folder / "births.parquet")
    buffers = []
    return (
        len(pickle.dumps(histories, 5, buffer_callback=buffers.append))
        + sum(own.raw().nbytes for own in buffers)
    ) / 1e9


def reading(surveys):
    n, folder = max(surveys.sizes(100_000, 1_000_000, 10_000_000)), surveys.folder
    women, births = copies(load(surveys.path(min(n, 1_000_000))), range(max(n // 1_000_000, 1)))
    women.to_parquet(folder / "women.parquet")
    births.to_parquet(folder / "births.parquet")
    del women, births
    empty, run = (measure(job, folder, Path) for job in (str, _read))
    heading("women", "they hold", "peak while reading, less the libraries'", "ratio")
    peak = run.peak - empty.peak
    row(f"{n:,}", f"{run.result:.2f} GB", f"{peak:.2f} GB", f"{peak / run.result:.1f}×")


def copies(histories, numbers):
    """The same simulated women again and again, under new ids and PSUs."""
    women, births = histories.women, histories.births
    n, psus = len(women), women.psu.max()
    return (
        pd.concat(women.assign(id=women.id + i * n, psu=women.psu + i * psus) for i in numbers),
        pd.concat(births.assign(id=births.id + i * n) for i in numbers),
    )


def census_size(surveys):
    """`compare` by residence with errors, in parts of 500,000 women, on two workers."""
    histories, previous = load(surveys.path(500_000)), None
    heading("women", "time", "over the row above", "a worker's peak")
    folder, written = surveys.folder / "national", 0
    for n in (surveys.largest, 10 * surveys.largest):
        for i in range(written, written := n // len(histories)):
            for name, table in zip(("women", "births"), copies(histories, [i]), strict=True):
                (folder / name).mkdir(parents=True, exist_ok=True)
                table.to_parquet(folder / name / f"{i}.parquet")
        seconds, _ = timed(partial(tfrs, open_parts(folder), "residence", n_jobs=2), budget=0.1)
        peak = max(joblib.Parallel(2)(joblib.delayed(peak_memory)() for _ in range(20)))
        row(
            f"{n:,}",
            f"{seconds:.0f} s",
            f"{seconds / previous:.1f}×" if previous else "",
            f"{peak:.2f} GB",
        )
        previous = seconds


def peers(surveys):
    heading("women", *OURS, *PEERS, "gap in TFR", "time over the row above", "over the floor")
    previous = None
    for n in surveys.sizes(10_000, 100_000, 1_000_000, 10_000_000):
        ours, cells = _against_peers(f"{n:,}", WOMAN, surveys.path(n), load, n <= PEERS_REACH)
        row(
            *cells,
            f"{ours.seconds / previous:.1f}×" if previous else "",
            f"{ours.seconds / measure(one_pass, surveys.path(n), dates).seconds:.0f}×",
        )
        previous = ours.seconds


def hard_cases(surveys):
    heading("case", *OURS, *PEERS, "gap in TFR")
    for name, woman in HARD.items():
        for n in surveys.sizes(100_000, 1_000_000):
            row(
                *_against_peers(
                    f"{name}; {n:,} women", woman, surveys.path(n), hard, n < PEERS_REACH
                )[1]
            )


def tfrs(histories, by=BY, **options):
    frame = pplife.compare(histories, by, **options).to_frame()
    return frame.query("measure == 'tfr' and key == 'all'")[["estimate", "se"]].to_numpy()


def without_design(path):
    """Saved beforehand, so that the peak is not that of making it."""
    histories, own = load(path), path.with_suffix(".plain")
    women = histories.women.drop(columns=["psu", "stratum"])
    own.write_bytes(pickle.dumps(pplife.read_histories(women, histories.births)))
    return own


def with_and_without_errors(histories, **options):
    plain, full = (partial(tfrs, histories, **options, se=se) for se in (None, "linearized"))
    require_agreement(plain()[:, 0], full()[:, 0], 1e-12)
    seconds, ratio = in_turns(plain, full)
    return seconds, 1 / ratio


def linearized_errors(surveys):
    heading("women", "design", "`se=None`", "linearized over that", "peak")
    for n in surveys.sizes(10_000, 1_000_000, 10_000_000):
        paths = {"PSUs and strata": surveys.path(n), "none": without_design(surveys.path(n))}
        for design, path in paths.items():
            run = measure(with_and_without_errors, path)
            seconds, ratio = run.result
            row(f"{n:,}", design, f"{seconds:.3g} s", f"{ratio:.1f}×", f"{run.peak:.2f} GB")


def other_errors(surveys):
    sizes = surveys.sizes(10_000, 1_000_000)
    paths = [path for n in sizes for path in (surveys.path(n), without_design(surveys.path(n)))]
    heading("comparison", *(f"{n:,}, {own}" for n in sizes for own in ("PSUs", "none")))
    for name, options in COMPARISONS.items():
        runs = (measure(partial(with_and_without_errors, **options), path, hard) for path in paths)
        row(name, *(f"{run.result[1]:.1f}×" for run in runs))


def jackknife(surveys):
    if not DHS.exists():
        print("Skipped: the DHS model survey is not in ../shared/data.")
        return
    histories = pplife.read_dhs(DHS)
    job = partial(tfrs, histories, ["v106", "v025", "v190"])
    fresh, _ = timed(partial(job, se=None))
    one, serial = timed(partial(job, se="jackknife", n_jobs=1), budget=30)
    two, parallel = timed(partial(job, se="jackknife", n_jobs=2), budget=20)
    require_agreement(serial, parallel, 1e-12)
    replicate = (one - fresh) / histories.women.psu.nunique()
    heading("fresh `compare(se=None)`", "a replicate over that", "`n_jobs=1`", "speed-up with 2")
    row(f"{fresh:.2f} s", f"{replicate / fresh:.2f}", f"{one:.1f} s", f"{one / two:.2f}×")


def in_districts(count, path):
    """Neighbouring PSUs make a district."""
    histories = load(path)
    psu = histories.women.psu
    return histories.assign(district=pd.Categorical((psu.astype(int) - 1) * count // psu.max()))


def districts(surveys):
    n = min(724_000, surveys.largest)
    heading("districts", "time over the total alone", "peak", "speed-up with `n_jobs=2`")
    alone = measure(partial(tfrs, by=None), surveys.path(n))
    for count in (100, 707, 2000):
        job = partial(tfrs, by="district", control="none")
        run = measure(job, surveys.path(n), partial(in_districts, count))
        require_agreement(run.result[0], alone.result[0], 1e-9)
        two = timed(partial(job, n_jobs=2), in_districts(count, surveys.path(n)))[0]
        row(
            f"{count:,}",
            f"{run.seconds / alone.seconds:.1f}×",
            f"{run.peak:.2f} GB",
            f"{run.seconds / two:.2f}×",
        )


def open_parts(folder):
    return pplife.read_parts(folder / "women", folder / "births")


def parts(surveys):
    heading("women", "in a part", "time over in memory", "peak", "peak in memory", "largest gap")
    for n in surveys.sizes(1_000_000, 10_000_000):
        whole, histories = measure(tfrs, surveys.path(n)), load(surveys.path(n))
        tables = {"women": histories.women, "births": histories.births}
        for size in (100_000, 1_000_000)[: 1 + (n > 1_000_000)]:
            folder = surveys.folder / f"{n}-{size}"
            for name, table in tables.items():
                (folder / name).mkdir(parents=True)
                for part, rows in table.groupby((table.id - 1) // size):
                    rows.to_parquet(folder / name / f"{part}.parquet")
            run = measure(tfrs, folder, open_parts)
            gap = require_agreement(run.result, whole.result, 1e-6)
            ratio = f"{run.seconds / whole.seconds:.1f}×"
            row(f"{n:,}", f"{size:,}", ratio, f"{run.peak:.2f} GB", f"{whole.peak:.2f} GB", gap)
