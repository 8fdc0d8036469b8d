"""`compare`: life tables for each level of each covariate, with and without control."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pplife import describe
from pplife.comparison import Comparison, Group
from pplife.computed import Computed, Context, Histories, combined, imputations_of, index_of
from pplife.errors import DataError, require_one_of
from pplife.fitting import recipe_of
from pplife.histories.records import TOTAL
from pplife.histories.text import plain, require_name
from pplife.inference.methods import Errors, Method, estimate
from pplife.inference.targets import Predicted, Study, Target
from pplife.models.control import CONTROLS, Control, profile_of, range_warnings, value_of
from pplife.models.formula import parse, terms_about, variables_of
from pplife.models.gathering import population_of
from pplife.models.groups import Groups, group_name, group_names, thin_warnings
from pplife.models.model import Recipe, fit_model
from pplife.models.population import Missing
from pplife.models.sample import Sample, samples_of
from pplife.models.spec import Formula, Spec, resolve
from pplife.models.windows import Cohort, Windows, as_windows
from pplife.parallel import one_blas_thread, run
from pplife.tables.measures import measures_of
from pplife.transitions import START_AGE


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
) -> Comparison:
    """Life tables for the whole sample and for each level, uncontrolled and controlled.

    Parameters
    ----------
    histories
        From a reader, or in parts. A list holds imputations of the same women, which are combined
        by Rubin's rules.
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
    imputations = imputations_of(histories)
    spec, known = resolve(spec, imputations[0]._has_marriage), imputations[0].covariates
    names = group_names(by, known)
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

    request, grouping = _Request(names, values, full, control), set(names) - set(values)
    with one_blas_thread():
        samples = [
            samples_of(
                population_of(h, full.variables, missing, grouping, n_jobs), windows, spec, n_jobs
            )
            for h in imputations
        ]
        top = max(sample.scheme.top for own in samples for sample in own)
        parts, tables = zip(*(_compared(own, request, top, errors) for own in samples), strict=True)
    computed = combined(parts)
    settings: dict[str, object] = {
        "by": names,
        "window": [w.label for w in windows],
        "control": control,
    }
    settings |= {
        "formula": formula,
        "at": at,
        "missing": missing,
        **asdict(spec),
        **errors.settings,
    }
    context = replace(
        computed.context,
        method=[*computed.context.method, *method],
        settings=settings,
        checks=imputations[0].check,
    )
    by_group = {group: [own[group] for own in tables] for group in tables[0]}
    return Comparison(replace(computed, context=context), by_group)


@dataclass(frozen=True)
class _Request:
    names: Sequence[str]
    at: Mapping[str, Sequence[object]]
    full: Recipe  # the controlled model
    control: Control


def _compared(
    samples: Sequence[Sample], request: _Request, top: int, errors: Errors
) -> tuple[Computed, dict[Group, Predicted]]:
    """Everything for one imputation, which has a sample per window."""
    population = samples[0].population
    notes, warnings = describe.sample_notes(samples)
    warnings += population.factor_warnings(request.names)
    studies, tables = [], {}
    for sample in samples:
        wanted = list(_wanted(sample, request, warnings))
        study = _study(sample, wanted, top, errors.n_jobs)
        studies.append(study)
        for (group, _, _), target in zip(wanted, study.targets, strict=True):
            tables[group] = study.models[target.model], target
        warnings += describe.model_warnings(sample, study.models)
    values, uncertainty, of_errors = estimate(studies, errors)

    groups = Groups(population, request.names, errors.n_jobs)
    by_window = {sample.exposure.window.label: sample for sample in samples}
    women = pd.concat(
        [
            groups.distribution(w, groups.sums(s.women), groups.sums(s.weight))
            for w, s in by_window.items()
        ],
        ignore_index=True,
    )
    index = index_of((group, measures_of(t.scheme).keys) for group, (_, t) in tables.items())
    tfr = values[(index.measure == "tfr") & (index.key == "all")]
    named = [group_name(*group[1:3]) for group in tables]
    warnings += thin_warnings(women) + of_errors
    warnings += describe.implausible(list(zip(named, tfr, strict=True)))
    context = Context(
        sample=women,
        ages={w: (START_AGE, s.scheme.max_age) for w, s in by_window.items()},
        method=describe.method_notes(samples),
        notes=notes + describe.eventless_notes(studies) + groups.notes(women, errors.method),
        warnings=warnings,
        dates={
            w: s.midpoint for w, s in by_window.items() if not isinstance(s.exposure.window, Cohort)
        },
    )
    return Computed(index, values, uncertainty, context), tables


def _wanted(
    sample: Sample, request: _Request, warnings: list[str]
) -> Iterator[tuple[Group, Recipe, dict[str, object]]]:
    """Each table to make: its group, the model that it needs, and its covariate's value."""
    window, population = sample.exposure.window.label, sample.population
    at, full, control = request.at, request.full, request.control
    yield (window, TOTAL, TOTAL, "none"), Recipe(), {}
    for name in request.names:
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
