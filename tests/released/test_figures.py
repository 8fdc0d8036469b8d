"""The figures that each release gave."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.released.figures import figures

RELEASED = {
    release: pd.read_csv(Path(__file__).parent / release / "figures.csv", index_col=[0, 1])
    for release in ("38e5d54", "d1a7387")
}
# These figures have been corrected since their release. docs/upgrading.md says why.
NEAR_AN_END = r"few / \w+ / (?:ppr / B-M|ppr / M-1|parity / 0|tfr / 1)$"
CORRECTED = {
    ("38e5d54", "completion by group"): "total / total",
    ("38e5d54", "child loss"): "child_mortality|births_per_death|tfr_with_mortality",
    ("d1a7387", "small areas"): "smoothed|2 / none / ppr / M-1",
    ("d1a7387", "small areas in regions"): "smoothed|2 / none / ppr / M-1",
    ("d1a7387", "compare thin"): NEAR_AN_END,
    ("d1a7387", "compare thin bootstrap"): NEAR_AN_END,
    ("d1a7387", "trend"): "2015 / total / total / none / mac / 3",
    ("d1a7387", "trend of all"): "2015 / total / total / none / median_age_at_birth / 3",
    ("d1a7387", "child loss"): r"rural / .* / hazard_ratio / 1-2 . t=1",
}
CASES = [
    (release, case)
    for release, frame in RELEASED.items()
    for case in frame.index.unique("case")
    if (release, case) != ("38e5d54", "trend")
]
figures_today = cache(figures)


@pytest.mark.parametrize(("release", "case"), sorted(CASES, key=lambda pair: pair[1]))
def test_estimates_and_standard_errors_are_those_of_the_release(release, case):
    released = RELEASED[release].xs(case)
    if (release, case) in CORRECTED:
        released = released[~released.index.str.contains(CORRECTED[release, case])]
    today = figures_today(case).loc[released.index]
    np.testing.assert_allclose(today.estimate, released.estimate, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(today.se, released.se, rtol=1e-5, atol=1e-9)


def test_a_trend_is_within_a_standard_error_of_the_release_before_its_correction():
    released = RELEASED["38e5d54"].xs("trend")
    today = figures_today("trend").loc[released.index]
    assert (np.abs(today.estimate - released.estimate) < released.se).all()


@pytest.mark.parametrize("case", ["small areas", "small areas in regions"])
def test_smoothed_tfrs_are_those_of_the_release_within_the_error_of_their_draws(case):
    released = RELEASED["d1a7387"].xs(case).filter(like="smoothed / tfr", axis=0)
    today = figures_today(case).loc[released.index]
    np.testing.assert_allclose(today.estimate, released.estimate, rtol=0.002)
    np.testing.assert_allclose(today.se, released.se, rtol=0.1)
