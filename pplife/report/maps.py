"""Maps, and the dot plot of ranked areas."""

from __future__ import annotations

import textwrap
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.measures import MEASURES
from pplife.notes.language import number, say
from pplife.notes.phrases import printable
from pplife.report.drawing import (
    COLOURS,
    WANTED_SIZES,
    add_marks,
    axes_for,
    finished,
    literal,
    margins,
    wrapped,
)
from pplife.report.layout import text_width
from pplife.report.names import axis_name, capitalized, key_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 60
_WIDTH = 7.7  # inches; a report sets it at its page's width
_NAME_SIZE = 6.5  # points
_NO_FIGURE = (0.9, 0.9, 0.9, 1.0)
_UNCERTAIN = 0.15  # a standard error's share of its estimate


def choropleth(
    shapes: Any, frame: pd.DataFrame, title: str, subtitle: str, ax: Axes | None
) -> Axes:
    """Classes of the estimates, darker for higher ones. `frame` is indexed by area."""
    from matplotlib import colormaps, pyplot
    from matplotlib.patches import Patch

    shapes = _simplified(_across_the_date_line(shapes))
    if ax is None:
        ax = pyplot.subplots(figsize=map_size(shapes), layout="constrained")[1]
    WANTED_SIZES[ax] = map_size(shapes)
    first, rows = frame.iloc[0], frame[~frame.withheld].reindex(shapes.index)
    edges, key = class_edges(rows.estimate.dropna().to_numpy()), []
    place = np.digitize(rows.estimate, edges[1:-1])
    colours = colormaps["YlGnBu"](np.linspace(0.12, 0.9, len(edges) - 1))
    fills = np.where(rows.estimate.notna().to_numpy()[:, None], colours[place], _NO_FIGURE)
    shapes.plot(ax=ax, color=fills, edgecolor="0.4", linewidth=0.3)
    decimals = max(len(f"{edge:g}".partition(".")[2]) for edge in edges)
    for colour, (low, high) in zip(colours, pairwise(edges), strict=True):
        span = say("{first} to {last}", first=number(low, decimals), last=number(high, decimals))
        key += [Patch(fc=colour, ec="0.4", lw=0.3, label=span)] * bool(rows.estimate.notna().any())
    uncertain = (
        rows.thin.eq(True)
        | (rows.marks.fillna("") != "")
        | (rows.se > _UNCERTAIN * rows.estimate.abs())
    )
    if uncertain.any():
        dots: Any = {"facecolor": "none", "edgecolor": "0.55", "hatch": "..", "linewidth": 0}
        shapes[uncertain].plot(ax=ax, **dots)
        key.append(Patch(label=say("less certain"), **dots))
    if rows.estimate.hasnans:
        key.append(Patch(fc=_NO_FIGURE, ec="0.4", lw=0.3, label=say("no figure")))
    ax.set_axis_off()
    ax.margins(0.01)
    below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 4, "frameon": False}
    ax.legend(
        handles=key, title=capitalized(say(MEASURES[first.measure].unit)), fontsize="small", **below
    )
    ax.set_title(
        literal(f"{title}{key_name(first.measure, first.key)}\n{subtitle}"),
        loc="left",
        fontsize="medium",
    )
    _add_names(
        ax, shapes, frame.level.reindex(shapes.index).fillna(shapes.index.to_series()), fills
    )
    return ax


def map_size(shapes: Any) -> tuple[float, float]:
    """In inches: a page's width, and the height that the shapes and their key then need."""
    west, south, east, north = _across_the_date_line(shapes).total_bounds
    narrowing = np.cos(np.radians((south + north) / 2)) if _in_degrees(shapes) else 1
    return _WIDTH, float(
        np.clip(_WIDTH * (north - south) / ((east - west) * narrowing), 1.5, 7.5)
    ) + 1.3


def class_edges(values: Array) -> Array:
    """Round numbers that make about five classes."""
    from matplotlib.ticker import MaxNLocator

    if not len(values):
        return np.array([0.0, 1.0])
    low, high = values.min(), values.max()
    edges = np.round(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high + 1e-6), 8)
    first, last = np.searchsorted(edges, [low, high], "right")
    return edges[first - 1 : last + 1]


def _in_degrees(shapes: Any) -> bool:
    return bool(shapes.crs.is_geographic) if shapes.crs else False


def _across_the_date_line(shapes: Any) -> Any:
    """Shapes on both sides of the 180th meridian are brought together."""
    import shapely

    x = shapely.get_coordinates(shapes.to_numpy())[:, 0]
    if (
        (shapes.crs and not _in_degrees(shapes))
        or np.abs(x).max() > 180.1
        or np.ptp(x % 360) > np.ptp(x) - 1
    ):
        return shapes
    return shapes.transform(lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]]))


def _simplified(shapes: Any) -> Any:
    """To finer than a page can print."""
    west, south, east, north = shapes.total_bounds
    return shapes.simplify(max(east - west, north - south) / 1500)


def _add_names(ax: Axes, shapes: Any, names: pd.Series, fills: Array) -> None:
    """Those that fit within their areas, on a map of the page's width."""
    import shapely

    west, south, east, north = shapes.total_bounds
    width, height = map_size(shapes)
    stretch = float(ax.get_aspect()) if ax.get_aspect() != "auto" else 1
    point = max((east - west) / width, (north - south) * stretch / (height - 1.3)) / 72  # in x
    for shape, name, fill in zip(shapes, names, fills, strict=True):
        lines = textwrap.wrap(printable(name), 10, break_long_words=False)
        centre = shapely.maximum_inscribed_circle(shape).coords[0] if shape.area else None
        across = 0.26 * _NAME_SIZE * point * max(map(text_width, lines), default=0)
        down = 0.5 * _NAME_SIZE * point * len(lines) / stretch
        if centre is not None and lines:
            room = shapely.box(
                centre[0] - across, centre[1] - down, centre[0] + across, centre[1] + down
            )
            if shape.intersection(room).area > 0.85 * room.area:
                colour = "white" if fill[:3].mean() < 0.5 else "0.1"
                ax.text(
                    centre[0],
                    centre[1],
                    literal("\n".join(lines)),
                    size=_NAME_SIZE,
                    color=colour,
                    ha="center",
                    va="center",
                )


def ranked(smoothed: pd.DataFrame, direct: pd.DataFrame, title: str, ax: Axes | None) -> Axes:
    """Areas from the highest smoothed estimate down, each with its direct estimate."""
    rows, first = smoothed.sort_values("estimate", ascending=False), smoothed.iloc[0]
    named = len(rows) <= _MOST_NAMES
    ax, y, size = axes_for(ax, len(rows) * named), np.arange(1, len(rows) + 1), 4.5 if named else 2
    beside = direct[~direct.withheld].set_index("level").estimate.reindex(rows.level)
    ax.plot(beside, y, "o", color=COLOURS[1], mfc="none", ms=size, mew=0.8, label=say("direct"))
    ax.errorbar(
        rows.estimate,
        y,
        xerr=margins(rows),
        fmt="o",
        color=COLOURS[0],
        ms=size,
        elinewidth=size / 5,
        label=say("smoothed"),
    )
    if named:
        add_marks(ax, rows.estimate, y, rows.marks)
        ax.set_yticks(y, [wrapped(name, 34) for name in rows.level])
    ax.set_ylim(len(rows) + 0.8, 0.2)
    title += key_name(first.measure, first.key)
    return finished(
        ax, title, first.window, axis_name(rows), "" if named else say("Rank"), grid="x"
    )
