"""Which rows of a result each of its plots shows, and under what title."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pplife.errors import DataError, announce, warn
from pplife.exposure.windows import Window
from pplife.files.area_names import names_from, with_names
from pplife.files.borders import read_borders
from pplife.measures import MEASURES
from pplife.notes.estimates import AGES_MARK
from pplife.notes.language import say
from pplife.notes.phrases import TOTAL, Option, Phrase
from pplife.notes.record import note
from pplife.report import maps, plots
from pplife.report.drawing import span_of
from pplife.report.names import control_name, joined
from pplife.report.pictures import picture_of
from pplife.report.writing import FilePath, replacing
from pplife.results.picking import WindowNames, among, narrowed, rows_of_covariate, without_copies
from pplife.results.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def in_windows(
    view: View,
    rows: pd.DataFrame,
    covariate: str | None,
    window: WindowNames,
    control: str | None,
    ax: Axes | None,
) -> Axes:
    """By default the first window. Several get a line or a marker each."""
    shown, measure = view.display.shown, rows.measure.iloc[0]
    rows = without_copies(rows) if control is None else rows
    every = window is None and view.presentation.every_window
    frame = (
        rows if every else among(rows, "window", rows.window.iloc[0] if window is None else window)
    )
    ages = {name: span for name, span in view.context.ages.items() if name in set(frame.window)}
    title, numeric = view.title(measure, ages), view.context.numeric
    if frame.key.nunique() > 1 and MEASURES[measure].curve:
        frame = rows_of_covariate(frame, covariate, control)
        return plots.curves(shown(frame), title, span_of(shown(rows)), ax)
    if covariate is None and len(view.covariates) == 1 and view.covariates[0] in numeric:
        covariate = view.covariates[0]
    for column, value in (("covariate", covariate), ("control", control)):
        frame = frame if value is None else narrowed(frame, column, value)
    frame = narrowed(frame, "key", None, 0)
    if frame.window.nunique() > 1:  # each level's controlled figure, where it has one
        frame = frame.drop_duplicates(["window", "covariate", "level"], keep="last")
    if covariate is not None and (values := numeric.get(frame.covariate.iloc[0])):
        return plots.along_values(shown(frame.assign(x=frame.level.map(values))), title, ax)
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
    shown, caution = display.shown(frame), ""
    limits = frame.window.map({window: stop for window, (_, stop) in view.context.ages.items()})
    if limits.nunique() > 1 and MEASURES[rows.measure.iloc[0]].keyed_by != "age":
        early = limits < limits.max()
        warn(
            note(
                "different-age-limits",
                one=frame.window[early].iloc[0],
                other=frame.window[~early].iloc[0],
            )
        )
        shown.loc[early.index[early], "marks"] = [
            m + AGES_MARK * (AGES_MARK not in m) for m in shown.marks[early.index[early]]
        ]
        caution = say(
            "{mark} stops at an earlier age, so part of the change is only that", mark=AGES_MARK
        )
    return plots.trend(shown, title, display.dates, span_of(display.shown(rows)), ax, caution)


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
    names: Any,
    name_column: str | None,
    ax: Axes | None,
) -> Axes:
    shown, shapes = _with_shapes(view, rows, borders, names, name_column)
    first, controls = shown.iloc[0], view.frame.control.unique()
    subtitle = joined(first.window, control_name(first.control, controls) * (len(controls) > 1))
    return maps.choropleth(shapes, shown, view.title_of(rows), subtitle, ax)


def write_map(
    view: View,
    rows: pd.DataFrame,
    borders: Any,
    path: FilePath,
    names: Any = None,
    name_column: str | None = None,
) -> None:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "gpkg"):
        raise DataError(f"A map is written as .png, .svg or .gpkg, and not as {Path(path).name!r}.")
    with replacing(path) as scratch:
        if kind == "gpkg":
            shown, shapes = _with_shapes(view, rows, borders, names, name_column)
            figures = rows.set_axis(rows.level.to_numpy()).assign(
                name=shown.level, marks=shown.marks, withheld=shown.withheld
            )
            shapes.to_frame("geometry").join(figures).to_file(
                scratch, "GPKG", layer=rows.measure.iloc[0]
            )
        else:
            draw = partial(on_map, view, rows, borders, names, name_column)
            scratch.write_bytes(picture_of(draw, kind).data)


def _with_shapes(
    view: View, rows: pd.DataFrame, borders: Any, names: Any, name_column: str | None
) -> tuple[pd.DataFrame, Any]:
    """The rows as they are shown, and the shapes, both indexed by the data's names of the areas."""
    shown, names = view.display.shown(rows), names_from(names)
    shown.index = pd.Index(rows.level[shown.index])
    shapes, notes = read_borders(borders, list(shown.index), name_column, names)
    announce(notes)
    return shown.assign(level=shown.level.replace(with_names(shown.index, names))), shapes
