"""What all the plots share: colours, axes, titles and legends."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.measures import MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, without their yellow. Markers and dashes differ too, for print.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
# More lines than this cannot be told apart.
_MOST_LINES = 10
_MARKERS = "os^DvP"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]


def size_for(rows: float) -> tuple[float, float]:
    return 6.4, max(4.0, 1.2 + 0.26 * rows)


def axes_for(ax: Axes | None, rows: float = 0) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size_for(rows), layout="constrained")[1]


def style_of(i: int, markers: bool = True) -> Any:
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)] if markers else "",
        "linestyle": _DASHES[i % len(_DASHES)],
        "markersize": 4.5,
        "linewidth": 1.4,
    }


def literal(text: object) -> str:
    """matplotlib reads $...$ as mathematics, and hides a legend entry that starts with _."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def wrapped(text: object, width: int = 22) -> str:
    """A label in at most three lines, so that it leaves room for the plot."""
    return literal(textwrap.fill(str(text), width, max_lines=3, placeholder=" …"))


def span_of(rows: pd.DataFrame) -> tuple[float, float]:
    """The scale that a measure's panels share. Thin levels do not stretch it."""
    sound = rows[~rows.thin] if not rows.thin.all() else rows
    values = sound[["estimate", "lower", "upper"]].to_numpy(float)
    centre = sound.estimate.to_numpy(float)
    reach = np.ptp(centre) + np.abs(centre).max() / 2  # nor does one wild interval
    low = max(np.nanmin(values), centre.min() - reach)
    high = min(np.nanmax(values), centre.max() + reach)
    room = 0.08 * (high - low) or 0.1
    return low - room, high + room


def from_zero(measure: str, span: tuple[float, float], lowest: float = 0) -> tuple[float, float]:
    """A scale from 0, which shows the measure's whole range if the estimates reach half of it."""
    highest = MEASURES[measure].highest
    return span[0] if lowest < 0 else 0, 1.02 * highest if span[1] > highest / 2 else span[1]


def drawable(rows: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The levels that get a line, and words for the subtitle if some do not."""
    levels = rows[~rows.withheld].groupby("level", sort=False).women.max()
    if levels.empty:
        return rows, ""
    kept, total = levels.fillna(0).nlargest(_MOST_LINES).index, len(levels)
    some = f"; the {len(kept)} largest of {total} levels" if len(kept) < total else ""
    some += "; withheld figures are left out" * bool(rows.withheld.any())
    return rows[rows.level.isin(kept) & ~rows.withheld], some


def margins(rows: pd.DataFrame) -> Any:
    if "lower" not in rows or rows.lower.isna().all():
        return None
    return np.nan_to_num([rows.estimate - rows.lower, rows.upper - rows.estimate])


def add_marks(ax: Axes, x: Iterable[float], y: Iterable[float], marks: Iterable[str]) -> None:
    """Beside each point, the marks that its figure has in tables."""
    for across, up, text in zip(x, y, marks, strict=True):
        if text:
            ax.annotate(text, (across, up), (3, 2), textcoords="offset points", fontsize="small")


def finished(
    ax: Axes,
    title: str,
    subtitle: str,
    x: str,
    y: str,
    legend: str = "",
    *,
    grid: Any = "y",
    always_legend: bool = False,
) -> Axes:
    heading = ax.set_title(
        literal("\n".join(filter(None, [title, subtitle]))), loc="left", fontsize="medium"
    )
    heading.set_wrap(True)
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(axis=grid, color="0.92")
        ax.set_axisbelow(True)
    entries = len(ax.get_legend_handles_labels()[1])
    if entries > 1 or always_legend:
        outside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + entries // 17}
        ax.legend(title=wrapped(legend) or None, frameon=False, fontsize="small", **outside)
    return ax
