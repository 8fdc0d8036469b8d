"""The xlsx workbook. Numbers are numbers, and every label is text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from pplife.exposure.groups import WITHHELD_MARK
from pplife.notes.language import language, say
from pplife.report.layout import Cell, Panel
from pplife.report.page import Section, record_lines
from pplife.report.writing import FilePath, replacing


def write_workbook(
    sheets: Mapping[str, Section],
    frame: pd.DataFrame,
    settings: Mapping[str, object],
    notes: Sequence[str],
    path: FilePath,
) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, section in sheets.items():
        panels = [panel for layout in section.tables for panel in layout.panels]
        labels = [len(row.label) + 4 for panel in panels for row in panel.rows]
        sheet = _Sheet(book.create_sheet(name), min(max([24, *labels]), 60) if labels else 110, 14)
        book[name].sheet_view.rightToLeft = language().right_to_left
        for text in section.paragraphs:
            sheet.add_sentences(text, 1 if not labels else 7)
        # Headings are frozen only where no other panel of estimates could scroll under them.
        if not section.paragraphs:
            one_heading = len(section.tables) == 1 and len(panels) < 3 and not panels[0].caption
            book[name].freeze_panes = "B5" if one_heading else "B2"
        for layout in section.tables:
            sheet.add([layout.title], bold=True)
            for panel in layout.panels:
                _add_panel(sheet, panel)
            for note in layout.notes:
                sheet.add([note])
            sheet.add([])
        keys = dict.fromkeys(line for layout in section.tables for line in layout.key)
        for note in [*keys, *section.notes]:
            sheet.add([note])
    sheet = _Sheet(book.create_sheet("tidy"), 18, 14)
    book["tidy"].freeze_panes = "A2"
    sheet.add(frame.columns, bold=True)
    for row in frame.itertuples(index=False):
        sheet.add(row)
    sheet = _Sheet(book.create_sheet("settings"), 18, 100)
    for line in record_lines(settings):
        sheet.add(line)
    for note in notes:
        sheet.add(["note", note])
    with replacing(path) as scratch:
        book.save(scratch)


class _Sheet:
    def __init__(self, sheet: Any, first_width: int, width: int) -> None:
        self._sheet, self._row = sheet, 0
        sheet.sheet_format.defaultColWidth = width
        sheet.column_dimensions["A"].width = first_width

    def add_sentences(self, text: str, columns: int) -> None:
        from openpyxl.styles import Alignment

        self.add([text])[0].alignment = Alignment(wrap_text=True, vertical="top")
        self._sheet.row_dimensions[self._row].height = 15 * (1 + len(text) // 100) + 4
        if columns > 1:
            self._sheet.merge_cells(None, self._row, 1, self._row, columns)

    def add(self, values: Iterable[object], bold: bool = False) -> list[Any]:
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
        from openpyxl.styles import Font

        self._row += 1
        cells = []
        for column, value in enumerate(values, 1):
            cell = self._sheet.cell(self._row, column)
            if isinstance(value, Real):
                cell.value = float(value) if math.isfinite(value) else None
            elif value:
                cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value))
                # Neither a formula nor a date, even after someone edits the cell.
                cell.data_type, cell.number_format = "s", "@"
            if bold:
                cell.font = Font(bold=True)
            cells.append(cell)
        return cells


def _add_panel(sheet: _Sheet, panel: Panel) -> None:
    """Each standard error or limit has a column beside its estimate."""
    from openpyxl.styles import Alignment

    filled = [row.cells for row in panel.rows if row.cells]
    n_errors = [
        max(len(cell.errors) if cell else 0 for cell in column)
        for column in zip(*filled, strict=True)
    ]
    uppers, lowers, previous = [""], [""], ""
    for (upper, lower), error in zip(panel.columns, n_errors, strict=False):
        uppers.append("" if upper == previous else upper)
        lowers.append(lower)
        uppers += [""] * error
        lowers += [[], [say("se")], [say("lower"), say("upper")]][error]
        previous = upper
    sheet.add([])
    if panel.caption:
        sheet.add([panel.caption], bold=True)
    sheet.add(uppers, bold=True)
    for cell in sheet.add(lowers, bold=True):
        cell.alignment = Alignment(horizontal="right", wrap_text=True)
    for row in panel.rows:
        entries: list[tuple[float | str | None, str]] = []
        for item, error in zip(row.cells, n_errors, strict=False):
            entries += _entries(item)[: 1 + error]
        label, *cells = sheet.add([row.label, *(value for value, _ in entries)])
        label.alignment = Alignment(indent=int(row.is_level), horizontal="left")
        for cell, (_, form) in zip(cells, entries, strict=True):
            cell.number_format, cell.alignment = form, Alignment(horizontal="right")


def _entries(cell: Cell | None) -> list[tuple[float | str | None, str]]:
    """The estimate and its error, each with its number format."""
    if cell is None or cell.withheld:
        return [(WITHHELD_MARK if cell else None, "@"), *[(None, "General")] * 2]
    digits, of_error = (
        f"#,##0.{'0' * n}".rstrip(".") for n in (cell.decimals, cell.error_decimals)
    )
    form = (f'"["{digits}"]"' if cell.thin else digits) + (f'"{cell.marks}"' if cell.marks else "")
    return [(cell.estimate, form), *((error, of_error) for error in (*cell.errors, None, None))]
