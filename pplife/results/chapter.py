"""`FertilityReport`: a survey's fertility chapter, ready to be written to a file."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from pplife.errors import DataError
from pplife.report.crossed import listed
from pplife.report.document import write_document
from pplife.report.page import Section, write_page
from pplife.report.table import Table, section_of
from pplife.report.workbook import write_workbook
from pplife.report.writing import FilePath
from pplife.results import files
from pplife.results.estimates import Estimates, figures_of, view_of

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
    ) -> None:
        self._title, self._results, self._left_out = _title, dict(_results), _left_out
        self._body, self._appendices = list(_body), _appendices
        self._rates = view_of(_results["rates"])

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

    def add(self, result: Any, title: str | None = None) -> Self:
        """Add a section to this chapter, before its appendices, and return the chapter.

        `result` is any result of pplife, one of its tables, or a frame such as a contrast.
        """
        if isinstance(result, Estimates):
            section = files.document_section(view_of(result), figures_of(result))
            self._results[f"added {len(self._body) + 1}"] = result
        elif isinstance(result, Table):
            section = section_of(result)
        else:
            section = _section_of(result, title or "Further results")
        self._body.append(replace(section, title=title or section.title))
        return self

    def to_frame(self) -> pd.DataFrame:
        """Every estimate: a column ``part`` with its key in `results`, and those of `Estimates`."""
        frames = {name: result.to_frame() for name, result in self._results.items()}
        return pd.concat(frames, names=["part"]).reset_index("part").reset_index(drop=True)

    def to_docx(self, path: FilePath, *, template: FilePath | None = None) -> None:
        """Write the chapter for Word, in the page and styles of a .docx `template` if one is given.

        It needs the ``word`` extra.
        """
        write_document(self._sections, path, template, self._title, self._data)

    def to_html(self, path: FilePath) -> None:
        """Write the chapter as one self-contained web page."""
        write_page(self._title, self._data, Section(""), self._sections, path, numbered=True)

    def to_excel(self, path: FilePath) -> None:
        """Write a workbook with a sheet for each section, then every estimate, but no plots."""
        sheets = {
            f"{number} " + re.sub(r"[^\w .,-]", "", section.title)[:_SHEET_NAME].strip(): section
            for number, section in enumerate(self._sections, 1)
        }
        settings = {"title": self._title, **self._rates.context.settings}
        write_workbook(sheets, self.to_frame(), settings, [self._data], path)

    def __repr__(self) -> str:
        sections = "Sections: " + "; ".join(section.title for section in self._sections) + "."
        texts = [self._title, self._data, *self.findings, sections]
        return "\n\n".join(textwrap.fill(text, 100, break_on_hyphens=False) for text in texts)

    @property
    def _data(self) -> str:
        data = self._rates.context.data
        return str(data.note) if data else ""

    @property
    def _sections(self) -> list[Section]:
        mark = self._rates.style.decimal_mark
        return [
            section if mark == "." else files.with_decimal_mark(section, mark)
            for section in (*self._body, *self._appendices)
        ]


def _section_of(result: Any, title: str) -> Section:
    frame = result.to_frame() if hasattr(result, "to_frame") else result
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise DataError(
            f"This {type(result).__name__} has no table to add to the chapter.",
            "Add a result, one of its tables, or a frame that has rows.",
        )
    notes = getattr(result, "notes", []) if result is not frame else []
    return Section(title, [listed(frame, title)], notes=list(notes))
