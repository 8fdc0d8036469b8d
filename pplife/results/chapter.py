"""`FertilityReport`: a survey's fertility chapter, ready to be written to a file."""

from __future__ import annotations

import copy
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from pplife.errors import DataError
from pplife.notes.language import say
from pplife.notes.note_type import FACT
from pplife.notes.phrases import LINE, bullet, printable, usable
from pplife.notes.record import Note
from pplife.report.crossed import listed
from pplife.report.document import write_document
from pplife.report.page import Numbering, Section, write_page
from pplife.report.table import Table, section_of
from pplife.report.workbook import write_workbook
from pplife.report.writing import FilePath
from pplife.results import files
from pplife.results.estimates import Estimates, figures_of, shown_as, view_of
from pplife.results.languages import in_own_language

_SHEET_NAME = 27  # characters; Excel allows 31, with the section's number


class FertilityReport:
    """What `fertility_report` returns. Print it to read the key findings."""

    def __init__(
        self,
        _title: str,
        _results: Mapping[str, Estimates],
        _body: Sequence[Section],
        _appendices: Sequence[Section],
        _left_out: Mapping[str, str],
        _number: int | None,
        _settings: Mapping[str, object],
    ) -> None:
        self._title, self._results, self._left_out = _title, dict(_results), _left_out
        self._body, self._appendices = list(_body), _appendices
        self._view = view_of(_results["rates"])  # which has its language and its audience
        self._number, self._settings = _number, _settings

    @property
    def findings(self) -> list[str]:
        """The key findings, a paragraph each."""
        return list(self._body[0].paragraphs)

    @property
    def results(self) -> dict[str, Estimates]:
        """The results behind the chapter, for tables, plots and contrasts of your own."""
        return dict(self._results)

    @property
    def left_out(self) -> dict[str, str]:
        """Each part that the data cannot support, with the reason."""
        return dict(self._left_out)

    @in_own_language
    def add(self, result: Any, title: str | None = None) -> Self:
        """Add a section to this chapter, before its appendices, and return the chapter.

        `result` is any result of pplife, one of its tables, or a frame such as a contrast.
        """
        if isinstance(result, Estimates):
            style = replace(view_of(result).style, language=self._view.style.language)
            spoken = shown_as(result, style=style)
            section = files.document_section(view_of(spoken), figures_of(spoken))
            self._results[f"added {len(self._body) + 1}"] = result
        elif isinstance(result, Table):
            section = section_of(result)
        else:
            section = _section_of(result, title or say("Further results"))
        self._body.append(replace(section, title=title or section.title))
        return self

    def to_frame(self) -> pd.DataFrame:
        """Every estimate: a column ``part`` with its key in `results`, and those of `Estimates`."""
        frames = {name: result.to_frame() for name, result in self._results.items()}
        return pd.concat(frames, names=["part"]).reset_index("part").reset_index(drop=True)

    @in_own_language
    def to_docx(self, path: FilePath, *, template: FilePath | None = None) -> None:
        """Write the chapter for Word, in the page and styles of a .docx `template` if one is given.

        It needs the ``word`` extra.
        """
        write_document(
            self._sections,
            path,
            template,
            self._title,
            self._data,
            record=self._record,
            chapter=self._number,
        )

    @in_own_language
    def to_html(self, path: FilePath) -> None:
        """Write the chapter as one self-contained web page."""
        write_page(
            self._title,
            self._data,
            Section(""),
            self._sections,
            path,
            self._record,
            Numbering(self._number),
        )

    @in_own_language
    def to_excel(self, path: FilePath) -> None:
        """Write a workbook with a sheet for each section, then every estimate, but no plots."""
        sheets = {
            f"{number} " + re.sub(r"[^\w .,-]", "", section.title)[:_SHEET_NAME].strip(): section
            for number, section in enumerate(self._sections, 1)
        }
        write_workbook(sheets, self.to_frame(), self._record, [self._data], path)

    @property
    def advice(self) -> list[str]:
        """For the analyst: the doubts on its figures that have a cure."""
        audience, notes = self._view.analyst, dict[str, Note]()
        for result in self._results.values():
            for item in view_of(result).notes:
                if item.weight > FACT and usable(item.cures, audience) and not item.note_type.quiet:
                    notes.setdefault(item.code, item)
        return list(
            filter(
                None,
                (item.briefly(audience) for item in notes.values() if not item.note_type.measures),
            )
        )

    @in_own_language
    def __repr__(self) -> str:
        sections = say(
            "Sections: {titles}.", titles="; ".join(section.title for section in self._sections)
        )
        texts = [
            textwrap.fill(text, LINE, break_on_hyphens=False)
            for text in (self._title, self._data, *self.findings, sections)
        ]
        advice = self.advice
        if self._view.style.language.code != "en":
            advice += [f"{part}: left out. {why}" for part, why in self._left_out.items()]
        return printable(
            "\n\n".join(
                texts + ["\n".join(["For the analyst:", *map(bullet, advice)])] * bool(advice)
            )
        )

    @property
    def _data(self) -> str:
        data = self._view.context.data
        return " ".join(self._view.display.for_readers([data.note] if data else []))

    @property
    def _sections(self) -> list[Section]:
        return [*self._body, *self._appendices]

    @property
    def _record(self) -> dict[str, object]:
        views = [view_of(result) for result in self._results.values()]
        files = tuple(dict.fromkeys(file for view in views for file in view.context.files))
        context = self._view.context
        settings = {"title": self._title, **context.settings, **self._settings}
        context = replace(context, analysis="fertility_report", settings=settings, files=files)
        return replace(self._view, computed=replace(self._view.computed, context=context)).record


def chapter_for(chapter: FertilityReport, **changes: Any) -> FertilityReport:
    """A copy for another `audience`, or with the `command` that made it."""
    other = copy.copy(chapter)
    other._view = replace(chapter._view, **changes)
    return other


def _section_of(result: Any, title: str) -> Section:
    frame = result.to_frame() if hasattr(result, "to_frame") else result
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise DataError(
            f"This {type(result).__name__} has no table to add to the chapter.",
            "Add a result, one of its tables, or a frame that has rows.",
        )
    notes = getattr(result, "notes", []) if result is not frame else []
    return Section(title, [listed(frame, title)], notes=list(notes))
