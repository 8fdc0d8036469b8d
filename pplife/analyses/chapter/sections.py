"""The sections of a chapter's body: each has sentences, tables with their notes, and figures."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

import pandas as pd

from pplife.analyses.chapter import sentences
from pplife.analyses.chapter.contents import Contents, quoted
from pplife.analyses.chapter.draft import Column, SectionDraft, as_plain
from pplife.analyses.chapter.reported import children_at_these_rates
from pplife.analyses.indicators import AGE_GROUPS
from pplife.exposure.groups import SMOOTHED
from pplife.histories.records import BIRTHS_IMPUTED
from pplife.notes.language import language, marked, say
from pplife.report.crossed import crossed
from pplife.report.names import joined, key_text, transitions_explained
from pplife.report.page import Section
from pplife.results.estimates import figures_of, view_of
from pplife.results.intervals import BirthIntervals

_MOST_CURVES = 6  # levels of a covariate, for their curves to be told apart


def _reported(contents: Contents) -> SectionDraft:
    """As census reports start."""
    section = SectionDraft(contents, say("What the women reported"))
    if not contents.data.about.from_census:
        return section
    rates = contents.table_rows("reported", "reported_asfr", None)
    born, living = (
        contents.table_rows("indicators", name, None)
        for name in ("children_ever_born", "children_living")
    )
    columns = {
        say("births in the past year, per 1,000 women"): rates,
        say("children ever born (P)"): born,
        say("living children"): living,
    }
    rows = pd.concat(part.assign(column=name) for name, part in columns.items())
    if rows.empty:
        return section
    rows, cells = rows[rows.key.isin(AGE_GROUPS)], []
    if len(rates) == born.key.isin(AGE_GROUPS).sum() == len(AGE_GROUPS):
        expected = children_at_these_rates(rates.estimate.to_numpy() / 1000)
        ratios = born.set_index("key").estimate[list(AGE_GROUPS)].to_numpy() / expected
        cells = [
            as_plain(rates, expected, 2).assign(column=say("children at these rates (F)")),
            as_plain(rates, ratios, 2).assign(column="P/F"),
        ]
    title = say("Reported births and children, by the woman's age at the census")
    table = section.add(crossed(pd.concat([rows, *cells]), "key", "column", title, "se"), rows)
    if (tfr := contents.figure("reported", "reported_tfr")) is not None:
        text = say(
            "The births that women reported for the past year add up to {estimate} children per "
            "woman over ages 15-49.",
            **quoted(tfr),
        )
        vague = (item for item in contents.data.notes if item.code == "last-births-without-month")
        texts = [text, *contents.views["reported"].display.for_readers(vague)]
        section.tell([" ".join(texts)], table, is_key=True)
    section.tell(sentences.families(contents), table, is_key=True)
    if cells:
        text = say(
            "P/F compares the children ever born (P) with those that the past year's rates would "
            "give by that age (F). From age 20 on, it lies between {low:.2f} and {high:.2f}. A "
            "ratio above 1 means that recent births were left out, or that fertility has fallen.",
            low=ratios[1:].min(),
            high=ratios[1:].max(),
        )
        section.tell([text], None)
    return section


def _levels(contents: Contents) -> SectionDraft:
    from_census = contents.data.about.from_census
    section = SectionDraft(
        contents,
        say("Fertility from the rebuilt histories") if from_census else say("Levels of fertility"),
    )
    rows = contents.table_rows("rates", "asfr", None)
    window = rows.window.iloc[0]
    lines = [rows.assign(line=[say("Ages {ages}", ages=key_text("asfr", key)) for key in rows.key])]
    for part, measure in ("rates", "tfr"), ("indicators", "gfr"), ("rates", "mac"):
        if len(total := contents.table_rows(part, measure)):
            lines.append(total.assign(line=contents.views[part].display.title(measure)))
    rows = pd.concat(lines)
    title = say(
        "Conventional fertility rates by age, per 1,000 women, and their summaries, {window}",
        window=window,
    )
    table = section.add(
        crossed(rows.assign(column=say("estimate")), "line", "column", title, "se"), rows
    )
    section.tell(sentences.level(contents), table, is_key=True)
    section.tell(sentences.rates_by_age(contents), None)
    if from_census and (share := _imputed_share(contents)):
        section.tell(
            [
                say(
                    "Of the dates of birth in the rebuilt histories, {share:.0%} were imputed.",
                    share=share,
                )
            ],
            None,
            is_key=True,
        )
    if not from_census:
        columns: dict[str, Column] = {
            say("children ever born"): ("indicators", "children_ever_born", None),
            say("living children"): ("indicators", "children_living", None),
        }
        cited = section.add_columns(
            columns, "key", say("Mean number of children, by the woman's age")
        )
        section.tell(sentences.families(contents), cited, is_key=True)
    if len(shares := contents.table_rows("indicators", "children_distribution", None)):
        shares[["age", "children"]] = shares.key.map(language().digits).str.split(
            " | ", regex=False, expand=True
        )
        title = say("Women by their number of children ever born, per cent of each age group")
        section.add(
            crossed(_per_cent(shares), "age", "children", title, upper=say("children ever born")),
            shares,
        )
    few = (
        name
        for name in contents.covariates
        if len(contents.rows("rates", "tfr", covariate=name)) <= _MOST_CURVES
    )
    section.figures.append(
        partial(contents.results["rates"].plot, "asfr", covariate=next(few, None))
    )
    return section


def _imputed_share(contents: Contents) -> float:
    counts = [
        (count, of) for item, count, of in contents.data.about.imputed if item == BIRTHS_IMPUTED
    ]
    return sum(count for count, _ in counts) / max(sum(of for _, of in counts), 1)


def _groups(contents: Contents) -> SectionDraft:
    section = SectionDraft(contents, say("Differences between groups"))
    if not contents.covariates:
        return section
    columns: dict[str, Column] = {
        say("conventional TFR"): ("rates", "tfr", "all"),
        say("general fertility rate"): ("indicators", "gfr", "all"),
        say("children ever born, at {ages}", ages=contents.aged_from(40)): (
            "indicators",
            "children_ever_born",
            "40-49",
        ),
        say("boys born per 100 girls"): ("indicators", "sex_ratio_at_birth", "all"),
    }
    rates = contents.table_rows("rates", "asfr", None, None)
    window = rates.window.iloc[0]
    table = section.add_columns(
        columns,
        "level",
        say("Fertility by group, with rates for {window}", window=window),
        with_women=True,
    )
    section.tell(sentences.differences(contents, "rates"), table, is_key=True)
    title = say(
        "Conventional fertility rates by age and group, per 1,000 women, {window}", window=window
    )
    section.add(crossed(rates, "level", "key", title, upper=say("age")), rates)
    section.figures.append(contents.results["rates"].plot)
    return section


def _own_table(section: SectionDraft, part: str, measure: str) -> str:
    layout = section.contents.views[part].layout(measure)
    assert layout.figures is not None
    return section.add(layout, layout.figures.assign(part=part, row=layout.figures.index))


def _areas(contents: Contents) -> SectionDraft:
    section, measure = SectionDraft(contents, say("Small areas")), contents.area_measure
    if (result := contents.results.get("areas")) is None:
        return section
    rows = contents.rows("areas", measure, covariate=None)
    smoothed = rows.estimate[rows.control == SMOOTHED]
    fields = {
        "count": len(smoothed),
        "low": smoothed.min(),
        "high": smoothed.max(),
        "period": contents.period("areas"),
    }
    if measure == "tfr":
        section.tell(contents.explained("tfr"), None)
        text = say(
            "In {period}, the smoothed life-table TFR of the {count:,} areas ranged from "
            "{low:.2f} to {high:.2f}.",
            **fields,
        )
    else:
        text = say(
            "In {period}, the smoothed conventional TFR of the {count:,} areas ranged from "
            "{low:.2f} to {high:.2f}.",
            **fields,
        )
    section.tell([say(_SMOOTHING)], None)
    section.tell([text], _own_table(section, "areas", measure))
    section.figures += figures_of(result)(measure)
    return section


def _trend(contents: Contents) -> SectionDraft:
    section = SectionDraft(contents, say("The trend in fertility"))
    if len(rates := contents.table_rows("periods", "asfr", None)):
        title = say("Conventional fertility rates by age and five-year period, per 1,000 women")
        table = section.add(crossed(rates, "key", "window", title, "se"), rates)
        section.tell(sentences.conventional_change(contents), table, is_key=True)
        if rates.groupby("window").key.nunique().nunique() > 1:
            section.tell([say(_EARLIER_PERIODS)], None)
    if (trend := contents.results.get("trend")) is not None:
        columns: dict[str, Column] = {
            say("life-table TFR"): ("trend", "tfr", "all"),
            say("mean age at childbearing"): ("trend", "mac", "all"),
        }
        title = say("{title}, by calendar year", title=view_of(trend).title("tfr"))
        section.tell(contents.explained("tfr"), None)
        section.tell(
            sentences.yearly_change(contents), section.add_columns(columns, "window", title)
        )
        section.figures.append(trend.plot)
    return section


def _progression(contents: Contents) -> SectionDraft:
    section = SectionDraft(contents, say("Parity progression"))
    if (result := contents.results.get("life_tables")) is None:
        return section
    ratios = contents.table_rows("life_tables", "ppr", None, None)
    window, keys = ratios.window.iloc[0], list(ratios.key.unique())
    title = say("Parity progression ratios, {window}", window=window)
    table = section.add(crossed(ratios, "level", "key", title, upper=say("transition")), ratios)
    section.tell([" ".join([*contents.explained("ppr"), *transitions_explained(keys)])], None)
    section.tell(sentences.progression(contents), table, is_key=True)
    columns: dict[str, Column] = {
        say("life-table TFR"): ("life_tables", "tfr", "all"),
        say("mean age at childbearing"): ("life_tables", "mac", "all"),
        say("share who stay childless"): ("life_tables", "parity", "0"),
    }
    ages = contents.views["life_tables"].context.ages
    title = contents.views["life_tables"].display.with_ages(
        "mac", ages, say("The life table's summaries")
    )
    cited = section.add_columns(columns, "level", joined(title, window))
    section.tell(contents.explained("tfr"), None)
    section.tell(sentences.life_table_level(contents), cited)
    section.tell(sentences.two_tfrs(contents), None)
    section.figures.append(partial(result.plot, "ppr"))
    return section


def _controlled(contents: Contents) -> SectionDraft:
    section = SectionDraft(contents, say("Controlled comparisons"))
    if contents.has_control:
        section.tell([*contents.explained("tfr"), say(_CONTROL)], None)
        table = _own_table(section, "life_tables", "tfr")
        section.tell(sentences.differences(contents, "life_tables", "standardized"), table)
        section.figures.append(contents.results["life_tables"].plot)
    return section


def _first_births(contents: Contents) -> SectionDraft:
    section = SectionDraft(contents, say("The start of childbearing"))
    columns: dict[str, Column] = {
        say("median age at first birth, women aged {ages}", ages=contents.aged_from(25)): (
            "indicators",
            "median_age_at_first_birth",
            "all",
        ),
        say("share of women aged 15-19 who are mothers"): ("indicators", "teenage_mothers", "all"),
    }
    table = section.add_columns(
        columns, "level", say("Age at first birth and teenage motherhood"), with_women=True
    )
    section.tell(sentences.first_births(contents), table, is_key=True)
    return section


def _intervals(contents: Contents) -> SectionDraft:
    section, result = (
        SectionDraft(contents, say("Birth intervals")),
        contents.results.get("intervals"),
    )
    if len(shares := contents.table_rows("indicators", "interval_distribution", None, None)):
        medians = contents.table_rows("indicators", "median_birth_interval", "all", None)
        bands = _per_cent(shares).assign(
            column=[key_text("interval_distribution", key) for key in shares.key]
        )
        rows = pd.concat([bands, medians.assign(column=say("median, in months"))])
        title = say(
            "Births by months since the previous birth, per cent, {window}",
            window=rows.window.iloc[0],
        )
        section.tell(
            sentences.intervals(contents),
            section.add(crossed(rows, "level", "column", title), rows),
            is_key=True,
        )
    if isinstance(result, BirthIntervals):
        columns: dict[str, Column] = {
            say("quintum"): ("intervals", "quintum", None),
            say("trimean, in months"): ("intervals", "trimean", None),
        }
        window = contents.table_rows("intervals", "quintum", None).window.iloc[0]
        table = section.add_columns(
            columns,
            "key",
            say("Life tables by birth order, of the intervals that began {window}", window=window),
        )
        section.tell(
            [" ".join(contents.explained("quintum") + contents.explained("trimean"))], table
        )
        section.figures.append(result.plot_birth_function)
    return section


def _per_cent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(estimate=100 * rows.estimate, decimals=1)


class SectionType(NamedTuple):
    write: Callable[[Contents], SectionDraft]
    parts: tuple[str, ...]  # the results that it needs


BODY = {
    "reported": SectionType(_reported, ("reported", "indicators")),
    "levels": SectionType(_levels, ("indicators",)),
    "groups": SectionType(_groups, ("indicators",)),
    "areas": SectionType(_areas, ("areas",)),
    "trend": SectionType(_trend, ("periods", "trend")),
    "progression": SectionType(_progression, ("life_tables", "periods", "indicators")),
    "controlled": SectionType(_controlled, ("life_tables",)),
    "first_births": SectionType(_first_births, ("indicators",)),
    "intervals": SectionType(_intervals, ("indicators", "intervals")),
}


def body(contents: Contents, chosen: Collection[str]) -> list[Section]:
    """The key findings, and then those of the `chosen` sections that have a table."""
    drafts = [kind.write(contents) for name, kind in BODY.items() if name in chosen]
    findings = [
        *sentences.coverage(contents),
        *(text for draft in drafts for text in draft.findings),
    ]
    findings += left_out(contents)
    sections = [
        Section(d.title, d.tables, d.figures, paragraphs=d.paragraphs) for d in drafts if d.tables
    ]
    return [Section(say("Key findings"), paragraphs=findings), *sections]


def left_out(contents: Contents) -> list[str]:
    """The reasons are errors for the analyst, which are in English."""
    if language().code == "en":
        return [
            f"Left out: {part[0].lower()}{part[1:]}. {why}"
            for part, why in contents.left_out.items()
        ]
    return [
        say("{part}: left out, because the data do not allow it.", part=say(part))
        for part in contents.left_out
    ]


_EARLIER_PERIODS = marked(
    "Earlier periods lack the oldest ages, since the women who were then of those ages are now too "
    "old to be in the data."
)
_CONTROL = marked(
    "Groups differ in more than one way at once. The controlled TFR is the one that a group would "
    "have if it were like the whole sample in the other covariates of the table. A gap that "
    "remains is not due to those covariates, but it need not be a causal effect."
)
_SMOOTHING = marked(
    "An area's direct estimate rests on its women alone, and is often imprecise. The smoothed one "
    "is drawn towards related areas, and is nearer the truth on average, but it understates a "
    "truly unusual area."
)
