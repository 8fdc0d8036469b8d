"""Tables for Word, with three rules and no grid, as journals set them. Labels are plain text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Protocol

from pplife.errors import import_extra
from pplife.report.layout import Layout, Panel, page_wide
from pplife.report.writing import FilePath, replacing

_PAGE_WIDTH = 112  # characters of a 9-point font
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]")
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Noted(Protocol):
    @property
    def _layout(self) -> Layout: ...

    @property
    def _footnotes(self) -> Sequence[str]: ...


def write_document(tables: Sequence[Noted], path: FilePath) -> None:
    """Notes that an earlier table has given are not repeated."""
    document, said = import_extra("docx", "word").Document(), set()
    from docx.shared import Cm, Pt

    normal = document.styles["Normal"]  # it sets the height of empty cells
    normal.font.size, normal.paragraph_format.space_after = Pt(9), Pt(1)
    document.core_properties.author, document.core_properties.comments = "", ""
    document.sections[0].left_margin = document.sections[0].right_margin = Cm(2)
    for table in tables:
        _write(document.add_paragraph(), table._layout.title, 10, bold=True, with_next=True)
        for panel in (
            part for whole in table._layout.panels for part in page_wide(whole, _PAGE_WIDTH)
        ):
            if panel.caption:
                _write(document.add_paragraph(), panel.caption, 9, with_next=True)
            _add_panel(document, panel)
            _write(document.add_paragraph(), "", 4)
        notes = [note for note in table._footnotes if note not in said or note in table._layout.key]
        said |= set(notes)
        _write(document.add_paragraph(), " ".join(notes), 8).space_after = Cm(0.7)
    with replacing(path) as scratch:
        document.save(str(scratch))


def _add_panel(document: Any, panel: Panel) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.shared import Cm

    table = document.add_table(0, len(panel.columns) + 1)
    if any(upper for upper, _ in panel.spans):
        cells, start = table.add_row().cells, 1
        for upper, span in panel.spans:
            merged = cells[start].merge(cells[start + span - 1])
            form = _write(merged.paragraphs[0], upper, 9, with_next=True)
            form.alignment = WD_ALIGN_PARAGRAPH.CENTER
            start += span
    headings = len(table.rows) + 1
    lines = [("", False, [lower for _, lower in panel.columns])]
    lines += [(row.label, row.is_level, panel.texts(row)) for row in panel.rows]
    for label, is_level, texts in lines:
        first, *cells = table.add_row().cells
        form = _write(first.paragraphs[0], label, 9, with_next=len(lines) < 40)
        form.left_indent = Cm(0.3 * is_level)
        for cell, text in zip(cells, texts, strict=True):
            _write(cell.paragraphs[0], text, 9).alignment = WD_ALIGN_PARAGRAPH.RIGHT
    # Word sizes columns to their text; other programs need to be told.
    widths = [min(max(len(label) for label, _, _ in lines), 32) + 4]  # with a level's indent
    widths += [
        max(map(len, column)) for column in zip(*(texts for _, _, texts in lines), strict=True)
    ]
    per_character = min(17.5 / (sum(widths) + 3 * len(widths)), 0.22)
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Cm(per_character * (width + 3))
    for row in table.rows[:headings]:
        row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    for row, edge in ((0, "top"), (headings - 1, "bottom"), (-1, "bottom")):
        _rule(table.rows[row], edge)


def _rule(row: Any, edge: str) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    for cell in row._tr.tc_lst:
        properties = cell.get_or_add_tcPr()
        if (borders := properties.find(qn("w:tcBorders"))) is None:
            properties.append(borders := OxmlElement("w:tcBorders"))
        borders.append(OxmlElement(f"w:{edge}", {qn("w:val"): "single", qn("w:sz"): "6"}))


def _write(
    paragraph: Any, text: str, size: int, bold: bool = False, with_next: bool = False
) -> Any:
    """Returns the paragraph's format."""
    from docx.shared import Pt

    run = paragraph.add_run(_ILLEGAL.sub("\ufffd", text))
    run.font.size, run.bold = Pt(size), bold
    if _RIGHT_TO_LEFT.match(text):
        run.font.rtl = True
    form = paragraph.paragraph_format
    form.space_after, form.line_spacing, form.keep_with_next = Pt(1), 1, with_next
    return form
