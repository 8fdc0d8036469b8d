"""Results in the papers' layout: levels down; windows and controls across.

Each function takes rows as `Display.shown` gives them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby, pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from wcwidth import wcswidth

from pplife.exposure.groups import FEW_PSUS, WITHHELD_MARK
from pplife.measures import (
    FEW_WOMEN,
    FEW_YEARS,
    MEASURES,
    VERY_FEW_WOMEN,
    VERY_FEW_YEARS,
)
from pplife.notes.language import language, marked, number, say
from pplife.notes.phrases import TOTAL, Audience, Said, printable
from pplife.report.names import control_name, joined, key_name, key_text
from pplife.report.ordering import interleaved, keys_in_order, levels_in_order

REFERENCE = marked("At all the means")
_PAGE_WIDTH = 84  # characters of a 10-point font
_SIZES = (marked("women"), marked("%"))
_BESIDE_SIZES = 4  # columns of estimates; with more, the numbers of women get a panel of their own

_THIN = (
    Said(
        "Figures in square brackets rest on under {women} cases or {psus} PSUs, or on a rate "
        "from under {years} woman-years.",
        women=FEW_WOMEN,
        psus=FEW_PSUS,
        years=FEW_YEARS,
    ),
    "Figures in square brackets rest on few cases.",
)
_WITHHELD = (
    Said(
        "{mark} Withheld: under {women} cases, a rate from under {years} woman-years, or a "
        "figure that the data cannot give.",
        mark=WITHHELD_MARK,
        women=VERY_FEW_WOMEN,
        years=VERY_FEW_YEARS,
    ),
    f"{WITHHELD_MARK} Withheld: the data are too thin.",
)
# The columns that show each kind of error, and what the title says of them.
ERRORS: dict[str | None, tuple[list[str], str]] = {
    "se": (["se"], marked("{title} (standard errors)")),
    "interval": (["lower", "upper"], marked("{title} (95% intervals)")),
    None: ([], "{title}"),
}


def with_errors(title: str, errors: str | None) -> str:
    return say(ERRORS[errors][1], title=title)


@dataclass(frozen=True)
class Cell:
    """An estimate, with its error or interval if one is shown."""

    estimate: float
    errors: tuple[float, ...]
    decimals: int
    marks: str = ""
    thin: bool = False  # in brackets, as in DHS reports
    withheld: bool = False
    is_p_value: bool = False  # and so never 0

    @property
    def error_decimals(self) -> int:
        return 2 if len(self.errors) == 1 and self.decimals == 1 else self.decimals

    def __str__(self) -> str:
        if self.withheld:
            return WITHHELD_MARK
        text, decimals = number(self.estimate, self.decimals), self.error_decimals
        if self.is_p_value and round(self.estimate, self.decimals) == 0:
            text = "<" + number(10**-self.decimals, self.decimals)
        text = f"[{text}]" if self.thin else text
        errors = [number(value, decimals) for value in self.errors]
        if len(errors) == 1 and round(self.errors[0], decimals) == 0:
            text += f" (<{number(10**-decimals, decimals)})"
        elif len(errors) == 2 and self.errors[0] < 0:
            text += f" ({say('{first} to {last}', first=errors[0], last=errors[1])})"
        elif errors:
            text += f" ({'-'.join(errors)})"
        return text + self.marks


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell | None]
    is_level: bool = False

    def __post_init__(self) -> None:
        vars(self)["label"] = printable(str(self.label))


@dataclass(frozen=True)
class Panel:
    caption: str
    columns: Sequence[tuple[str, str]]  # an upper and a lower heading
    rows: Sequence[Row]

    def __post_init__(self) -> None:
        columns = [(printable(upper), printable(lower)) for upper, lower in self.columns]
        vars(self).update(caption=printable(self.caption), columns=columns)

    @property
    def spans(self) -> list[tuple[str, int]]:
        return [(upper, len(list(run))) for upper, run in groupby(c[0] for c in self.columns)]

    @property
    def label_width(self) -> int:
        """Of its longest label, but for the headings, which run across the columns."""
        return max((text_width(row.label) for row in self.rows if row.cells), default=0)

    def widths(self, wrapping: int | None = None) -> list[int]:
        """Of the columns, in characters. Headings longer than `wrapping` may take several lines."""
        widths = []
        for (_, heading), *texts in zip(self.columns, *map(self.texts, self.rows), strict=True):
            whole = text_width(heading)
            longest_word = max(map(text_width, heading.split()), default=0)
            least = whole if wrapping is None else max(min(whole, wrapping), longest_word)
            widths.append(max([least, *map(text_width, texts)]))
        return widths

    def texts(self, row: Row) -> list[str]:
        cells = row.cells or [None] * len(self.columns)
        return ["" if cell is None else str(cell) for cell in cells]


@dataclass(frozen=True)
class Layout:
    title: str
    panels: Sequence[Panel]
    # The tidy rows that it shows, if they are only some of a result's.
    figures: pd.DataFrame | None = field(default=None, compare=False)
    notes: Sequence[str] = ()  # in a chapter, those on this table alone

    def __post_init__(self) -> None:
        vars(self)["title"] = printable(self.title)

    @property
    def _conventions(self) -> list[tuple[Said, str]]:
        cells = [cell for panel in self.panels for row in panel.rows for cell in row.cells if cell]
        thin, withheld = (
            any(c.thin and not c.withheld for c in cells),
            any(c.withheld for c in cells),
        )
        return [_THIN] * thin + [_WITHHELD] * withheld

    @property
    def key(self) -> list[str]:
        """What its brackets and asterisks mean."""
        return [full.worded(Audience(language=language())) for full, _ in self._conventions]

    @property
    def brief_key(self) -> list[str]:
        return [brief for _, brief in self._conventions]


def lay_out(
    frame: pd.DataFrame, title: str, errors: str | None, sizes_apart: bool = False
) -> Layout:
    """One measure; or several side by side, if the frame gives each its ``heading``.

    With several keys, each window and control gets a panel.
    """
    frame = frame if "heading" in frame else frame.assign(heading="")
    errors = errors if frame.se.notna().any() else None
    cells: dict[Any, Cell] = {
        (r.window, r.control, (r.heading, r.key), r.covariate, r.level): cell_of(r, errors)
        for r in frame.itertuples()
    }
    rows = partial(_rows, cells | _size_cells(frame), levels_in_order(frame))
    windows, controls = list(frame.window.unique()), list(frame.control.unique())
    present = set(zip(frame.window, frame.control, strict=True))
    tables = [pair for pair in product(windows, controls) if pair in present]
    names = {c: control_name(c, controls) if len(controls) > 1 else "" for c in controls}
    keys = {str(name): keys_in_order(own) for name, own in frame.groupby("heading", sort=False)}
    sized = bool((frame.women > 0).any())
    if all(len(own) == 1 for own in keys.values()):
        columns: list[Any] = [(*table, (name, keys[name][0])) for table in tables for name in keys]
        caption = windows[0] if len(keys) > 1 and len(windows) == 1 < len(controls) else ""
        headings = [
            (joined(window * (not caption), names[control]), name)
            if name
            else (window, names[control] or say("estimate"))
            for window, control, (name, _) in columns
        ]
        if sized and len(windows) == 1 and not sizes_apart and len(columns) <= _BESIDE_SIZES:
            columns[:0] = [(windows[0], size, None) for size in _SIZES]
            headings[:0], sized = [("", say(size)) for size in _SIZES], False
        panels = [Panel(caption, headings, rows(columns))]
        if frame.key.nunique() == 1:
            title += key_name(frame.measure.iloc[0], frame.key.iloc[0])
    else:
        panels = [
            Panel(
                joined(window, names[control]),
                list(headings.values()),
                rows([(window, control, column) for column in headings]),
            )
            for (window, control), headings in product(tables, _keys_across(frame, keys))
        ]
    panels += [sizes_panel(frame)] * (sized and len(keys) == 1 and any(windows))
    return Layout(with_errors(title, errors), [panel for panel in panels if panel.rows])


def _keys_across(
    frame: pd.DataFrame, keys: Mapping[str, Sequence[str]]
) -> list[dict[tuple[str, str], tuple[str, str]]]:
    """For each panel: by (heading, key), the upper and the lower heading of that column."""
    measure = dict(zip(frame.heading, frame.measure, strict=True))
    keyed_by = {name: say(MEASURES[measure[name]].keyed_by) for name in measure}

    def text(name: str, key: str) -> str:
        return key_text(measure[name], key)

    if len(keys) == 1:  # keys such as "2-3 | sons=0" get a panel for each transition
        [(name, own)] = keys.items()
        return [
            {
                (name, key): (
                    f"{keyed_by[name]} {text(name, transition) if transition else ''}".strip(),
                    text(name, key.rpartition(" | ")[2]),
                )
                for key in run
            }
            for transition, run in groupby(own, lambda key: key.rpartition(" | ")[0])
        ]
    if len(set(keyed_by.values())) == 1:
        pairs = [
            (name, key) for key in interleaved(keys.values()) for name in keys if key in keys[name]
        ]
        return [{(name, key): (f"{keyed_by[name]} {text(name, key)}", name) for name, key in pairs}]
    return [{(name, key): (name, text(name, key)) for name in keys for key in keys[name]}]


def _size_cells(frame: pd.DataFrame) -> dict[Any, Cell]:
    cells = {}
    for r in frame[frame.women > 0].itertuples():
        for key in (r.key, None):
            cells[r.window, "women", key, r.covariate, r.level] = Cell(r.women, (), 0)
            cells[r.window, "%", key, r.covariate, r.level] = Cell(100 * r.share, (), 1)
    return cells


def sizes_panel(frame: pd.DataFrame) -> Panel:
    """The women behind each level, window by window."""
    by_key = frame.groupby(["window", "covariate", "level"]).women.nunique().max() > 1
    sizes = (
        [("women", key) for key in frame.key.unique()] if by_key else [(s, None) for s in _SIZES]
    )
    columns = [(window, *size) for window in frame.window.unique() for size in sizes]
    headings = [
        (w, say(size) if key is None else say("women, order {order}", order=key_text("tfr", key)))
        for w, size, key in columns
    ]
    return Panel("", headings, _rows(_size_cells(frame), levels_in_order(frame), columns))


def windows_down(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows that `lay_out` gives a heading for each level, with the windows below it."""
    place = {
        (covariate, level): i
        for covariate, levels in levels_in_order(frame).items()
        for i, level in enumerate(levels)
    }
    is_total, pairs = frame.covariate == TOTAL, zip(frame.covariate, frame.level, strict=True)
    order = [
        np.array([place[pair] for pair in pairs]),
        is_total & (frame.control != "none"),
        frame.covariate.factorize()[0],
    ]
    whole = frame.control.map(lambda control: say("Total" if control == "none" else REFERENCE))
    names = whole.where(is_total, frame.covariate + ": " + frame.level)
    sizes = frame.women.where(~is_total | (frame.control == "none"))
    return frame.assign(covariate=names, level=frame.window, window="", women=sizes).iloc[
        np.lexsort(order)
    ]


def _rows(
    cells: Mapping[Any, Cell], levels: Mapping[str, Sequence[str]], columns: Sequence[Any]
) -> list[Row]:
    result = []
    for covariate, labels in levels.items():
        lines = {
            level: [cells.get((*column, covariate, level)) for column in columns]
            for level in labels
        }
        if covariate == TOTAL:
            result += _total_rows(
                lines[TOTAL], [column[1] in ("means", "standardized") for column in columns]
            )
        elif body := [
            Row(level, line, is_level=True) for level, line in lines.items() if any(line)
        ]:
            result += [Row(covariate, []), *body]
    return result


def _total_rows(line: Sequence[Cell | None], controlled: Sequence[bool]) -> list[Row]:
    """The whole sample's row and, from the controlled columns, that of their reference."""
    rows = [
        Row(
            label,
            [
                cell if is_controlled == wanted else None
                for cell, is_controlled in zip(line, controlled, strict=True)
            ],
        )
        for label, wanted in ((say("Total"), False), (say(REFERENCE), True))
    ]
    return [row for row in rows if any(row.cells)]


def lay_out_years(frame: pd.DataFrame, title: str, errors: str | None) -> Layout:
    """Years down. Across go the levels, in a panel per covariate and control; or else the keys."""
    measure, keys = frame.measure.iloc[0], list(frame.key.unique())
    errors, by_key = errors if frame.se.notna().any() else None, len(keys) > 1
    across, panels = "key" if by_key else "level", []
    for _, of_panel in frame.groupby(
        ["covariate", "control", "level" if by_key else "key"], sort=False
    ):
        first, columns = of_panel.iloc[0], list(of_panel[across].unique())
        cells = {(r.window, getattr(r, across)): cell_of(r, errors) for r in of_panel.itertuples()}
        rows = [
            Row(year, [cells.get((year, name)) for name in columns])
            for year in of_panel.window.unique()
        ]
        if (women := of_panel.groupby(across, sort=False).women.first()).notna().all():
            rows.append(Row(say("women"), [Cell(count, (), 0) for count in women]))
        who = f"{first.covariate} = {first.level}" if by_key else first.covariate
        who = joined(who, control_name(first.control))
        if first.covariate == TOTAL:
            who = say("Total" if first.control == "none" else REFERENCE)
        if by_key:
            panels.append(
                Panel(
                    who,
                    [(say(MEASURES[measure].keyed_by), key_text(measure, key)) for key in columns],
                    rows,
                )
            )
        else:
            headings = (
                [("", who)] if first.covariate == TOTAL else [(who, name) for name in columns]
            )
            panels.append(Panel("", headings, rows))
    return Layout(
        with_errors(title + ("" if by_key else key_name(measure, keys[0])), errors), panels
    )


def lay_out_list(
    frame: pd.DataFrame,
    names: Sequence[str],
    title: str,
    errors: str | None,
    women: Mapping[str, int],
) -> Layout:
    """One column, with a named row for each estimate."""
    errors = errors if frame.se.notna().any() else None
    rows = [
        Row(name, [cell_of(row, errors)])
        for name, row in zip(names, frame.itertuples(), strict=True)
    ]
    rows += [
        Row(say("women"), []),
        *(Row(side, [Cell(count, (), 0)], True) for side, count in women.items()),
    ]
    return Layout(with_errors(title, errors), [Panel("", [("", say("estimate"))], rows)])


def cell_of(row: Any, errors: str | None) -> Cell:
    # An error of exactly 0 means that the data show no variation, not that there is none.
    known = row.upper > row.lower if errors == "interval" else row.se > 0
    values = tuple(getattr(row, name) for name in ERRORS[errors][0]) if known else ()
    return Cell(row.estimate, values, row.decimals, row.marks, row.thin, row.withheld)


def page_wide(
    panel: Panel,
    characters: int = _PAGE_WIDTH,
    heading: int | None = None,
    label: int | None = None,
) -> list[Panel]:
    """The panel in parts that fit a page. A window's columns stay together if they can.

    Headings and labels wrap beyond so many characters, where those are given.
    """
    widths = [3 + width for width in panel.widths(heading)]
    room = characters - min(panel.label_width, label or characters)
    edges, stop = [0], 0
    for _, span in panel.spans:
        together = sum(widths[stop : stop + span]) <= room
        for step in [span] if together else [1] * span:
            if stop > edges[-1] and sum(widths[edges[-1] : stop + step]) > room:
                edges.append(stop)
            stop += step
    return [
        Panel(
            panel.caption,
            panel.columns[start:end],
            [replace(row, cells=row.cells[start:end]) for row in panel.rows],
        )
        for start, end in pairwise([*edges, stop])
    ]


def text_width(text: str) -> int:
    return max(wcswidth(text), 0) or len(text)
