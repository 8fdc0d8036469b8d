"""Word documents, with numbered captions, and tables with three rules as journals set them."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pplife.notes.language import ENGLISH, language, say, speaking
from pplife.report.layout import Layout, Panel, page_wide
from pplife.report.page import Numbering, Section, record_lines
from pplife.report.pictures import picture_of
from pplife.report.plots import Drawing
from pplife.report.word_styles import add_field, add_text, element, end_field, legal, opened
from pplife.report.writing import FilePath, replacing

_CHARACTER = 0.17  # centimetres, in a 9-point font
# Characters, beyond which a heading or a label may wrap.
_HEADING_WORD, _LABEL, _NARROW_LABEL = 8, 34, 16
_ROWS_ON_A_PAGE = 44


def write_document(
    sections: Sequence[Section],
    path: FilePath,
    template: FilePath | None = None,
    title: str = "",
    subtitle: str = "",
    *,
    record: Mapping[str, object],
    chapter: int | None = None,
) -> None:
    """A document with a `title` has a table of contents and headings."""
    writer = _Writer(opened(template), Numbering(chapter))
    if title:
        writer.paragraph(title, "Title")
        writer.paragraph(subtitle, "Body Text")
        writer.contents([section.title for section in sections])
    for section in sections:
        if title:
            writer.paragraph(section.title, "Heading 1")
        for text in section.paragraphs:
            writer.paragraph(text, "Body Text")
        for layout in section.tables:
            writer.table(layout)
        for text in section.notes:
            writer.paragraph(text, "Table Note")
        for figure in section.figures:
            writer.figure(figure)
    writer.record(record)
    with replacing(path) as scratch:
        writer.document.save(str(scratch))


class _Writer:
    def __init__(self, document: Any, numbers: Numbering) -> None:
        self.document, self._numbers = document, numbers
        page = document.sections[-1]
        self._width = (page.page_width - page.left_margin - page.right_margin) / 360_000  # cm
        self._height = (page.page_height - page.top_margin - page.bottom_margin) / 360_000
        self._cell_style = document.styles["Table Text"].style_id

    def paragraph(self, text: str, style: str) -> Any:
        paragraph = self.document.add_paragraph(style=style)
        add_text(paragraph, text)
        return paragraph

    def contents(self, titles: Sequence[str]) -> None:
        """Only Word knows the pages, so it is asked to fill them in."""
        self.paragraph(say("Contents"), "TOC Heading")
        lines = [self.document.add_paragraph(style="toc 1") for _ in titles]
        add_field(lines[0], r'TOC \o "1-1" \h \z')
        lines[0].runs[0]._r[-1].set(element("w:dirty").tag, "true")
        for line, title in zip(lines, titles, strict=True):
            add_text(line, title)
        end_field(lines[-1])

    def table(self, layout: Layout) -> None:
        self._caption("table", layout.title)
        room = int(self._width / _CHARACTER)
        parts = [part for whole in layout.panels for part in _fewest_parts(whole, room)]
        for i, panel in enumerate(parts):
            if panel.caption or i:
                form = self.paragraph(panel.caption, "Table Text").paragraph_format
                form.keep_with_next, form.space_before = True, 76_200
            self._panel(panel)
        if notes := [*layout.key, *layout.notes]:
            self.paragraph(" ".join(notes), "Table Note")

    def record(self, record: Mapping[str, object]) -> None:
        heading = self.paragraph(say("How this was made"), "Table Note").paragraph_format
        heading.space_before, heading.keep_with_next = 228_600, True
        with speaking(ENGLISH):
            self.paragraph(
                "; ".join(f"{name}: {value}" for name, value in record_lines(record)), "Table Note"
            )

    def figure(self, draw: Drawing) -> None:
        from docx.shared import Cm

        picture = picture_of(draw, "png", with_title=False)
        self._caption("figure", picture.title)
        across, down = picture.inches
        width = min(self._width, 2.2 * across, 0.85 * self._height * across / down)
        shape = self.document.add_picture(io.BytesIO(picture.data), width=Cm(width))
        shape._inline.docPr.set("descr", legal(picture.title))

    def _caption(self, kind: Literal["table", "figure"], title: str) -> None:
        """The number is a field, so that Word counts again when documents are joined."""
        numbers, digits = self._numbers, language().digits
        numbers.next(kind)
        before, after = numbers.label(kind, "\0").split("\0")
        paragraph = self.paragraph(before + digits(numbers.prefix), "Caption")
        paragraph.paragraph_format.keep_with_next = True
        if language().persian_digits:  # which no field would keep
            add_text(paragraph, digits(str(numbers.counts[kind])))
        else:
            add_field(paragraph, rf"SEQ {kind.title()} \* ARABIC", str(numbers.counts[kind]))
        add_text(paragraph, f"{after}. ")
        add_text(paragraph, title)

    def _panel(self, panel: Panel) -> None:
        from docx.enum.table import WD_TABLE_ALIGNMENT
        from docx.enum.text import WD_ALIGN_PARAGRAPH
        from docx.shared import Cm

        table = self.document.add_table(0, len(panel.columns) + 1)
        table.autofit = False
        if language().right_to_left:
            # Word and LibreOffice disagree on the side at which such a table starts.
            table.table_direction, table.alignment = 1, WD_TABLE_ALIGNMENT.CENTER
        for column, width in zip(table.columns, self._widths(panel), strict=True):
            column.width = Cm(width)
        together = len(panel.rows) < _ROWS_ON_A_PAGE
        if any(upper for upper, _ in panel.spans):
            cells, start = table.add_row().cells, 1
            self._cell(cells[0], "").keep_with_next = True
            for upper, span in panel.spans:
                merged = cells[start].merge(cells[start + span - 1])
                self._cell(merged, upper).alignment = WD_ALIGN_PARAGRAPH.CENTER
                start += span
        headings = len(table.rows) + 1
        lines = [("", False, True, [lower for _, lower in panel.columns])]
        lines += [(row.label, row.is_level, not row.cells, panel.texts(row)) for row in panel.rows]
        for i, (label, is_level, is_heading, texts) in enumerate(lines):
            row = table.add_row()
            row._tr.get_or_add_trPr().append(element("w:cantSplit"))
            first, *cells = row.cells
            if is_heading and i:
                first, cells, texts = first.merge(cells[-1]), [], []
            form = self._cell(first, label, bold=is_heading)
            form.keep_with_next = (together or is_heading) and i < len(lines) - 1
            form.left_indent = Cm(0.3 * is_level)
            for cell, text in zip(cells, texts, strict=True):
                self._cell(cell, text).alignment = WD_ALIGN_PARAGRAPH.RIGHT
        for row in table.rows[:headings]:
            row._tr.get_or_add_trPr().append(element("w:tblHeader"))
        for place, edge in ((0, "top"), (headings - 1, "bottom"), (-1, "bottom")):
            _rule(table.rows[place], edge)

    def _widths(self, panel: Panel) -> list[float]:
        label = min(panel.label_width + 2, 2 * _LABEL)
        widths = [width + 3 for width in (label, *panel.widths(_HEADING_WORD))]
        spare = int(self._width / _CHARACTER) - sum(widths[1:])
        widths[0] = min(widths[0], max(spare, 12))
        return [width * min(self._width / sum(widths), 0.24) for width in widths]

    def _cell(self, cell: Any, text: str, bold: bool = False) -> Any:
        """Returns the paragraph's format."""
        paragraph = cell.paragraphs[0]
        paragraph._p.style = self._cell_style  # by its id, since a name is looked up slowly
        add_text(paragraph, text, bold)
        return paragraph.paragraph_format


def _fewest_parts(panel: Panel, room: int) -> list[Panel]:
    """Long labels wrap, if that saves splitting the table."""
    return min(
        (page_wide(panel, room, _HEADING_WORD, label) for label in (_LABEL, _NARROW_LABEL)), key=len
    )


def _rule(row: Any, edge: str) -> None:
    for cell in row._tr.tc_lst:
        properties, borders = cell.get_or_add_tcPr(), element("w:tcBorders")
        if (existing := properties.find(borders.tag)) is None:
            properties.append(existing := borders)
        existing.append(element(f"w:{edge}", val="single", sz="6"))
