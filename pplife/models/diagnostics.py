"""What each fit did with thin, aliased or missing data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import totals
from pplife.exposure.population import has_levels
from pplife.labels.spelling import plain
from pplife.models.model import Model, Transition
from pplife.notes.phrases import Level, Listed, Text, bullet, covariates_listed, listing
from pplife.notes.record import Note, note
from pplife.transitions import START_AGE

_MOST_DETAILS = 15
_LISTS = {
    "no_exposure": "no exposure",
    "no_events": "no events",
    "merged": "every trial had the event, so merged with the nearest band",
    "levels_without_events": "levels with no events, so that the penalty sets their effects",
    "aliased": "not determined by the data, so set by the penalty",
    "dropped": "aliased, so dropped",
    "separated": "infinite in the limit",
}


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """What was recoded, pooled, penalized or aliased. Print it, or take `to_frame()`.

    Attributes
    ----------
    notes
        What applies to the whole fit, warnings included.
    """

    _rows: tuple[dict[str, Any], ...]
    notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether every transition's fit converged."""
        return all(row["converged"] for row in self._rows)

    def to_frame(self) -> pd.DataFrame:
        """A row per model and transition.

        ``women`` counts spells: in the open transition, a woman may have several.
        """
        return pd.DataFrame(
            {name: ", ".join(value) if name in _LISTS else value for name, value in row.items()}
            for row in self._rows
        )

    def __repr__(self) -> str:
        frame = self.to_frame().drop(columns=list(_LISTS))
        names = [name for name in ("window", "model") if frame[name].nunique() > 1]
        frame = frame.drop(columns=[name for name in ("window", "model") if name not in names])
        details = [
            f"{', '.join(row[n] for n in (*names, 'transition'))}: {meaning}: "
            + listing(row[name], 8)
            for row in self._rows
            for name, meaning in _LISTS.items()
            if row[name]
        ]
        if len(details) > _MOST_DETAILS:
            details[_MOST_DETAILS:] = [f"{len(details) - _MOST_DETAILS} more: see to_frame()."]
        return "\n".join([frame.to_string(index=False), *map(bullet, [*self.notes, *details])])


def describe(model: Model) -> str:
    recipe = model.recipe
    stratum = ", ".join(f"{name}={value}" for name, value in recipe.stratum.items())
    return stratum or " + ".join(recipe.variables) or "no covariates"


def rows_of(model: Model, window: str) -> list[dict[str, Any]]:
    rows = []
    for transition in model.transitions:
        solution = transition.solution
        names = np.array(transition.design_matrix.names, dtype=object)
        rows.append(
            {
                "window": window,
                "model": describe(model),
                "transition": transition.label,
                "women": transition.n_spells,
                "events": transition.n_events,
                "coefficients": int(solution.free.sum()),
                "penalized": int((np.diag(transition.design_matrix.ridge) > 0).sum()),
                "iterations": solution.iterations,
                "converged": solution.converged,
                **transition.design_matrix.bands,
                "levels_without_events": [
                    f"{level.covariate}={level.level}"
                    for level in levels_without_events(model, transition)
                ],
                "aliased": list(names[solution.aliased & solution.free]),
                "dropped": list(names[~solution.free]),
                "separated": list(names[solution.separated]),
            }
        )
    return rows


def levels_without_events(model: Model, transition: Transition) -> list[Level]:
    cells = transition.cells
    eventless = []
    for name, column in model.patterns.items():
        if has_levels(column):
            levels = column.cat.categories
            level = column.array.codes[cells.pattern[cells.event_cell]]
            events = totals(level, cells.event_weight, len(levels))
            eventless += [Level(str(name), levels[i]) for i in np.flatnonzero(events == 0)]
    return eventless


def model_named(model: Model) -> Text:
    recipe = model.recipe
    if recipe.stratum:
        return Listed(Level(name, plain(value)) for name, value in recipe.stratum.items())
    return covariates_listed(recipe.variables, 20) if recipe.variables else "no covariates"


def warnings_of(model: Model, window: str, empirical: bool) -> list[Note]:
    parts = model.transitions
    stuck = [part.label for part in parts if not part.solution.converged]
    separated = [part.label for part in parts if part.solution.separated.any()]
    empty = [] if empirical or model.borrowed else [p.label for p in parts if not p.n_events]
    return [
        note(code, transitions=listing(labels, 8), model=model_named(model), window=window)
        for code, labels in (
            ("not-converged", stuck),
            ("infinite-coefficients", separated),
            ("empty-transition", empty),
        )
        if labels
    ] + _collinear(parts)


def _collinear(transitions: Sequence[Transition]) -> list[Note]:
    """Main effects that no transition can tell apart: a fault of the formula, not of thin data."""
    aliased: dict[str, bool] = {}
    for transition in transitions:
        columns = transition.design_matrix.columns
        flags = transition.solution.aliased[transition.design_matrix.blocks[0]].copy()
        for own in columns.places.values():  # a spline's columns may add up to a constant
            rank = np.linalg.matrix_rank(columns.penalty[np.ix_(own, own)])
            if rank and flags[own].sum() <= len(own) - rank:
                flags[own] = False
        flags = flags[: columns.n_main]
        for name, flag in zip(columns.names, flags, strict=False):
            aliased[name] = aliased.get(name, True) and bool(flag)
    if not (names := [name for name, always in aliased.items() if always]):
        return []
    return [note("collinear", terms=listing(names))]


def observed_and_fitted(models: Sequence[Model], by: str) -> pd.DataFrame:
    frames = [_observed(transition, by) for model in models for transition in model.transitions]
    frame = pd.concat(frames).groupby(["transition", by], sort=False, as_index=False).sum()
    frame = frame[frame.at_risk > 0].reset_index(drop=True)
    expected = frame.pop("expected")
    return frame.assign(observed=frame.events / frame.at_risk, fitted=expected / frame.at_risk)


def _observed(transition: Transition, by: str) -> pd.DataFrame:
    cells, grid = transition.cells, transition.design_matrix.grid
    year = (grid.duration + (grid.start + START_AGE if by == "age" else 0))[cells.point]
    chance = -np.expm1(-transition.hazards(cells.point, cells.pattern))
    size = int(year.max(initial=0)) + 1
    sums = {"at_risk": cells.at_risk, "events": cells.events, "expected": cells.at_risk * chance}
    columns = {name: totals(year, values, size) for name, values in sums.items()}
    return pd.DataFrame({"transition": transition.label, by: np.arange(size), **columns})
