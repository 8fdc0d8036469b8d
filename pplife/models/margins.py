"""A model's observed and fitted events, added up by covariate and by age, parity or duration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, distinct_pairs, offsets, summing, totals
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
    """Of a model's cells, added up over the patterns that no grouping tells apart."""

    point: Array  # among those of all its transitions, in rising order
    pattern: Array  # one of those that were added up
    observed: Array
    fitted: Array
    # For each transition: the fitted events of the model's own cells, and the place of each among
    # that transition's sums.
    own: Sequence[tuple[Array, Array]]


def events_of(model: Model, margins: Margins, groupings: Sequence[Grouping]) -> Events:
    """Fitted events are the hazard times the time at risk, which ends at an event.

    Observed less fitted is then the likelihood's score, and its variance is about the fitted.
    """
    group = groupings[0].code
    for grouping in groupings[1:]:
        group = distinct_pairs(group, grouping.code)[1]
    example = np.zeros(group.max() + 1, dtype=np.intp)
    example[group] = np.arange(len(group))
    parts, own = [], []
    for transition, first in zip(model.transitions, margins.edges, strict=False):
        cells = transition.cells
        rate = transition.hazards(cells.point, cells.pattern)
        waited = 1 - event_score(np.maximum(cells.event_share * rate[cells.event_cell], 1e-300))
        fitted = cells.quiet * rate
        fitted += totals(cells.event_cell, cells.event_weight * waited, len(rate))
        (point, of_cell), cell = distinct_pairs(cells.point, group.take(cells.pattern))
        observed = totals(cell[cells.event_cell], cells.event_weight, len(point))
        parts.append((first + point, example[of_cell], observed, totals(cell, fitted, len(point))))
        own.append((fitted, cell))
    point, pattern, observed, fitted = map(np.concatenate, zip(*parts, strict=True))
    return Events(point, pattern, observed, fitted, own)


def absorbed(model: Model, events: Events, margins: Margins, inside: Any, roughly: bool) -> Array:
    """(set,) how much of the variance of each set's events the fitted coefficients take up.

    `inside` is sparse (set, cell), and says which cells of the `events` are in each set.
    """
    inside, total = sparse.csc_array(inside), np.zeros(inside.shape[0])
    edges = np.searchsorted(events.point, margins.edges)
    for step, (transition, own) in enumerate(zip(model.transitions, events.own, strict=True)):
        matrix, sets = transition.design_matrix, inside[:, edges[step] : edges[step + 1]]
        if not sets.nnz:
            continue
        used = np.flatnonzero(np.diff(sets.indptr))
        point, sets = events.point[edges[step] + used] - margins.edges[step], sets[:, used]
        fitted = sets @ sparse.diags(events.fitted[edges[step] + used])
        parts = [(fitted @ summing(point, len(matrix.grid)).T) @ matrix.time]
        shape = edges[step + 1] - edges[step], len(matrix.columns.z)
        by_pattern = sparse.csr_array((own[0], (own[1], transition.cells.pattern)), shape)
        z = by_pattern[used] @ matrix.columns.z  # times the fitted events
        for modifier, block in zip(matrix.modifiers.T, matrix.blocks, strict=True):
            parts.append(sets @ (modifier[point, None] * z[:, : block.stop - block.start]))
        slopes = np.hstack(parts)
        inverse = transition.rough_inverse if roughly else transition.inverse_information
        total += ((slopes @ inverse) * slopes).sum(axis=1)
    return total
