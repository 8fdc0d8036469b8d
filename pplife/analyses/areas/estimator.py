"""`small_areas`: fertility for every district, with strength borrowed from related districts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import special

from pplife.analyses.areas.geography import geography_of, table_of_areas
from pplife.analyses.areas.smoothing import CONVENTIONAL_TFR, TFR, Key, Smoothing, consistent
from pplife.analyses.compare import compare
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.rates import direct_rates
from pplife.arrays import Array, consecutive
from pplife.errors import DataError, collecting, require_one_of
from pplife.exposure.groups import SMOOTHED, Group, group_names, levels_of
from pplife.exposure.population import Missing
from pplife.exposure.spec import Formula, Spec
from pplife.exposure.windows import Windows, as_windows
from pplife.files.area_names import names_from, with_names
from pplife.files.inputs import fingerprints, listing_inputs
from pplife.files.opening import Source
from pplife.histories.records import SurveyDesign
from pplife.inference.area_model import DRAWS, Posterior
from pplife.inference.intervals import Support
from pplife.inference.joined import Joined
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.uncertainty import Deviations, NoErrors, Uncertainty, WithDegrees
from pplife.labels.spelling import plain
from pplife.models.formula import parse, variables_of
from pplife.notes.phrases import ASSIGN, Covariate, Level, Option, Phrase, listing
from pplife.notes.record import Note, Subject, note
from pplife.parallel import workers
from pplife.results.areas import SmallAreas, probabilities_above, ranks_of
from pplife.results.cautions import some_of
from pplife.results.computed import KEYS, EstimatesWithErrors, raise_warnings
from pplife.results.estimates import view_of

_LIMITS = ["lowest_rank", "highest_rank"]
_FALSE_ALARMS = 0.01  # of the warning about unusual areas: for the TFR, and for all the rest
_RATIO_DEGREES = 20  # at most, for that warning: an area's ratio has a long tail by chance
_FAR = 0.002  # the chance below which one figure is marked
_UNUSABLE = {"cut", "childless"}  # kinds of caution


def small_areas(
    histories: Histories,
    area: str,
    *,
    within: str | None = None,
    neighbours: Any = None,
    formula: Formula = None,
    areas: Source | None = None,
    names: Any = None,
    name_column: str | None = None,
    above: float | None = None,
    benchmark: bool = False,
    window: Windows = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> SmallAreas:
    """Each area's fertility twice: direct (``control`` "none") and ``"smoothed"``.

    The measures are ``tfr``, ``ppr``, ``mac`` and ``conventional_tfr``. The smoothed TFR also has
    its ``rank`` and the share of it that is ``borrowed``. Smoothing makes the figures more accurate
    on average, but pulls a truly unusual area towards the others.

    Parameters
    ----------
    area
        The covariate that names each woman's area.
    within
        The covariate that names the region in which her area lies.
    neighbours
        Pairs of areas that touch; or their borders, as for `Estimates.plot_map`. An area that only
        these name gets a prediction.
    formula
        Covariates that predict an area's fertility. One that differs among an area's women enters
        as their mean, or their shares by level.
    areas
        A file or frame with a row per area, for regions and covariates that the women lack. Its
        column of names is called as `area` is.
    names, name_column
        As for `Estimates.plot_map`. `names` also holds for pairs and for `areas`.
    above
        Adds ``probability_above``, the chance that each area's TFR is above this value.
    benchmark
        Scale the smoothed TFRs so that their mean in each region, or else in the whole sample, is
        its direct estimate.
    histories, window, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`. Smoothing needs standard errors, so ``se=None`` only hides them.
    """
    options = Options(
        "small_areas", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    windows = as_windows(window)
    require_one_of("benchmark", benchmark, [True, False])
    if above is not None and not (isinstance(above, Real) and 0 < above < 20):
        raise DataError(Phrase("{} must be a TFR, such as 2.1.", Option("above", above)))
    first = imputations_of(histories)[0]
    area, *others = group_names(area, first.covariates) or [""]
    if others or not area:
        raise DataError(Phrase("{} takes the one covariate that names the areas.", Option("area")))
    with workers(n_jobs), collecting() as warnings, listing_inputs() as files:
        names = names_from(names)
        levels = levels_of(options.population(first, [area], [area]), area)[1]
        table = table_of_areas(areas, area, levels, names)
        terms = parse(formula, [*table, *first.covariates])
        if within is not None and within not in table:
            (within,) = group_names(within, first.covariates)
        grouping = [name for name in (area, within) if name and name not in table]
        of_women = [term for term in terms if not set(variables_of([term])) <= set(table)]
        needed = list(dict.fromkeys([*grouping, *variables_of(of_women)]))
        population = options.population(first, needed, grouping)
        geography = geography_of(
            population, area, within, terms, table, neighbours, name_column, names
        )
        if benchmark and within not in (None, *grouping):
            raise DataError(
                Phrase(
                    "{} needs each woman's region, for its direct estimate.", Option("benchmark")
                ),
                Phrase("Add the regions to the women with {}.", ASSIGN),
            )

        by = grouping if benchmark else [area]
        common: dict[str, Any] = {
            "window": windows,
            "se": se or "linearized",
            "replicates": replicates,
            "seed": seed,
            "missing": missing,
            "n_jobs": n_jobs,
        }
        direct_tables = compare(
            histories, by, control="none", spec=spec, fit_check=fit_check, **common
        )
        tables = view_of(direct_tables).computed
        rates = view_of(direct_rates(histories, by, open_parity=1, **common)).computed
        parts = [
            _direct(tables, ["tfr", "ppr", "mac"]),
            _direct(rates, ["tfr"], "conventional_tfr"),
        ]
        direct = pd.concat(rows for rows, _ in parts)
        notes, draws = [*geography.notes], {}
        for number, label in enumerate(tables.context.ages):
            sizes = _sizes(tables, label, area, geography.names)
            smoothing = Smoothing(
                geography, direct[direct.window == label], area, sizes, (seed, number)
            )
            posteriors = smoothing.posteriors()
            draws[label] = {key: posterior.draws for key, posterior in posteriors.items()}
            if benchmark:
                for key in posteriors.keys() & {TFR, CONVENTIONAL_TFR}:
                    draws[label][key] = smoothing.scaled(key, draws[label][key], within)
            means = consistent(draws[label], tables.context.studies[number].targets[0].scheme)
            parts += _smoothed(
                smoothing,
                label,
                means,
                draws[label],
                posteriors[TFR],
                above,
                population.survey_design,
            )
            notes += _notes(smoothing, label, posteriors, bool(terms))
    if benchmark:
        regions = Phrase("each {}", Covariate(within)) if within else "the whole sample"
        notes.append(note("areas-scaled", regions=regions))
    settings = {
        "by": [area],
        "within": within,
        "formula": formula,
        "benchmark": benchmark,
        "se": se,
    }
    computed = _joined(parts, tables, notes, settings, se is not None)
    said = {item.code for item in computed.context.notes}
    raise_warnings(
        computed, [*computed.context.notes, *(item for item in warnings if item.code not in said)]
    )
    computed = replace(
        computed,
        context=replace(computed.context, analysis="small_areas", files=fingerprints(files)),
    )
    result = SmallAreas(computed, draws, geography.names, geography.shapes)
    return result.styled(
        labels={(area, code): name for code, name in with_names(geography.names, names).items()}
    )


Part = tuple[pd.DataFrame, Uncertainty]  # tidy rows, indexed by their places in the uncertainty


def _direct(result: EstimatesWithErrors, measures: Sequence[str], name: str = "") -> Part:
    rows = result.frame
    rows = rows[rows.measure.isin(measures) & ((rows.key == "all") | (rows.measure == "ppr"))]
    rows = rows.assign(measure=name or rows.measure, **result.support.take(rows.index)._asdict())
    return rows, result.uncertainty


def _sizes(
    tables: EstimatesWithErrors, window: str, area: str, names: Sequence[str]
) -> pd.DataFrame:
    context, sample = tables.context, tables.context.sample
    sample = sample[(sample.window == window) & (sample.covariate == area)]
    sizes = sample.set_index("level")[["women", "share"]].reindex(names, fill_value=0)
    cautions = (context.cautions.get(Group(window, area, name, "none"), ()) for name in names)
    kinds = [{caution.kind for caution in of_area} for of_area in cautions]
    return sizes.assign(
        psus=[context.psus.get((area, name), 0) for name in names],
        thin=["borrowed" in of_area for of_area in kinds],
        usable=(sizes.women > 0) & np.array([not of_area & _UNUSABLE for of_area in kinds]),
    )


def _smoothed(
    smoothing: Smoothing,
    window: str,
    means: Mapping[Key, Array],
    draws: Mapping[Key, Array],
    of_tfr: Posterior,
    above: float | None,
    design: SurveyDesign,
) -> list[Part]:
    rank, *limits = ranks_of(draws[TFR])
    figures = {
        **means,
        ("borrowed", "all"): of_tfr.borrowed,
        ("rank", "all"): rank,
    }
    if above is not None:
        figures["probability_above", plain(above)] = probabilities_above(draws[TFR], above)
    names = smoothing.geography.names
    labels = [(window, smoothing.area, name, SMOOTHED, *key) for key in figures for name in names]
    rows = pd.DataFrame(labels, columns=KEYS).assign(
        estimate=np.concatenate(list(figures.values())), **Support.unknown(len(labels))._asdict()
    )
    rows.loc[rows.measure == "rank", _LIMITS] = np.column_stack(limits)
    # The part of a figure that is not borrowed has the degrees of freedom of the area's variance.
    degrees, parts = smoothing.degrees / np.maximum(1 - of_tfr.borrowed, 0.01) ** 2, []
    for key, place in zip(figures, consecutive(len(names) for _ in figures), strict=True):
        spread: Uncertainty = NoErrors(len(names))
        if key in means:
            deviations = ((draws[key] - means[key]) / np.sqrt(DRAWS)).astype(np.float32)
            units = f"smoothing {' '.join(key)} in {window} (draws {joblib.hash(deviations)[:8]})"
            spread = WithDegrees(
                Deviations(deviations, np.inf, "posterior", design, units), degrees
            )
        parts.append((rows[place].reset_index(drop=True), spread))
    return parts


def _notes(
    smoothing: Smoothing, window: str, posteriors: Mapping[Key, Posterior], has_covariates: bool
) -> list[Note]:
    of_tfr = posteriors[TFR]
    beyond = ", beyond what those covariates explain" * has_covariates
    notes = [
        note(
            "small-areas",
            sources=smoothing.geography.sources,
            period=window,
            spread=of_tfr.sd,
            beyond=beyond,
            about=(),
        )
    ]
    predicted, names = np.isnan(of_tfr.surprise), np.array(smoothing.geography.names, dtype=object)
    if predicted.any():
        about = [Subject(window, smoothing.area, name, SMOOTHED) for name in names[predicted]]
        groups = some_of([Level(smoothing.area, name) for name in names[predicted]])
        notes.append(note("predicted-areas", groups=groups, about=about))
    return notes + _unusual(smoothing, window, posteriors)


def _unusual(smoothing: Smoothing, window: str, posteriors: Mapping[Key, Posterior]) -> list[Note]:
    """Direct figures that lie far from what the other areas predict, in any measure."""
    named: dict[str, dict[str, list[str]]] = {"unusual-area": {}, "far-from-others": {}}
    about: dict[str, list[Subject]] = {code: [] for code in named}
    for (measure, key), result in posteriors.items():
        chances = 2 * special.stdtr(smoothing.degrees, -np.abs(result.surprise))
        degrees = np.minimum(smoothing.degrees, _RATIO_DEGREES if measure == "ppr" else np.inf)
        strictly = 2 * special.stdtr(degrees, -np.abs(result.surprise))
        tests = np.isfinite(chances).sum() * (1 if (measure, key) == TFR else len(posteriors))
        for area in np.flatnonzero(chances < max(_FAR, _FALSE_ALARMS / tests)):
            code = "unusual-area" if strictly[area] < _FALSE_ALARMS / tests else "far-from-others"
            name = smoothing.geography.names[area]
            named[code].setdefault(name, []).append(measure if key == "all" else f"{measure} {key}")
            # The ratios, the rank and the chances all follow the TFR.
            figure = () if measure == "tfr" else (measure, key)
            about[code].append(Subject(window, smoothing.area, name, SMOOTHED, *figure))
    return [
        note(
            code,
            groups=some_of([Level(smoothing.area, name, listing(x)) for name, x in areas.items()]),
            about=about[code],
        )
        for code, areas in named.items()
        if areas
    ]


def _joined(
    parts: Sequence[Part],
    tables: EstimatesWithErrors,
    notes: Sequence[Note],
    settings: Mapping[str, object],
    with_errors: bool,
) -> EstimatesWithErrors:
    rows = pd.concat((rows for rows, _ in parts), ignore_index=True)
    uncertainty = Joined([(source, rows.index.to_numpy()) for rows, source in parts])
    context = tables.context
    method = [item for item in notes if item.code == "small-areas"]
    kept = [item for item in context.notes if item.code != "empty-group"]  # it has a prediction
    context = replace(
        context,
        notes=[*kept, *(item for item in notes if item not in method)],
        method=[*method, *context.method],
        settings={**context.settings, **settings},
    )
    errors = uncertainty if with_errors else NoErrors(len(rows))
    return EstimatesWithErrors(
        rows[KEYS],
        rows.estimate.to_numpy(),
        errors,
        context,
        Support(*(rows[name].to_numpy() for name in Support._fields)),
        rows[_LIMITS].to_numpy().T,
    )
