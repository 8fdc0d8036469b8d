"""The figures that the release at 38e5d54 gave."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.released.figures import CASES, figures

RELEASED = pd.read_csv(Path(__file__).parent / "38e5d54" / "figures.csv", index_col=[0, 1])


@pytest.mark.parametrize("case", CASES)
def test_estimates_and_standard_errors_are_those_of_the_release(case):
    released = RELEASED.xs(case)
    today = figures(case).loc[released.index]
    np.testing.assert_allclose(today.estimate, released.estimate, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(today.se, released.se, rtol=1e-5, atol=1e-9)
