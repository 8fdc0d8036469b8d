"""`Table`: one measure as text, HTML or LaTeX."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pplife.notes.language import ENGLISH, Language, say, speaking
from pplife.notes.phrases import LINE, bullet
from pplife.report.document import write_document
from pplife.report.layout import Layout, Panel, page_wide, text_width
from pplife.report.page import Section, record_as_html, render
from pplife.report.workbook import write_workbook
from pplife.report.writing import FilePath, write_csv, write_text

_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "†": r"\dag{}",
        "‡": r"\ddag{}",
        "§": r"\S{}",
        "¶": r"\P{}",
        "°": r"\textdegree{}",
        # After a row's \\, these would be read as its options.
        "[": "{[}",
        "*": "{*}",
    }
)


@dataclass(frozen=True, repr=False)
class Table:
    """One measure, laid out for reading. Print it, or show it in a notebook."""

    _layouts: Sequence[Layout]
    _notes: Sequence[str]  # for the analyst's screen
    _footnotes: Sequence[str]  # for readers
    _rows: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    _language: Language = ENGLISH
    _record: Mapping[str, object] = field(default_factory=dict)  # of how it was made

    def to_frame(self) -> pd.DataFrame:
        """The figures of the table, unrounded and with a row each."""
        return self._rows.reset_index(drop=True).copy()

    def to_csv(self, path: FilePath) -> None:
        """Write `to_frame()` as UTF-8 CSV."""
        write_csv(self._rows, path)

    def to_excel(self, path: FilePath) -> None:
        """Write a workbook with the table, and then its tidy rows."""
        with speaking(self._language):
            write_workbook(
                {"table": section_of(self)}, self._rows, self._record, self._footnotes, path
            )

    def to_html(self, path: FilePath | None = None) -> str:
        """The table and its notes as a piece of HTML, also written to `path` if there is one."""
        text = self._html(self._footnotes) + record_as_html(self._record)
        write_text('<meta charset="utf-8">\n' + text, path)
        return text

    def to_latex(self, path: FilePath | None = None) -> str:
        """LaTeX for the booktabs package, also written to `path` if there is one.

        What does not fit across a page goes on in further tables, under the same number.
        """
        with speaking(self._language):
            lines: list[str] = []
            for layout in self._layouts:
                title = _escaped(layout.title)
                for i, panel in enumerate(part for p in layout.panels for part in page_wide(p)):
                    lines += [r"\end{table}", r"\begin{table}"] if lines else []
                    lines += [r"\addtocounter{table}{-1}"] if i > 0 else []
                    caption = say("{title}, continued", title=title) if i > 0 else title
                    lines += [r"\centering", rf"\caption{{{caption}}}"]
                    lines += _latex(panel)
            if self._footnotes:
                notes = _escaped(" ".join(self._footnotes))
                lines.append(
                    rf"\begin{{minipage}}{{\linewidth}}\footnotesize {notes}\end{{minipage}}"
                )
            return write_text("\n".join([r"\begin{table}", *lines, r"\end{table}", ""]), path)

    def to_docx(self, path: FilePath, *, template: FilePath | None = None) -> None:
        """Write the table for Word, in the styles of a .docx `template` if one is given.

        It needs the ``word`` extra.
        """
        with speaking(self._language):
            write_document([section_of(self)], path, template, record=self._record)

    def __str__(self) -> str:
        return self._as_text(None)

    def __repr__(self) -> str:
        """On a terminal, what does not fit across goes on below."""
        return self._as_text(
            shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else None
        )

    def _as_text(self, width: int | None) -> str:
        with speaking(self._language):
            texts = []
            for layout in self._layouts:
                panels = layout.panels
                if width:
                    panels = [part for panel in panels for part in _folded(panel, width)]
                texts += [
                    textwrap.fill(layout.title, width) if width else layout.title,
                    *map(_text, panels),
                ]
            notes = [bullet(text, min(width or LINE, LINE)) for text in self._notes]
            return "\n\n".join(filter(None, [*texts, "\n".join(notes)]))

    def _repr_html_(self) -> str:
        return self._html(self._notes)

    def _html(self, notes: Sequence[str]) -> str:
        with speaking(self._language):
            *first, last = self._layouts
            pieces = [*((layout, ()) for layout in first), (last, notes)]
            return "".join(render("table.html", layout=one, notes=below) for one, below in pieces)


def section_of(table: Table) -> Section:
    """For a document, which writes the key to the marks itself."""
    layouts = table._layouts
    with speaking(table._language):
        notes = [text for text in table._footnotes if all(text not in one.key for one in layouts)]
    return Section(layouts[0].title, layouts, notes=[" ".join(notes)] if notes else [])


def _escaped(text: str) -> str:
    return text.translate(_LATEX)


def _stacked(heading: str, columns: int) -> str:
    """A long heading takes several lines, or it would widen its columns."""
    lines = list(
        map(
            _escaped,
            textwrap.wrap(heading, 11 * columns, break_long_words=False, break_on_hyphens=False),
        )
    )
    return "\\shortstack{" + r"\\".join(lines) + "}" if len(lines) > 1 else "".join(lines)


def _latex(panel: Panel) -> list[str]:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    width = len(panel.columns)
    lines = [rf"\begin{{tabular}}{{l{'r' * width}}}", r"\toprule"]
    for spans in [(panel.caption, width)], panel.spans:
        if not any(upper for upper, _ in spans):
            continue
        lines.append(
            row(["", *(rf"\multicolumn{{{n}}}{{c}}{{{_stacked(t, n)}}}" for t, n in spans)])
        )
        start = 2
        for upper, span in spans:
            if upper:
                lines.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
            start += span
    lines += [row(["", *(_escaped(lower) for _, lower in panel.columns)]), r"\midrule"]
    for item in panel.rows:
        label = (r"\quad " if item.is_level else "") + _escaped(item.label)
        label = label if item.cells else rf"\rlap{{{label}}}"  # a heading runs across the columns
        lines.append(row([label, *map(_escaped, panel.texts(item))]))
    return [*lines, r"\bottomrule", r"\end{tabular}", r"\par\medskip"]


def _folded(panel: Panel, width: int) -> list[Panel]:
    """Long upper headings and marks take room too, so the parts are narrowed until they fit."""
    for room in range(width + len(panel.columns), 0, -2):
        parts = page_wide(panel, room)
        lines = (line for part in parts for line in _text(replace(part, caption="")).splitlines())
        if max(map(text_width, lines)) <= width:
            break
    return parts


def _text(panel: Panel) -> str:
    body = [[("  " if row.is_level else "") + row.label, *panel.texts(row)] for row in panel.rows]
    lines = [["", *(lower for _, lower in panel.columns)], *body]
    for i in range(1, len(lines[0])):  # keep the digits in line
        cells = (row.cells[i - 1] if row.cells else None for row in panel.rows)
        marks = [0, *(len(cell.marks) if cell and not cell.withheld else 0 for cell in cells)]
        most = max(marks)
        for line, n_marks in zip(lines, marks, strict=True):
            line[i] += " " * (most - n_marks)
    widths = [max(map(text_width, column)) for column in zip(*lines, strict=True)]
    top, start = " " * widths[0], 1
    for upper, span in panel.spans:
        room = sum(widths[start : start + span]) + 2 * (span - 1)
        widths[start] += max(text_width(upper) - room, 0)
        ruled = upper and text_width(upper) + 2 < room
        top += "  " + (f" {upper} ".center(room, "-") if ruled else upper.rjust(room))
        start += span

    def joined(line: list[str]) -> str:
        pads = [" " * (width - text_width(text)) for text, width in zip(line, widths, strict=True)]
        cells = (pad + text for pad, text in zip(pads[1:], line[1:], strict=True))
        return "  ".join([line[0] + pads[0], *cells]).rstrip()

    heading = [text for text in (panel.caption, top.rstrip()) if text]
    return "\n".join([*heading, *map(joined, lines)])
