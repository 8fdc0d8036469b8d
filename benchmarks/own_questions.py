"""Tests and derived figures: how often a true null is rejected, and what they cost."""

import pplife
from benchmarks.measuring import heading, load, row, timed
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
        for name, request in requests.items():
            row(control, name, f"{timed(request)[0] / whole:.2f}")
