"""`Fit`: a model of every transition, and life tables for any values of its covariates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, announce, require_one_of, warn
from pplife.exposure.ages import covariate_notes
from pplife.exposure.groups import Group, Groups
from pplife.exposure.population import has_levels
from pplife.exposure.reporting import reporting_notes
from pplife.exposure.sample import Sample
from pplife.exposure.spec import Spec
from pplife.exposure.windows import Window
from pplife.inference.fit_check import fit_check_frame, limit_for
from pplife.inference.linearization import score_covariances
from pplife.inference.methods import StandardErrors, coefficient_covariances, estimate
from pplife.inference.statistic import Statistic
from pplife.inference.survey import Survey
from pplife.inference.uncertainty import Uncertainty, WithDegrees, with_errors
from pplife.labels.spelling import plain, require_name
from pplife.measures import FEW_WOMEN
from pplife.models import diagnostics
from pplife.models.capacity import require_room
from pplife.models.control import (
    CONTROLS,
    Control,
    named_values,
    profiles_of,
    range_warnings,
    value_of,
)
from pplife.models.diagnostics import Diagnostics
from pplife.models.fitting import fit_models
from pplife.models.formula import terms_about
from pplife.models.margins import groupings_of
from pplife.models.model import ModelRecipe
from pplife.notes.phrases import TOTAL, Level, Option, Phrase, choices, listing
from pplife.notes.record import Note, note
from pplife.parallel import workers
from pplife.prediction.requests import TableRequest, request_for, study_of, target_of
from pplife.prediction.targets import TargetTable, WindowStudy, probabilities_of
from pplife.report import plots
from pplife.results.cautions import caution_notes, cautions_of, means_warnings
from pplife.results.computed import KEYS
from pplife.results.fit_warning import misfit_warnings
from pplife.results.life_table import FittedLifeTable, LifeTable
from pplife.results.notes import (
    implausible,
    method_notes,
    model_warnings,
    sample_notes,
    survey_design_note,
)
from pplife.tables.measures import measures_of
from pplife.transitions import START_AGE, require_transition

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """The fitted models of one window. Get one from `fit`."""

    def __init__(
        self,
        _sample: Sample,
        _recipe: ModelRecipe,
        _errors: StandardErrors,
        _n_jobs: int | None,
        _fit_check: bool,
    ) -> None:
        self._checks_fit = _fit_check
        self._n_jobs = _n_jobs
        self._announced: set[Note] = set()
        self._sample, self._recipe, self._errors = _sample, _recipe, _errors
        names = _recipe.variables
        focus = names[0] if len(names) == 1 else TOTAL  # whose all-women factors apply
        recipes = [ModelRecipe(_recipe.terms, _recipe.by_transition, focus=focus)]
        if self.spec.method == "empirical" and names:
            strata = self._values[names].drop_duplicates().to_dict("records")
            recipes = [ModelRecipe(stratum=stratum, focus=focus) for stratum in strata]
        require_room(_sample, recipes, sandwich=False)
        self._models = fit_models(_sample, recipes)
        population = _sample.population
        notes = sample_notes([_sample]) + model_warnings(_sample, self._models)
        notes += covariate_notes(population, self.window, _sample.ages, names, self.max_age)
        notes += population.warnings
        if focus != TOTAL:
            notes += population.level_warnings(names)
        notes += population.model_warnings(names)
        notes += reporting_notes(population, {self.window.label: self.window})
        notes += self._misfit(self._every_level()) if _fit_check else []
        others = sorted([*population.notes, *announce(notes)], key=lambda item: item.weight)
        self._notes = (*method_notes([_sample]), *others)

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
            if (study := self._level_study(chosen, control)) is not None:
                announce(model_warnings(self._sample, study.models))
                return self._table(study, chosen)
            others = len(chosen) < len(self._recipe.variables)
            if others and (control == "none" or self.spec.method == "empirical"):
                reduced = ModelRecipe(terms_about(self._recipe.terms, list(chosen)))
                return Fit(
                    self._sample, reduced, self._errors, self._n_jobs, self._checks_fit
                ).life_table(chosen)
            place = [i for i, m in enumerate(self._models) if m.recipe.stratum in ({}, chosen)]
            if not place:
                raise DataError(f"No woman in this window has {chosen}, so there is no stratum.")
            request, scheme = TableRequest(self._recipe, chosen, control), self._sample.scheme
            target = target_of(self._sample, self._models, place[0], request, scheme)
            if others and control == "means":
                announce(self._means_warnings)
            return self._table(WindowStudy(self._sample, self._models, [target]), chosen)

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
        return plots.fit_check(frame, limit_for(len(frame)), ax)

    def plot(
        self, transition: str = "1-2", *, by: str | None = None, ax: Axes | None = None
    ) -> Axes:
        """One transition's `observed` against its fitted probabilities.

        By default by age, which is the real test: each duration has a coefficient.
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

    def _level_study(self, chosen: Mapping[str, object], control: str) -> WindowStudy | None:
        """For one level with nothing controlled, if it has a separate model."""
        if len(chosen) != 1 or self.spec.method == "empirical":
            return None
        request = request_for(self._sample, self._recipe, *next(iter(chosen.items())), control)
        if not request.recipe.stratum:
            return None
        return study_of(self._sample, [request], self._sample.scheme, sandwich=False)

    def _table(self, study: WindowStudy, chosen: Mapping[str, object]) -> LifeTable:
        table = FittedLifeTable(study.tables, partial(self._measures, study))
        cautions = cautions_of(self._sample, study.tables[0], chosen)
        notes = caution_notes({Group(self.window.label, "", "", ""): cautions})
        notes += self._misfit(study) if self._checks_fit else []
        for item in notes + self._table_warnings(chosen) + implausible([("this table", table.tfr)]):
            warn(item)  # whatever its weight, since a lone table has no notes
        return table

    def _every_level(self) -> WindowStudy:
        """The tables that the fit is judged by: each level's, with the others at their means."""
        model, requests = self._models[0], []
        for grouping in groupings_of(model) if len(model.patterns.columns) else ():
            column = model.patterns[grouping.covariate]
            typical = (
                grouping.levels if has_levels(column) else column.groupby(grouping.code).median()
            )
            requests += [
                TableRequest(self._recipe, {grouping.covariate: x}, "means") for x in typical
            ]
        targets = [
            target_of(self._sample, self._models, 0, request, self._sample.scheme)
            for request in requests or [TableRequest(self._recipe, {}, "means")]
        ]
        return WindowStudy(self._sample, self._models, targets)

    def _misfit(self, study: WindowStudy) -> list[Note]:
        rows = [
            (
                self.window.label,
                ", ".join(target.covariates) or TOTAL,
                ", ".join(map(plain, target.covariates.values())) or TOTAL,
                "means" if len(model.recipe.variables) > len(target.covariates) else "none",
                *key,
            )
            for model, target in study.tables
            for key in measures_of(target.scheme).keys
        ]
        statistic = Statistic.of_life_tables([study])
        standard_errors = cache(lambda: np.sqrt(self._estimated(statistic)[1].variances.clip(0)))
        return misfit_warnings(statistic, pd.DataFrame(rows, columns=KEYS), standard_errors)

    def _estimated(self, statistic: Statistic) -> tuple[Array, Uncertainty, list[Note]]:
        shared = statistic.studies[0].models is self._models
        with workers(self._n_jobs):
            return estimate(
                [statistic], self._errors, (lambda: self._score_covariances) if shared else None
            )

    @cached_property
    def _means_warnings(self) -> list[Note]:
        sample, model = self._sample, self._models[0]
        tfr = {}
        for control, fitted in {
            "none": fit_models(sample, [ModelRecipe()])[0],
            "means": model,
        }.items():
            target = TargetTable(0, profiles_of(fitted, {}, control), sample.scheme)
            table = LifeTable(probabilities_of([(fitted, target)], sample.scheme), sample.scheme)
            tfr[Group(self.window.label, TOTAL, TOTAL, control)] = table.tfr
        return means_warnings(tfr)

    def _table_warnings(self, chosen: Mapping[str, object]) -> list[Note]:
        warnings = []
        for name, value in chosen.items():
            warnings += range_warnings(self._values[name], value)
            column = self._sample.population.patterns[name]
            women = self._sample.women[(column == value).to_numpy()].sum()
            if has_levels(column) and women < FEW_WOMEN:
                warnings.append(note("thin-table", women=women, level=Level(name, str(value))))
        return warnings

    @cached_property
    def _score_covariances(self) -> list[Array]:
        require_room(self._sample, [model.recipe for model in self._models], sandwich=True)
        return score_covariances(
            self._sample, self._models, Survey(self._sample.population.survey_design)
        )

    def _announce_once(self, notes: Sequence[Note]) -> None:
        """Every table would otherwise repeat the survey design's warnings."""
        self._announced.update(announce(item for item in notes if item not in self._announced))

    def _measures(self, study: WindowStudy) -> pd.DataFrame:
        values, uncertainty, warnings = self._estimated(Statistic.of_life_tables([study]))
        self._announce_once(warnings)
        frame = pd.DataFrame(measures_of(self._sample.scheme).keys, columns=["measure", "key"])
        chosen = study.targets[0].covariates
        psus = Groups(self._sample.population, list(chosen)).psus
        groups = [(TOTAL, TOTAL), *((name, str(value)) for name, value in chosen.items())]
        fewest = min(psus.get(group, np.inf) for group in groups)
        uncertainty = WithDegrees(uncertainty, np.full(len(values), max(fewest - 1, 1)))
        frame = frame.assign(**with_errors(frame.measure.to_numpy(), values, uncertainty))
        return frame.dropna(subset="estimate").reset_index(drop=True)

    @cached_property
    def _coefficient_errors(self) -> tuple[list[Array], float, str]:
        """Each model's covariance matrix, the degrees of freedom, and a description."""
        study = WindowStudy(self._sample, self._models, [])
        with workers(self._n_jobs):
            matrices, df, notes = coefficient_covariances(
                study, self._errors, lambda: self._score_covariances
            )
        self._announce_once(notes)
        return matrices, df, f"{notes[0]} {survey_design_note(self._sample.population)}"


class _Results(Mapping[str, Any]):
    """Builds statsmodels' objects on demand, since they hold the design written out."""

    def __init__(self, owner: Fit) -> None:
        self._owner = owner
        self._places = {}
        for i, model in enumerate(owner._models):
            stratum = f" | {diagnostics.describe(model)}" if model.recipe.stratum else ""
            for step, transition in enumerate(model.transitions):
                if transition.design_matrix.n_bands:  # else every probability is 0 or 1
                    self._places[transition.label + stratum] = i, step

    def __getitem__(self, label: str) -> Any:
        from pplife.models.statsmodels_results import results_of

        if label not in self._places:
            raise KeyError(f"There is no model {label!r}. {choices(label, self._places)}")
        i, step = self._places[label]
        model = self._owner._models[i]
        covariances, df, description = self._owner._coefficient_errors
        place = model.slices[step]
        return results_of(model.transitions[step], covariances[i][place, place], df, description)

    def __contains__(self, label: object) -> bool:
        return label in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"Models of the transitions {listing(self._places, 30)}"
