"""How much of each figure rests on hazards that the data do not show.

A model fills in the ages and durations at which nobody was seen, and smooths over a single year.
Its standard errors take that form as known. So those hazards are changed, and the figures are
worked out again: how far one moves is the measure of its doubt.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from pplife.arrays import Array, ratio, totals
from pplife.exposure.population import has_levels
from pplife.exposure.sample import Sample
from pplife.inference.statistic import Statistic
from pplife.models.model import Model
from pplife.models.solver import event_score
from pplife.prediction.targets import TargetTable, WindowStudy

_FEW_TRIALS = 2  # no more than this many are next to none
_NEAR = 1, 9, 3  # the states, ages and durations around a point, whose trials speak for it
_UNSEEN_SHIFT = -np.log(2)
_FAR_YEAR = 2  # standard errors, by which a year's births may miss a trend before it is doubted

# For one table: by transition, what is added to the log hazard at each point. None for nothing.
Shifts = list[Array] | None
# For one table, or for the same table in each year of a trend.
ShiftsOf = Callable[[Sample, Model, Sequence[TargetTable]], list[Shifts]]


def moves_of(statistic: Statistic) -> Array:
    """(2, estimate) how far each would move.

    First, if the unseen hazards were halved; a level's table counts only that level's women as
    seen. Second, if each year of a trend that lies far from it took its own number of births.
    """
    sums, barely_seen = statistic.sums, statistic.barely_seen
    halved = sums if barely_seen is None else sums * np.exp(_UNSEEN_SHIFT * barely_seen)
    return np.array([_moves(statistic, _halving, halved), _moves(statistic, _to_own_year, sums)])


def _moves(statistic: Statistic, shifts_of: ShiftsOf, sums: Array) -> Array:
    studies = [_shifted(study, shifts_of) for study in statistic.studies]
    if all(map(operator.is_, studies, statistic.studies)):
        return np.zeros(len(statistic.values))
    return np.nan_to_num(statistic.function(studies, sums) - statistic.values)


def _shifted(study: WindowStudy, shifts_of: ShiftsOf) -> WindowStudy:
    """With those changes in its tables' hazards, or itself if there are none."""
    if study.sample.exposure.spec.method == "empirical":
        return study
    alike: dict[object, list[int]] = {}
    for place in sorted(set(study.first_places)):
        target = study.targets[place]
        key = place if target.layer is None else (target.model, id(target.covariates))
        alike.setdefault(key, []).append(place)
    moved = {}
    for places in alike.values():
        targets = [study.targets[place] for place in places]
        by_target = shifts_of(study.sample, study.models[targets[0].model], targets)
        for place, target, shifts in zip(places, targets, by_target, strict=True):
            if shifts is not None:
                n_profiles = len(target.profiles.share)
                shifts = [np.broadcast_to(shift, (n_profiles, len(shift))) for shift in shifts]
                moved[place] = replace(target, shifts=shifts)
    changed = {i: moved[place] for i, place in enumerate(study.first_places) if place in moved}
    return study.with_targets(changed) if changed else study


def own_patterns(model: Model, target: TargetTable) -> Array:
    """(pattern,) whether its women have the table's levels."""
    own = np.ones(len(model.patterns), dtype=bool)
    for name, value in target.covariates.items():
        if name in model.patterns and has_levels(model.patterns[name]) and np.isscalar(value):
            own &= model.patterns[name].array == value
    return own


def _halving(sample: Sample, model: Model, targets: Sequence[TargetTable]) -> list[Shifts]:
    own, members = own_patterns(model, targets[0]), model.members
    patterns = members.patterns[
        own[members.place] & sample.population.interviewed[members.patterns]
    ]
    one_woman = ratio(
        sample.weight[patterns].sum() / members.scale, sample.women[patterns].sum(), 1
    )
    shifts = []
    for transition in model.transitions:
        grid, cells = transition.design_matrix.grid, transition.cells
        trials = totals(cells.point, cells.at_risk * own[cells.pattern], len(grid)) / one_woman
        # The years of a trend are seen together; its own notes say which ages each year lacks.
        state = grid.layer * (targets[0].layer is None)
        unseen = _unseen(state, grid.start + grid.duration, grid.duration, trials)
        if state.any():  # in a state without any event, only the penalty keeps the hazard from 0
            events = totals(state[cells.point], cells.events * own[cells.pattern], state.max() + 1)
            unseen |= events[state] == 0
        shifts.append(_UNSEEN_SHIFT * unseen)
    return [shifts for _ in targets]


def _unseen(state: Array, age: Array, duration: Array, trials: Array) -> Array:
    """(point,) whether it lies beyond the ages that its state has, or has no trials near it."""
    shape = state.max() + 1, age.max() + 1, duration.max() + 1
    cells = totals(np.ravel_multi_index((state, age, duration), shape), trials, math.prod(shape))
    cells = cells.reshape(shape)
    by_age = cells.sum(axis=2)
    to_an_end = np.minimum(by_age.cumsum(axis=1), by_age[:, ::-1].cumsum(axis=1)[:, ::-1])
    near = ndimage.uniform_filter(cells, _NEAR, mode="constant") * math.prod(_NEAR)
    return np.minimum(to_an_end[state, age], near[state, age, duration]) <= _FEW_TRIALS


def _to_own_year(sample: Sample, model: Model, targets: Sequence[TargetTable]) -> list[Shifts]:
    if targets[0].layer is None:
        return [None]
    own, first = own_patterns(model, targets[0]), int(model.scheme.marriage)
    # The two sides of the score equation for a term that one year alone would have.
    observed, fitted = np.zeros((2, model.n_layers))
    for transition in model.transitions[first:]:
        cells = transition.cells
        year, inside = transition.design_matrix.grid.layer[cells.point], own[cells.pattern]
        rates, events = transition.hazards(cells.point, cells.pattern), cells.event_cell
        scores = event_score(np.maximum(cells.event_share * rates[events], 1e-300))
        observed += totals(year[events], cells.event_weight * scores * inside[events], len(fitted))
        fitted += totals(year, cells.quiet * rates * inside, len(fitted))
    dispersion = sample.squares.sum() / sample.weight.sum()
    far = ((observed - fitted) ** 2 > _FAR_YEAR**2 * dispersion * fitted) & (observed * fitted > 0)

    def shifts(year: Any) -> list[Array]:
        shift, parts = np.log(observed[year] / fitted[year]), enumerate(model.transitions)
        return [np.full(len(t.design_matrix.grid), shift * (step >= first)) for step, t in parts]

    return [shifts(target.layer) if far[target.layer] else None for target in targets]
