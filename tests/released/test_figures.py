"""The figures that the release at 38e5d54 gave."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.released.figures import CASES, figures

RELEASED = pd.read_csv(Path(__file__).parent / "38e5d54" / "figures.csv", index_col=[0, 1])


# These figures have been corrected since, as have a trend's. docs/upgrading.md says why.
CORRECTED = {
    "completion by group": "total / total",
    "child loss": "child_mortality|births_per_death|tfr_with_mortality",
}


@pytest.mark.parametrize("case", [case for case in CASES if case != "trend"])
def test_estimates_and_standard_errors_are_those_of_the_release(case):
    released = RELEASED.xs(case)
    if case in CORRECTED:
        released = released[~released.index.str.contains(CORRECTED[case])]
    today = figures(case).loc[released.index]
    np.testing.assert_allclose(today.estimate, released.estimate, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(today.se, released.se, rtol=1e-5, atol=1e-9)


def test_a_trend_is_within_a_standard_error_of_the_release():
    released = RELEASED.xs("trend")
    today = figures("trend").loc[released.index]
    assert (np.abs(today.estimate - released.estimate) < released.se).all()
