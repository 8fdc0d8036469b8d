"""`compare`: life tables for each level of each covariate, with and without control."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pplife.analyses.by_level import Wanted, with_work
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import FittedGroups, Question, fit_each_imputation
from pplife.exposure.population import Missing
from pplife.exposure.spec import Formula, Spec
from pplife.exposure.windows import Windows, as_windows
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.statistic import Statistic
from pplife.models.control import Control
from pplife.parallel import workers
from pplife.results.comparison import Comparison
from pplife.results.computed import PointEstimates
from pplife.results.fitted_tables import FittedTables
from pplife.tables.measures import measures_of


def compare(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    window: Windows = None,
    control: Control = "means",
    formula: Formula = None,
    at: Mapping[str, Sequence[float]] | None = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> Comparison:
    """Life tables for the whole sample and for each level, uncontrolled and controlled.

    Parameters
    ----------
    histories
        From a reader, or in parts. A list holds imputations of the same women, which are combined
        by Rubin's rules.
    by
        The covariates to report. ``"education:residence"`` crosses two of them.
    window
        One window or a list. By default the five years before the interview.
    control
        ``"standardized"`` averages over the women's own values of the other covariates, and is
        the better choice. ``"means"``, the papers' method, holds them at their means among the
        women at risk. ``"none"`` gives uncontrolled results alone.
    formula
        Terms for the controlled model: further controls, interactions or transformations. Any
        covariate in `by` that it does not mention is added.
    at
        The values at which to report numeric covariates, as in ``{"income": [100, 500]}``.
    spec
        The method and its options.
    se
        ``"linearized"``, ``"jackknife"``, ``"bootstrap"`` or None.
    replicates, seed
        For the bootstrap, and for the jackknife of a sample without PSUs: 200 by default.
    missing
        What to do with women who lack a covariate: ``"raise"``, ``"drop"`` them from every
        model, or keep them as a ``"level"``.
    n_jobs
        joblib workers. Results do not depend on it.
    fit_check
        Whether to compare observed with fitted births, and warn where a figure is in doubt.
    """
    options = Options("compare", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check)
    windows = as_windows(window)
    imputations = imputations_of(histories)
    question = Question.of(imputations[0], by, control, formula, at, spec)
    with workers(n_jobs):
        wanted = Wanted(options.errors, fit_check)
        prepared = fit_each_imputation(imputations, question, windows, options, wanted=wanted)
        parts = [life_table_measures(imputation) for imputation in prepared]
    settings = {"window": [w.label for w in windows], **question.settings}
    computed = options.computed(parts, imputations[0], settings)
    studies = [imputation.studies for imputation in prepared]
    return Comparison(
        computed, FittedTables(studies, prepared[0].places, options.errors, question.full)
    )


def life_table_measures(prepared: FittedGroups) -> PointEstimates:
    targets = [target for study in prepared.studies for target in study.targets]
    keys = [measures_of(target.scheme).keys for target in targets]
    estimates = prepared.stated(keys, Statistic.of_life_tables(prepared.studies))
    return with_work(estimates, prepared.work)
