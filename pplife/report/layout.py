"""Results in the papers' layout: levels down; windows and controls across."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from wcwidth import wcswidth

from pplife.errors import require_one_of
from pplife.histories.findings import bullet
from pplife.histories.records import TOTAL
from pplife.models.groups import THIN_MARK
from pplife.transitions import FULL_AGE

# Title and decimals.
MEASURES = {
    "tfr": ("Total fertility rate", 2),
    "tmfr": ("Total marital fertility rate", 2),
    "ppr": ("Parity progression ratio", 3),
    "parity": ("Share of women by number of children", 3),
    "asfr": ("Age-specific fertility rate", 3),
    "mac": ("Mean age at childbearing", 1),
    "median_age_at_birth": ("Median age at childbearing", 1),
    "mean_age_at_marriage": ("Mean age at first marriage", 1),
    "median_age_at_marriage": ("Median age at first marriage", 1),
    "mean_interval": ("Mean closed interval in years", 1),
    "median_interval": ("Median closed interval in years", 1),
}


@dataclass(frozen=True)
class Cell:
    """An estimate, with its error or interval if one is shown."""

    estimate: float
    errors: tuple[float, ...]
    decimals: int
    thin: bool = False

    def __str__(self) -> str:
        text = f"{self.estimate:,.{self.decimals}f}"
        if self.errors:
            decimals = self.decimals + (len(self.errors) == 1 and self.decimals == 1)
            text += f" ({'-'.join(f'{value:,.{decimals}f}' for value in self.errors)})"
        return text + THIN_MARK * self.thin


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell | None]
    is_level: bool = False


@dataclass(frozen=True)
class Panel:
    caption: str
    columns: Sequence[tuple[str, str]]  # an upper and a lower heading
    rows: Sequence[Row]

    @property
    def spans(self) -> list[tuple[str, int]]:
        return [(upper, len(list(run))) for upper, run in groupby(c[0] for c in self.columns)]

    def texts(self, row: Row) -> list[str]:
        cells = row.cells or [None] * len(self.columns)
        return ["" if cell is None else str(cell) for cell in cells]


@dataclass(frozen=True, repr=False)
class Table:
    """One measure, laid out for reading. Print it."""

    _title: str
    _panels: Sequence[Panel]
    _notes: Sequence[str]

    def __repr__(self) -> str:
        panels = [_text(panel) for panel in self._panels]
        return "\n\n".join([self._title, *panels, "\n".join(map(bullet, self._notes))])


def control_name(control: str) -> str:
    return "uncontrolled" if control == "none" else "controlled"


def title_of(measure: str, ages: Mapping[str, tuple[int, int]]) -> str:
    """The measure's name, and the ages that it covers if all windows share them."""
    title = MEASURES[measure][0]
    if len(spans := set(ages.values())) != 1:
        return title
    start, stop = spans.pop()
    if stop < FULL_AGE and "fr" in measure and measure != "asfr":
        return f"{title}, cumulative to age {stop}"
    return f"{title}, ages {start}-{stop - 1}"


def window_name(window: str, ages: Mapping[str, tuple[int, int]]) -> str:
    differs = len(set(ages.values())) > 1 and "to age" not in window
    return window + f", to age {ages[window][1]}" * differs if differs else window


def lay_out(
    frame: pd.DataFrame,
    sample: pd.DataFrame,
    ages: Mapping[str, tuple[int, int]],
    notes: Sequence[str],
    errors: str | None,
) -> Table:
    """`frame` holds one measure. With several keys, each window and control gets a panel."""
    require_one_of("errors", errors, ["se", "interval", None])
    measure, keys = frame.measure.iloc[0], list(frame.key.unique())
    shown = {"se": ["se"], "interval": ["lower", "upper"], None: []}[errors]
    shown = shown if frame.se.notna().any() else []
    women = {(r.window, r.covariate, r.level): r for r in sample.itertuples()}
    cells = {}
    for r in frame.itertuples():
        thin = getattr(women.get((r.window, r.covariate, r.level)), "thin", False)
        values = tuple(value for name in shown if not np.isnan(value := getattr(r, name)))
        cell = Cell(r.estimate, values, MEASURES[measure][1], bool(thin))
        cells[r.window, r.control, r.key, r.covariate, r.level] = cell
    levels = levels_in_order(frame)
    windows, controls = list(frame.window.unique()), list(frame.control.unique())

    def name(control: str) -> str:
        return control_name(control) if len(controls) > 1 else "estimate"

    def rows(columns: list[tuple[str, str, str]], counts: bool = False) -> list[Row]:
        result = []
        for covariate, own in levels.items():
            body = []
            for level in own:
                line = [cells.get((*column, covariate, level)) for column in columns]
                if counts:
                    group = women.get((windows[0], covariate, level))
                    line[:0] = (
                        [Cell(group.women, (), 0), Cell(100 * group.share, (), 1)]
                        if group
                        else [None] * 2
                    )
                if any(line):
                    body.append(
                        Row("Total" if covariate == TOTAL else level, line, covariate != TOTAL)
                    )
            result += [Row(covariate, [])] * (bool(body) and covariate != TOTAL) + body
        return result

    title = title_of(measure, ages)
    if len(keys) == 1:
        counts = len(windows) == 1
        columns = [(window, control, keys[0]) for window in windows for control in controls]
        headings = [("", "women"), ("", "%")] * counts
        headings += [(window_name(window, ages), name(control)) for window, control, _ in columns]
        panels = [Panel("", headings, rows(columns, counts))]
        title += f": {keys[0]}" * (keys[0] != "all")
    else:
        panels = [
            Panel(
                window_name(window, ages) + f", {name(control)}" * (len(controls) > 1),
                [("", key) for key in keys],
                rows([(window, control, key) for key in keys]),
            )
            for window in windows
            for control in controls
        ]
    if shown:
        title += " (standard errors)" if errors == "se" else " (95% intervals)"
    return Table(title, panels, notes)


def levels_in_order(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Each covariate's levels. One that the first window lacks goes after its predecessor."""
    levels: dict[str, list[str]] = {}
    rows = frame[["window", "covariate", "level"]].drop_duplicates().itertuples(index=False)
    for (_, covariate), group in groupby(rows, key=lambda row: row[:2]):
        own, place = levels.setdefault(covariate, []), 0
        for row in group:
            if row.level not in own:
                own.insert(place, row.level)
            place = own.index(row.level) + 1
    return levels


def _width(text: str) -> int:
    return max(wcswidth(text), 0) or len(text)


def _text(panel: Panel) -> str:
    body = [["  " * row.is_level + row.label, *panel.texts(row)] for row in panel.rows]
    if any(text.endswith(THIN_MARK) for line in body for text in line[1:]):
        for line in body:  # keep the digits in line
            line[1:] = [text + " " * (not text.endswith(THIN_MARK)) for text in line[1:]]
    lines = [["", *(lower for _, lower in panel.columns)], *body]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    top, start = " " * widths[0], 1
    for upper, span in panel.spans:
        room = sum(widths[start : start + span]) + 2 * (span - 1)
        widths[start] += max(_width(upper) - room, 0)
        top += "  " + (
            f" {upper} ".center(room, "-")
            if upper and _width(upper) + 2 < room
            else upper.rjust(room)
        )
        start += span

    def joined(line: list[str]) -> str:
        pads = [" " * (width - _width(text)) for text, width in zip(line, widths, strict=True)]
        cells = (pad + text for pad, text in zip(pads[1:], line[1:], strict=True))
        return "  ".join([line[0] + pads[0], *cells]).rstrip()

    heading = [text for text in (panel.caption, top.rstrip()) if text]
    return "\n".join([*heading, *map(joined, lines)])
