"""The smooth terms in age and duration, and the penalty on each of them."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from pplife.arrays import Array
from pplife.exposure.layers import Layers
from pplife.exposure.spec import smoothed
from pplife.exposure.trials import Exposure, Grid
from pplife.transitions import FIRST_LABELS, START_AGE, parity_of

POWERS = ("", ":t", ":t^2")
# Multiples of the penalty, set by the real cohorts and the simulations in the benchmarks.
AGE_PATTERN_PENALTY = 6.0  # a covariate's own age pattern
AGE_SPLINE_PENALTY = 0.5  # the current age, in later transitions
PARITY_STEP_PENALTY = 6.0  # the rounds of the open transition
_KNOT_GAP = 5  # years


@dataclass(frozen=True)
class Basis:
    """Named columns on a grid's points."""

    values: Array  # (point, term)
    names: list[str]
    penalty_factors: Array  # (term,) its multiple of the penalty
    families: Array  # (term,) the set of terms whose penalty the data choose; "" for none

    @staticmethod
    def of(values: Array, names: list[str], factor: float = 1, family: str = "") -> Basis:
        n = len(names)
        return Basis(values, names, np.full(n, float(factor)), np.full(n, family, dtype=object))

    @staticmethod
    def none(grid: Grid) -> Basis:
        return Basis.of(np.zeros((len(grid), 0)), [])

    @staticmethod
    def joined(parts: Sequence[Basis]) -> Basis:
        return Basis(
            np.hstack([part.values for part in parts]),
            [name for part in parts for name in part.names],
            np.concatenate([part.penalty_factors for part in parts]),
            np.concatenate([part.families for part in parts]),
        )

    def __add__(self, other: Basis) -> Basis:
        return Basis.joined([self, other])

    def without(self, families: Collection[str]) -> Basis:
        if (kept := ~np.isin(self.families, list(families))).all():
            return self
        names = list(itertools.compress(self.names, kept))
        values = self.values.compress(kept, axis=1)
        return Basis(values, names, self.penalty_factors[kept], self.families[kept])


class ModelledLayers(Layers):
    @abstractmethod
    def terms(self, grid: Grid, powers: Array, age: Array, parity: Array) -> tuple[Basis, Basis]:
        """What the layers add to a transition's terms, and to its modifiers.

        `powers` is (point, 3), for 1, t and t². `age` is (point, 1), for A, or else has no column.
        `parity` is (point,).
        """


def smooth_terms(grid: Grid, starts: Array, exposure: Exposure, label: str) -> tuple[Basis, Basis]:
    """The terms beside the bands, and the modifiers: those by which a covariate's effect changes.

    `starts` are the values of A that the data have. It is empty where there is nothing to fit.
    """
    spec, first = exposure.spec, label in FIRST_LABELS
    middle = 15 if first else 5
    powers = ((grid.duration[:, None] - middle) / middle) ** np.arange(len(POWERS))
    terms, modifiers, age = Basis.none(grid), Basis.of(powers, list(POWERS)), powers[:, :0]
    if first and smoothed(spec):
        splines, names = age_splines(int(grid.duration.max()) + 1)
        modifiers += Basis.of(
            splines[grid.duration], [f":{name}" for name in names], AGE_PATTERN_PENALTY
        )
    if not len(starts) or spec.method == "empirical":
        return terms, modifiers
    if not first and spec.method == "pait":
        # A quadratic is not followed beyond the starting ages that the data have.
        age = (np.clip(grid.start, starts.min(), starts.max())[:, None] + START_AGE - 25) / 10
        names = [name + power for name in ("A", "A^2") for power in POWERS]
        terms += Basis.of(np.hstack([age * powers, age**2 * powers]), names)
        if smoothed(spec):
            ages = grid.start + grid.duration
            splines, names = age_splines(int(ages.max()) + 1)
            terms += Basis.of(splines[ages], names, AGE_SPLINE_PENALTY)
            by_start_age = np.hstack([age, age**2, age * powers[:, [1]]])
            modifiers += Basis.of(by_start_age, [":A", ":A^2", ":A:t"], AGE_PATTERN_PENALTY)
    if (rounds := len(grid.point)) > 1:
        later = np.arange(1, rounds)
        names = [f"parity>={parity_of(label) + turn}" for turn in later]
        terms += Basis.of((grid.round[:, None] >= later).astype(float), names, PARITY_STEP_PENALTY)
    if isinstance(exposure.layers, ModelledLayers):
        more = exposure.layers.terms(grid, powers, age, parity_of(label) + grid.round)
        terms, modifiers = terms + more[0], modifiers + more[1]
    return terms, modifiers


@lru_cache(maxsize=16)
def age_splines(n_ages: int) -> tuple[Array, list[str]]:
    """(age, spline) cubic B-splines, less three at the ends, whose place a quadratic takes."""
    knots = _KNOT_GAP * np.arange(-3.0, np.ceil(n_ages / _KNOT_GAP) + 4)
    values = BSpline.design_matrix(np.arange(n_ages) + 0.5, knots, 3).toarray()[:, 1:-2]
    return values, [f"spline(age {START_AGE + _KNOT_GAP * i})" for i in range(values.shape[1])]
