"""What all the plots share: colours, axes, titles and legends."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pplife.measures import MEASURES
from pplife.notes.language import language, say
from pplife.notes.phrases import TOTAL, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, without their yellow. Markers and dashes differ too, for print.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
# More lines than this cannot be told apart.
_MOST_LINES = 10
_ACROSS = 44  # characters that fit along the x axis, beside a legend
_EARLIER_LIMITS: WeakKeyDictionary[Axes, Any] = WeakKeyDictionary()
WANTED_SIZES: WeakKeyDictionary[Axes, tuple[float, float]] = WeakKeyDictionary()  # of maps
_MARKERS = "os^DvP"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]


def size_for(rows: float) -> tuple[float, float]:
    return 6.4, max(4.0, 1.2 + 0.26 * rows)


def axes_for(ax: Axes | None, rows: float = 0) -> Axes:
    """The user's axes keep in view what they show already: see `finished`."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size_for(rows), layout="constrained")[1]
    if ax.has_data():
        _EARLIER_LIMITS[ax] = ax.get_xlim(), ax.get_ylim()
        ax.set_autoscale_on(True)
    return ax


def _keep_earlier_in_view(ax: Axes) -> None:
    if ax in _EARLIER_LIMITS:
        x, y = _EARLIER_LIMITS.pop(ax)
        ax.set(xlim=_both(x, ax.get_xlim()), ylim=_both(y, ax.get_ylim()))


def _both(old: tuple[float, float], new: tuple[float, float]) -> tuple[float, float]:
    low, high = min(*old, *new), max(*old, *new)
    return (low, high) if new[0] < new[1] else (high, low)


def series_in(ax: Axes) -> int:
    """Those drawn so far, whose colours the next ones should not have."""
    return len(ax.get_legend_handles_labels()[1])


def name_ticks(ax: Axes, names: Mapping[float, str]) -> None:
    """Along the x axis, beside those of an earlier plot, and turned where they would touch."""
    from matplotlib.ticker import FixedLocator

    ticks = dict(names)
    if ax in _EARLIER_LIMITS and isinstance(ax.xaxis.get_major_locator(), FixedLocator):
        for place, label in zip(ax.get_xticks(), ax.get_xticklabels(), strict=True):
            ticks[place] = " / ".join(
                dict.fromkeys([*label.get_text().split(" / "), ticks.get(place, "")])
            ).strip(" /")
    places = sorted(ticks)
    longest = max(len(line) for name in ticks.values() for line in name.split("\n"))
    room = (
        _ACROSS * np.diff(places).min() / np.ptp(places) * (1 - 1 / len(places))
        if len(places) > 1
        else _ACROSS
    )
    if longest < room:
        ax.set_xticks(places, [ticks[place] for place in places], rotation=0)
    else:
        labels = [" ".join(ticks[place].split("\n")) for place in places]
        ax.set_xticks(
            places,
            labels,
            rotation=45 if room > 3 else 90,
            ha="right",
            va="center",
            rotation_mode="anchor",
        )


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
    escaped = printable(str(text)).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def wrapped(text: object, width: int = 22) -> str:
    """A label in at most three lines, so that it leaves room for the plot."""
    return literal(textwrap.fill(printable(str(text)), width, max_lines=3, placeholder=" …"))


def span_of(rows: pd.DataFrame) -> tuple[float, float]:
    """The scale that a measure's panels share. It has every figure, but not every wide interval."""
    rows = rows[~rows.withheld | rows.withheld.all()]
    sound = rows[~rows.thin | rows.thin.all()]
    limits, centre = (
        sound[["estimate", "lower", "upper"]].to_numpy(float),
        rows.estimate.to_numpy(float),
    )
    reach = np.ptp(centre) + np.abs(centre).max() / 2
    low = np.clip(np.nanmin(limits), centre.min() - reach, centre.min())
    high = np.clip(np.nanmax(limits), centre.max(), centre.max() + reach)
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
    some = (
        "; " + say("the {kept} largest of {total} levels", kept=len(kept), total=total)
        if len(kept) < total
        else ""
    )
    some += ("; " + say("withheld figures are left out")) * bool(rows.withheld.any())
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


def _write_numbers(ax: Axes) -> None:
    """Along the axes, with the language's digits and decimal mark."""
    from matplotlib.ticker import ScalarFormatter

    written = language().number
    for axis in ax.xaxis, ax.yaxis:
        if written("0.5") != "0.5" and isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(lambda value, _: written(f"{round(value, 10):zg}"))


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
    ax.set(xlabel=x, ylabel=textwrap.fill(y, 48))
    _keep_earlier_in_view(ax)
    _write_numbers(ax)
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(axis=grid, color="0.92")
        ax.set_axisbelow(True)
    entries = len(ax.get_legend_handles_labels()[1])
    if entries > 1 or always_legend:
        outside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + entries // 17}
        ax.legend(title=wrapped(legend) or None, frameon=False, fontsize="small", **outside)
    return ax


def level_name(covariate: str, level: str) -> str:
    return say("Total") if covariate == TOTAL else level
