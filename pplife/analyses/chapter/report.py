"""`fertility_report`: run every analysis of a survey's fertility chapter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from pplife.analyses.areas.estimator import small_areas
from pplife.analyses.chapter import appendices
from pplife.analyses.chapter.appendices import APPENDICES
from pplife.analyses.chapter.contents import PARTS, Contents
from pplife.analyses.chapter.reported import reported_rates
from pplife.analyses.chapter.sections import BODY, body
from pplife.analyses.compare import compare
from pplife.analyses.indicators import UNDATED, survey_indicators
from pplife.analyses.intervals.estimator import birth_intervals
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.quality import data_quality
from pplife.analyses.questions import Question
from pplife.analyses.rates import direct_rates
from pplife.analyses.trend import trend
from pplife.errors import DataError, announce, collecting, require_one_of, require_whole
from pplife.exposure.groups import group_names
from pplife.exposure.population import Missing
from pplife.exposure.spec import Spec
from pplife.exposure.windows import Cohort, Window, Windows, YearsBefore, as_windows
from pplife.files.area_names import names_from, with_names
from pplife.inference.methods import Method, StandardErrors
from pplife.labels.spelling import require_name
from pplife.notes.language import ENGLISH, say, speaking
from pplife.notes.phrases import Audience, Option, Phrase, choices
from pplife.notes.record import note
from pplife.parallel import with_progress, without_progress, workers
from pplife.readers.birth_histories import BirthHistories, records_of
from pplife.readers.parts import Women
from pplife.report.page import Numbering
from pplife.results.chapter import FertilityReport
from pplife.results.estimates import Estimates, shown_as, view_of
from pplife.results.languages import LanguageName, chosen_language

_PERIODS = [YearsBefore(start, start + 5) for start in range(0, 20, 5)]
_CENSUS_PERIODS = 3  # earlier children have mostly left home
_NEEDS = {name: kind.parts for name, kind in BODY.items()} | APPENDICES


def fertility_report(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    window: Windows = None,
    area: str | None = None,
    within: str | None = None,
    neighbours: Any = None,
    names: Any = None,
    name_column: str | None = None,
    title: str = "Fertility",
    labels: Mapping[str | tuple[str, object], str] | None = None,
    order: Mapping[str, Sequence[object]] | None = None,
    decimal_mark: Literal[".", ","] = ".",
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
    language: LanguageName = "en",
    years: Literal["gregorian", "solar_hijri"] = "gregorian",
    sections: Sequence[str] | None = None,
    number: int | None = None,
    max_age: int | None = None,
    area_measure: Literal["tfr", "conventional_tfr"] = "tfr",
) -> FertilityReport:
    """The fertility chapter of a survey or census report, to write with `to_docx` or `to_html`.

    It has key findings, tables and figures, and appendices on sampling errors, data quality and
    the method. A part that the data cannot support is left out, and the chapter says why.

    Parameters
    ----------
    by
        The covariates whose groups are compared. With two or more, each is also controlled for
        the others, by standardization.
    window
        One period for current fertility. By default the conventional rates cover the three years
        before the interview, as in DHS reports, and the life tables five.
    area, within, neighbours, names, name_column
        For a section on small areas, as for `small_areas`. With borders it has a map.
    area_measure
        The TFR that this section tabulates and maps.
    title, labels, order, decimal_mark, language, years
        As for `Estimates.styled`. A language keeps its own decimal mark, unless that is ``","``.
    sections
        Those to write after the key findings; by default all of "reported" (for a census),
        "levels", "groups", "areas", "trend", "progression", "controlled", "first_births",
        "intervals", and the appendices "errors", "quality" and "method".
    number
        Of the chapter: with 5, its tables are numbered 5.1, 5.2 and so on.
    max_age
        The exact age at which every rate and life table stops.
    histories, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`.
    """
    first, chosen = imputations_of(histories)[0], _chosen(sections)
    by, period = group_names(by, first.covariates), _period(window)
    # A mistake in the call must not pass for a part that the data cannot support.
    options = Options(
        "fertility_report", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    require_one_of("area_measure", area_measure, ["tfr", "conventional_tfr"])
    require_one_of("decimal_mark", decimal_mark, [".", ","])
    spoken = chosen_language(ENGLISH, language, "," if decimal_mark == "," else None, years)
    if number is not None:
        require_whole("number", number, 1, 999)
    with workers(n_jobs), collecting():
        Question.of(first, by, "none", None, None, spec).population(options, first)
    geography = {
        "within": within,
        "neighbours": neighbours,
        "names": names,
        "name_column": name_column,
    }
    if area is None and (within is not None or neighbours is not None):
        raise DataError(
            Phrase("Regions and borders are for small areas. Name those with {}.", Option("area"))
        )
    analyses = _analyses(histories, by, period, max_age, spec, options, area, geography)
    needed = {"rates", *(part for name in chosen for part in _NEEDS[name])}
    results, left_out = {}, {}
    if _is_census(first) and "intervals" in needed:
        left_out[PARTS["intervals"]] = f"They need months, and {UNDATED}."
    analyses = {name: analysis for name, analysis in analyses.items() if name in needed}
    with collecting() as warnings:
        for name, outcome in with_progress(
            _outcomes(analyses), len(analyses), "Chapter", slow=True
        ):
            if isinstance(outcome, str):
                left_out[PARTS[name]] = outcome
                continue
            own_labels = dict(labels or {})
            if area in view_of(outcome).used:
                levels = view_of(outcome).frame.level.unique()
                own_labels = {
                    (area, code): text
                    for code, text in with_names(levels, names_from(names)).items()
                } | own_labels
            style = _style_for(view_of(outcome).used, [*by, area], own_labels, order or {})
            outcome = outcome.styled(per_1000=True, **style)
            results[name] = shown_as(
                outcome, style=replace(view_of(outcome).style, language=spoken)
            )
        simple_random = None
        if (
            "errors" in chosen
            and se is not None
            and isinstance(first, BirthHistories)
            and _is_complex(first)
        ):
            own_psu = first.assign(
                weight=np.ones(len(first)), psu=np.arange(len(first)), stratum=np.zeros(len(first))
            )
            simple_random = direct_rates(
                own_psu, by, window=_recent(period, max_age), missing=missing, n_jobs=n_jobs
            )
        with speaking(spoken):
            contents = Contents(
                results, by, left_out, Numbering(number), area_measure, simple_random
            )
            parts = body(contents, chosen), appendices.of(contents, chosen)
            title = say("Fertility") if title == "Fertility" else title
    omissions = [note("part-left-out", part=part, reason=why) for part, why in left_out.items()]
    announce([*{said.code: said for said in warnings[::-1]}.values(), *omissions])
    settings = {
        "area": area,
        "area_measure": area and area_measure,
        "language": spoken.code,
        "sections": chosen,
    }
    return FertilityReport(title, results, *parts, left_out, number, settings)


def _analyses(
    histories: Histories,
    by: Sequence[str],
    period: Window | None,
    max_age: int | None,
    spec: Spec | None,
    options: Options,
    area: str | None,
    geography: Mapping[str, Any],
) -> dict[str, Callable[[], Estimates]]:
    """By the keys of PARTS."""
    first, errors = imputations_of(histories)[0], options.errors
    common: dict[str, Any] = {
        "se": errors.method,
        "replicates": errors.replicates,
        "seed": errors.seed,
    }
    common |= {"missing": options.missing, "n_jobs": options.n_jobs}
    model: dict[str, Any] = {"spec": spec, "fit_check": options.fit_check, **common}
    periods = [
        replace(one, max_age=max_age)
        for one in _PERIODS[: _CENSUS_PERIODS if _is_census(first) else None]
    ]
    of_tables = _limited(period or _PERIODS[0], max_age)
    can_control = len(by) > 1 and not (spec and spec.method == "empirical")
    control: Any = "standardized" if can_control else "none"
    analyses: dict[str, Callable[[], Estimates]] = {}
    if area is not None:
        analyses["areas"] = partial(
            small_areas, histories, area, window=of_tables, **geography, **model
        )
    analyses |= {
        "rates": partial(direct_rates, histories, by, window=_recent(period, max_age), **common),
        "indicators": partial(
            survey_indicators,
            histories,
            by,
            window=period and replace(period, max_age=None),
            **common,
        ),
        "periods": partial(_rates_by_period, histories, periods, common),
        "life_tables": partial(compare, histories, by, window=of_tables, control=control, **model),
        "trend": partial(trend, histories, max_age=max_age, **model),
        "intervals": partial(birth_intervals, histories, **common),
        "quality": partial(data_quality, histories, **common),
    }
    if isinstance(first, BirthHistories) and _is_census(first):
        del analyses["intervals"]
        if records_of(first).recent_births is not None:
            analyses["reported"] = partial(reported_rates, first, options)
    return analyses


def _chosen(sections: Sequence[str] | None) -> list[str]:
    names = (
        list(_NEEDS)
        if sections is None
        else [sections]
        if isinstance(sections, str)
        else list(sections)
    )
    for name in names:
        if name not in _NEEDS:
            raise DataError(f"The chapter has no section {name!r}. {choices(name, _NEEDS)}")
    return names


def _is_census(women: Women) -> bool:
    return isinstance(women, BirthHistories) and records_of(women).about.from_census


def _is_complex(histories: BirthHistories) -> bool:
    records = records_of(histories)
    return records.survey_design.clustered or bool(np.ptp(records.weight))


def _limited(window: Window, max_age: int | None) -> Window:
    return window if max_age is None else replace(window, max_age=max_age)


def _recent(period: Window | None, max_age: int | None) -> Window:
    return _limited(period or YearsBefore(0, 3), max_age)


def _period(window: Windows) -> Window | None:
    if window is None:
        return None
    first, *others = as_windows(window)
    if others or isinstance(first, Cohort):
        raise DataError(
            "The chapter describes current fertility in one period, which cannot be a cohort.",
            Phrase("Give {} one period, or leave it out.", Option("window")),
        )
    return first


def _style_for(
    used: Sequence[str],
    known: Sequence[str | None],
    labels: Mapping[Any, str],
    order: Mapping[str, Any],
) -> dict[str, Any]:
    """The labels and orders of one result's covariates."""
    names = [name for name in known if name]

    def is_used(key: Any) -> bool:
        return require_name(key[0] if isinstance(key, tuple) else key, names, "the chapter") in used

    return {
        "labels": {key: text for key, text in labels.items() if is_used(key)},
        "order": {key: levels for key, levels in order.items() if is_used(key)},
    }


def _outcomes(
    analyses: Mapping[str, Callable[[], Estimates]],
) -> Iterator[tuple[str, Estimates | str]]:
    """Each result, or why there is none. Faults in the rates, or in what was asked for, stop it."""
    for name, analysis in analyses.items():
        outcome: Estimates | str
        try:
            with without_progress():
                outcome = analysis()
        except DataError as error:
            if name in ("rates", "areas"):
                raise
            outcome = error._message.worded(Audience(wants_cures=False))
        yield name, outcome


def _rates_by_period(
    histories: Histories, periods: Sequence[Window], options: Mapping[str, Any]
) -> Estimates:
    """As many of the periods as the histories reach."""
    for count in range(len(periods), 2, -1):
        with suppress(DataError):
            return direct_rates(histories, window=periods[:count], **options)
    return direct_rates(histories, window=periods[:2], **options)
