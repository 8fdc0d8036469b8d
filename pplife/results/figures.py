"""Which rows of a result each of its plots shows, and under what title."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pplife.errors import DataError
from pplife.exposure.windows import Window
from pplife.files.borders import read_borders
from pplife.measures import MEASURES
from pplife.notes.phrases import TOTAL, Option, Phrase
from pplife.report import maps, plots
from pplife.report.drawing import span_of
from pplife.report.names import control_name
from pplife.results.picking import narrowed, rows_of_covariate, without_copies
from pplife.results.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def in_one_window(
    view: View,
    rows: pd.DataFrame,
    covariate: str | None,
    window: Window | str | None,
    control: str | None,
    ax: Axes | None,
) -> Axes:
    shown = view.display.shown
    rows = without_copies(rows) if control is None else rows
    frame = narrowed(rows, "window", window, 0)
    measure, label = frame.measure.iloc[0], frame.window.iloc[0]
    ages = {name: span for name, span in view.context.ages.items() if name == label}
    title = view.title(measure, ages)
    if frame.key.nunique() > 1 and MEASURES[measure].curve:
        frame = rows_of_covariate(frame, covariate, control)
        return plots.curves(shown(frame), title, span_of(shown(rows)), ax)
    for column, value in (("covariate", covariate), ("control", control)):
        frame = frame if value is None else narrowed(frame, column, value)
    frame = narrowed(frame, "key", None, 0)
    span = span_of(shown(rows[rows.key == frame.key.iloc[0]]))
    return plots.levels(shown(frame), title, span, ax)


def over_windows(
    view: View,
    rows: pd.DataFrame,
    covariate: str | None,
    control: str | None,
    ax: Axes | None,
) -> Axes:
    rows, display = narrowed(rows, "key", None, 0), view.display
    frame = rows_of_covariate(rows, covariate, control)
    title = view.title(rows.measure.iloc[0])
    return plots.trend(display.shown(frame), title, display.dates, span_of(display.shown(rows)), ax)


def rows_to_map(
    rows: pd.DataFrame, covariate: str | None, window: Window | str | None, control: str | None
) -> Any:
    """One row for each area."""
    rows = rows[rows.covariate != TOTAL]
    if rows.empty:
        raise DataError(
            "A map needs results by area.", Phrase("Name the areas with {}.", Option("by"))
        )
    rows = without_copies(rows) if control is None else rows
    rows = narrowed(rows_of_covariate(rows, covariate, control), "window", window, 0)
    return narrowed(rows, "key", None, 0)


def on_map(
    view: View,
    rows: pd.DataFrame,
    borders: Any,
    names: Mapping[Any, Any] | None,
    name_column: str | None,
    ax: Axes | None,
) -> Axes:
    shown = view.display.shown(rows)
    shown.index = pd.Index(rows.level[shown.index])
    shapes = read_borders(borders, list(shown.index), name_column, names)
    first, controls = shown.iloc[0], view.frame.control.unique()
    subtitle = first.window
    if len(controls) > 1:
        subtitle += f", {control_name(first.control, controls)}"
    return maps.choropleth(shapes, shown, view.title(first.measure), subtitle, ax)
