"""The covariates' hazard ratios in one transition, and their joint tests."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pplife.arrays import Array, ratio
from pplife.errors import DataError, require_whole
from pplife.models.model import Transition
from pplife.transitions import FIRST_LABELS, START_AGE

_COLUMNS = [
    "term",
    "duration",
    "hazard_ratio",
    "lower",
    "upper",
    "start_age",
    "age",
    "se",
    "p_value",
]


@dataclass(frozen=True)
class Effects:
    transition: Transition
    covariance: Array  # of all its coefficients
    degrees: Callable[[Array], Any]  # of freedom, for (contrast, coefficient) rows

    def hazard_ratios(self, durations: Sequence[int] | None, start_age: int) -> pd.DataFrame:
        design_matrix, solution = self.transition.design_matrix, self.transition.solution
        grid, longest = design_matrix.grid, design_matrix.n_durations - 1
        first, free = self.transition.label in FIRST_LABELS, solution.free
        if durations is None:
            durations = [t for t in ((10, 15, 20) if first else (1, 3, 5)) if t <= longest]
        if any(t not in range(longest + 1) for t in durations):
            raise DataError(f"durations= takes whole years from 0 to {longest}, not {durations}.")
        require_whole("start_age", start_age, START_AGE, 59)
        away, rows = np.abs(grid.start + START_AGE - start_age), []
        for j, name in enumerate(design_matrix.columns.names):
            places = [
                block.start + j for block in design_matrix.blocks if block.start + j < block.stop
            ]
            for t in durations if free[places[0]] else ():
                contrast = np.zeros(design_matrix.size)
                point = np.where(grid.duration == t, away, np.inf).argmin()
                contrast[places] = design_matrix.modifiers[point, : len(places)]
                effect = contrast @ solution.params
                error = np.sqrt(
                    contrast[free] @ self.covariance[np.ix_(free, free)] @ contrast[free]
                )
                df = np.min(self.degrees(contrast[None]))
                margin = special.stdtrit(df, 0.975) * error
                value, *limits = np.exp(np.minimum([effect, effect - margin, effect + margin], 700))
                # The later transitions of a P_it model have no ages.
                start = grid.start[point] + START_AGE if first or grid.start.any() else np.nan
                p_value = 2 * special.stdtr(df, -ratio(abs(effect), error))
                rows.append((name, t, value, *limits, start, start + t, value * error, p_value))
        return pd.DataFrame(rows, columns=_COLUMNS)

    def wald_tests(self) -> pd.DataFrame:
        design_matrix, solution = self.transition.design_matrix, self.transition.solution
        rows = []
        for term, columns in design_matrix.columns.places.items():
            tested = np.zeros(design_matrix.size, dtype=bool)
            for block in design_matrix.blocks:
                tested[block.start + columns[columns < block.stop - block.start]] = True
            tested &= ~solution.aliased & solution.free
            contrasts = np.eye(len(tested))[tested]
            covariance = self.covariance[np.ix_(tested, tested)]
            if not tested.any() or not np.isfinite(covariance).all():
                continue
            scale = ratio(np.ones(len(covariance)), np.sqrt(np.diag(covariance)), 0)
            correlation, effects = (
                covariance * scale * scale[:, None],
                solution.params[tested] * scale,
            )
            df = np.linalg.matrix_rank(correlation, 1e-10)
            design_df = np.mean(self.degrees(contrasts))
            wald = effects @ np.linalg.pinv(correlation, 1e-10, hermitian=True) @ effects
            left = design_df - df + 1
            testable = df > 0 and left > 0
            p_value = (
                special.fdtrc(df, left, wald * left / (design_df * df)) if testable else np.nan
            )
            rows.append((term, wald, df, p_value))
        return pd.DataFrame(rows, columns=["term", "wald", "df", "p_value"])
