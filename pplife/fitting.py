"""`fit`: one model of every transition, and life tables for any values of its covariates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife import describe
from pplife.arrays import Array
from pplife.computed import announce
from pplife.errors import DataError, choices, listing, require_one_of
from pplife.histories.parts import Women, as_women
from pplife.histories.records import TOTAL
from pplife.histories.text import require_name
from pplife.inference.linearization import score_covariances, through_information
from pplife.inference.methods import Errors, Method, estimate
from pplife.inference.replicates import Replicated, coefficients, refitted
from pplife.inference.survey import Survey
from pplife.inference.targets import Predicted, Study, Target, probabilities_of
from pplife.inference.uncertainty import NoErrors, selecting, with_errors
from pplife.life_table import LifeTable
from pplife.models import diagnostics
from pplife.models.control import (
    CONTROLS,
    Control,
    named_values,
    profile_of,
    range_warnings,
    value_of,
)
from pplife.models.diagnostics import Diagnostics
from pplife.models.formula import Terms, parse, terms_about
from pplife.models.gathering import population_of
from pplife.models.groups import FEW_WOMEN
from pplife.models.model import Recipe, fit_model
from pplife.models.population import Missing, has_levels
from pplife.models.sample import Sample, samples_of
from pplife.models.spec import Formula, Spec, resolve
from pplife.models.windows import Window, as_windows
from pplife.parallel import one_blas_thread, run
from pplife.report import plots
from pplife.tables.measures import measures_of
from pplife.transitions import START_AGE, require_transition

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In a standardized table, women differ in how they pass through the open transition, so it is
# written out for this many more births.
_EXTRA_ORDERS = 12


def fit(
    histories: Women,
    formula: Formula = None,
    *,
    window: Window | None = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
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
    se, replicates, seed, missing, n_jobs
        As for `compare`. Errors are computed when they are first asked for.

    References
    ----------
    Eini-Zinab and others (2015), multivariate analysis of fertility change in Iran (in Persian).
    """
    errors = Errors(se, replicates, seed, n_jobs)
    if len(windows := as_windows(window)) > 1:
        raise DataError("fit takes one window. Call it for each, or give the list to compare.")
    histories = as_women(histories)
    spec = resolve(spec, histories._has_marriage)
    recipe = recipe_of(parse(formula, histories.covariates), spec, histories.covariates)
    names = recipe.variables
    empirical = spec.method == "empirical"
    population = population_of(histories, names, missing, names if empirical else (), n_jobs)
    with one_blas_thread():
        sample = samples_of(population, windows, spec, n_jobs)[0]
        return Fit(sample, recipe, errors)


def recipe_of(terms: Terms, spec: Spec, known: Sequence[str]) -> Recipe:
    return Recipe(terms, {label: parse(own, known) for label, own in spec.formulas.items()})


class FittedLifeTable(LifeTable):
    """A life table from a model, whose `to_frame` has errors."""

    def __init__(self, tables: Sequence[Predicted], frame: Callable[[], pd.DataFrame]) -> None:
        """Several `tables`, one per imputation, are averaged."""
        target = tables[0][1]
        scheme = target.scheme
        if target.profile.averaged or len(tables) > 1:
            scheme = scheme.through(scheme.top + _EXTRA_ORDERS)
        super().__init__(probabilities_of(tables, scheme), scheme, target.scheme)
        self._make_frame = frame

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return self._make_frame()

    def to_frame(self) -> pd.DataFrame:
        return self._frame.copy()


class Fit:
    """The fitted models of one window. Get one from `fit`."""

    def __init__(self, _sample: Sample, _recipe: Recipe, _errors: Errors) -> None:
        self._sample, self._recipe, self._errors = _sample, _recipe, _errors
        names = _recipe.variables
        focus = names[0] if len(names) == 1 else TOTAL
        recipes = [Recipe(_recipe.terms, _recipe.by_transition, focus=focus)]
        if self.spec.method == "empirical" and names:
            strata = self._values[names].drop_duplicates().to_dict("records")
            recipes = [Recipe(stratum=stratum, focus=focus) for stratum in strata]
        self._models = list(run(partial(fit_model, _sample), recipes, _errors.n_jobs, "threads"))
        notes, warnings = describe.sample_notes([_sample])
        warnings += describe.model_warnings(_sample, self._models)
        if focus != TOTAL:
            warnings += _sample.population.factor_warnings(names)
        elif names and TOTAL in _sample.population.implied_by:
            warnings.append(
                "A model of several covariates takes the whole sample's all-women factors, which "
                "hide differences in marriage. compare() uses each covariate's own factors."
            )
        self._notes = (*describe.method_notes([_sample]), *notes, *announce(warnings))

    @property
    def window(self) -> Window:
        """The window that was fitted."""
        return self._sample.exposure.window

    @property
    def spec(self) -> Spec:
        """The spec, with `marriage` as it was settled."""
        return self._sample.exposure.spec

    @property
    def max_age(self) -> int:
        """The exact age at which the data, and so the tables, stop."""
        return self._sample.scheme.max_age

    @property
    def models(self) -> Mapping[str, Any]:
        """statsmodels results by transition, as in ``fit.models["1-2"].summary()``.

        Beside `params`, `bse` and the rest, each has `hazard_ratios()` and `wald_tests()`. With
        empirical strata the keys read ``"1-2 | education=degree"``.
        """
        return _Results(self)

    @property
    def diagnostics(self) -> Diagnostics:
        """Women, events, convergence, and what was recoded, pooled, penalized or aliased."""
        rows = [row for m in self._models for row in diagnostics.rows_of(m, self.window.label)]
        return Diagnostics(tuple(rows), self._notes)

    def life_table(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        control: Control = "means",
        **more: object,
    ) -> LifeTable:
        """The life table of women with these values, as in ``life_table(education="degree")``.

        The other covariates are controlled: held at their ``"means"``, or ``"standardized"``.
        ``"none"`` refits without them. Awkward names go in a dict: ``life_table({"my x": 1})``.
        """
        require_one_of("control", control, CONTROLS)
        present = self._values
        given = {
            require_name(name, self._recipe.variables, "this model"): value
            for name, value in named_values(values, more).items()
        }
        chosen = {name: value_of(present[name], value) for name, value in given.items()}
        with one_blas_thread():
            others = len(chosen) < len(self._recipe.variables)
            if others and (control == "none" or self.spec.method == "empirical"):
                reduced = Recipe(terms_about(self._recipe.terms, list(chosen)))
                return Fit(self._sample, reduced, self._errors).life_table(chosen)
            place = [i for i, m in enumerate(self._models) if m.recipe.stratum in ({}, chosen)]
            if not place:
                raise DataError(f"No woman in this window has {chosen}, so there is no stratum.")
            model = self._models[place[0]]
            target = Target(place[0], profile_of(model, chosen, control), model.scheme)
            table = FittedLifeTable([(model, target)], partial(self._measures, target))
            announce(
                self._table_warnings(chosen) + describe.implausible([("this table", table.tfr)])
            )
        return table

    def observed(self, by: str = "duration") -> pd.DataFrame:
        """Observed against fitted probabilities for each transition, by "duration" or "age".

        Columns: transition, `by`, at_risk and events (weighted), observed and fitted. Both
        probabilities are events over trials, a cut trial counting by its share.
        """
        require_one_of("by", by, ["duration", "age"])
        if by == "age" and not self._sample.scheme.by_age:
            raise DataError("A P_it model has no ages. Use by='duration'.")
        return diagnostics.observed_and_fitted(self._models, by)

    def plot(
        self, transition: str = "1-2", *, by: str | None = None, ax: Axes | None = None
    ) -> Axes:
        """One transition's `observed` against its fitted probabilities.

        By default by age, which is the real test: each duration has a coefficient of its own.
        """
        scheme = self._sample.scheme
        frame = self.observed(by or ("age" if scheme.by_age else "duration"))
        return plots.observed(frame, require_transition(transition, scheme), self.window.label, ax)

    def __repr__(self) -> str:
        covariates = listing(self._recipe.variables, 20) or "none"
        heading = f"Fit of {self.window.label}, ages {START_AGE}-{self.max_age - 1}"
        return f"{heading}; covariates: {covariates}\n{self.diagnostics}"

    @property
    def _values(self) -> pd.DataFrame:
        """The patterns that the window's women have."""
        return self._sample.population.patterns[self._sample.women > 0]

    def _table_warnings(self, chosen: Mapping[str, object]) -> list[str]:
        found = []
        for name, value in chosen.items():
            found += range_warnings(self._values[name], value)
            column = self._sample.population.patterns[name]
            women = self._sample.women[(column == value).to_numpy()].sum()
            if has_levels(column) and women < FEW_WOMEN:
                found.append(
                    f"Only {women:.0f} of the women have {name} = {value}, too few for a life "
                    "table. Merge this level with another."
                )
        return found

    @cached_property
    def _survey(self) -> Survey:
        survey = Survey(self._sample.population.design)
        announce(survey.warnings)
        return survey

    @cached_property
    def _fillings(self) -> list[Array]:
        return score_covariances(self._sample, self._models, self._survey, self._errors.n_jobs)

    def _measures(self, target: Target) -> pd.DataFrame:
        study = Study(self._sample, self._models, [target])
        with one_blas_thread():
            values, uncertainty, warnings = estimate([study], self._errors, lambda: self._fillings)
        if self._errors.method is not None:  # the design's own warnings are given once, by _survey
            announce(text for text in warnings if text not in self._survey.warnings)
        frame = pd.DataFrame(measures_of(target.scheme).keys, columns=["measure", "key"])
        frame = frame.assign(**with_errors(frame.measure.to_numpy(), values, uncertainty))
        return frame.dropna(subset="estimate").reset_index(drop=True)

    @cached_property
    def _coefficient_errors(self) -> tuple[list[Array], float, str]:
        """Each model's covariance matrix, the degrees of freedom, and a description."""
        models, errors = self._models, self._errors
        if errors.method is None:
            none = NoErrors(0)
            return [np.full((m.size, m.size), np.nan) for m in models], none.df, none.description
        design = f"Design: {self._sample.population.described}."
        with one_blas_thread():
            if errors.method == "linearized":
                covariances = [
                    through_information(model, through_information(model, filling).T)
                    for model, filling in zip(models, self._fillings, strict=True)
                ]
                return covariances, self._survey.df, f"Standard errors: linearized. {design}"
            study = Study(self._sample, models, [])
            plan = errors.plan(self._survey)
            results = refitted([study], plan, errors.n_jobs, coefficients)
        replicated = Replicated(results, coefficients(study, models), plan)
        announce(replicated.warnings)
        size = len(replicated.variances)
        places = np.split(
            np.arange(size), np.cumsum([model.size for model in models[:-1]], dtype=int)
        )
        covariances = [replicated.covariance(selecting(rows, size)) for rows in places]
        return covariances, replicated.df, f"{replicated.description} {design}"


class _Results(Mapping[str, Any]):
    """Builds statsmodels' objects on demand, since they hold the design written out."""

    def __init__(self, owner: Fit) -> None:
        self._owner = owner
        self._places = {
            item.label + f" | {diagnostics.describe(model)}" * bool(model.recipe.stratum): (i, step)
            for i, model in enumerate(owner._models)
            for step, item in enumerate(model.transitions)
            if item.design.n_bands  # where every probability is 0 or 1, nothing is estimated
        }

    def __getitem__(self, label: str) -> Any:
        from pplife.models.results import results_of

        if label not in self._places:
            raise KeyError(f"There is no model {label!r}. {choices(label, self._places)}")
        i, step = self._places[label]
        model = self._owner._models[i]
        covariances, df, description = self._owner._coefficient_errors
        own = model.slices[step]
        return results_of(model.transitions[step], covariances[i][own, own], df, description)

    def __contains__(self, label: object) -> bool:
        return label in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"Models of the transitions {listing(self._places, 30)}"
