"""`fit`: one model of every transition."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.errors import DataError
from pplife.exposure.population import Missing
from pplife.exposure.sample import samples_of
from pplife.exposure.spec import Formula, Spec, resolve
from pplife.exposure.windows import Window, as_windows
from pplife.inference.methods import Method, StandardErrors
from pplife.models.formula import parse, variables_of
from pplife.models.model import recipe_of
from pplife.parallel import workers
from pplife.readers.parts import changing_covariates, has_marriage
from pplife.results.fit import Fit


def fit(
    histories: Histories,
    formula: Formula = None,
    *,
    window: Window | None = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> Fit:
    """Fit a complementary log-log model to each transition.

    Parameters
    ----------
    formula
        A patsy formula without a left side (``"education + np.log(income)"``), a list of
        covariate names, or nothing.
    window
        By default the five years before the interview.
    spec
        The method and its options.
    histories, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`. Errors are computed when they are first asked for.

    References
    ----------
    Eini-Zinab and others (2015), multivariate analysis of fertility change in Iran (in Persian).
    """
    options = Options("fit", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check)
    if len(windows := as_windows(window)) > 1:
        raise DataError("fit takes one window.", "Call it for each, or give the list to compare.")
    imputations = imputations_of(histories)
    first = imputations[0]
    terms = parse(formula, first.covariates)
    changing = set(changing_covariates(first)) & set(variables_of(terms))
    spec = resolve(spec, has_marriage(first), bool(changing))
    recipe = recipe_of(terms, spec, first.covariates)
    names = recipe.variables
    with workers(n_jobs):
        grouping = names if spec.method == "empirical" else ()
        populations = [options.population(h, names, grouping) for h in imputations]
        samples = [samples_of(population, windows, spec)[0] for population in populations]
        top = max(sample.scheme.top for sample in samples)
        samples = [replace(sample, scheme=sample.scheme.through(top)) for sample in samples]
        with_ids = [partial(options.population, h, names, grouping, True) for h in imputations]
        return Fit(samples, recipe, options.errors, n_jobs, fit_check, with_ids)
