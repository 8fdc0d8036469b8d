"""Each transition's fit as statsmodels results. This module alone imports statsmodels."""

from __future__ import annotations

from collections.abc import Sequence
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
from pplife.errors import DataError
from pplife.models.effects import Effects
from pplife.transitions import FIRST_LABELS


class TransitionResults(GLMResults):
    """statsmodels' `GLMResults` for one transition, with design-based errors.

    The model's rows are collapsed cells, weighted by `var_weights`, but `nobs` and the BIC count
    trials. Of several imputations, it has the coefficients and errors by Rubin's rules.
    """

    def __init__(self, model: GLM, effects: Effects, errors: str) -> None:
        transition, free = effects.transition, effects.transition.solution.free
        covariance = effects.covariance[np.ix_(free, free)]
        super().__init__(model, transition.solution.params[free], covariance, 1.0, use_t=True)
        self._transition, self._effects, self._errors = transition, effects, errors
        self._first = transition.label in FIRST_LABELS
        self.nobs, self.converged = model.wnobs, transition.solution.converged
        self.df_resid_inference = effects.degrees(np.eye(len(free))[free])

    def hazard_ratios(
        self, durations: Sequence[int] | None = None, *, start_age: int = 25
    ) -> pd.DataFrame:
        """Each covariate column's hazard ratio, with its 95% interval.

        Effects change with duration, so there is a row for each of `durations`: by default 1, 3
        and 5 years, or in the first transition 10, 15 and 20 (ages 20, 25 and 30). In later
        transitions they change with the age at the start of the spell too, which is `start_age`.
        The columns ``start_age`` and ``age`` say where each ratio holds.
        """
        return self._effects.hazard_ratios(durations, start_age)

    def wald_tests(self) -> pd.DataFrame:
        """A joint test for each covariate, of its columns and their terms in time.

        The statistic is referred to F with the design's degrees of freedom (Korn and Graubard).
        """
        return self._effects.wald_tests()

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


def results_of(effects: Effects, n_trials: int, errors: str) -> Any:
    """`errors` says how the standard errors were got."""
    transition = effects.transition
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
    return GLMResultsWrapper(TransitionResults(model, effects, errors))
