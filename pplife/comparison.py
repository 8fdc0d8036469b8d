"""`compare`: life tables for each level of each covariate, with and without control."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pplife import describe
from pplife.arrays import Array
from pplife.errors import DataError, listing, require_one_of
from pplife.estimates import KEYS, SUMMARY, Context, Estimates, announce, index_of
from pplife.fitting import FittedLifeTable, recipe_of
from pplife.histories.core import BirthHistories, records_of
from pplife.histories.records import TOTAL
from pplife.histories.text import plain, require_name
from pplife.inference.contrasts import explained_share
from pplife.inference.methods import Errors, Method, estimate
from pplife.inference.targets import Study, Target, probabilities_of
from pplife.inference.uncertainty import Uncertainty
from pplife.models.control import CONTROLS, Control, profile_of, range_warnings, value_of
from pplife.models.diagnostics import Diagnostics, rows_of
from pplife.models.formula import names_of, parse, terms_about, variables_of
from pplife.models.groups import Groups, check_group_names, group_name, thin_warnings
from pplife.models.model import Model, Recipe, fit_model
from pplife.models.population import Missing, population_of
from pplife.models.sample import Sample, samples_of
from pplife.models.spec import Formula, Spec, resolve
from pplife.models.windows import Window, Windows, as_windows
from pplife.parallel import one_blas_thread, run
from pplife.tables.decomposition import stepwise_replacement
from pplife.tables.life_table import LifeTable
from pplife.tables.measures import measures_of
from pplife.transitions import START_AGE

Group = tuple[str, str, str, str]  # window, covariate, level, control
Tables = dict[Group, tuple[Model, Target]]


def compare(
    histories: BirthHistories,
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
) -> Comparison:
    """Life tables for the whole sample and for each level, uncontrolled and controlled.

    Parameters
    ----------
    by
        The covariates to report.
    window
        One window or a list. By default the five years before the interview.
    control
        ``"means"`` holds the other covariates at their means among the women at risk;
        ``"standardized"`` averages over the women's own values; ``"none"`` gives uncontrolled
        results alone.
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
    """
    errors = Errors(se, replicates, seed, n_jobs)
    require_one_of("control", control, CONTROLS)
    windows = as_windows(window)
    spec = resolve(spec, records_of(histories).married is not None)
    known = histories.covariates
    names = names_of(by, known)
    check_group_names(names)
    values = {
        require_name(name, names, "by="): np.ravel(v).tolist() for name, v in (at or {}).items()
    }
    terms = parse(formula, known)
    terms += parse([name for name in names if name not in variables_of(terms)], known)
    full = recipe_of(terms, spec, known)
    method = []
    if spec.method == "empirical":
        if values or formula or control == "standardized":
            raise DataError(
                "method='empirical' takes covariates only as strata, so it has no at=, formula= "
                "or control. Use method='pait'."
            )
        control = "none"
        method += ["Empirical tables are strata, so none is controlled."] * (len(names) > 1)
    if control != "none" and names:
        method.append(describe.control_note(control, full.variables))

    population = population_of(histories, full.variables, missing, set(names) - set(values))
    with one_blas_thread():
        samples = samples_of(population, windows, spec, n_jobs)
        top = max(sample.scheme.top for sample in samples)
        studies, tables = [], {}
        warnings = population.factor_warnings(names)
        for sample in samples:
            wanted = list(_wanted(sample, names, values, full, control, warnings))
            study = _study(sample, wanted, top, n_jobs)
            studies.append(study)
            for (group, _, _), target in zip(wanted, study.targets, strict=True):
                tables[group] = study.models[target.model], target
            warnings += describe.model_warnings(sample, study.models)
        estimates, uncertainty, of_errors = estimate(studies, errors)

    groups = Groups(population, names, n_jobs)
    labels = [window.label for window in windows]
    women = pd.concat(
        [groups.distribution(w, s.women, s.weight) for w, s in zip(labels, samples, strict=True)],
        ignore_index=True,
    )
    index = index_of([(group, measures_of(t.scheme).keys) for group, (_, t) in tables.items()])
    tfr = estimates[(index.measure == "tfr") & (index.key == "all")]
    named = [group_name(*group[1:3]) for group in tables]
    notes, of_samples = describe.sample_notes(samples)
    warnings = [*of_samples, *thin_warnings(women), *warnings, *of_errors]
    warnings += describe.implausible(list(zip(named, tfr, strict=True)))
    notes += groups.notes(women) + (groups.leverage_notes(women) if se == "linearized" else [])
    context = Context(
        sample=women,
        ages={w: (START_AGE, s.scheme.max_age) for w, s in zip(labels, samples, strict=True)},
        method=(*describe.method_notes(samples), *method),
        notes=(*notes, *announce(warnings)),
    )
    return Comparison(index, estimates, uncertainty, context, tables)


def _wanted(
    sample: Sample,
    names: Sequence[str],
    at: Mapping[str, Sequence[object]],
    full: Recipe,
    control: Control,
    warnings: list[str],
) -> Iterator[tuple[Group, Recipe, dict[str, object]]]:
    """Each table to make: its group, the model that it needs, and its covariate's value."""
    window, population = sample.exposure.window.label, sample.population
    yield (window, TOTAL, TOTAL, "none"), Recipe(), {}
    for name in names:
        column = population.patterns[name][sample.women > 0]
        if name in at:
            if not at[name]:
                raise DataError(f"at= has no values for {name!r}. Name at least one.")
            levels = list(dict.fromkeys(value_of(column, value) for value in at[name]))
            warnings += [text for value in levels for text in range_warnings(column, value)]
        else:
            levels = list(column.cat.remove_unused_categories().cat.categories)
        focus = name if name in population.implied_by else TOTAL
        own = terms_about(full.terms, [name])
        for level in levels:
            recipe = Recipe(own, focus=focus)
            if sample.exposure.spec.method == "empirical":
                recipe = Recipe(stratum={name: level}, focus=focus)
            yield (window, name, plain(level), "none"), recipe, {name: level}
            if control != "none":
                yield (
                    (window, name, plain(level), control),
                    replace(full, focus=focus),
                    {name: level},
                )


def _study(
    sample: Sample,
    wanted: Sequence[tuple[Group, Recipe, dict[str, object]]],
    top: int,
    n_jobs: int | None,
) -> Study:
    recipes: list[Recipe] = []
    for _, recipe, _ in wanted:
        recipes += [recipe] * (recipe not in recipes)
    models = list(run(partial(fit_model, sample), recipes, n_jobs, "threads"))
    scheme = sample.scheme.through(top)  # so that all windows report the same transitions
    targets = []
    for group, recipe, values in wanted:
        place = recipes.index(recipe)
        targets.append(Target(place, profile_of(models[place], values, group[3]), scheme))
    return Study(sample, models, targets)


class Comparison(Estimates):
    """The results of `compare`: `Estimates` that also hold the life tables behind them."""

    def __init__(
        self,
        _index: pd.DataFrame,
        _values: Array,
        _uncertainty: Uncertainty,
        _context: Context,
        _tables: Tables,
    ) -> None:
        super().__init__(_index, _values, _uncertainty, _context)
        self._tables = _tables

    @property
    def diagnostics(self) -> Diagnostics:
        """Women, events, convergence, and what was pooled, penalized or aliased in each model."""
        models = {(group[0], id(model)): model for group, (model, _) in self._tables.items()}
        rows = [row for (window, _), model in models.items() for row in rows_of(model, window)]
        return Diagnostics(tuple(rows), tuple(self.notes))

    def life_table(
        self,
        covariate: str = TOTAL,
        level: object = TOTAL,
        *,
        window: Window | str | None = None,
        control: Control | None = None,
    ) -> LifeTable:
        """One group's life table: by default the whole sample's, and otherwise the controlled one.

        `window` is needed if there are several.
        """
        if window is None and len(self.max_age) > 1:
            raise DataError(
                f"Say which window with window=: {listing(map(repr, self.max_age), 20)}."
            )
        frame = self._frame
        for column, name in zip(KEYS, (window, covariate, level, control), strict=False):
            chosen = frame[column].iloc[-1] if name is None else self._named(column, name, frame)
            frame = frame[frame[column] == chosen]
        model, target = self._tables[tuple(frame[KEYS[:4]].iloc[0])]
        return FittedLifeTable(
            model, target, frame.drop(columns=KEYS[:4]).reset_index(drop=True).copy
        )

    def explained(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        measure: str | None = None,
        key: str | None = None,
    ) -> pd.DataFrame:
        """The share of an uncontrolled gap that the controls account for.

        The ``estimate`` is 1 - ``controlled`` / ``uncontrolled``. It is below 0 if control widens
        the gap and above 1 if it reverses it, and means little if the gap is near its own error.
        """
        pairs = self._pairs(covariate, level, reference, measure, key)
        raw = pairs[pairs.control == "none"].drop(columns="control")
        on = [name for name in raw if name not in ("row", "other")]
        both = raw.merge(pairs[pairs.control != "none"], on=on, suffixes=("_raw", ""))
        if both.empty:
            raise DataError("These results have no controlled tables. Call compare with control=.")
        rows = both[["row_raw", "other_raw", "row", "other"]].to_numpy()
        result = [
            labels
            | {"uncontrolled": four[0] - four[1], "controlled": four[2] - four[3]}
            | explained_share(four, covariance, self._uncertainty.df)
            for labels, four, covariance in zip(
                self._labels(both), self._values[rows], self._covariances(rows), strict=True
            )
        ]
        columns = [*KEYS, "reference", "uncontrolled", "controlled", *SUMMARY]
        return pd.DataFrame(result, columns=columns)

    def decompose(self, covariate: str, level: object, reference: object) -> pd.DataFrame:
        """Split a gap in TFR into the part due to each transition's probabilities.

        ``decompose("window", later, earlier)`` splits a change, for every group. The parts
        (``estimate``, by ``key``) add up to the gap, and swapping the sides changes their signs.
        """
        pairs = self._pairs(covariate, level, reference, "tfr", "all")
        result: list[dict[str, Any]] = []
        for labels, rows in zip(
            self._labels(pairs), pairs[["row", "other"]].to_numpy(), strict=True
        ):
            sides = [self._tables[tuple(self._index.loc[row, KEYS[:4]])] for row in rows]
            scheme = sides[0][1].scheme
            if scheme != sides[1][1].scheme:
                raise DataError("The two windows stop at different ages. Give them one max_age.")
            one, other = (
                probabilities_of(model, target.profile, scheme) for model, target in sides
            )
            parts = stepwise_replacement(one, other, scheme)
            result += [
                labels | {"key": label, "estimate": part}
                for label, part in zip(scheme.labels, parts, strict=True)
            ]
        return pd.DataFrame(result)
