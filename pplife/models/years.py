"""Calendar years as layers: a trend in each transition, as smooth as the data suggest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from pplife.arrays import Array
from pplife.exposure.layers import Spans
from pplife.exposure.population import Block
from pplife.exposure.trials import Grid
from pplife.models.model import Transition
from pplife.models.solver import Likelihood, solve
from pplife.models.terms import AGE_PATTERN_PENALTY, Basis, ModelledLayers

_BEND = "bend in year"
_TIMING_GAP = 4  # years
# From bends that follow every year to a line that is nearly straight.
_CANDIDATES = np.logspace(1.5, 4.5, 25)
_UNDERSMOOTHING = (
    8  # the likeliest smoothness is divided by this, or intervals miss the turns too often
)
_STARTING_BEND_PENALTY = 5000.0  # of the bends, in the fit from which their smoothness is chosen
_GROUP_BEND_GAP, GROUP_BEND_PENALTY = 5, 25.0  # years between a level's own bends; and their ridge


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

    def cuts(self, block: Block, spans: Spans) -> tuple[Array, Array]:
        """At the turn of the year."""
        turn = spans.opens + 12 - (block.born[spans.woman] + spans.opens - self.start) % 12
        inside = np.flatnonzero(turn < spans.closes)
        return inside, turn[inside]

    def of_trials(self, block: Block, spans: Spans) -> Array:
        return (block.born[spans.woman] + spans.opens - self.start) // 12

    def terms(self, grid: Grid, powers: Array, age: Array, parity: Array) -> tuple[Basis, Basis]:
        year, middle = grid.layer[:, None], (self.count - 1) / 2
        decades, knots = (year - middle) / 10, np.arange(1, self.count - 1)
        # Each bend points away from the middle, so that the line is the slope there.
        bends = np.maximum((year - knots) * np.where(knots < middle, -1, 1), 0).astype(float)
        names = [f"{_BEND} {knot}" for knot in knots]
        changing = np.hstack([powers[:, 1:], age])
        terms = Basis.of(decades, ["year"]) + Basis.of(bends, names, _STARTING_BEND_PENALTY)
        terms += Basis.of(decades * changing, ["year:t", "year:t^2", "year:A"][: changing.shape[1]])
        level_knots = np.flatnonzero(knots % _GROUP_BEND_GAP == 0)
        modifiers = Basis.of(decades, [":year"], AGE_PATTERN_PENALTY)
        modifiers += Basis.of(
            bends[:, level_knots] / 10, [f":{names[i]}" for i in level_knots], GROUP_BEND_PENALTY
        )
        return terms, modifiers

    def smoothed(self, transitions: Sequence[Transition]) -> list[Transition]:
        """The transitions fitted again, with one smoothness for all of them."""
        bending = [part for part in transitions if len(_bends(part))]
        if not bending:
            return list(transitions)
        chosen = (
            _likeliest(bending) / _UNDERSMOOTHING if self.smoothness is None else self.smoothness
        )
        return [
            _with_smoothness(part, chosen) if len(_bends(part)) else part for part in transitions
        ]


def smoothness_of(transitions: Sequence[Transition]) -> float | None:
    """The penalty on the bends, if there are any."""
    penalties = (part.design_matrix.ridge[i, i] for part in transitions for i in _bends(part))
    return next(map(float, penalties), None)


def _bends(transition: Transition) -> Array:
    return np.flatnonzero([name.startswith(_BEND) for name in transition.design_matrix.time_names])


def _likeliest(transitions: Sequence[Transition]) -> float:
    """The smoothness with the highest marginal likelihood, on the quadratic around each fit.

    Bends may be particular to a transition, or common to all. A common one hardly shows in any
    single transition and yet moves the TFR, so the rougher of the two answers is taken.
    """
    by_transition = [_about_bends(part) for part in transitions]
    apart = _CANDIDATES[
        np.sum([_evidence(*part, _CANDIDATES) for part in by_transition], axis=0).argmax()
    ]
    events = np.array([part.cells.event_weight.sum() for part in transitions])
    sharing = events.sum() ** 2 / (events**2).sum()  # the transitions' penalties add up
    information, scores = (np.sum(part, axis=0) for part in zip(*by_transition, strict=True))
    return float(
        min(apart, _CANDIDATES[_evidence(information, scores, sharing * _CANDIDATES).argmax()])
    )


def _about_bends(transition: Transition) -> tuple[Array, Array]:
    """The bends' information and their scores at 0, with the other coefficients profiled out."""
    bends = np.ix_(*[_bends(transition)] * 2)
    precision = np.linalg.inv(transition.inverse_information[bends])
    scores = precision @ transition.solution.params[_bends(transition)]
    return precision - transition.design_matrix.ridge[bends], scores


def _evidence(information: Array, scores: Array, penalties: Array) -> Array:
    values, axes = linalg.eigh(information)
    total = np.maximum(values, 0) + penalties[:, None]
    return ((scores @ axes) ** 2 / total + np.log(penalties[:, None] / total)).sum(axis=1)


def _with_smoothness(transition: Transition, smoothness: float) -> Transition:
    design_matrix, penalty_factors = (
        transition.design_matrix,
        transition.design_matrix.penalty_factors.copy(),
    )
    penalty_factors[_bends(transition) - design_matrix.n_bands] = smoothness / design_matrix.penalty
    design_matrix, cells = replace(design_matrix, penalty_factors=penalty_factors), transition.cells
    solution = solve(Likelihood(design_matrix, cells), cells, transition.solution)
    return replace(transition, design_matrix=design_matrix, solution=solution)
