"""A chapter's appendices: sampling errors, data quality and the method."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from pplife.analyses.chapter.contents import Contents
from pplife.analyses.chapter.draft import as_plain
from pplife.analyses.chapter.sections import left_out
from pplife.measures import MEASURES
from pplife.notes.language import marked, say
from pplife.notes.note_type import FACT
from pplife.report.crossed import crossed
from pplife.report.layout import Layout
from pplife.report.names import joined, key_name, terms_for
from pplife.report.page import Section
from pplife.results.computed import KEYS
from pplife.results.estimates import figures_of, view_of
from pplife.results.files import opening_section
from pplife.results.view import View

APPENDICES = {"errors": (), "quality": ("quality",), "method": ()}  # and the results that they need
_LETTERS = marked("A"), marked("B"), marked("C")
_HEADLINES = {
    "rates": ["tfr"],
    "reported": ["reported_tfr"],
    "life_tables": ["tfr", "mac"],
    "indicators": [
        "gfr",
        "children_ever_born",
        "teenage_mothers",
        "median_age_at_first_birth",
        "median_birth_interval",
    ],
}
_SAMPLING = marked(
    "Another sample drawn in the same way would give somewhat different figures. The standard "
    "error measures by how much, and the 95% interval holds the true value in 19 samples out of "
    "20. Neither covers faults in what was reported."
)
_DESIGN_EFFECT = marked(
    "The design effect (DEFT) is the standard error over that of a simple random sample of as "
    "many women."
)


def of(contents: Contents, chosen: Collection[str]) -> list[Section]:
    writers = {"errors": _sampling, "quality": _quality, "method": _method}
    sections = filter(None, (write(contents) for name, write in writers.items() if name in chosen))
    return [
        replace(s, title=say("Appendix {letter}. {title}", letter=say(letter), title=s.title))
        for letter, s in zip(_LETTERS, sections, strict=False)
    ]


def _sampling(contents: Contents) -> Section | None:
    by_group = contents.table_rows("rates", "tfr", covariate=None)
    if by_group.se.isna().all():
        return None
    totals = [
        rows.assign(line=joined(contents.views[part].display.title(measure), rows.window.iloc[0]))
        for part, measures in _HEADLINES.items()
        for measure in measures
        if len(rows := contents.table_rows(part, measure))
    ]
    if len(ratios := contents.table_rows("life_tables", "ppr", None)):
        title = contents.views["life_tables"].display.title("ppr", {})
        totals.append(ratios.assign(line=[title + key_name("ppr", key) for key in ratios.key]))
    tables = [_errors(pd.concat(totals), "line", say("Sampling errors of the main figures"))]
    paragraphs = [say(_SAMPLING)]
    if contents.simple_random is not None:
        by_group["design_effect"] = _design_effects(
            contents.views["rates"], view_of(contents.simple_random)
        )
        paragraphs.append(say(_DESIGN_EFFECT))
    if contents.covariates or contents.simple_random is not None:
        tables.append(
            _errors(by_group, "level", say("Sampling errors of the conventional TFR, by group"))
        )
    return Section(say("Sampling errors"), tables, paragraphs=paragraphs)


def _design_effects(view: View, simple_random: View) -> pd.Series:
    """The ratio of the relative errors, since the simple random sample has no weights."""
    ours, theirs = (own.rows("tfr") for own in (view, simple_random))
    other = ours[KEYS].merge(theirs, how="left").set_axis(ours.index)
    return (ours.se / ours.estimate) / (other.se / other.estimate)


def _errors(rows: pd.DataFrame, down: str, title: str) -> Layout:
    shown = rows[~rows.withheld]
    columns = {
        say("estimate"): rows,
        say("standard error"): as_plain(shown, shown.se, shown.decimals + 1),
        say("relative error, %"): as_plain(shown, 100 * shown.se / shown.estimate, 1),
        say("lower 95% limit"): as_plain(shown, shown.lower, shown.decimals),
        say("upper 95% limit"): as_plain(shown, shown.upper, shown.decimals),
    }
    if "design_effect" in rows:
        columns[say("design effect")] = as_plain(shown, shown.design_effect, 2)
    return crossed(
        pd.concat(part.assign(column=name) for name, part in columns.items()), down, "column", title
    )


def _quality(contents: Contents) -> Section | None:
    if (result := contents.results.get("quality")) is None:
        return None
    view = view_of(result)
    section = opening_section(view, figures_of(result))
    terms = [say(MEASURES[name].explanation) for name in ("year_ratio", "whipple")]
    paragraphs = [
        " ".join([*terms, *view.display.for_readers(view.context.method[:1])]),
        " ".join(section.paragraphs),
    ]
    return replace(section, title=say("Data quality"), paragraphs=paragraphs)


def _method(contents: Contents) -> Section:
    rates = contents.views["rates"]
    shared = [*contents.data.notes, *rates.context.method[1:], *rates.computed.uncertainty.notes]
    shared += [item for item in rates.context.notes if item.code == "lone-psu"]
    paragraphs = [" ".join(rates.display.for_readers(shared))]
    for part, view in contents.views.items():
        facts = (
            item
            for item in view.computed.notes
            if item.code == "indicator-left-out"
            or (item.weight == FACT and item not in shared and not item.note_type.mark)
        )
        if part != "quality" and (texts := view.display.for_readers(facts)):
            paragraphs.append(" ".join(texts))
    frames = [view.frame for part, view in contents.views.items() if part != "trend"]
    return Section(
        say("Method and terms"),
        paragraphs=list(dict.fromkeys([*paragraphs, *left_out(contents)])),
        notes=list(
            dict.fromkeys(
                term for frame in frames for term in terms_for(frame[frame.measure != "ppr"])
            )
        ),
    )
