"""A chapter's appendices: sampling errors, data quality and the method."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from pplife.analyses.chapter.contents import Contents
from pplife.measures import MEASURES
from pplife.notes.note_type import FACT
from pplife.report.crossed import crossed
from pplife.report.layout import Layout
from pplife.report.names import terms_for
from pplife.report.page import Section
from pplife.results.estimates import figures_of, view_of
from pplife.results.files import opening_section

_HEADLINES = {
    "rates": ["tfr"],
    "life_tables": ["tfr", "mac"],
    "indicators": [
        "gfr",
        "children_ever_born",
        "teenage_mothers",
        "median_age_at_first_birth",
        "median_birth_interval",
    ],
}
_SAMPLING = (
    "Another sample drawn in the same way would give somewhat different figures. The standard "
    "error measures by how much, and the 95% interval holds the true value in 19 samples out of "
    "20. Neither covers faults in what was reported."
)


def of(contents: Contents) -> list[Section]:
    sections = [
        s for s in (_sampling(contents), _quality(contents), _method(contents)) if s is not None
    ]
    return [
        replace(s, title=f"Appendix {letter}. {s.title}")
        for letter, s in zip("ABC", sections, strict=False)
    ]


def _sampling(contents: Contents) -> Section | None:
    by_group = contents.table_rows("rates", "tfr", covariate=None)
    if by_group.se.isna().all():
        return None
    totals = [
        rows.assign(key=contents.views[part].display.title(measure, {}))
        for part, measures in _HEADLINES.items()
        for measure in measures
        if len(rows := contents.table_rows(part, measure))
    ]
    totals += [
        rows.assign(key="Parity progression ratio " + rows.key)
        for rows in [contents.table_rows("life_tables", "ppr", None)]
        if len(rows)
    ]
    tables = [_errors(pd.concat(totals), "key", "Sampling errors of the main figures")]
    if contents.covariates:
        tables.append(
            _errors(by_group, "level", "Sampling errors of the conventional TFR, by group")
        )
    return Section("Sampling errors", tables, paragraphs=[_SAMPLING])


def _errors(rows: pd.DataFrame, down: str, title: str) -> Layout:
    plain = rows.assign(marks="", thin=False)
    columns = {
        "estimate": rows,
        "standard error": plain.assign(estimate=rows.se, decimals=rows.decimals + 1),
        "relative error, %": plain.assign(estimate=100 * rows.se / rows.estimate, decimals=1),
        "lower 95% limit": plain.assign(estimate=rows.lower),
        "upper 95% limit": plain.assign(estimate=rows.upper),
    }
    cells = pd.concat(part.assign(column=name) for name, part in columns.items())
    return crossed(cells[cells.estimate.notna()], down, "column", title)


def _quality(contents: Contents) -> Section | None:
    if (result := contents.results.get("quality")) is None:
        return None
    section = opening_section(view_of(result), figures_of(result))
    terms = [MEASURES[name].explanation for name in ("year_ratio", "whipple")]
    method = view_of(result).display.for_readers(view_of(result).context.method[:1])
    return replace(section, title="Data quality", notes=[*terms, *method])


def _method(contents: Contents) -> Section:
    rates = contents.views["rates"]
    reading = rates.context.data.notes if rates.context.data else ()
    shared = [*reading, *rates.context.method[1:], *rates.computed.uncertainty.notes]
    shared += [item for item in rates.context.notes if item.code == "lone-psu"]
    paragraphs = [" ".join(rates.display.for_readers(shared))]
    for part, view in contents.views.items():
        facts = (item for item in view.computed.notes if item.weight == FACT and item not in shared)
        if part != "quality" and (texts := view.display.for_readers(facts)):
            paragraphs.append(" ".join(texts))
    paragraphs += [f"{part}: left out. {reason}" for part, reason in contents.left_out.items()]
    terms = (term for view in contents.views.values() for term in terms_for(view.frame))
    return Section(
        "Method and terms",
        paragraphs=list(dict.fromkeys(paragraphs)),
        notes=list(dict.fromkeys(terms)),
    )
