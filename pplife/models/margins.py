"""A model's observed and fitted events, added up by covariate and by age, parity or duration."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, consecutive, offsets, summing, totals
from pplife.exposure.population import has_levels
from pplife.exposure.trials import OPEN_DURATION, Exposure
from pplife.labels.spelling import plain
from pplife.models.model import Model
from pplife.models.solver import event_score
from pplife.notes.phrases import TOTAL
from pplife.transitions import START_AGE, Scheme, age_groups

_NUMERIC_GROUPS = 5  # enough to show a curve, and few enough to leave each its births


@dataclass(frozen=True)
class Margins:
    """Sets of a model's points, which run through one transition after another."""

    cells: list[tuple[str, str]]  # what each set is by, and its label; the first has all births
    points: Any  # sparse (cell, point)
    edges: Array  # where each transition's points start

    @staticmethod
    @lru_cache(maxsize=16)
    def of(exposure: Exposure, fitted: Scheme, rounds: int) -> Margins:
        """For every model with these transitions."""
        last = fitted.n_steps - 1
        grids = [exposure.grid(i, rounds if i == last else 1) for i in range(fitted.n_steps)]
        start, duration, turn, layer = (
            np.concatenate([getattr(grid, name) for grid in grids])
            for name in ("start", "duration", "round", "layer")
        )
        step = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids]) + turn
        births, scheme = step >= fitted.marriage, fitted.through(fitted.top + rounds - 1)
        axes = {
            "age": ((start + duration) // 5, list(age_groups(START_AGE, scheme.max_age))),
            "parity": (step, scheme.labels),
            "duration": (
                np.minimum(duration, OPEN_DURATION),
                [*map(str, range(OPEN_DURATION)), f"{OPEN_DURATION}+"],
            ),
        }
        among = {"age": births & (scheme.by_age | (step == 0)), "parity": births}
        among |= {"duration": step > 0, "age at marriage": ~births}
        axes["age at marriage"] = axes["age"]
        sets = [("window", 0 * step, [exposure.window.label], births)]
        sets += [(name, *axes[name], among[name]) for name in axes]
        if (layers := exposure.layers) is not None:
            for state, group, states in layers.groupings():
                sets.append((state, group[layer], states, births))
                for name in layers.crossed_with:
                    code, labels = axes[name]
                    both = np.ravel_multi_index((group[layer], code), (len(states), len(labels)))
                    pairs = [f"{one}, {other}" for one, other in product(states, labels)]
                    sets.append((f"{state} and {name}", both, pairs, among[name]))
        parts = [summing(code, len(labels)) * used for _, code, labels, used in sets]
        points = sparse.csr_array(sparse.vstack(parts))
        points.eliminate_zeros()
        return Margins(
            [(name, label) for name, _, labels, _ in sets for label in labels],
            points,
            offsets(np.array([len(grid) for grid in grids])),
        )


@dataclass(frozen=True)
class Grouping:
    """A model's patterns by one covariate. A numeric one is cut at its quantiles."""

    covariate: str
    levels: list[str]
    code: Array  # (pattern,)
    cuts: Array | None = None

    def level_of(self, values: Any) -> Array:
        """Of one value of the covariate, or of several."""
        if self.cuts is None:
            return pd.Index(self.levels).get_indexer(np.ravel(values))
        return np.searchsorted(self.cuts, np.ravel(values))


def groupings_of(model: Model) -> list[Grouping]:
    """A model without covariates has one, whose only level is all its women."""
    if not len(model.patterns.columns):
        stratum = model.recipe.stratum or {TOTAL: TOTAL}
        level = ", ".join(map(plain, stratum.values()))
        return [Grouping(", ".join(stratum), [level], np.zeros(len(model.patterns), dtype=int))]
    groupings = []
    for name, column in model.patterns.items():
        if has_levels(column):
            code = column.array.codes.astype(np.intp)
            groupings.append(Grouping(name, list(column.cat.categories), code))
            continue
        values = column.to_numpy()
        sample = values[:: len(values) // 10_000 + 1]
        cuts = np.unique(np.quantile(sample, np.linspace(0, 1, _NUMERIC_GROUPS + 1)[1:-1]))
        levels = [*(f"up to {cut:.4g}" for cut in cuts), f"over {cuts[-1]:.4g}"]
        groupings.append(Grouping(name, levels, np.searchsorted(cuts, values), cuts))
    return groupings


class Events(NamedTuple):
    """Of each of a model's cells."""

    point: Array  # among those of all its transitions
    pattern: Array
    observed: Array
    fitted: Array


def events_of(model: Model, margins: Margins) -> Events:
    """Fitted events are the hazard times the time at risk, which ends at an event.

    Observed less fitted is then the likelihood's score, and its variance is about the fitted.
    """
    parts = []
    for transition, first in zip(model.transitions, margins.edges, strict=False):
        cells = transition.cells
        rate = transition.hazards(cells.point, cells.pattern)
        waited = 1 - event_score(np.maximum(cells.event_share * rate[cells.event_cell], 1e-300))
        fitted = cells.quiet * rate + totals(
            cells.event_cell, cells.event_weight * waited, len(rate)
        )
        parts.append((first + cells.point, cells.pattern, cells.events, fitted))
    return Events(*map(np.concatenate, zip(*parts, strict=True)))


def absorbed(model: Model, events: Events, inside: Any) -> Array:
    """(set,) how much of the variance of each set's events the fitted coefficients take up.

    `inside` is sparse (set, cell), and says which of the model's cells are in each set.
    """
    # scipy 1.11 stacks sparse arrays into a matrix, for which * would be a matrix product.
    weighted = sparse.csc_array(sparse.csr_array(inside) * events.fitted)
    total = np.zeros(inside.shape[0])
    places = consecutive(len(transition.cells.point) for transition in model.transitions)
    for transition, place in zip(model.transitions, places, strict=True):
        matrix, cells, fitted = transition.design_matrix, transition.cells, weighted[:, place]
        if not fitted.nnz:
            continue
        used = np.flatnonzero(np.diff(fitted.indptr))
        fitted = fitted[:, used]
        parts = [(fitted @ summing(cells.point[used], len(matrix.grid)).T) @ matrix.time]
        z = matrix.columns.z[cells.pattern[used]]
        for modifier, block in zip(matrix.modifiers.T, matrix.blocks, strict=True):
            parts.append(
                fitted @ (modifier[cells.point[used], None] * z[:, : block.stop - block.start])
            )
        slopes = np.hstack(parts)
        total += ((slopes @ transition.inverse_information) * slopes).sum(axis=1)
    return total
