"""Tests, derived figures and scenarios: how right they are, and what they cost."""

import warnings
from functools import partial

import joblib
import pandas as pd

import pplife
from benchmarks.measuring import heading, load, row, timed
from truths import scenarios
from truths.null_effects import rejected

SURVEYS = 600


def false_findings(_):
    heading("test", f"rejected at 5%, in {SURVEYS} surveys")
    for name, share in rejected(SURVEYS, n_jobs=-1).items():
        row(name, f"{share:.1%}")


def speed(surveys):
    h = load(surveys.path(min(724_000, surveys.largest)))
    heading("control", "request", "time, over that of the compare")
    for control in ("means", "standardized"):
        whole, r = timed(lambda c=control: pplife.compare(h, ["education", "residence"], control=c))

        def explained(r=r, control=control):
            gaps = [
                r.estimate(education="none", control=c) - r.estimate(education="degree", control=c)
                for c in ("none", control)
            ]
            return (1 - gaps[1] / gaps[0]).se

        requests = {"the standard error of a function of four figures": explained}
        changes = [pplife.Scale("2-3", 1.2), pplife.Borrow("2-3", residence="urban")]
        changes += [pplife.Recode("education", {"none": "primary"})] * (control != "means")
        requests |= {type(change).__name__: partial(r.scenario, change) for change in changes}
        for name, request in requests.items():
            row(control, name, f"{timed(request)[0] / whole:.2f}")


def _effects(seed, frailty):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    return scenarios.estimated_effects(scenarios.survey(8000, seed, frailty))


def scenario_effects(_):
    heading("selection", "change", "true effect", "mean estimate", "coverage")
    for frailty, count in (0, 200), (0.6, 40):
        runs = joblib.Parallel(-1)(joblib.delayed(_effects)(seed, frailty) for seed in range(count))
        for name, true in scenarios.true_effects(frailty).items():
            found = pd.DataFrame([run[name] for run in runs])
            covered = ((found.lower <= true) & (true <= found.upper)).mean()
            row(
                "yes" if frailty else "no",
                name,
                f"{true:.3f}",
                f"{found.estimate.mean():.3f}",
                f"{covered:.0%}",
            )
