"""Calendar years as layers: a trend in each transition, as smooth as the data suggest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pplife.arrays import Array
from pplife.exposure.blocks import Block
from pplife.exposure.layers import Spans
from pplife.exposure.trials import Grid
from pplife.models.design_matrix import DesignMatrix
from pplife.models.model import Transition, Unfitted
from pplife.models.smoothing import Quadratic, likeliest
from pplife.models.solver import Likelihood, Solution, solve, solve_afresh, solve_symmetric
from pplife.models.terms import AGE_PATTERN_PENALTY, Basis, ModelledLayers

# The families of terms whose penalties the data choose. All but the first are left out unless the
# data call for them, so that they cost no precision where a simple trend is true.
_BEND, _SHOCK, _TIMING, _GROUP = "bend in year", "shock in year", "timing", "group"
_WITHOUT_EXTRAS = dict.fromkeys([_SHOCK, _TIMING, _GROUP], np.inf)
# From bends that follow every year to a line that is nearly straight.
_BEND_CANDIDATES = np.logspace(1.5, 4.5, 25)
_EXTRA_CANDIDATES = np.r_[np.logspace(1, 4.5, 8), np.inf]
# In twice the log marginal likelihood. Chance gives an extra family this much about once in 100.
_EVIDENCE_NEEDED = 5
# The likeliest penalty is divided by this, or intervals miss the turns too often. The benchmark
# trend measures their coverage.
_UNDERSMOOTHING = 8
_STARTING_PENALTY = 5000.0  # a multiple of the ridge, in the fit from which penalties are chosen
_TRIAL_TOLERANCE = 1e-2  # of that fit, which still takes two more steps of Newton's method
_TIMING_GAP = 4  # years between bends in timing, which changes more slowly than the level
# A group's trend always may bend every few years. The penalty gives each of those bends a prior
# standard deviation of 0.05 a year, so that a group can halve its fertility in 15 years.
_GROUP_BEND_GAP, GROUP_BEND_PENALTY = 5, 25.0


@dataclass(frozen=True)
class Years(ModelledLayers):
    """The log hazard is a line that may bend each year, with a penalty on the squared bends."""

    first: int  # the first year, in the user's calendar
    start: int  # its first month
    count: int
    smoothness: float | None  # that penalty; None to choose it from the data

    name, crossed_with = "year", ("age", "age at marriage", "parity")

    @property
    def labels(self) -> list[str]:
        return [str(self.first + year) for year in range(self.count)]

    def groupings(self) -> list[tuple[str, Array, list[str]]]:
        """A slow change in timing shows only over several years."""
        runs = [self.labels[i : i + _TIMING_GAP] for i in range(0, self.count, _TIMING_GAP)]
        labels = [f"{years[0]}-{years[-1]}" for years in runs]
        return [*super().groupings(), ("years", np.arange(self.count) // _TIMING_GAP, labels)]

    def turns(self, block: Block) -> Array:
        """At the turn of the year."""
        return (self.start - block.born) % 12

    def of_trials(self, block: Block, spans: Spans) -> Array:
        born = np.repeat(block.born[spans.woman_of_spell] - self.start, spans.counts)
        return (born + spans.opens) // 12

    def terms(self, grid: Grid, powers: Array, age: Array, parity: Array) -> tuple[Basis, Basis]:
        year, middle = grid.layer[:, None], (self.count - 1) / 2
        decades, knots = (year - middle) / 10, np.arange(1, self.count - 1)
        # Each bend points away from the middle, so that the line is the slope there.
        by_year = (np.arange(self.count)[:, None] - knots) * np.where(knots < middle, -1.0, 1.0)
        bends = by_year.clip(0).take(grid.layer, axis=0)
        names = [f"{_BEND} {knot}" for knot in knots]
        changing = np.hstack([powers[:, 1:], age])
        powers_of = [":t", ":t^2", ":A"][: changing.shape[1]]
        terms = [Basis.of(decades, ["year"]), Basis.of(bends, names, _STARTING_PENALTY, _BEND)]
        terms.append(Basis.of(decades * changing, [f"year{power}" for power in powers_of]))
        shocks = np.eye(self.count).take(grid.layer, axis=0)
        terms.append(
            Basis.of(shocks, [f"{_SHOCK} {y}" for y in self.labels], _STARTING_PENALTY, _SHOCK)
        )
        for i in np.flatnonzero(knots % _TIMING_GAP == 0):
            turns = [names[i] + power for power in powers_of]
            terms.append(Basis.of(bends[:, [i]] * changing, turns, _STARTING_PENALTY, _TIMING))
        modifiers = [Basis.of(decades, [":year"], AGE_PATTERN_PENALTY)]
        for i in np.flatnonzero(knots % _GROUP_BEND_GAP == 0):
            modifiers.append(Basis.of(bends[:, [i]] / 10, [f":{names[i]}"], GROUP_BEND_PENALTY))
        yearly = [f":yearly {name}" for name in names]
        modifiers.append(Basis.of(bends, yearly, _STARTING_PENALTY, _GROUP))
        return Basis.joined(terms), Basis.joined(modifiers)

    def fitted(self, parts: Sequence[Unfitted]) -> list[Transition]:
        """With the penalties that the data suggest."""
        # Most fits end without the extra terms, and then use the columns of these again.
        simple = [part.design_matrix.with_penalties(_WITHOUT_EXTRAS) for part in parts]
        trials = list(map(_trial_fit, parts, simple))
        bending = [trial for trial in trials if _BEND in trial.design_matrix.families]
        penalties = {**_WITHOUT_EXTRAS, _BEND: self.smoothness or np.inf}
        if bending and self.smoothness is None:
            pairs = np.array(list(product(_BEND_CANDIDATES, _EXTRA_CANDIDATES)))
            penalties[_BEND], penalties[_SHOCK] = _chosen(bending, [_BEND, _SHOCK], pairs)
        extra = _EXTRA_CANDIDATES[:, None]
        if grouped := [
            trial for trial in bending if _GROUP in trial.design_matrix.coefficient_families
        ]:
            penalties[_GROUP] = _chosen(grouped, [_GROUP], extra)[0]
        transitions = []
        for trial in trials:
            timing = _TIMING in trial.design_matrix.families
            penalties[_TIMING] = _chosen([trial], [_TIMING], extra)[0] if timing else np.inf
            transitions.append(_refitted(trial, penalties))
        return transitions


def smoothness_of(transitions: Sequence[Transition]) -> float | None:
    """The penalty on the bends, if there are any."""
    for matrix in (transition.design_matrix for transition in transitions):
        if len(factors := matrix.penalty_factors[matrix.families == _BEND]):
            return float(matrix.penalty * factors[0])
    return None


def _trial_fit(part: Unfitted, without_extras: DesignMatrix) -> Transition:
    """The simple trend's fit, and one step of Newton's method from it with the extra terms."""
    matrix, cells = part.design_matrix, part.cells
    simple = solve_afresh(without_extras, cells, _TRIAL_TOLERANCE)
    kept = ~np.isin(matrix.coefficient_families, list(_WITHOUT_EXTRAS))
    params, aliased = np.zeros(matrix.size), np.zeros(matrix.size, dtype=bool)
    params[kept], aliased[kept] = simple.params, simple.aliased
    likelihood = Likelihood(matrix, cells)
    _, first, second = likelihood.evaluate(params, cells)
    information = likelihood.information(second) + matrix.ridge
    params += solve_symmetric(information, likelihood.gradient(first) - matrix.ridge @ params)
    free = np.ones(matrix.size, dtype=bool)
    return part.with_solution(Solution(params, free, aliased, information, 1, False, ~free))


def _chosen(trials: Sequence[Transition], families: Sequence[str], candidates: Array) -> Array:
    """The last of the `families` is an extra one."""
    handicap = _EVIDENCE_NEEDED * np.isfinite(candidates[:, -1])
    parts = [Quadratic.of(trial, families) for trial in trials]
    return likeliest(parts, candidates, handicap) / _UNDERSMOOTHING


def _refitted(trial: Transition, penalties: Mapping[str, float]) -> Transition:
    matrix, cells = trial.design_matrix.with_penalties(penalties), trial.cells
    left_out = [family for family, penalty in penalties.items() if penalty == np.inf]
    kept, start = ~np.isin(trial.design_matrix.coefficient_families, left_out), trial.solution
    start = replace(start, params=start.params[kept], aliased=start.aliased[kept])
    return replace(
        trial, design_matrix=matrix, solution=solve(Likelihood(matrix, cells), cells, start)
    )
