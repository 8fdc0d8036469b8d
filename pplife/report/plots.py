"""Plots: frames in, axes out. matplotlib loads when the first is drawn."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.exposure.groups import WITHHELD_MARK
from pplife.measures import MEASURES
from pplife.notes.language import number, say
from pplife.notes.phrases import TOTAL, listing
from pplife.report.drawing import (
    COLOURS,
    add_marks,
    axes_for,
    drawable,
    finished,
    from_zero,
    level_name,
    literal,
    margins,
    name_ticks,
    series_in,
    style_of,
    wrapped,
)
from pplife.report.layout import cell_of
from pplife.report.names import axis_name, capitalized, control_name, joined, key_name, key_text
from pplife.report.ordering import keys_in_order, levels_in_order

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing = Callable[..., "Axes"]  # called with ax=

# More names than this do not fit down a page.
_MOST_ROWS = 60
_MOST_TICKS = 20


def levels(
    frame: pd.DataFrame,
    title: str,
    span: tuple[float, float],
    ax: Axes | None,
    margin: pd.DataFrame | None = None,
) -> Axes:
    """One key of one measure: levels down, and a marker per heading, window or control.

    The figures of `margin` are written beside their levels.
    """
    first = frame.iloc[0]
    title += key_name(first.measure, first.key)
    if frame.level.nunique() > _MOST_ROWS:
        return _ranked(frame, title, span, ax)
    place: dict[tuple[str, str], int] = {}
    labels: list[str] = []
    headings = []
    groups = frame.drop_duplicates(["covariate", "level"]).set_index(["covariate", "level"])
    for covariate, of_covariate in levels_in_order(frame).items():
        headings.append(len(labels))
        if covariate != TOTAL:
            labels.append(wrapped(covariate, 30))
        for level in of_covariate:
            place[covariate, level], group = len(labels), groups.loc[covariate, level]
            name = wrapped(level_name(covariate, level), 30)
            labels.append(
                name + WITHHELD_MARK if group.withheld else f"[{name}]" if group.thin else name
            )
    # Each row is as tall as its label.
    heights = np.array([1 + label.count("\n") * 0.6 for label in labels])
    middles = np.cumsum(heights) - (heights + 1) / 2
    ax = axes_for(ax, heights.sum())
    several = frame.window.nunique() > 1
    by = "heading" if "heading" in frame else "window" if several else "control"
    series = list(frame[~frame.withheld].groupby(by, sort=False))
    earlier = series_in(ax)
    for i, (_, rows) in enumerate(series):
        shift = (
            min(0.32, 0.7 / len(series))
            * (i - (len(series) - 1) / 2)
            * ((rows.covariate != TOTAL) | (by != "control"))
        )
        y = (
            shift
            + middles[[place[group] for group in zip(rows.covariate, rows.level, strict=True)]]
        )
        style: Any = style_of(earlier + i) | {"linestyle": "", "label": _series_name(rows, several)}
        ax.errorbar(rows.estimate, y, xerr=margins(rows), **style)
        add_marks(ax, rows.estimate, y, rows.marks)
    if margin is not None:
        lines = [(-1.0, margin.heading.iloc[0])]
        lines += [
            (middles[place[r.covariate, r.level]], str(cell_of(r, "se")))
            for r in margin.itertuples()
        ]
        for height, text in lines:
            ax.text(
                1.02,
                height,
                text,
                transform=ax.get_yaxis_transform(),
                va="center",
                fontsize="small",
            )
    for value in frame.estimate[(frame.covariate == TOTAL) & (by == "control")]:
        ax.axvline(value, color="0.6", linewidth=0.8, linestyle="--", zorder=0)
    ax.set_yticks(middles, labels)
    for i in headings:
        ax.get_yticklabels()[i].set_fontweight("bold")
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(heights.sum() - 0.4, -0.6), xlim=span)
    remarks = [first.window] * (not several) + [say("{mark} withheld", mark=WITHHELD_MARK)] * bool(
        frame.withheld.any()
    )
    subtitle = "; ".join(remarks)
    finished(ax, title, subtitle, axis_name(frame), "", grid="x")
    if margin is not None and (legend := ax.get_legend()):
        legend.set_bbox_to_anchor((1.25, 1))
    return ax


def _series_name(rows: pd.DataFrame, with_window: bool) -> str:
    control = control_name(rows.control.iloc[-1])
    if "heading" in rows:
        return str(rows.heading.iloc[0])
    if not with_window:
        return control
    return wrapped(rows.window.iloc[0] + f", {control}" * (rows.control.iloc[-1] != "none"), 26)


def along_values(frame: pd.DataFrame, title: str, ax: Axes | None) -> Axes:
    """One key against the values ``x`` of a numeric covariate, with a band for each control."""
    ax, first, several = axes_for(ax), frame.iloc[0], frame.window.nunique() > 1
    for i, (_, rows) in enumerate(
        frame.sort_values("x", kind="stable").groupby(["window", "control"], sort=False)
    ):
        style = style_of(i, markers=len(rows) <= _MOST_TICKS)
        ax.plot(rows.x, rows.estimate, label=_series_name(rows, several), **style)
        ax.fill_between(
            rows.x, rows.lower, rows.upper, color=style["color"], alpha=0.15, linewidth=0
        )
        add_marks(ax, rows.x, rows.estimate, rows.marks)
    title += key_name(first.measure, first.key)
    subtitle = "" if several else first.window
    return finished(ax, title, subtitle, literal(first.covariate), axis_name(frame, "band"))


def _ranked(frame: pd.DataFrame, title: str, span: tuple[float, float], ax: Axes | None) -> Axes:
    """Too many levels to name: they go from the lowest to the highest."""
    ax, total = axes_for(ax), frame.covariate == TOTAL
    rows = frame[~total & (frame.control == frame.control.iloc[0])]
    rows = rows[~rows.withheld | rows.withheld.all()].sort_values("estimate")
    style = style_of(0) | {"linestyle": "", "markersize": 2, "elinewidth": 0.4, "ecolor": "0.7"}
    ax.errorbar(np.arange(1, len(rows) + 1), rows.estimate, margins(rows), **style)
    for value in frame.estimate[total]:
        ax.axhline(value, color="0.4", linewidth=0.8, linestyle="--")
    ax.set_ylim(span)
    across = literal(
        say(
            "{count:,} levels of {covariates}, in rising order",
            count=len(rows),
            covariates=listing(rows.covariate.unique()),
        )
    )
    return finished(ax, title, frame.window.iloc[0], across, axis_name(frame))


def curves(frame: pd.DataFrame, title: str, span: tuple[float, float], ax: Axes | None) -> Axes:
    """One measure against its keys, for the levels of one covariate."""
    ax, keys, (frame, left_out) = axes_for(ax), keys_in_order(frame), drawable(frame)
    subtitle, legend = (frame.window.iloc[0] + _control_suffix(frame)), _legend(frame)
    if frame.window.nunique() > 1:
        subtitle, legend = _control_suffix(frame).lstrip(", "), ""
        frame = frame.assign(
            level=frame.window + (", " + frame.level).where(frame.covariate != TOTAL, ""),
            covariate="",
            window="",
        )
    place = _places_of(keys)
    _lines(ax, frame, frame.key.map(place), _step(place))
    name_ticks(
        ax,
        {
            place[key]: key_text(frame.measure.iloc[0], key)
            for key in keys[:: 5 if len(keys) > _MOST_TICKS else 1]
        },
    )
    measure = frame.measure.iloc[0]
    ax.set_ylim(from_zero(measure, span, frame.estimate.min()))
    return finished(
        ax,
        title,
        subtitle + left_out,
        capitalized(say(MEASURES[measure].keyed_by)),
        axis_name(frame),
        legend,
    )


def trend(
    frame: pd.DataFrame,
    title: str,
    dates: Mapping[str, float],
    span: tuple[float, float],
    ax: Axes | None,
    caution: str = "",
) -> Axes:
    """One key over the windows: periods at their mean dates, anything else in the order given."""
    ax, (frame, left_out) = axes_for(ax), drawable(frame)
    place = _windows(ax, frame, dates)
    ax.set_ylim(span)
    _lines(ax, frame, frame.window.map(place), _step(place))
    subtitle = (_control_suffix(frame) + left_out + f"; {caution}" * bool(caution)).lstrip(",; ")
    title += key_name(frame.measure.iloc[0], frame.key.iloc[0])
    return finished(ax, title, subtitle, "", axis_name(frame), _legend(frame))


def tempo(frame: pd.DataFrame, title: str, dates: Mapping[str, float], ax: Axes | None) -> Axes:
    """One group's observed and adjusted TFR. Without `dates` the windows are years."""
    ax = axes_for(ax)
    x = frame.window.map(_windows(ax, frame, dates)) if dates else frame.window
    for i, (measure, name) in enumerate(
        {"tfr": say("observed"), "adjusted_tfr": say("adjusted")}.items()
    ):
        rows = frame.assign(x=x)[frame.measure == measure].sort_values("x")
        style = style_of(i, markers=len(rows) <= 20)
        shift = (i - 0.5) * 0.015 * np.ptp(x) * bool(dates)
        ax.errorbar(rows.x + shift, rows.estimate, margins(rows), label=name, **style)
    heading = say("Observed and tempo-adjusted total fertility")
    return finished(ax, heading, title, "" if dates else say("Year"), say("Children per woman"))


def decomposition(parts: pd.DataFrame, title: str, side: str, by: str, ax: Axes | None) -> Axes:
    ax, keys = axes_for(ax), list(parts.key.unique())
    by_control = list(parts.groupby("control", sort=False))
    width, decimals = 0.8 / len(by_control), MEASURES[parts.measure.iloc[0]].decimals
    for i, (control, rows) in enumerate(by_control):
        x = rows.key.map(keys.index) + width * (i - (len(by_control) - 1) / 2)
        label = say(
            "{control}: gap {gap}",
            control=control_name(str(control)),
            gap=number(rows.estimate.sum(), decimals),
        )
        ax.bar(x, rows.estimate, width, color=COLOURS[i], hatch="//" * i, ec="white", label=label)
        if (spread := margins(rows)) is not None:
            ax.errorbar(x, rows.estimate, spread, fmt="none", color="0.2", linewidth=1)
    ax.axhline(0, color="0.3", linewidth=0.8)
    name_ticks(ax, {i: key_text("ppr", key) for i, key in enumerate(keys)})
    first = parts.iloc[0]
    subtitle = say("{one} minus {other}", one=first[side], other=first.reference)
    if side == "level":
        subtitle += f", {first.window}"
    subtitle = (
        say("The gap by age: {sides}", sides=subtitle)
        if by == "age"
        else say("The gap by transition: {sides}", sides=subtitle)
    )
    return finished(ax, title, subtitle, capitalized(say(by)), axis_name(parts), always_legend=True)


def birth_functions(frame: pd.DataFrame, standardized: bool, ax: Axes | None) -> Axes:
    """A line per birth order, or per level where there is one order."""
    ax, by_order = axes_for(ax), frame.covariate.iloc[0] == TOTAL or frame.key.nunique() > 1
    for i, (name, rows) in enumerate(frame.groupby("key" if by_order else "level", sort=False)):
        style = style_of(i, markers=len(rows) <= 20)
        ax.plot(
            np.r_[0, rows.months],
            np.r_[0, rows.estimate],
            label=wrapped(key_text("tfr", str(name)) if by_order else name),
            **style,
        )
    ax.set_ylim(0, 1.02)
    first = frame.iloc[0]
    title = say("Standardized birth function") if standardized else say("Birth function")
    subtitle = first.window
    if frame.key.nunique() == 1 and first.key != "all":
        subtitle = joined(subtitle, say("order {order}", order=key_text("tfr", first.key)))
    share = (
        say("Share of the births within the horizon")
        if standardized
        else say("Share who had the birth")
    )
    legend = say("birth order") if by_order else first.covariate
    return finished(ax, title, subtitle, say("Months"), share, legend)


def _legend(frame: pd.DataFrame) -> str:
    return str(frame.covariate.iloc[0])


def _control_suffix(frame: pd.DataFrame) -> str:
    return "" if frame.covariate.iloc[0] == TOTAL else f", {control_name(frame.control.iloc[0])}"


def _windows(ax: Axes, frame: pd.DataFrame, dates: Mapping[str, float]) -> dict[str, float]:
    windows = list(frame.window.unique())
    dated = all(window in dates for window in windows)
    place = {window: dates[window] if dated else i for i, window in enumerate(windows)}
    if len(set(place.values())) < len(windows):  # one period, with two age limits
        place = {window: i for i, window in enumerate(windows)}
    name_ticks(
        ax, {place[w]: literal(textwrap.fill(w, 12, break_on_hyphens=False)) for w in windows}
    )
    ax.margins(x=0.1)
    return place


def _places_of(keys: Sequence[str]) -> dict[str, float]:
    """By the first age or parity of each, so that two results' keys fall in line."""
    starts = {"B": "-1", "M": "0"}
    numbers = [starts.get(key[0], re.split(r"\D", key)[0]) for key in keys]
    if not all(numbers) or len(set(numbers)) < len(keys):
        numbers = list(map(str, range(len(keys))))
    return dict(zip(keys, map(float, numbers), strict=True))


def _step(place: Mapping[str, float]) -> float:
    return float(np.ptp(list(place.values())) / len(place)) or 1


def _lines(ax: Axes, frame: pd.DataFrame, x: Sequence[float], step: float) -> None:
    """A line per level, each a little to the side so that the intervals do not hide each other."""
    (covariate, levels_shown), *_ = levels_in_order(frame).items()
    earlier = series_in(ax)
    for i, level in enumerate(levels_shown):
        rows = frame.assign(x=x)[frame.level == level].sort_values("x")
        shift = step * min(0.06, 0.4 / len(levels_shown)) * (i - (len(levels_shown) - 1) / 2)
        label = wrapped(level_name(covariate, level))
        spread = margins(rows)
        ax.errorbar(
            rows.x + shift,
            rows.estimate,
            spread,
            elinewidth=0.8,
            label=label,
            **style_of(earlier + i),
        )
        add_marks(ax, rows.x + shift, rows.estimate, rows.marks)
