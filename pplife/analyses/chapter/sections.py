"""The sections of a chapter's body: each has sentences, tables, notes and figures."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import pandas as pd

from pplife.analyses.chapter import sentences
from pplife.analyses.chapter.contents import Contents
from pplife.exposure.groups import SMOOTHED
from pplife.measures import MEASURES
from pplife.notes.phrases import TOTAL
from pplife.report.crossed import crossed
from pplife.report.layout import Layout
from pplife.report.page import Section
from pplife.results.estimates import figures_of, view_of
from pplife.results.intervals import BirthIntervals

Column = tuple[str, str, str | None]  # a part, a measure and a key
_MOST_CURVES = 6  # levels of a covariate, for their curves to be told apart


def body(contents: Contents) -> list[Section]:
    builders = (
        _levels,
        _groups,
        _areas,
        _trend,
        _progression,
        _controlled,
        _first_births,
        _intervals,
    )
    sections = {build: build(contents) for build in builders}
    findings = [
        *sentences.data_warnings(contents),
        *sentences.level(contents),
        *sections[_groups].paragraphs,
        *sentences.change(contents),
        *sentences.families(contents),
        *sentences.progression(contents),
        *sentences.first_births(contents),
        *sentences.intervals(contents),
        *(
            f"Left out: {part[0].lower()}{part[1:]}. {why}"
            for part, why in contents.left_out.items()
        ),
    ]
    return [
        Section("Key findings", paragraphs=findings),
        *(s for s in sections.values() if s.tables),
    ]


def _levels(contents: Contents) -> Section:
    rates = contents.results["rates"]
    rows = contents.table_rows("rates", "asfr", None)
    window = rows.window.iloc[0]
    totals = {
        view_of(rates).title("tfr") + ", per woman": contents.table_rows("rates", "tfr"),
        "General fertility rate, per 1,000 women": contents.table_rows("indicators", "gfr"),
        "Mean age at childbearing": contents.table_rows("rates", "mac"),
    }
    rows = pd.concat(
        [
            rows.assign(key="Ages " + rows.key),
            *(part.assign(key=name) for name, part in totals.items() if len(part)),
        ]
    )
    title = f"Conventional fertility rates by age, per 1,000 women, and their summaries, {window}"
    tables = [crossed(rows.assign(column="estimate"), "key", "column", title, "se")]
    children = {"children ever born": "children_ever_born", "living children": "children_living"}
    columns: dict[str, Column] = {
        name: ("indicators", measure, None) for name, measure in children.items()
    }
    tables += _table(contents, columns, "key", "Mean number of children, by the woman's age")
    shares = contents.table_rows("indicators", "children_distribution", None)
    if len(shares):
        shares[["age", "children"]] = shares.key.str.split(" | ", regex=False, expand=True)
        title = "Women by their number of children ever born, per cent of each age group"
        tables.append(
            crossed(_per_cent(shares), "age", "children", title, upper="children ever born")
        )
    few = [
        name
        for name in contents.covariates
        if len(contents.rows("rates", "tfr", covariate=name)) <= _MOST_CURVES
    ]
    return Section(
        "Levels of fertility",
        tables,
        [partial(rates.plot, "asfr", covariate=few[0] if few else None)],
        notes=contents.footnotes("rates", "indicators"),
        paragraphs=[*sentences.rates_by_age(contents), *sentences.families(contents)],
    )


def _groups(contents: Contents) -> Section:
    if not contents.covariates:
        return Section("")
    columns: dict[str, Column] = {
        "conventional TFR": ("rates", "tfr", "all"),
        "general fertility rate": ("indicators", "gfr", "all"),
        f"children ever born, at {contents.aged_from(40)}": (
            "indicators",
            "children_ever_born",
            "40-49",
        ),
        "boys born per 100 girls": ("indicators", "sex_ratio_at_birth", "all"),
    }
    window = contents.table_rows("rates", "tfr").window.iloc[0]
    return Section(
        "Differences between groups",
        _table(contents, columns, "level", f"Fertility by group, with rates for {window}"),
        [contents.results["rates"].plot],
        notes=contents.footnotes("rates"),
        paragraphs=sentences.differences(contents, "rates"),
    )


def _areas(contents: Contents) -> Section:
    if (result := contents.results.get("areas")) is None:
        return Section("")
    rows = contents.rows("areas", "tfr", covariate=None)
    smoothed = rows.estimate[rows.control == SMOOTHED]
    low, high = map(contents.number, (smoothed.min(), smoothed.max()))
    text = (
        f"The smoothed life-table TFR of the {len(smoothed):,} areas ranges from {low} to {high}. "
        f"{_SMOOTHING}"
    )
    figures = figures_of(result)("tfr")
    return Section(
        "Small areas",
        [view_of(result).layout()],
        figures,
        notes=contents.footnotes("areas"),
        paragraphs=[text],
    )


def _trend(contents: Contents) -> Section:
    tables, trend = [], contents.results.get("trend")
    if len(rates := contents.table_rows("periods", "asfr", None)):
        title = "Conventional fertility rates by age and five-year period, per 1,000 women"
        tables.append(crossed(rates, "key", "window", title, "se"))
    columns: dict[str, Column] = {
        "life-table TFR": ("trend", "tfr", "all"),
        "mean age at childbearing": ("trend", "mac", "all"),
    }
    if trend is not None:
        tables += _table(
            contents, columns, "window", view_of(trend).title("tfr") + ", by calendar year"
        )
    return Section(
        "The trend in fertility",
        tables,
        [] if trend is None else [trend.plot],
        notes=contents.footnotes("periods", "trend"),
        paragraphs=[*sentences.change(contents), _EARLIER_PERIODS],
    )


def _progression(contents: Contents) -> Section:
    if (result := contents.results.get("life_tables")) is None:
        return Section("")
    ratios = contents.table_rows("life_tables", "ppr", None, None)
    window = ratios.window.iloc[0]
    tables = [
        crossed(ratios, "level", "key", f"Parity progression ratios, {window}", upper="transition")
    ]
    columns: dict[str, Column] = {
        "life-table TFR": ("life_tables", "tfr", "all"),
        "mean age at childbearing": ("life_tables", "mac", "all"),
        "share who stay childless": ("life_tables", "parity", "0"),
    }
    if contents.has_control:  # the next section has it
        del columns["life-table TFR"]
    tables += _table(contents, columns, "level", f"The life table's summaries, {window}")
    return Section(
        "Parity progression",
        tables,
        [partial(result.plot, "ppr")],
        notes=contents.footnotes("life_tables"),
        paragraphs=[
            MEASURES["ppr"].explanation,
            *sentences.progression(contents),
            *sentences.two_tfrs(contents),
        ],
    )


def _controlled(contents: Contents) -> Section:
    if not contents.has_control:
        return Section("")
    result = contents.results["life_tables"]
    return Section(
        "Controlled comparisons",
        [view_of(result).layout()],
        [result.plot],
        notes=contents.footnotes("life_tables"),
        paragraphs=[_CONTROL, *sentences.differences(contents, "life_tables", "standardized")],
    )


def _first_births(contents: Contents) -> Section:
    columns: dict[str, Column] = {
        f"median age at first birth, women aged {contents.aged_from(25)}": (
            "indicators",
            "median_age_at_first_birth",
            "all",
        ),
        "share of women aged 15-19 who are mothers": ("indicators", "teenage_mothers", "all"),
    }
    tables = _table(contents, columns, "level", "Age at first birth and teenage motherhood")
    return Section("The start of childbearing", tables, paragraphs=sentences.first_births(contents))


def _intervals(contents: Contents) -> Section:
    tables, result = [], contents.results.get("intervals")
    if len(shares := contents.table_rows("indicators", "interval_distribution", None, None)):
        medians = contents.table_rows("indicators", "median_birth_interval", "all", None)
        rows = pd.concat([_per_cent(shares), medians.assign(key="median, in months")])
        title = f"Births by months since the previous birth, per cent, {rows.window.iloc[0]}"
        tables.append(crossed(rows, "level", "key", title))
    paragraphs, figures = sentences.intervals(contents), []
    if isinstance(result, BirthIntervals):
        columns: dict[str, Column] = {
            "quintum": ("intervals", "quintum", None),
            "trimean, in months": ("intervals", "trimean", None),
        }
        window = contents.table_rows("intervals", "quintum", None).window.iloc[0]
        tables += _table(
            contents,
            columns,
            "key",
            f"Life tables by birth order, of the intervals that began {window}",
        )
        paragraphs.append(" ".join(MEASURES[name].explanation for name in ("quintum", "trimean")))
        figures.append(result.plot_birth_function)
    return Section(
        "Birth intervals",
        tables,
        figures,
        notes=contents.footnotes("intervals"),
        paragraphs=paragraphs,
    )


def _table(
    contents: Contents, columns: Mapping[str, Column], down: str, title: str
) -> list[Layout]:
    """A table of those columns that the data give, or none."""
    covariate = None if down == "level" else TOTAL
    parts = [
        contents.table_rows(*column, covariate).assign(column=name)
        for name, column in columns.items()
    ]
    parts = [part for part in parts if len(part)]
    return [crossed(pd.concat(parts), down, "column", title, "se")] if parts else []


def _per_cent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(estimate=100 * rows.estimate, decimals=1)


_EARLIER_PERIODS = (
    "Earlier periods lack the oldest ages, since the women who were then of those ages are now too "
    "old to be in the data. The yearly trend is modelled, and takes those ages from later years."
)
_CONTROL = (
    "Groups differ in more than one way at once. The controlled TFR is the one that a group would "
    "have if it were like the whole sample in the other covariates of the table. A gap that "
    "remains is not due to those covariates, but it need not be a causal effect."
)


_SMOOTHING = (
    "An area's direct estimate rests on its women alone, and is often imprecise. The smoothed one "
    "is drawn towards related areas, and is nearer the truth on average, but it understates a "
    "truly unusual area. The interval of each rank shows how far the order can be trusted."
)
