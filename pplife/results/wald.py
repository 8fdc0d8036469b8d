"""`wald_test`: whether several figures are all 0."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from pplife.arrays import Array, consecutive, ratio
from pplife.inference.uncertainty import selecting
from pplife.results.estimate import Estimate, jointly, required_estimates, workers_for


class WaldTest(NamedTuple):
    """What `wald_test` returns.

    Attributes
    ----------
    wald, df
        The statistic, and the number of the figures that do not follow from the others.
    p_value
        From the F distribution, which allows for the standard errors being estimates themselves.
    marks
        Those of the figures that were tested.
    """

    wald: float
    df: int
    p_value: float
    marks: str = ""

    def __repr__(self) -> str:
        p_value = "< 0.001" if self.p_value < 0.0005 else f"= {self.p_value:.3f}"
        degrees = f"{self.df} degree{'s' * (self.df != 1)} of freedom"
        return f"Wald test: {self.wald:.2f} on {degrees}, p {p_value} {self.marks}".rstrip()


def wald_test(estimates: Iterable[Estimate]) -> WaldTest:
    """Test that these figures are all 0, as in ``wald_test([x - y, x - z])``."""
    return wald_tests([required_estimates(estimates, "wald_test")])[0]


def wald_tests(sets: Sequence[Sequence[Estimate]]) -> list[WaldTest]:
    """Many tests, from one pass over the women for each few hundred figures."""
    tests, waiting = [], list[Sequence[Estimate]]()
    for number, estimates in enumerate(sets, 1):
        waiting.append(estimates)
        if sum(map(len, waiting)) > _AT_A_TIME or number == len(sets):
            tests += _together(waiting)
            waiting = []
    return tests


_AT_A_TIME = 200


def _together(sets: Sequence[Sequence[Estimate]]) -> list[WaldTest]:
    every = [one for estimates in sets for one in estimates]
    if not every:
        return [WaldTest(np.nan, 0, np.nan)] * len(sets)
    joined, weights = jointly(every)
    with workers_for(every):
        matrix = joined.covariance(weights)
    size = len(joined.variances)
    degrees = joined.degrees(selecting(np.arange(size), size), joined.variances)
    tests = []
    for estimates, rows in zip(sets, consecutive(map(len, sets)), strict=True):
        values = np.array([one.value for one in estimates])
        parts = weights[rows].toarray() * np.sqrt(np.nan_to_num(joined.variances).clip(0))
        marks = "".join(dict.fromkeys("".join(one.marks for one in estimates)))
        tests.append(
            WaldTest(*_tested(values, matrix[rows, rows], parts, degrees, joined.df), marks)
        )
    return tests


def _tested(
    values: Array, matrix: Array, parts: Array, degrees: Array, design_df: float
) -> tuple[float, int, float]:
    """The statistic, its rank and the p-value.

    `parts` has each (tested, underlying) figure's slope times its standard error, and `degrees` are
    those of the underlying figures. Of two corrections the more cautious is taken: Korn and
    Graubard's for the PSUs of the whole design, and Johansen's for figures that each rest on few.
    Both assume normal PSUs of one size, and reject a true null in 8% to 29% of the simulated
    surveys of the benchmark test-size. So for several figures they get half the degrees of freedom,
    and allow for the sandwich's own bias.
    """
    if not len(values) or not np.isfinite(matrix).all():
        return np.nan, len(values), np.nan
    scale = ratio(np.ones(len(values)), np.sqrt(np.diag(matrix).clip(0)), 0)
    inverse, rank = linalg.pinvh(matrix * scale * scale[:, None], atol=1e-9, return_rank=True)
    wald = float(values * scale @ inverse @ (values * scale))
    # Too few PSUs also lower the rank, and must not pass for figures that follow from the others.
    design_df = min(design_df, 1e9)
    if not rank or design_df < rank or (design_df == rank < len(values)):
        return np.nan, rank, np.nan
    shrunk = wald
    if rank > 1:
        shrunk /= 1 + 1 / degrees[parts.any(axis=0)].min()
        design_df, degrees = max(design_df / 2, rank), degrees / 2
    left = design_df - rank + 1
    p_value = special.fdtrc(rank, left, shrunk * left / (design_df * rank))
    parts = parts * scale[:, None]
    leverage = (linalg.pinvh(parts @ parts.T, atol=1e-9) @ parts * parts).sum(axis=0)
    if spread := (leverage**2 / degrees).sum():
        divisor = rank + 2 * spread - 6 * spread / (rank + 2)
        p_value = max(
            p_value, special.fdtrc(rank, rank * (rank + 2) / (3 * spread), shrunk / divisor)
        )
    return wald, rank, float(p_value)
