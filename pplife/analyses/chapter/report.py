"""`fertility_report`: run every analysis of a survey's fertility chapter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from pplife.analyses.areas.estimator import small_areas
from pplife.analyses.chapter import appendices, sections
from pplife.analyses.chapter.contents import PARTS, Contents
from pplife.analyses.compare import compare
from pplife.analyses.indicators import UNDATED, survey_indicators
from pplife.analyses.intervals.estimator import birth_intervals
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.quality import data_quality
from pplife.analyses.questions import Question
from pplife.analyses.rates import direct_rates
from pplife.analyses.trend import trend
from pplife.errors import DataError, announce, collecting
from pplife.exposure.groups import group_names
from pplife.exposure.population import Missing
from pplife.exposure.spec import Spec
from pplife.exposure.windows import Cohort, Window, Windows, YearsBefore, as_windows
from pplife.inference.methods import Method, StandardErrors
from pplife.labels.spelling import require_name
from pplife.notes.phrases import Audience, Option, Phrase
from pplife.notes.record import note
from pplife.parallel import with_progress, without_progress, workers
from pplife.readers.birth_histories import BirthHistories, records_of
from pplife.results.chapter import FertilityReport
from pplife.results.estimates import Estimates, view_of

_PERIODS = [YearsBefore(start, start + 5) for start in range(0, 20, 5)]
_CENSUS_PERIODS = 3  # earlier children have mostly left home


def fertility_report(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    window: Windows = None,
    area: str | None = None,
    within: str | None = None,
    neighbours: Any = None,
    names: Mapping[Any, Any] | None = None,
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
    title, labels, order, decimal_mark
        As for `Estimates.styled`.
    histories, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`.
    """
    first = imputations_of(histories)[0]
    by, period = group_names(by, first.covariates), _period(window)
    # A mistake in the call must not pass for a part that the data cannot support.
    options = Options(StandardErrors(se, replicates, seed), missing, n_jobs, fit_check)
    with workers(n_jobs), collecting():
        Question.of(first, by, "none", None, None, spec).population(options, first)
    common: dict[str, Any] = {
        "se": se,
        "replicates": replicates,
        "seed": seed,
        "missing": missing,
        "n_jobs": n_jobs,
    }
    model: dict[str, Any] = {"spec": spec, "fit_check": fit_check, **common}
    from_census = isinstance(first, BirthHistories) and records_of(first).about.from_census
    periods = _PERIODS[: _CENSUS_PERIODS if from_census else None]
    can_control = len(by) > 1 and not (spec and spec.method == "empirical")
    control: Any = "standardized" if can_control else "none"
    analyses: dict[str, Callable[[], Estimates]] = {
        "rates": partial(direct_rates, histories, by, window=period or YearsBefore(0, 3), **common),
        "indicators": partial(
            survey_indicators,
            histories,
            by,
            window=period and replace(period, max_age=None),
            **common,
        ),
        "periods": partial(_rates_by_period, histories, periods, common),
        "life_tables": partial(compare, histories, by, window=period, control=control, **model),
        "trend": partial(trend, histories, **model),
        "intervals": partial(birth_intervals, histories, **common),
        "quality": partial(data_quality, histories, **common),
    }
    if area is not None:
        geography: dict[str, Any] = {
            "within": within,
            "neighbours": neighbours,
            "names": names,
            "name_column": name_column,
        }
        analyses = {
            "areas": partial(small_areas, histories, area, window=period, **geography, **model),
            **analyses,
        }
    elif within is not None or neighbours is not None:
        raise DataError(
            Phrase("Regions and borders are for small areas. Name those with {}.", Option("area"))
        )
    results, left_out = {}, {}
    if from_census:
        del analyses["intervals"]
        left_out[PARTS["intervals"]] = f"They need months, and {UNDATED}."
    with collecting() as warnings:
        for name, outcome in with_progress(
            _outcomes(analyses), len(analyses), "Chapter", slow=True
        ):
            if isinstance(outcome, str):
                left_out[PARTS[name]] = outcome
                continue
            style = _style_for(view_of(outcome).used, [*by, area], labels or {}, order or {})
            results[name] = outcome.styled(per_1000=True, decimal_mark=decimal_mark, **style)
        contents = Contents(results, by, left_out)
        body = sections.body(contents)
    omissions = [note("part-left-out", part=part, reason=why) for part, why in left_out.items()]
    announce([*{said.code: said for said in warnings[::-1]}.values(), *omissions])
    return FertilityReport(title, results, body, appendices.of(contents), left_out)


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
