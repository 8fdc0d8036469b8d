"""Results in the papers' layout: levels down; windows and controls across.

Each function takes rows as `Display.shown` gives them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np
import pandas as pd

from pplife.measures import MEASURES
from pplife.notes.language import marked, say
from pplife.notes.phrases import TOTAL
from pplife.report.layout import Cell, Layout, Panel, Row, cell_of, with_errors
from pplife.report.names import control_name, joined, key_name, key_text
from pplife.report.ordering import interleaved, keys_in_order, levels_in_order

REFERENCE = marked("At all the means")
_SIZES = (marked("women"), marked("%"))
_BESIDE_SIZES = 4  # columns of estimates; with more, the numbers of women get a panel of their own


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
