"""A result as the sections of a web page, a Word document or a workbook."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from pplife.notes.note_type import FACT
from pplife.notes.phrases import usable
from pplife.report.names import terms_for
from pplife.report.page import Section
from pplife.report.pictures import drawn_with_mark

if TYPE_CHECKING:
    from pplife.results.estimates import Estimates


def with_decimal_mark(section: Section, mark: str) -> Section:
    return replace(
        section,
        tables=[layout.with_decimal_mark(mark) for layout in section.tables],
        figures=[partial(drawn_with_mark, draw, mark) for draw in section.figures],
    )


def page_sections(result: Estimates) -> list[Section]:
    """The first is the headline, with the warnings beside it."""
    context, display, notes = result._context, result._display, result._notes
    beside = sorted((item for item in notes if item.weight > FACT), key=lambda item: -item.weight)
    headline, *sections = result._measure_sections()
    remarks = headline.paragraphs or result._remarks
    headline = replace(headline, paragraphs=remarks, notes=display.for_readers(beside))
    facts = display.for_readers(item for item in notes if item.weight == FACT)
    sections += [Section("Method", notes=facts), *result._sections()]
    if context.checks is not None:
        # A report is passed around, so it names no woman.
        checks = context.checks().to_frame().drop(columns=["examples", "advice"])
        sections.append(Section("Data checks", frames=[checks], folded=True))
    cured = (item for item in display.relevant(notes) if usable(item.cures, result._audience))
    if advice := [item.worded(result._audience) for item in cured]:
        sections.append(Section("For the analyst", notes=advice, folded=True))
    sections.append(Section("Key to the terms", notes=terms_for(result._frame)))
    return [with_decimal_mark(s, result._style.decimal_mark) for s in (headline, *sections)]


def document_section(result: Estimates) -> Section:
    """The main tables with the notes, and the headline's figure."""
    headline, data = result._measure_sections()[0], result._context.data
    tables = [result.table(name)._layout for name in result._measures if name in result._main]
    notes = result._display.for_readers([data.note, *result._notes] if data else result._notes)
    section = Section(
        result._style.title or result._report_title,
        tables or headline.tables,
        headline.figures[: result._figures_in_word if tables else None],
        notes=[" ".join(notes)],
        paragraphs=result._remarks,
    )
    return with_decimal_mark(section, result._style.decimal_mark)


def sheets(result: Estimates) -> dict[str, Section]:
    """One for each measure: its headline key, and then all its keys."""
    frame, by_measure = result._frame, {}
    for name in result._measures:
        headline, whole = result._rows(name, None), frame[frame.measure == name]
        parts = [headline] if len(headline) == len(whole) else [headline, whole]
        tables = [result._table(rows, "se", sizes_apart=True) for rows in parts]
        notes = [text for text in tables[0]._footnotes if text not in tables[0]._layout.key]
        by_measure[name] = Section(name, [table._layout for table in tables], notes=notes)
    return by_measure
