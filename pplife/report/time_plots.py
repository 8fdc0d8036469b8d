"""Plots of change over time, and of the children's states."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pplife.measures import MEASURES
from pplife.notes.language import language, say
from pplife.notes.phrases import TOTAL
from pplife.report.drawing import (
    COLOURS,
    add_marks,
    axes_for,
    drawable,
    finished,
    from_zero,
    margins,
    name_ticks,
    span_of,
    style_of,
    wrapped,
)
from pplife.report.names import axis_name, control_name, key_name, key_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS_BEHIND = 621  # the Solar Hijri year that has most of a Gregorian one


def yearly(
    frame: pd.DataFrame, title: str, by_key: bool, surveys: pd.DataFrame | None, ax: Axes | None
) -> Axes:
    """A line and a band for each level, or for each key. Marked years have open circles."""
    from matplotlib.ticker import MaxNLocator

    ax, first, span = axes_for(ax), frame.iloc[0], span_of(frame)
    frame = frame.assign(year=frame.year - _YEARS_BEHIND * language().solar_hijri)
    frame, left_out = drawable(frame.assign(marked=frame.marks != ""))
    lines = list(frame.groupby("key" if by_key else "level", sort=False))
    for i, (name, rows) in enumerate(lines):
        year, style = rows.year, style_of(i, markers=False) | {"linewidth": 2}
        label = (
            say("All surveys")
            if surveys is not None
            else say("Total")
            if name == TOTAL
            else wrapped(key_text(first.measure, str(name)) if by_key else name)
        )
        ax.plot(year, rows.estimate, label=label, **style)
        ax.fill_between(year, rows.lower, rows.upper, color=style["color"], alpha=0.15, linewidth=0)
        ax.plot(
            year[rows.marked],
            rows.estimate[rows.marked],
            "o",
            color=style["color"],
            mfc="white",
            ms=4.5,
        )
    if frame.marked.any():
        ax.plot(
            [], [], "o", color="0.3", mfc="white", ms=4.5, label=say("needs care:\nsee the notes")
        )
    for i, (name, rows) in enumerate(
        () if surveys is None else surveys.groupby("survey", sort=False), 1
    ):
        style = style_of(i) | {"linewidth": 0.9, "markersize": 3}
        ax.plot(
            rows.window.astype(int) - _YEARS_BEHIND * language().solar_hijri,
            rows.estimate,
            label=wrapped(name),
            **style,
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    described = MEASURES[first.measure]
    if described.cumulative or described.curve:
        ax.set_ylim(from_zero(first.measure, span))
    subtitle, legend = "", first.covariate if len(lines) > 1 else " "
    if first.covariate != TOTAL:
        subtitle = f"{first.level}, " if by_key else ""
        subtitle += control_name(first.control) + left_out
    if by_key:
        legend = say(described.keyed_by)
    else:
        title += key_name(first.measure, first.key)
    return finished(ax, title, subtitle, say("Year"), axis_name(frame, "band"), legend)


def parts(frame: pd.DataFrame, names: list[str], title: str, ax: Axes | None) -> Axes:
    """A bar for each part of a change, and then for the whole."""
    ax = axes_for(ax, len(frame))
    colours = [
        COLOURS[0] if key == "all" else COLOURS[1] if key == "rates" else COLOURS[2]
        for key in frame.key
    ]
    y = np.arange(len(frame))
    ax.barh(y, frame.estimate, 0.6, color=colours)
    add_marks(ax, frame.estimate, y, frame.marks)
    if (spread := margins(frame)) is not None:
        ax.errorbar(frame.estimate, y, xerr=spread, fmt="none", color="0.15", linewidth=1)
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.set_yticks(y, [wrapped(name) for name in names])
    ax.invert_yaxis()
    return finished(ax, title, frame.window.iloc[0], axis_name(frame), "", grid="x")


def completion(frame: pd.DataFrame, title: str, subtitle: str, ax: Axes | None) -> Axes:
    """A bar for each row: the children `observed`, then those projected up to the `estimate`."""
    ax, y = axes_for(ax, len(frame)), np.arange(len(frame))
    ax.barh(y, frame.observed, 0.6, color=COLOURS[0], label=say("born so far"))
    add_marks(ax, frame.estimate, y, frame.marks)
    still = frame.estimate - frame.observed
    ax.barh(
        y,
        still,
        0.6,
        frame.observed,
        color=COLOURS[5],
        hatch="//",
        ec="white",
        label=say("projected"),
    )
    if (spread := margins(frame)) is not None:
        ax.errorbar(frame.estimate, y, xerr=spread, fmt="none", color="0.15", linewidth=1)
    ax.set_yticks(y, [wrapped(name) for name in frame.label])
    ax.invert_yaxis()
    return finished(ax, title, subtitle, say("Children per woman"), "", " ", grid="x")


def by_state(frame: pd.DataFrame, title: str, subtitle: str, state: str, ax: Axes | None) -> Axes:
    """Keys such as "2-3 | sons=0": transitions across, and a marker for each value of the state."""
    ax, frame = axes_for(ax), drawable(frame)[0]
    keys = frame.key.str.extract(r"(?P<transition>.*) \| \w+=(?P<value>.*)")
    transitions, values = list(keys.transition.unique()), list(keys.value.unique())
    for i, value in enumerate(values):
        rows = frame[keys.value == value]
        x = keys.transition[rows.index].map(transitions.index) + 0.13 * (i - (len(values) - 1) / 2)
        ax.errorbar(x, rows.estimate, margins(rows), label=value, **style_of(i) | {"linestyle": ""})
        add_marks(ax, x, rows.estimate, rows.marks)
    name_ticks(ax, {i: key_text("ppr", name) for i, name in enumerate(transitions)})
    if (no_effect := MEASURES[frame.measure.iloc[0]].no_effect) is not None:
        ax.axhline(no_effect, color="0.3", linewidth=0.8)
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * frame.estimate.max()))
    return finished(ax, title, subtitle, say("Transition"), axis_name(frame), state)


def stacked_shares(shares: pd.DataFrame, subtitle: str, legend: str, ax: Axes | None) -> Axes:
    """`shares` has the ages down and the states across."""
    ax, colours = axes_for(ax), [*COLOURS[:-1], "0.45", "0.8"]
    labels = [wrapped(state) for state in shares]
    ax.stackplot(
        shares.index,
        shares.T.to_numpy(),
        labels=labels,
        colors=colours,
        edgecolor="white",
        linewidth=0.6,
    )
    ax.set(xlim=(shares.index[0], shares.index[-1]), ylim=(0, 1))
    return finished(
        ax,
        say("Women by state and age"),
        subtitle,
        say("Age"),
        say("Proportion"),
        legend,
        grid=None,
        always_legend=True,
    )
