"""The fit check: its false alarms, its cost, and what it says of real surveys."""

import warnings
from functools import partial

import joblib
import numpy as np

import pplife
from benchmarks.measuring import heading, in_turns, row
from truths.outside import DHS, real_surveys

THREE = ["education", "residence", "wealth"]


def misfit(result):
    notes = result.notes_frame()
    return notes[notes.code == "misfit"]


def _warns(n, seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    result = pplife.compare(pplife.simulate(n, seed=seed), THREE, control="standardized")
    return not misfit(result).empty


def study(_):
    heading("women", "surveys", "with a warning", "time with the check, over without")
    for n, count in ((1000, 100), (10_000, 100), (700_000, 10)):
        warned = joblib.Parallel(-1)(joblib.delayed(_warns)(n, seed) for seed in range(count))
        call = partial(pplife.compare, pplife.simulate(n, seed=1), THREE)
        _, ratio = in_turns(call, partial(call, fit_check=False), 60)
        row(f"{n:,}", count, f"{np.mean(warned):.0%}", f"{ratio:.2f}")
    if DHS.exists():
        _real()


def _real():
    data, surveys = DHS.parent, real_surveys()
    enadid = pplife.read_histories(data / "enadid2014_women.csv", data / "enadid2014_births.csv")
    heading("survey", "analysis", "cells", "largest z", "figures marked", "the worst cell")
    for name, h, by in (
        ("Colombia", surveys["colombia"], ["v702", "v703"]),
        ("DHS model", surveys["dhs"], ["v106", "v025"]),
        ("NSFG", surveys["nsfg"], ["education", "origin"]),
        ("ENADID", enadid.assign(state=lambda women: women.state.astype("category")), ["state"]),
    ):
        for call, result in (
            (f"`compare` by {' and '.join(by)}", pplife.compare(h, by, missing="level")),
            ("`trend`", pplife.trend(h)),
        ):
            cells = result.fit_check()
            worst = cells.loc[cells.z.abs().idxmax()]
            where = f"{worst.level}, {worst.by} {worst.cell}"
            counts = f"{worst.observed:,.0f} observed, {worst.fitted:,.0f} fitted"
            row(name, call, len(cells), f"{worst.z:.1f}", len(misfit(result)), f"{where}: {counts}")
