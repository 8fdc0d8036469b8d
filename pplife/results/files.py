"""A result as the sections of a web page, a Word document or a workbook."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from pplife.notes.language import say
from pplife.notes.note_type import FACT
from pplife.notes.phrases import usable
from pplife.report.names import terms_for
from pplife.report.page import Section
from pplife.report.plots import Drawing
from pplife.results.view import View

Figures = Callable[[str], list[Drawing]]  # the plots of a measure


def opening_section(view: View, figures: Figures) -> Section:
    """The headline measure, or else the overview."""
    if not (opening := view.presentation.opening):
        section = Section(
            view.display.title(view.headline, {}), [view.layout()], figures(view.headline)
        )
    else:
        section = Section("", view.overview, [draw for name in opening for draw in figures(name)])
    return replace(section, paragraphs=view.remarks)


def page_sections(view: View, figures: Figures, diagnostics: Sequence[Section]) -> list[Section]:
    """The first is the headline, with the warnings beside it."""
    display, notes, has_overview = (
        view.display,
        view.computed.notes,
        bool(view.presentation.opening),
    )
    beside = sorted((item for item in notes if item.weight > FACT), key=lambda item: -item.weight)
    sections = [replace(opening_section(view, figures), notes=display.for_readers(beside))]
    for name in view.measures[0 if has_overview else 1 :]:
        drawings = [] if name in view.presentation.opening else figures(name)
        folded = name not in view.main or (has_overview and not drawings)
        sections.append(
            Section(display.title(name, {}), [view.layout(name)], drawings, folded=folded)
        )
    facts = display.for_readers(item for item in notes if item.weight == FACT)
    sections += [Section(say("Method"), notes=facts), *diagnostics]
    if view.context.checks is not None:
        # A report is passed around, so it names no woman.
        checks = view.context.checks().to_frame().drop(columns=["examples", "advice"])
        sections.append(Section("Data checks", frames=[checks], folded=True))
    is_english = view.style.language.code == "en"  # otherwise readers get only some of the notes
    if advice := view.for_analyst(
        item for item in notes if usable(item.cures, view.audience) or not is_english
    ):
        sections.append(Section("For the analyst", notes=advice, folded=True))
    sections.append(Section(say("Key to the terms"), notes=terms_for(view.frame)))
    return sections


def document_section(view: View, figures: Figures) -> Section:
    """The main tables with the notes, and the headline's figure."""
    opening, presentation = opening_section(view, figures), view.presentation
    return Section(
        view.report_title,
        list(map(view.layout, view.main)) if presentation.main else opening.tables,
        opening.figures[: presentation.figures_in_word],
        notes=[" ".join(view.display.for_readers(view.notes))],
        paragraphs=view.remarks,
    )


def sheets(view: View) -> dict[str, Section]:
    """One for each measure: its headline key, and then all its keys."""
    notes, by_measure = [*view.remarks, *view.display.for_readers(view.notes)], {}
    for name in view.measures:
        keys = list(view.frame.key[view.frame.measure == name].unique())
        parts = [None, keys] if view.rows(name).key.nunique() < len(keys) else [None]
        layouts = [view.layout(name, key, sizes_apart=True) for key in parts]
        by_measure[name] = Section(name, layouts, notes=notes)
    return by_measure
