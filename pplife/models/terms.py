"""The smooth terms in age and duration, and the penalty on each of them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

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


class TermBlock(NamedTuple):
    """Columns with one penalty."""

    values: Array  # (point, term)
    names: list[str]
    penalty_factor: float  # their multiple of the penalty
    family: str  # the set of terms whose penalty the data choose; "" for none


@dataclass(frozen=True)
class Basis:
    """Named columns on a grid's points. They are large in a trend, and so are joined only once."""

    blocks: tuple[TermBlock, ...]

    @staticmethod
    def of(values: Array, names: list[str], factor: float = 1, family: str = "") -> Basis:
        return Basis((TermBlock(values, names, float(factor), family),))

    @staticmethod
    def none(grid: Grid) -> Basis:
        return Basis.of(np.zeros((len(grid), 0)), [])

    @staticmethod
    def joined(parts: Sequence[Basis]) -> Basis:
        return Basis(tuple(block for part in parts for block in part.blocks))

    def __add__(self, other: Basis) -> Basis:
        return Basis.joined([self, other])

    def without(self, families: Collection[str]) -> Basis:
        return Basis(tuple(block for block in self.blocks if block.family not in families))

    @cached_property
    def values(self) -> Array:
        """(point, term)"""
        return np.hstack([block.values for block in self.blocks])

    @cached_property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.names]

    @cached_property
    def penalty_factors(self) -> Array:
        """(term,)"""
        return np.array([block.penalty_factor for block in self.blocks for _ in block.names])

    @cached_property
    def families(self) -> Array:
        """(term,)"""
        return np.array([block.family for block in self.blocks for _ in block.names], dtype=object)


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
    powers = np.vander((grid.duration - middle) / middle, len(POWERS), increasing=True)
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
            terms += Basis.of(splines.take(ages, axis=0), names, AGE_SPLINE_PENALTY)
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
