"""Groups against their known truth: thin levels, thin windows, and standardized control."""

import warnings
from unittest import mock

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks.measuring import heading, row
from truths.outside import one, pick
from truths.regimes import LARGE, LATE, MIDDLING, STOPPING, confounded, survey, truth

MIXES = {
    "like the rest": (MIDDLING, MIDDLING),
    "large families among middling": (LARGE, MIDDLING),
    "late starters among large families": (LATE, LARGE),
}
LEVELS, SURVEYS = 200, 500


def _rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def _covered(frame, value):
    return ((frame.lower <= value) & (value <= frame.upper)).mean()


def _thin_levels(level, rest, births):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    tfr = truth(level)[0]
    n = round(7 * births / tfr)  # a five-year window has a seventh of the TFR a woman
    levels = {"group": [f"level {i % LEVELS}" for i in range(n * LEVELS)]}
    h = survey([(4 * n * LEVELS, rest, {"group": "rest"}), (n * LEVELS, level, levels)], births)
    cells = []
    for threshold in (1, np.inf):
        with mock.patch("pplife.models.fitting.SEPARATE_FIT_BIRTHS", threshold):
            found = pick(pplife.compare(h, "group", control="none"))
        found = found[found.level.str.startswith("level")]
        cells += [f"{_rmse(found.estimate / tfr - 1):.1%}", f"{_covered(found, tfr):.0%}"]
    return cells


def thin_levels(_):
    print(f"{LEVELS} levels of each size, together a fifth of the women")
    heading("level", "births", "own fit: RMSE", "coverage", "borrowed: RMSE", "coverage")
    cases = [(name, births) for name in MIXES for births in (25, 50, 100, 200)]
    jobs = (joblib.delayed(_thin_levels)(*MIXES[name], births) for name, births in cases)
    for case, cells in zip(cases, joblib.Parallel(-1)(jobs), strict=True):
        row(*case, *cells)


def _thin_window(regime, seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    result = pplife.compare(survey([(300, regime, {})], seed), window=pplife.YearsBefore(0, 1))
    return one(result)


def thin_windows(_):
    print(f"{SURVEYS} surveys of 300 women, one year")
    heading("families", "true TFR", "bias", "coverage")
    for name, regime in {"large": LARGE, "middling": MIDDLING, "late and small": LATE}.items():
        jobs = (joblib.delayed(_thin_window)(regime, seed) for seed in range(SURVEYS))
        found, tfr = pd.DataFrame(joblib.Parallel(-1)(jobs)), truth(regime)[0]
        row(
            name,
            f"{tfr:.2f}",
            f"{found.estimate.mean() / tfr - 1:+.1%}",
            f"{_covered(found, tfr):.0%}",
        )


def standardized(_):
    heading(
        "towns act", "level", "true TFR", "pplife", "true mean age", "pplife", "`flexible=False`"
    )
    for alike in (True, False):
        h, true = confounded({"stop by age": STOPPING, "start late": LATE}, 400_000, 1, alike)
        new, old = (
            pplife.compare(h, ["kind", "place"], control="standardized", se=None, spec=spec)
            for spec in (pplife.Spec(), pplife.Spec(flexible=False))
        )
        for level, (tfr, mac) in true.items():
            found = [
                one(result, measure, level=level, control="standardized").estimate
                for result, measure in ((new, "tfr"), (new, "mac"), (old, "mac"))
            ]
            figures = (f"{x:.2f}" for x in (tfr, found[0], mac, *found[1:]))
            row("alike" if alike else "differently", level, *figures)


def merged_profiles(_):
    """Every standard error from merged profiles, over the one from all of them."""
    h = pplife.simulate(1500, seed=1, divorce=0.03, son_preference=0.3, child_mortality=0.1)
    random, women = np.random.default_rng(0), h.women
    h = h.assign(
        income=random.lognormal(0.4 * women.education.cat.codes),
        region=pd.Categorical(women.psu % 10),
        schooling=random.normal(women.education.cat.codes),
    )
    analyses = {
        "compare": pplife.compare,
        "life_course": lambda h, *by, **more: pplife.life_course(h, "marital", *by, **more),
        "child_loss": pplife.child_loss,
    }
    heading("analysis", "controls", "lowest", "highest")
    for name, analysis in analyses.items():
        for formula in ("income + schooling", "education + wealth + region + income"):
            options = {"formula": formula, "control": "standardized", "fit_check": False}
            merged = analysis(h, "residence", **options).to_frame().se
            with mock.patch("pplife.models.control.MOST_PROFILES", len(h)):
                ratios = merged / analysis(h, "residence", **options).to_frame().se
            row(f"`{name}`", formula, f"{ratios.min():.3f}", f"{ratios.max():.3f}")
