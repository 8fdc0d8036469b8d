"""Small areas: accuracy on simulated districts and on Mexico's states, and speed."""

import warnings

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks.measuring import heading, row
from truths.areas import against_truth, districts
from truths.outside import enadid, pick

RUNS = 8
CASES = {
    "200 women, spatial pattern": {"women": 200},
    "100 women, spatial pattern": {"women": 100},
    "200 women, no spatial pattern": {"women": 200, "spatial": False},
    "100 women, no spatial pattern": {"women": 100, "spatial": False},
    "200 women, no true differences": {"women": 200, "spread": 0},
    "100 women, no true differences": {"women": 100, "spread": 0},
    "200 women, one district far out": {"women": 200, "outlier": -0.9},
}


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
