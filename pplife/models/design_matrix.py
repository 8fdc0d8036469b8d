"""One transition's design, kept as a product of a time basis and the covariate patterns.

    eta = offset + time @ a + Z @ b0 + m1 * Z_main @ b1 + m2 * Z_main @ b2 + ...

`time` has a dummy per band and the smooth terms. The modifiers m1, m2, ... are the terms in time by
which a covariate's effect changes. The coefficients are ordered a, b0, b1, ....
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pplife.arrays import Array, consecutive, totals
from pplife.exposure.cells import Cells
from pplife.exposure.spec import smoothed
from pplife.exposure.trials import Exposure, Grid
from pplife.models.formula import Columns
from pplife.models.terms import Basis
from pplife.models.time_columns import TimeColumns, TimeKey, bands_of, time_columns
from pplife.transitions import FIRST_LABELS, parity_of

# Values of eta that stand for probabilities of 0 and 1, and keep the arithmetic finite.
NEVER_ETA, SURE_ETA = -200.0, 8.0
# The penalty on the step from one band to the next, as a multiple of the ridge.
# It is weak, so that only a band with a handful of events feels its neighbours.
BAND_STEP_PENALTY = 0.5
# With fewer births, the terms in time would follow chance, so they are held more firmly.
# The benchmark thin-windows measures the bias and the coverage that this gives.
FEW_BIRTHS, _STIFFEST = 300, 50
# Two births at one age are nearly all twins. Far from the data a model can make them certain, and
# the open transition would then run away.
_SAME_YEAR_HAZARD = 0.5
# Read as a prior, a standard deviation of 1.6 in the log hazard. See the benchmark thin-levels.
DEPARTURE_RIDGE = 0.4  # on a thin level's departure from the whole sample
_CELLS_AT_A_TIME = 4096  # so that their rows of modifiers stay in the processor's cache


@dataclass(frozen=True)
class DesignMatrix:
    grid: Grid
    columns: Columns
    # `time` and `modifiers` are large and quick to make, so most matrices keep only their key.
    in_time: TimeKey | tuple[Array, Array]
    offset: Array  # (point,) NEVER_ETA or SURE_ETA where the data leave no doubt
    modifier_names: list[str]  # as they end a coefficient's name
    n_bands: int
    time_names: list[str]
    penalty: float
    penalty_factors: Array  # multiples of the penalty: for each smooth term, then for each modifier
    families: Array  # of the same terms; see `Basis`
    smoothing: float  # the multiple of the penalty that ties each band to the next; 0 if none
    bands: dict[str, list[str]]  # names of the bands with "no_exposure", "no_events" or "merged"
    observed: Array  # (point,) whether its band has exposure
    same_year_ceiling: float  # the highest hazard that a life table takes at duration 0

    def __getstate__(self) -> dict[str, Any]:
        """Without what it works out on demand, since hundreds go to and from workers."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def time(self) -> Array:
        """(point, time column) the bands, then the smooth terms."""
        return self._shared.values if isinstance(self.in_time, TimeKey) else self.in_time[0]

    @cached_property
    def modifiers(self) -> Array:
        """(point, modifier) the first is 1."""
        if isinstance(self.in_time, TimeKey):
            return self._shared.modifiers.values
        return self.in_time[1]

    @cached_property
    def _shared(self) -> TimeColumns:
        assert isinstance(self.in_time, TimeKey)
        return time_columns(self.in_time)

    @cached_property
    def modelled(self) -> Array:
        """(point,) whether its probability is estimated, and not fixed at 0 or 1."""
        return (self.offset > NEVER_ETA) & (self.offset < SURE_ETA)

    @property
    def n_durations(self) -> int:
        return int(self.grid.duration.max()) + 1

    @cached_property
    def blocks(self) -> list[slice]:
        """The places of b0, b1, ...."""
        later = [self.columns.n_main for _ in self.modifier_names[1:]]
        return consecutive([len(self.columns.names), *later], start=len(self.time_names))

    @property
    def size(self) -> int:
        return self.blocks[-1].stop

    @property
    def names(self) -> list[str]:
        return self.time_names + [
            name + ending
            for ending, block in zip(self.modifier_names, self.blocks, strict=True)
            for name in self.columns.names[: block.stop - block.start]
        ]

    @cached_property
    def ridge(self) -> Array:
        ridge = np.zeros((self.size, self.size))
        smooth = np.arange(self.n_bands, len(self.time_names))
        ridge[smooth, smooth] = self.penalty_factors[: len(smooth)]
        for block, penalty_factors in zip(
            self.blocks, self.penalty_factors[len(smooth) :], strict=True
        ):
            width = block.stop - block.start
            ridge[block, block] = penalty_factors * self.columns.penalty[:width, :width]
        if self.smoothing:
            steps = np.diff(np.eye(self.n_bands), axis=0)
            ridge[: self.n_bands, : self.n_bands] = self.smoothing * steps.T @ steps
            if self.columns.names:
                ridge = self.centring.T @ ridge @ self.centring
        return self.penalty * ridge

    @cached_property
    def centring(self) -> Array:
        """From the coefficients to those whose terms in time describe the mean woman.

        The penalty holds her terms and not the reference level's, so that the reference is free.
        """
        rows, matrix = self.modelled, np.eye(self.size)
        if not (self.smoothing and self.columns.names):
            return matrix
        as_time = np.linalg.lstsq(self.time[rows], self.modifiers[rows], rcond=None)[0]
        for column, block in zip(as_time.T, self.blocks, strict=True):
            matrix[: len(column), block] = np.outer(
                column, self.columns.mean[: block.stop - block.start]
            )
        return matrix

    @cached_property
    def coefficient_families(self) -> Array:
        n_smooth = len(self.time_names) - self.n_bands
        sizes = [1] * n_smooth + [block.stop - block.start for block in self.blocks]
        return np.r_[np.full(self.n_bands, "", dtype=object), np.repeat(self.families, sizes)]

    def with_penalties(self, penalties: Mapping[str, float]) -> DesignMatrix:
        """With a penalty for each of these families. An infinite one leaves its terms out."""
        factors = self.penalty_factors.copy()
        for family, penalty in penalties.items():
            factors[self.families == family] = penalty / self.penalty
        kept = np.isfinite(factors)
        smooth, modifiers = np.split(kept, [len(self.time_names) - self.n_bands])
        time = np.r_[np.ones(self.n_bands, dtype=bool), smooth]
        in_time = self.in_time
        return replace(
            self,
            in_time=in_time.without(self.families[~kept])
            if isinstance(in_time, TimeKey)
            else (self.time[:, time], self.modifiers[:, modifiers]),
            time_names=list(itertools.compress(self.time_names, time)),
            modifier_names=list(itertools.compress(self.modifier_names, modifiers)),
            penalty_factors=factors[kept],
            families=self.families[kept],
        )

    def in_layer(self, layer: int) -> DesignMatrix:
        """The rows of one layer, with the same coefficients."""
        rows = self.grid.in_layers[layer]
        return replace(
            self,
            grid=self.grid.one_layer,
            in_time=(self.time[rows], self.modifiers[rows]),
            offset=self.offset[rows],
            observed=self.observed[rows],
        )

    def split(self, params: Array) -> tuple[Array, Array]:
        """(point,) eta without covariates, and the (covariate column, modifier) effects."""
        effects = np.zeros((len(self.columns.names), len(self.blocks)))
        for modifier, block in enumerate(self.blocks):
            effects[: block.stop - block.start, modifier] = params[block]
        return self.offset + self.time @ params[: self.time.shape[1]], effects

    def eta(self, params: Array, point: Array, z: Array, row: Array) -> Array:
        """At these points, for these rows of `z`."""
        base, effects = self.split(params)
        eta = base.take(point)
        if len(effects):
            by_row = z @ effects
            for first in range(0, len(point), _CELLS_AT_A_TIME):
                part = slice(first, first + _CELLS_AT_A_TIME)
                pairs = by_row.take(row[part], axis=0), self.modifiers.take(point[part], axis=0)
                eta[part] += np.einsum("ij,ij->i", *pairs)
        return eta

    def factored(self, z: Array) -> tuple[Array, Array | None]:
        """One life table's design, for a (duration or 1, column) Z, as a product of two matrices.

        The first is (point, term) and the second (term, coefficient), or None if the terms are the
        coefficients. There are few terms where Z does not change with duration, which makes the
        table's derivatives cheap.
        """
        if not self.columns.names:
            return self.time, None
        if len(z) > 1:
            return self.matrix(np.arange(len(self.grid)), z[self.grid.duration]), None
        n_time, n_modifiers = self.time.shape[1], len(self.blocks)
        to_coefficients = np.eye(n_time + n_modifiers, self.size)
        to_coefficients[n_time:, n_time:] = self.products(
            np.eye(n_modifiers), z.repeat(n_modifiers, axis=0)
        )
        return np.hstack([self.time, self.modifiers]), to_coefficients

    def gradient(self, by_eta: Array, z: Array) -> Array:
        """(row, coefficient) derivatives, from (row, table, point) ones and each table's Z."""
        z = z.take(self.grid.duration, axis=1, mode="clip")
        moments = np.einsum("rtp,tpc->rcp", by_eta, z, optimize=True) @ self.modifiers
        effects = [moments[:, : block.stop - block.start, i] for i, block in enumerate(self.blocks)]
        return np.hstack([by_eta.sum(axis=1) @ self.time, *effects])

    def products(self, modifiers: Array, z: Array) -> Array:
        """The columns of b0, b1, ..., from rows of modifiers and of Z."""
        later = modifiers[:, 1:, None] * z[:, None, : self.columns.n_main]
        return np.hstack([modifiers[:, :1] * z, later.reshape(len(z), math.prod(later.shape[1:]))])

    def matrix(self, point: Array, z: Array) -> Array:
        """(row, coefficient) the design written out, for a point and a row of Z each."""
        return np.hstack([self.time[point], self.products(self.modifiers[point], z)])


def design_matrix_of(
    rounds: int, cells: Cells, columns: Columns, exposure: Exposure, label: str, births: float
) -> DesignMatrix:
    """`births` is the number in all the model's transitions."""
    spec, first = exposure.spec, label in FIRST_LABELS
    stiffness = np.clip((FEW_BIRTHS / births) ** 2, 1, _STIFFEST) if smoothed(spec) else 1
    grid = exposure.grid(int(not first), rounds)
    band, names = bands_of(grid, spec, first)
    quiet, events = (totals(band[cells.point], x, len(names)) for x in (cells.quiet, cells.events))
    sure = (quiet == 0) & (events > 0)
    observed = quiet + events > 0
    report = {"no_exposure": ~observed, "no_events": observed & (events == 0), "merged": sure}

    target, others = np.arange(len(names)), np.flatnonzero(quiet > 0)
    tied = smoothed(spec) and bool(events.any() and quiet.any())
    if tied:
        # Every band gets a probability, but for the ages before anyone is seen.
        fitted = target[observed.argmax() if first else 0 :]
        report["merged"] = sure = np.zeros_like(sure)
    else:
        # Where every trial has the event, the estimate would be infinite. In a model that means a
        # handful of women, whose band joins the nearest one.
        if spec.method == "empirical" or not len(others):
            report["merged"] = np.zeros_like(sure)
        else:
            target[sure] = others[np.abs(np.flatnonzero(sure)[:, None] - others).argmin(axis=1)]
            events, sure = totals(target, events, len(names)), np.zeros_like(sure)
        fitted = np.flatnonzero((events > 0) & ~sure)
    capped = spec.flexible and spec.method != "empirical" and parity_of(label) > 0
    dummy = np.where(np.isin(target, fitted), np.searchsorted(fitted, target), -1)
    starts = grid.start[cells.point]
    span = (int(starts.min()), int(starts.max())) if len(fitted) else ()
    shared = time_columns(key := TimeKey(exposure, label, rounds, span, tuple(dummy.tolist())))
    terms, modifiers = shared.terms, shared.modifiers
    if proportional := spec.proportional and bool(columns.names):
        modifiers = Basis.of(modifiers.values[:, :1], modifiers.names[:1])
    matrix = DesignMatrix(
        grid=grid,
        columns=columns,
        in_time=(shared.values, modifiers.values) if proportional else key,
        offset=np.where(dummy[band] >= 0, 0, np.where(sure[band], SURE_ETA, NEVER_ETA)),
        modifier_names=modifiers.names,
        n_bands=len(fitted),
        time_names=[names[i] for i in fitted] + terms.names,
        penalty=spec.penalty,
        penalty_factors=np.concatenate(
            [stiffness * terms.penalty_factors, modifiers.penalty_factors]
        ),
        families=np.concatenate([terms.families, modifiers.families]),
        smoothing=stiffness * BAND_STEP_PENALTY if tied else 0,
        bands={what: [names[i] for i in np.flatnonzero(which)] for what, which in report.items()},
        observed=observed[band],
        same_year_ceiling=_SAME_YEAR_HAZARD if capped else np.inf,
    )
    vars(matrix)["_shared"] = shared  # else they would be let go, and made again
    return matrix


def departure_from(whole: DesignMatrix, params: Array) -> DesignMatrix:
    """A thin level's design: the whole sample's eta, and a covariate's terms under a ridge."""
    return replace(
        whole,
        in_time=(whole.modifiers, whole.modifiers),
        time_names=["level" + name for name in whole.modifier_names],
        offset=whole.split(params)[0],
        n_bands=0,
        penalty=DEPARTURE_RIDGE,
        penalty_factors=np.ones(2 * len(whole.modifier_names)),
        families=np.full(2 * len(whole.modifier_names), "", dtype=object),
        smoothing=0,
        bands={what: [] for what in whole.bands},
    )
