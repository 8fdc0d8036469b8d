"""Plots of a model: its probabilities, and how well it fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pplife.notes.language import say
from pplife.report.drawing import COLOURS, axes_for, finished, level_name, style_of, wrapped
from pplife.report.names import key_text
from pplife.transitions import START_AGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_CELLS_NAMED = 5  # in the legend of the fit check
_FEW_REACH = 1e-5  # share of a life table's women


def observed(frame: pd.DataFrame, label: str, window: str, ax: Axes | None) -> Axes:
    """`frame` is by age, or by duration, which in the first transition counts from age 10."""
    ax, first = axes_for(ax), label == frame.transition.iloc[0]
    rows, by_age = frame[frame.transition == label], first or "age" in frame
    x = rows.age if "age" in rows else rows.duration + START_AGE * first
    sizes = 10 + 90 * rows.at_risk / rows.at_risk.max()
    ax.scatter(
        x, rows.observed, sizes, color=COLOURS[0], label=say("observed (area: women at risk)")
    )
    ax.plot(x, rows.fitted, color=COLOURS[1], label=say("fitted"))
    ax.set_ylim(bottom=0)
    title = say(
        "Observed and fitted probabilities: {transition}", transition=key_text("ppr", label)
    )
    return finished(
        ax, title, window, say("Age") if by_age else say("Duration in years"), say("Probability")
    )


def fit_check(cells: pd.DataFrame, limit: float, ax: Axes | None) -> Axes:
    """The worst of the cells beyond the `limit` are named."""
    ax, cells = axes_for(ax), cells[cells.fitted + cells.observed >= 0.1]
    size, beyond = cells.fitted.clip(lower=0.1), cells.z.abs() > limit
    ax.scatter(size[~beyond], cells.z[~beyond], 8, color=COLOURS[0], alpha=0.5, linewidths=0)
    ax.scatter(size[beyond], cells.z[beyond], 16, color=COLOURS[1], marker="s")
    worst = cells.loc[cells.z[beyond].abs().nlargest(_CELLS_NAMED).index]
    for rank, (place, row) in enumerate(worst.iterrows(), 1):
        ax.annotate(
            str(rank), (size[place], row.z), (4, 0), textcoords="offset points", va="center"
        )
        name = f"{rank}: {level_name(row.covariate, row.level)}, {row.by} {row.cell}"
        ax.plot([], [], " ", label=wrapped(name))
    for side in (-limit, limit):
        ax.axhline(side, color="0.4", linewidth=0.8, linestyle="--")
    ax.set_xscale("log")
    subtitle = say(
        "{beyond:,} of {cells:,} cells lie beyond chance (dashed lines)",
        beyond=beyond.sum(),
        cells=len(cells),
    )
    title, across = say("Observed against fitted births"), say("Fitted births in the cell")
    legend = say("Worst cells") if len(worst) else ""
    return finished(ax, title, subtitle, across, "z", legend, always_legend=bool(legend))


def surface(probabilities: pd.DataFrame, label: str, ax: Axes | None) -> Axes:
    ax, rows = axes_for(ax), probabilities[probabilities.transition == label]
    first, title = (
        label == probabilities.transition.iloc[0],
        say("Yearly probability of {transition}", transition=key_text("ppr", label)),
    )
    if "age" in rows:
        start = rows.age - rows.duration
        reached = start[rows.at_risk > _FEW_REACH * rows.at_risk.max()]
        rows = rows[start.between(reached.min(), reached.max())]
    if first or "age" not in rows or rows.empty:
        ax.plot(rows.duration + START_AGE * first, rows.probability, **style_of(0))
        ax.set_ylim(bottom=0)
        return finished(
            ax, title, "", say("Age") if first else say("Duration in years"), say("Probability")
        )
    grid = rows.pivot(index="duration", columns="age", values="probability")
    mesh = ax.pcolormesh(grid.columns, grid.index, grid, cmap="cividis", vmin=0, shading="nearest")
    ax.figure.colorbar(mesh, ax=ax, label=say("Probability"))
    mesh.set_rasterized(True)  # as vectors, the cells show seams
    return finished(ax, title, "", say("Age"), say("Duration in years"), grid=None)
