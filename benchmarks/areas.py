"""Small areas: accuracy on simulated districts and on Mexico's states, and speed."""

import warnings
from functools import cache
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
from scipy import ndimage

import pplife
from benchmarks import known
from benchmarks.known import JANUARY_2020
from benchmarks.measuring import DHS, heading, row
from benchmarks.outside import pick

HABITS = known.Habits(21, (0.85, 0.55, 0.42, 0.35, 0.3))
PSU_SPREAD, PSU_WOMEN, RUNS = 0.1, 25, 8
CASES = {
    "200 women, spatial pattern": {"women": 200},
    "100 women, spatial pattern": {"women": 100},
    "200 women, no spatial pattern": {"women": 200, "spatial": False},
    "100 women, no spatial pattern": {"women": 100, "spatial": False},
    "200 women, no true differences": {"women": 200, "spread": 0},
    "100 women, no true differences": {"women": 100, "spread": 0},
    "200 women, one district far out": {"women": 200, "outlier": -0.9},
}


@cache
def _truths():
    """TFR, MAC and the ratio 2-3 by a district's log factor, as a mean over its PSUs."""
    shifts = np.linspace(-1.6, 1.2, 57)
    births = np.array([known.exact(HABITS, lambda _, s=s: np.exp(s)) for s in shifts])
    births = ndimage.gaussian_filter1d(births, PSU_SPREAD / 0.05, axis=0, mode="nearest")
    by_order, ages = births.sum(axis=1), np.arange(births.shape[1]) // 12 + 0.5
    tfr = by_order.sum(axis=1)
    mac = births.sum(axis=2) @ ages / tfr
    return shifts, {"tfr": tfr, "mac": mac, "ppr": by_order[:, 2] / by_order[:, 1]}


def districts(seed, women=200, shape=(10, 12), spatial=True, spread=0.17, outlier=None):
    """Simulated districts on a grid: their histories, pairs of neighbours and true figures."""
    random, n = np.random.default_rng(seed), shape[0] * shape[1]
    field = ndimage.gaussian_filter(random.normal(size=shape), 2) if spatial else np.zeros(shape)
    field = field / (field.std() or 1) + random.normal(0, 0.3, shape)
    shift = spread * (field.ravel() - field.mean()) / field.std()
    if outlier:
        shift[n // 2] = outlier
    psu = np.arange(n * women) // PSU_WOMEN
    district = np.arange(n * women) // women
    factor = np.exp(shift[district] + random.normal(0, PSU_SPREAD, psu[-1] + 1)[psu])
    names = np.array([f"d{i}" for i in range(n)])
    born = JANUARY_2020 - random.integers(15 * 12, 50 * 12, n * women)
    columns = {
        "psu": psu,
        "district": names[district],
        "region": [f"r{i}" for i in district // (2 * shape[1])],
    }
    tables = known.frames(HABITS, born, JANUARY_2020, random, lambda _: factor, **columns)
    grid = names.reshape(shape)
    pairs = [
        *zip(grid[1:].flat, grid[:-1].flat, strict=True),
        *zip(grid[:, 1:].flat, grid[:, :-1].flat, strict=True),
    ]
    shifts, truths = _truths()
    truth = pd.DataFrame({m: np.interp(shift, shifts, v) for m, v in truths.items()}, names)
    return SimpleNamespace(histories=known.histories(tables), pairs=pairs, truth=truth)


def against_truth(result, truth, measure="tfr", key="all"):
    """By control: the squared errors, and whether the intervals cover."""
    frame = pick(result, measure, key, covariate="district")
    true = truth[measure][frame.level].to_numpy()
    return frame.assign(
        square=(frame.estimate - true) ** 2, covers=(frame.lower <= true) & (true <= frame.upper)
    )


def _run(seed, case):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    data = districts(seed, **case)
    result = pplife.small_areas(data.histories, "district", neighbours=data.pairs, fit_check=False)
    frames = (
        against_truth(result, data.truth, *key)
        for key in (("tfr", "all"), ("mac", "all"), ("ppr", "2-3"))
    )
    notes = result.notes_frame()
    return pd.concat(frames).assign(warned=(notes.code == "unusual-area").any())


def accuracy(_, runs=RUNS):
    heading(
        "case",
        "measure",
        "RMSE, direct",
        "RMSE, smoothed",
        "ratio",
        "coverage",
        "runs with a warning",
    )
    for name, case in CASES.items():
        frame = pd.concat(
            joblib.Parallel(2)(joblib.delayed(_run)(seed, case) for seed in range(runs))
        )
        for measure, rows in frame.groupby("measure", sort=False):
            rmse = np.sqrt(rows.groupby("control").square.mean())
            smoothed = rows[rows.control == "smoothed"]
            figures = (
                f"{x:.3f}"
                for x in (rmse["none"], rmse["smoothed"], rmse["smoothed"] / rmse["none"])
            )
            row(
                name,
                measure,
                *figures,
                f"{smoothed.covers.mean():.0%}",
                f"{rows.warned.mean():.0%}",
            )
    data = districts(0, 5000, (5, 6))
    frame = pick(
        pplife.small_areas(data.histories, "district", neighbours=data.pairs), covariate="district"
    )
    direct, smoothed = (rows.set_index("level") for _, rows in frame.groupby("control"))
    gap = ((smoothed.estimate - direct.estimate) / direct.se).abs()
    print(f"\n5,000 women a district: the largest move is {gap.max():.2f} standard errors")


def enadid():
    folder = DHS.parent
    h = pplife.read_histories(folder / "enadid2014_women.csv", folder / "enadid2014_births.csv")
    names = pd.read_csv(folder / "enadid2014_states.csv").set_index("state").name
    return h.assign(state=h.women.state.map(names))


def mexico(_):
    """One PSU in ten is read as a survey of its own, and judged by the other nine."""
    h = enadid()
    women, births = h.women, h.births
    heading("split", "RMSE, direct", "RMSE, smoothed")
    for split in range(10):
        inside = women.psu % 10 == split
        tenth = pplife.read_histories(women[inside], births[births.id.isin(women.id[inside])])
        rest = pplife.compare(h.subset(~inside), "state", control="none", se=None, fit_check=False)
        truth = pick(rest, covariate="state").set_index("level").estimate
        frame = pick(pplife.small_areas(tenth, "state"), covariate="state")
        squares = (frame.estimate - truth[frame.level].to_numpy()) ** 2
        row(split, *(f"{x:.3f}" for x in np.sqrt(squares.groupby(frame.control).mean())))
