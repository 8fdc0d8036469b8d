"""`trend`: every life-table measure for each calendar year."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from pplife.analyses.by_level import Wanted
from pplife.analyses.compare import life_table_measures
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import FittedGroups, Question, fit_groups
from pplife.analyses.surveys_agree import YEARS_BACK, ages_observed, trends_by_survey, years_named
from pplife.arrays import ratio
from pplife.errors import DataError
from pplife.exposure.ages import require_common_ages
from pplife.exposure.groups import Group
from pplife.exposure.population import Missing, Population, has_levels
from pplife.exposure.sample import Sample, samples_of
from pplife.exposure.spec import Formula, Spec, smoothed
from pplife.exposure.windows import Period, mean_date, whole_pair, year_span
from pplife.histories.calendars import month_label
from pplife.histories.reporting import SURVEY
from pplife.inference.methods import Method, StandardErrors
from pplife.models.control import Control
from pplife.models.years import Years, smoothness_of
from pplife.notes.phrases import TOTAL, Level, Option, Phrase
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.prediction.targets import in_year
from pplife.readers.birth_histories import records_of
from pplife.readers.parts import HistoriesInParts, Women
from pplife.readers.pooling import balanced
from pplife.results.cautions import Caution, caution_notes
from pplife.results.fitted_tables import FittedTables
from pplife.results.trend import Trend

# Birth histories reach back to about 1940, and each year costs a layer of every model.
MOST_YEARS = 80
MUCH_UNOBSERVED = 0.1  # share of a year's TFR


def trend(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    years: tuple[int, int] | None = None,
    max_age: int | None = None,
    smoothness: float | None = None,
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
) -> Trend:
    """A life table for each calendar year, from models in which time enters smoothly.

    Each year is a window of the result, as in ``contrast("window", 1975, 1965)``.

    Parameters
    ----------
    years
        The first and the last year, read as in `Period`. By default from 15 years before the
        first interview to the last whole year. The models use the later years too.
    max_age
        The exact age at which the tables stop. By default the oldest that any year observes;
        earlier years then get their older ages from later years.
    smoothness
        The penalty on the yearly bends of each log hazard: 10 is rough, and 10,000 nearly
        straight. By default it is chosen from the data.
    histories, by, control, formula, at, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`. Pooled surveys count equally, unless `pool` was given weights.
    """
    options = Options("trend", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check)
    if smoothness is not None and not (isinstance(smoothness, Real) and 0 < smoothness < np.inf):
        raise DataError(
            Phrase("{} must be a positive number, such as 1000.", Option("smoothness", smoothness))
        )
    imputations = [
        h if isinstance(h, HistoriesInParts) else balanced(h) for h in imputations_of(histories)
    ]
    question = Question.of(imputations[0], by, control, formula, at, spec)
    question.require_method("trend", "pait")
    if not smoothed(question.spec):
        raise DataError(
            Phrase(
                "A trend is smoothed by the penalty, so it needs {} and a penalty.",
                Option("flexible", True),
            )
        )
    surveys = [SURVEY] if _is_pooled(imputations[0]) else []
    with workers(n_jobs):
        populations = [question.population(options, h, surveys) for h in imputations]
        first, last, layers = _years(populations[0], years, smoothness)
        window = Period(first, first + len(layers) - 1, max_age=max_age)
        samples = [
            samples_of(population, [window], question.spec, layers)[0] for population in populations
        ]
        if surveys:
            require_common_ages(samples[0].ages[SURVEY])
        open_parity = max(sample.scheme.top for sample in samples)
        wanted = Wanted(options.errors, fit_check, range(last - first + 1))
        fitted = [
            fit_groups([_checked(s, first)], question, open_parity, options.errors, wanted)
            for s in samples
        ]
        prepared, unobserved = zip(
            *(_by_year(imputation, first, last) for imputation in fitted), strict=True
        )
        parts = [life_table_measures(imputation) for imputation in prepared]
        by_survey, doubts = (
            trends_by_survey(samples[0], first, last, options.errors) if surveys else (None, [])
        )
    parts[0] = replace(parts[0], context=parts[0].context.with_notes(doubts))
    settings = {"years": (first, last), "max_age": max_age, "smoothness": smoothness}
    computed = options.computed(parts, imputations[0], settings | dict(question.settings))
    tables = FittedTables(
        [p.studies for p in prepared], prepared[0].places, options.errors, question.full
    )
    return Trend(computed, tables, unobserved[0], by_survey)


def _is_pooled(histories: Women) -> bool:
    if isinstance(histories, HistoriesInParts) or SURVEY not in histories.covariates:
        return False
    column = records_of(histories).covariates[SURVEY]
    return has_levels(column) and column.nunique() > 1 and not column.hasnans


def _years(
    population: Population, years: object, smoothness: float | None
) -> tuple[int, int, Years]:
    """The first and the last year to report, and the layers: all years from the first on."""
    opening, closing = population.fieldwork
    if years is None:
        years = 1900 + (opening - 1) // 12 - YEARS_BACK, 1900 + (closing - 1) // 12 - 1
    first, last = whole_pair(years, Option("years"))
    start, stop = year_span(years, None, Option("years"))
    if stop - 12 >= closing:
        raise DataError(
            Phrase(
                "{} runs past the last interview, in {}.",
                Option("years", years),
                month_label(closing),
            ),
            f"End by {first + (closing - 1 - start) // 12}.",
        )
    count = (closing - 1 - start) // 12 + 1
    if count > MOST_YEARS:
        raise DataError(
            Phrase(
                "{} starts over {} years before the last interview.",
                Option("years", years),
                MOST_YEARS,
            ),
            "Start later.",
        )
    return first, last, Years(first, start, count, smoothness)


def _checked(sample: Sample, first: int) -> Sample:
    """The models' window ends with the fieldwork by design, and must start within the data."""
    layers = sample.exposure.layers
    assert isinstance(layers, Years)
    step, point, _ = sample.axes.cell_of_event(sample.events.key)
    births = step >= sample.scheme.marriage
    year = sample.exposure.grid(1).layer[point[births & (step > 0)]]
    year = np.r_[year, sample.exposure.grid(0).layer[point[births & (step == 0)]]]
    if (earliest := int(year.min())) > 1:
        raise DataError(
            f"The histories have no births, and next to no exposure, before {first + earliest}.",
            Phrase("Start {} in {} or later.", Option("years"), first + earliest),
        )
    return replace(
        sample, notes=tuple(item for item in sample.notes if item.code != "partial-period")
    )


def _by_year(fitted: FittedGroups, first: int, last: int) -> tuple[FittedGroups, pd.DataFrame]:
    """A target for each group and year, and the share of each one's TFR from unobserved ages."""
    study, work, context = fitted.studies[0], fitted.work[0], fitted.context
    labels = [str(year) for year in range(first, last + 1)]
    observed = []
    for group, (model, _) in zip(fitted.groups, study.tables, strict=True):
        column = model.patterns.get(group.covariate)
        shared = column is not None and has_levels(column)
        observed.append(
            ages_observed(model, (column == group.level).to_numpy() if shared else None)
        )
    targets, worked, seen, cautions = [], [], {}, {}
    for year, label in enumerate(labels):
        tables = {i: in_year(study.tables[i], year) for i in set(study.first_places)}
        for whole, place in zip(fitted.groups, study.first_places, strict=True):
            if whole.covariate == TOTAL or observed[place][year].any():
                group = whole._replace(window=label)
                seen[group], cautions[group] = observed[place][year], list(context.cautions[whole])
                targets.append(tables[place])
                worked.append(work.tables[year * len(study.targets) + place])
    study = replace(study, targets=targets).knowing([table.counts for table in worked])
    shares = {}
    unsure: dict[Level, dict[str, None]] = {}  # the marked years of each group
    for (group, ages), counts in zip(seen.items(), study.counts, strict=True):
        births = counts[0, int(study.sample.scheme.marriage) :].sum(axis=0)
        shares[group] = float(ratio(births @ ~ages, births.sum(), 0))
        if shares[group] > MUCH_UNOBSERVED:
            level = Level(group.covariate, group.level)
            cautions[group].append(Caution("unobserved", level, f"{shares[group]:.0%}"))
            unsure.setdefault(level, {})[group.window] = None
    marked = [
        Caution("unobserved", level, years_named(list(years))) for level, years in unsure.items()
    ]
    start = study.sample.exposure.layers.start  # type: ignore[union-attr]
    smoothness = smoothness_of(study.models[0].transitions)
    how_smooth = (
        f", with a smoothness of {smoothness:,.0f} for the whole sample" if smoothness else ""
    )
    method = note("trend", first=first, smoothness=how_smooth)
    context = replace(
        context,
        sample=pd.concat(
            [context.sample.assign(window=label) for label in labels], ignore_index=True
        ),
        ages=dict.fromkeys(labels, next(iter(context.ages.values()))),
        dates={label: mean_date(start + 12 * i + 6, 1) for i, label in enumerate(labels)},
        method=[method, *context.method],
        data=context.data
        and replace(context.data, windows={y: Period(int(y), int(y)) for y in labels}),
        notes=[*context.notes, *caution_notes({Group("", "", "", ""): marked})],
        cautions=cautions,
    )
    rows = [(*group, share) for group, share in shares.items() if not group.is_reference]
    unobserved = pd.DataFrame(rows, columns=[*Group._fields, "share"])
    by_year = FittedGroups(
        [study], list(cautions), fitted.levels, context, [work._replace(tables=worked)]
    )
    return by_year, unobserved
