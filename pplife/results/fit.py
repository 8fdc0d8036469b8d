"""`Fit`: a model of every transition, and life tables for any values of its covariates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, announce, collecting, require_one_of, warn
from pplife.exposure.ages import covariate_notes
from pplife.exposure.groups import Group
from pplife.exposure.population import Population
from pplife.exposure.reporting import reporting_notes
from pplife.exposure.sample import Sample
from pplife.exposure.spec import Spec
from pplife.exposure.windows import Window
from pplife.inference.fit_check import fit_check_frame, limit_for
from pplife.inference.methods import StandardErrors, variances_of
from pplife.inference.misfit import Suspects, surely_within_errors, suspects_in
from pplife.inference.person_years import trials_frame
from pplife.inference.statistic import Statistic
from pplife.labels.spelling import require_name
from pplife.models import diagnostics
from pplife.models.capacity import require_room
from pplife.models.control import CONTROLS, Control, named_values, value_of
from pplife.models.diagnostics import Diagnostics
from pplife.models.fitting import fit_models
from pplife.models.formula import terms_about
from pplife.models.model import ModelRecipe
from pplife.notes.note_type import WARNING
from pplife.notes.phrases import TOTAL, Option, Phrase, listing
from pplife.notes.record import Note
from pplife.parallel import workers
from pplife.prediction.requests import TableRequest, request_for, study_of
from pplife.prediction.targets import WindowStudy
from pplife.report import model_plots
from pplife.report.table import Table
from pplife.results.cautions import caution_notes, cautions_of
from pplife.results.coefficients import Coefficients
from pplife.results.computed import (
    EstimatesWithErrors,
    PointEstimates,
    computed_from,
    within_errors,
)
from pplife.results.durations import duration_warnings
from pplife.results.estimate import Estimate
from pplife.results.fit_warning import misfit_warnings
from pplife.results.life_table import FittedLifeTable, LifeTable
from pplife.results.lone_tables import (
    every_level,
    keys_of,
    point_estimates_of,
    warnings_of_means,
    warnings_of_values,
    with_tables,
)
from pplife.results.notes import implausible, method_notes, model_warnings, sample_notes
from pplife.results.regression import regression_table
from pplife.transitions import START_AGE, require_transition

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """The fitted models of one window. Get one from `fit`."""

    def __init__(
        self,
        _samples: Sequence[Sample],
        _recipe: ModelRecipe,
        _errors: StandardErrors,
        _n_jobs: int | None,
        _fit_check: bool,
        _with_ids: Sequence[Callable[[], Population]] = (),  # each imputation's women
    ) -> None:
        self._with_ids = _with_ids
        self._recipe, self._errors = _recipe, _errors
        self._n_jobs, self._checks_fit = _n_jobs, _fit_check
        self._sample, self._announced = _samples[0], set[Note]()
        population, names = self._sample.population, _recipe.variables
        focus = names[0] if len(names) == 1 else TOTAL  # whose all-women factors apply
        recipes = [ModelRecipe(_recipe.terms, _recipe.by_transition, focus=focus)]
        if self.spec.method == "empirical" and names:
            strata = self._values[names].drop_duplicates().to_dict("records")
            recipes = [ModelRecipe(stratum=stratum, focus=focus) for stratum in strata]
        require_room(self._sample, recipes, sandwich=False)
        # By imputation. The notes, the diagnostics and the fit check describe the first.
        self._fitted = [WindowStudy(s, fit_models(s, recipes), []) for s in _samples]
        self._models = self._fitted[0].models
        self._coefficients = Coefficients(self._fitted, _errors, _n_jobs)
        notes = sample_notes([self._sample]) + model_warnings(self._sample, self._models)
        notes += covariate_notes(population, self.window, self._sample.ages, names, self.max_age)
        notes += population.level_warnings(names if focus != TOTAL else [])
        notes += population.model_warnings(names)
        notes += reporting_notes(population, {self.window.label: self.window})
        tables = every_level(self._fitted[0], _recipe)
        notes += duration_warnings(tables) + (self._misfit(tables) if _fit_check else [])
        others = sorted([*population.notes, *announce(notes)], key=lambda item: item.weight)
        self._notes = (*method_notes([self._sample]), *others)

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
        return self._coefficients

    @property
    def diagnostics(self) -> Diagnostics:
        """Women, events, convergence, and what was recoded, pooled, penalized or aliased."""
        rows = [row for m in self._models for row in diagnostics.rows_of(m, self.window.label)]
        return Diagnostics(tuple(rows), tuple(map(str, self._notes)))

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
        ``"none"`` refits without them. A level with nothing controlled is fitted to its own women,
        as in `compare`. Awkward names go in a dict: ``life_table({"my x": 1})``.
        """
        require_one_of("control", control, CONTROLS)
        present = self._values
        given = {
            require_name(name, self._recipe.variables, "this model"): value
            for name, value in named_values(values, more).items()
        }
        chosen = {name: value_of(present[name], value) for name, value in given.items()}
        with workers(self._n_jobs):
            others = len(chosen) < len(self._recipe.variables)
            if (request := self._level_request(chosen, control)) is not None:
                studies = [
                    study_of(s.sample, [request], s.sample.scheme, False) for s in self._fitted
                ]
                announce(model_warnings(self._sample, studies[0].models))
                return self._table(studies, chosen)
            if others and (control == "none" or self.spec.method == "empirical"):
                reduced = ModelRecipe(terms_about(self._recipe.terms, list(chosen)))
                samples = [study.sample for study in self._fitted]
                refitted = Fit(samples, reduced, self._errors, self._n_jobs, self._checks_fit)
                return refitted.life_table(chosen)
            place = [i for i, m in enumerate(self._models) if m.recipe.stratum in ({}, chosen)]
            if not place:
                raise DataError(f"No woman in this window has {chosen}, so there is no stratum.")
            if others and control == "means":
                announce(self._means_warnings)
            requests = [TableRequest(self._recipe, chosen, control)]
            return self._table([with_tables(s, place[0], requests) for s in self._fitted], chosen)

    def estimate(
        self,
        measure: str = "tfr",
        values: Mapping[str, object] | None = None,
        /,
        *,
        key: str | None = None,
        control: Control = "means",
        **more: object,
    ) -> Estimate:
        """One figure of the `life_table` with these values, which does arithmetic."""
        return self.life_table(values, control=control, **more).estimate(measure, key=key)

    def hazard_ratios(
        self,
        *,
        age: int = 20,
        duration: int = 2,
        start_age: int = 25,
        errors: Literal["se", "interval"] | None = "interval",
    ) -> Table:
        """The regression table: terms down, and all the transitions across.

        A ratio holds at `age` in the first transition, and in the others after `duration` years of
        a spell that began at `start_age`. With ``Spec(proportional=True)`` it holds throughout.
        """
        require_one_of("errors", errors, ["se", "interval", None])
        return self._regression_table(age, duration, start_age, errors, with_tests=False)

    def summary(self) -> Table:
        """The `hazard_ratios`, and a joint test of each covariate in each transition."""
        return self._regression_table(20, 2, 25, "interval", with_tests=True)

    def person_years(self, transition: str | None = None, *, columns: bool = False) -> pd.DataFrame:
        """The trials as a frame, for another program: a row for each woman, spell and year of age.

        Columns: id, transition, age, duration, event, offset, weight, psu, stratum, the covariates.
        The offset is the logarithm of the share of the year that lies in the window. A covariate
        with one of those names ends in ``_covariate``. Imputations follow one another, numbered
        in the column ``imputation``.

        Parameters
        ----------
        transition
            By default all of them.
        columns
            Add the model's own columns, named as its coefficients, with numbers centred. A trial
            is then left out if the model fixes its probability at 0 or 1.
        """
        require_one_of("columns", columns, [True, False])
        label = transition and require_transition(transition, self._sample.scheme)
        with workers(self._n_jobs), collecting():
            frames = [
                trials_frame(study, women(), label, columns)
                for study, women in zip(self._fitted, self._with_ids, strict=True)
            ]
        if len(frames) > 1:
            frames = [frame.assign(imputation=i) for i, frame in enumerate(frames, 1)]
        return pd.concat(frames, ignore_index=True)

    def observed(self, by: str = "duration") -> pd.DataFrame:
        """Observed against fitted probabilities for each transition, by "duration" or "age".

        Columns: transition, `by`, at_risk and events (weighted), observed and fitted. Both
        probabilities are events over trials, a cut trial counting by its share.
        """
        require_one_of("by", by, ["duration", "age"])
        if by == "age" and not self._sample.scheme.by_age:
            raise DataError(
                "A P_it model has no ages.", Phrase("Use {}.", Option("by", "duration"))
            )
        return diagnostics.observed_and_fitted(self._models, by)

    def fit_check(self) -> pd.DataFrame:
        """Observed against fitted births in each cell, as `Estimates.fit_check` gives them."""
        with workers(self._n_jobs):
            return fit_check_frame([WindowStudy(self._sample, self._models, [])])

    def plot_fit_check(self, *, ax: Axes | None = None) -> Axes:
        """Each cell's z against its fitted births, with the limits of chance."""
        frame = self.fit_check()
        return model_plots.fit_check(frame, limit_for(len(frame)), ax)

    def plot(
        self, transition: str = "1-2", *, by: str | None = None, ax: Axes | None = None
    ) -> Axes:
        """One transition's `observed` against its fitted probabilities.

        By default by age, which is the real test: each duration has a coefficient.
        """
        scheme = self._sample.scheme
        frame = self.observed(by or ("age" if scheme.by_age else "duration"))
        return model_plots.observed(
            frame, require_transition(transition, scheme), self.window.label, ax
        )

    def __repr__(self) -> str:
        covariates = listing(self._recipe.variables, 20) or "none"
        heading = f"Fit of {self.window.label}, ages {START_AGE}-{self.max_age - 1}"
        return f"{heading}; covariates: {covariates}\n{self.diagnostics}"

    @property
    def _values(self) -> pd.DataFrame:
        """The patterns that the window's women have."""
        return self._sample.population.patterns[self._sample.women > 0]

    def _regression_table(
        self, age: int, duration: int, start_age: int, errors: str | None, with_tests: bool
    ) -> Table:
        if self.spec.method == "empirical":
            raise DataError(
                "Empirical tables are strata, and have no hazard ratios.",
                Phrase("Use {}.", Option("method", "pait", of="Spec")),
            )
        if not self._recipe.variables and not with_tests:
            raise DataError(
                "This model has no covariates.", "Name some, as in fit(h, 'education')."
            )
        effects = {label: self._coefficients.effects(label) for label in self._coefficients}
        notes = [f"{self.window.label}, ages {START_AGE}-{self.max_age - 1}. {self._notes[0]}"]
        notes += [self._coefficients.description]
        notes += [str(item) for item in self._notes if item.weight == WARNING]
        titles = self._sample.population.about.titles
        return regression_table(
            effects,
            self._models[0],
            titles,
            (age, duration, start_age),
            errors,
            self.spec.proportional,
            with_tests,
            notes,
        )

    def _level_request(self, chosen: Mapping[str, object], control: str) -> TableRequest | None:
        """For one level with nothing controlled, if it has a separate model."""
        if len(chosen) != 1 or self.spec.method == "empirical":
            return None
        request = request_for(self._sample, self._recipe, *next(iter(chosen.items())), control)
        return request if request.recipe.stratum else None

    def _table(self, studies: Sequence[WindowStudy], chosen: Mapping[str, object]) -> LifeTable:
        table = FittedLifeTable([s.tables[0] for s in studies], partial(self._measures, studies))
        cautions = cautions_of(self._sample, studies[0].tables[0], chosen)
        notes = caution_notes({Group(self.window.label, "", "", ""): cautions})
        notes += self._misfit(studies[0]) if self._checks_fit else []
        for item in (
            notes
            + warnings_of_values(self._sample, chosen)
            + implausible([("this table", table.tfr)])
        ):
            warn(item)  # whatever its weight, since a lone table has no notes
        return table

    def _misfit(self, study: WindowStudy) -> list[Note]:
        suspects = self._suspects if study.models is self._models else suspects_in([study])
        computed = cache(lambda: self._computed([point_estimates_of(study)]))

        def within(moves: Array) -> Array:
            if self._errors.method and surely_within_errors(study, suspects, moves):
                return np.ones(len(moves), dtype=bool)
            return within_errors(computed(), moves)

        return misfit_warnings(Statistic.of_life_tables([study]), keys_of(study), within, suspects)

    @cached_property
    def _suspects(self) -> Suspects:
        """The fit's own models are checked once, for all its tables."""
        return suspects_in(self._fitted[:1])

    def _computed(self, parts: Sequence[PointEstimates]) -> EstimatesWithErrors:
        statistic = parts[0].statistic
        with workers(self._n_jobs), collecting():
            if len(parts) == 1 and statistic.studies[0].models is self._models:
                known = partial(self._coefficients.score_covariances, 0)
                parts = [replace(parts[0], variances=variances_of(statistic, self._errors, known))]
            return computed_from(parts, self._errors, False)

    def _measures(self, studies: Sequence[WindowStudy]) -> tuple[EstimatesWithErrors, pd.DataFrame]:
        computed = self._computed(list(map(point_estimates_of, studies)))
        # Every table would otherwise repeat the survey design's warnings.
        self._announced.update(
            announce(n for n in computed.context.notes if n not in self._announced)
        )
        return computed, computed.frame

    @cached_property
    def _means_warnings(self) -> list[Note]:
        return warnings_of_means(self._sample, self._models[0])
