"""Maps, and the dot plot of ranked areas."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.measures import MEASURES
from pplife.report.drawing import COLOURS, add_marks, axes_for, finished, literal, margins, wrapped
from pplife.report.names import axis_name, key_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 60


def choropleth(
    shapes: Any, frame: pd.DataFrame, title: str, subtitle: str, ax: Axes | None
) -> Axes:
    """The estimates and, beside them, their standard errors. `frame` is indexed by area."""
    from matplotlib import pyplot

    if ax is None:
        ax = pyplot.subplots(figsize=(10, 4.6), layout="constrained")[1]
    first = frame.iloc[0]
    panels = [(ax, "estimate", "viridis", MEASURES[first.measure].unit.capitalize())]
    if frame.se.notna().any():
        panels.append((_beside(ax), "se", "Oranges", "Standard error"))
    rows = frame[~frame.withheld].reindex(shapes.index)
    marked = (rows.marks.fillna("") != "") | rows.thin.eq(True)
    for axes, column, colours, label in panels:
        shapes.plot(ax=axes, color="0.88", edgecolor="white", linewidth=0.3)
        if (known := rows[column].notna()).any():
            shapes[known].to_frame("geometry").assign(value=rows[column]).plot(
                "value",
                ax=axes,
                cmap=colours,
                edgecolor="0.35",
                linewidth=0.25,
                legend=True,
                legend_kwds={
                    "label": label,
                    "orientation": "horizontal",
                    "shrink": 0.7,
                    "pad": 0.02,
                },
            )
        if marked.any():
            shapes[marked].plot(
                ax=axes, facecolor="none", edgecolor="0.35", hatch="///", linewidth=0
            )
        axes.set_axis_off()
    keys = ["hatched: needs care"] * bool(marked.any()) + [
        "grey: no figure"
    ] * rows.estimate.hasnans
    heading = title + key_name(first.measure, first.key) + "\n" + "; ".join([subtitle, *keys])
    ax.set_title(literal(heading), loc="left", fontsize="medium")
    return ax


def _beside(ax: Any) -> Any:
    """Halve the axes, and return new ones in the other half."""
    halves = ax.get_subplotspec().subgridspec(1, 2)
    ax.set_subplotspec(halves[0])
    return ax.figure.add_subplot(halves[1])


def ranked(smoothed: pd.DataFrame, direct: pd.DataFrame, title: str, ax: Axes | None) -> Axes:
    """Areas from the highest smoothed estimate down, each with its direct estimate."""
    rows, first = smoothed.sort_values("estimate", ascending=False), smoothed.iloc[0]
    named = len(rows) <= _MOST_NAMES
    ax, y, size = axes_for(ax, len(rows) * named), np.arange(1, len(rows) + 1), 4.5 if named else 2
    beside = direct[~direct.withheld].set_index("level").estimate.reindex(rows.level)
    ax.plot(beside, y, "o", color=COLOURS[1], mfc="none", ms=size, mew=0.8, label="direct")
    ax.errorbar(
        rows.estimate,
        y,
        xerr=margins(rows),
        fmt="o",
        color=COLOURS[0],
        ms=size,
        elinewidth=size / 5,
        label="smoothed",
    )
    if named:
        add_marks(ax, rows.estimate, y, rows.marks)
        ax.set_yticks(y, [wrapped(name, 34) for name in rows.level])
    ax.set_ylim(len(rows) + 0.8, 0.2)
    title += key_name(first.measure, first.key)
    return finished(ax, title, first.window, axis_name(rows), "" if named else "Rank", grid="x")
