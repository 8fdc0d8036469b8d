"""Each transition's fit as statsmodels results. This module alone imports statsmodels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM, GLMResults, GLMResultsWrapper
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pplife.arrays import Array, ratio
from pplife.errors import DataError, require_whole
from pplife.models.model import Transition
from pplife.transitions import FIRST_LABELS, START_AGE

# The degrees of freedom of (contrast, coefficient) rows.
Degrees = Callable[[Array], Any]


class TransitionResults(GLMResults):
    """statsmodels' `GLMResults` for one transition, with design-based errors.

    The model's rows are collapsed cells, weighted by `var_weights`, but `nobs` and the BIC count
    trials. Of several imputations, it has the coefficients and errors by Rubin's rules.
    """

    def __init__(
        self, model: GLM, transition: Transition, covariance: Array, degrees: Degrees, errors: str
    ) -> None:
        free = transition.solution.free
        params = transition.solution.params[free]
        super().__init__(model, params, covariance[np.ix_(free, free)], 1.0, use_t=True)
        self._transition, self._degrees, self._errors = transition, degrees, errors
        self._first = transition.label in FIRST_LABELS
        self.nobs, self.converged = model.wnobs, transition.solution.converged
        self.df_resid_inference = degrees(np.eye(len(free))[free])

    def hazard_ratios(
        self, durations: Sequence[int] | None = None, *, start_age: int = 25
    ) -> pd.DataFrame:
        """Each covariate column's hazard ratio, with its 95% interval.

        Effects change with duration, so there is a row for each of `durations`: by default 1, 3
        and 5 years, or in the first transition 10, 15 and 20 (ages 20, 25 and 30). In later
        transitions they change with the age at the start of the spell too, which is `start_age`.
        """
        design_matrix, free = self._transition.design_matrix, self._transition.solution.free
        longest = design_matrix.n_durations - 1
        if durations is None:
            durations = [t for t in ((10, 15, 20) if self._first else (1, 3, 5)) if t <= longest]
        if any(t not in range(longest + 1) for t in durations):
            raise DataError(f"durations= takes whole years from 0 to {longest}, not {durations}.")
        require_whole("start_age", start_age, START_AGE, 59)
        away = np.abs(design_matrix.grid.start + START_AGE - start_age)
        rows = []
        for j, name in enumerate(design_matrix.columns.names):
            places = [
                block.start + j for block in design_matrix.blocks if block.start + j < block.stop
            ]
            for t in durations if free[places[0]] else ():
                contrast = np.zeros(design_matrix.size)
                point = np.where(design_matrix.grid.duration == t, away, np.inf).argmin()
                contrast[places] = design_matrix.modifiers[point, : len(places)]
                effect = contrast[free] @ self.params
                error = np.sqrt(contrast[free] @ self.normalized_cov_params @ contrast[free])
                quantile = stats.t.ppf(0.975, np.min(self._degrees(contrast[None])))
                bounds = effect + np.array([0, -quantile, quantile]) * error
                bounds[0] = effect
                rows.append((name, t, *np.exp(np.minimum(bounds, 700))))
        return pd.DataFrame(rows, columns=["term", "duration", "hazard_ratio", "lower", "upper"])

    def wald_tests(self) -> pd.DataFrame:
        """A joint test for each covariate, of its columns and their terms in time.

        The statistic is referred to F with the design's degrees of freedom (Korn and Graubard).
        """
        design_matrix, solution = self._transition.design_matrix, self._transition.solution
        rows = []
        for term, columns in design_matrix.columns.places.items():
            tested = np.zeros(design_matrix.size, dtype=bool)
            for block in design_matrix.blocks:
                tested[block.start + columns[columns < block.stop - block.start]] = True
            tested &= ~solution.aliased
            contrasts, tested = np.eye(len(tested))[tested], tested[solution.free]
            covariance = self.normalized_cov_params[np.ix_(tested, tested)]
            if not tested.any() or not np.isfinite(covariance).all():
                continue
            scale = ratio(np.ones(len(covariance)), np.sqrt(np.diag(covariance)), 0)
            correlation, effects = covariance * scale * scale[:, None], self.params[tested] * scale
            df = np.linalg.matrix_rank(correlation, 1e-10)
            design_df = np.mean(self._degrees(contrasts))
            wald = effects @ np.linalg.pinv(correlation, 1e-10, hermitian=True) @ effects
            left = design_df - df + 1
            testable = df > 0 and left > 0
            p_value = stats.f.sf(wald * left / (design_df * df), df, left) if testable else np.nan
            rows.append((term, wald, df, p_value))
        return pd.DataFrame(rows, columns=["term", "wald", "df", "p_value"])

    def summary(self, alpha: float = 0.05) -> Summary:
        """The coefficients with their errors, and the joint test of each covariate."""
        transition = self._transition
        summary = Summary()
        summary.add_table_2cols(
            self,
            title=f"Complementary log-log model of transition {transition.label}",
            gleft=[
                ("Spells:", [f"{transition.n_spells:,}"]),
                ("Events:", [f"{transition.n_events:,}"]),
            ],
            gright=[
                ("Converged:", [str(transition.solution.converged)]),
                ("Penalty:", [f"{transition.design_matrix.penalty:g}"]),
            ],
        )
        summary.add_table_params(self, alpha=alpha, use_t=True)
        if len(tests := self.wald_tests()):
            rows = [[f"{r.wald:.2f}", str(r.df), f"{r.p_value:.4f}"] for r in tests.itertuples()]
            headers, stubs = ["Wald", "df", "p"], list(tests.term)
            summary.tables.append(SimpleTable(rows, headers, stubs, title="Joint tests"))
        scales = "t is (age - 25) / 15." if self._first else "t is (duration - 5) / 5."
        if "A" in transition.design_matrix.time_names:
            scales += " A is (age at the start - 25) / 10."
        summary.add_extra_txt(
            [
                self._errors,
                f"In products, {scales}",
                "Numeric covariates are centred at their means.",
            ]
        )
        return summary

    @cached_property
    def pvalues(self) -> Array:
        return 2 * stats.t.sf(np.abs(self.tvalues), self.df_resid_inference)

    @cached_property
    def tvalues(self) -> Array:
        return ratio(self.params, self.bse)


def results_of(
    transition: Transition, covariance: Array, degrees: Degrees, n_trials: int, errors: str
) -> Any:
    """`covariance` is that of all the transition's coefficients; `errors` says how it was got."""
    cells, design_matrix, solution = transition.cells, transition.design_matrix, transition.solution
    if not design_matrix.n_bands:
        raise DataError(
            f"Transition {transition.label} has no coefficients: every probability in it is 0 or 1."
        )
    n = len(cells.point)
    cell = np.concatenate([np.arange(n), cells.event_cell])
    weight = np.concatenate([cells.quiet, cells.event_weight])
    log_share = np.concatenate([np.zeros(n), np.log(cells.event_share)])
    rows = np.flatnonzero((weight > 0) & design_matrix.modelled[cells.point[cell]])
    matrix = design_matrix.matrix(
        cells.point[cell[rows]], design_matrix.columns.z[cells.pattern[cell[rows]]]
    )
    exog = pd.DataFrame(matrix, columns=design_matrix.names).loc[:, solution.free]
    model = GLM(
        pd.Series((rows >= n).astype(float), name=transition.label),
        exog,
        family=families.Binomial(families.links.CLogLog()),
        offset=log_share[rows],
        var_weights=weight[rows],
        hasconst=True,
    )
    model.wnobs, model.df_resid = n_trials, n_trials - model.df_model - 1
    return GLMResultsWrapper(TransitionResults(model, transition, covariance, degrees, errors))
