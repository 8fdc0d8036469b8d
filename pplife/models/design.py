"""One transition's design, kept as a product of a time basis and the covariate patterns.

    eta = offset + time @ a + Z @ b0 + u * Z_main @ b1 + u² * Z_main @ b2

`time` has a dummy per band and the terms in A; `u` is the centred and scaled duration. The
coefficients are ordered a, b0, b1, b2.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pplife.arrays import Array, consecutive, totals
from pplife.models.cells import Cells
from pplife.models.formula import Columns
from pplife.models.spec import Spec
from pplife.models.trials import OPEN_DURATION, Grid
from pplife.transitions import START_AGE

# Values of eta that stand for probabilities of 0 and 1, and keep the arithmetic finite.
NEVER_ETA, SURE_ETA = -200.0, 8.0
POWERS = ("", ":t", ":t^2")


class Basis:
    """Not used, but pickled fits may name it and must still open."""


@dataclass(frozen=True)
class Design:
    grid: Grid
    columns: Columns
    time: Array  # (point, time column): the bands, then the terms in A
    offset: Array  # (point,) 0, or NEVER_ETA or SURE_ETA where the data leave no doubt
    scaled: Array  # (duration,) u
    n_bands: int
    time_names: list[str]
    penalty: float
    bands: dict[str, list[str]]  # names of the bands with "no_exposure", "no_events" or "merged"
    observed: Array  # (point,) whether its band has exposure

    @cached_property
    def powers(self) -> Array:
        """(point, 5) u⁰ to u⁴."""
        return self.scaled[self.grid.duration, None] ** np.arange(5)

    @cached_property
    def duration_powers(self) -> Array:
        """(duration, 3) u⁰ to u²."""
        return self.scaled[:, None] ** np.arange(3)

    @cached_property
    def blocks(self) -> list[slice]:
        """The places of b0, b1 and b2."""
        q, main = len(self.columns.names), self.columns.n_main
        return consecutive([q, main, main], start=self.time.shape[1])

    @property
    def size(self) -> int:
        return self.blocks[-1].stop

    @property
    def names(self) -> list[str]:
        return self.time_names + [
            name + power
            for power, block in zip(POWERS, self.blocks, strict=True)
            for name in self.columns.names[: block.stop - block.start]
        ]

    @cached_property
    def ridge(self) -> Array:
        ridge = np.zeros((self.size, self.size))
        ages = np.arange(self.n_bands, self.time.shape[1])
        ridge[ages, ages] = 1
        for block in self.blocks:
            width = block.stop - block.start
            ridge[block, block] = self.columns.penalty[:width, :width]
        return self.penalty * ridge

    def split(self, params: Array) -> tuple[Array, Array]:
        """(point,) eta without covariates, and (covariate column, 3) b0, b1 and b2."""
        effects = np.zeros((len(self.columns.names), 3))
        for power, block in enumerate(self.blocks):
            effects[: block.stop - block.start, power] = params[block]
        return self.offset + self.time @ params[: self.time.shape[1]], effects

    @cached_property
    def span(self) -> Array:
        """(point, term) few columns that span the design of any one life table.

        A table's Z depends at most on the duration, so a dummy for each and the terms in A do.
        """
        if not self.columns.names:
            return self.time
        durations = self.grid.duration[:, None] == np.arange(len(self.scaled))
        return np.hstack([durations, self.time[:, self.n_bands :]])

    def in_span(self, z: Array) -> Array:
        """(term, coefficient): `span` times this is the design, for a (duration or 1, column) Z."""
        if not self.columns.names:
            return np.eye(self.size)
        n, ages = len(self.scaled), slice(self.n_bands, self.time.shape[1])
        result = np.zeros((self.span.shape[1], self.size))
        points = self.span[:, :n].argmax(axis=0)
        result[:n] = self.matrix(points, np.broadcast_to(z, (n, z.shape[1])))
        result[:, ages] = np.eye(len(result))[:, n:]
        return result

    @property
    def time_factor(self) -> Array:
        """(point, coefficient). A row of the design is a row of this times one of `z_factor`."""
        n = len(self.grid)
        return self.matrix(np.arange(n), np.ones((n, len(self.columns.names))))

    def z_factor(self, pattern: Array) -> Array:
        """(pattern, coefficient)"""
        z = self.columns.z[pattern]
        main = z[:, : self.columns.n_main]
        return np.hstack([np.ones((len(z), self.time.shape[1])), z, main, main])

    def matrix(self, point: Array, z: Array) -> Array:
        """(row, coefficient) the design written out, for a point and a row of Z each."""
        main, powers = z[:, : self.columns.n_main], self.powers[point]
        return np.hstack([self.time[point], z, main * powers[:, 1:2], main * powers[:, 2:3]])


def design_of(grid: Grid, cells: Cells, columns: Columns, spec: Spec, first: bool) -> Design:
    empirical = spec.method == "empirical"
    band, names = _bands(grid, spec, first)
    quiet, events = (totals(band[cells.point], x, len(names)) for x in (cells.quiet, cells.events))
    sure = (quiet == 0) & (events > 0)
    observed = quiet + events > 0
    report = {"no_exposure": ~observed, "no_events": observed & (events == 0), "merged": sure}

    # Where every trial has the event, the estimate would be infinite. In a model that means a
    # handful of women, whose band joins the nearest one.
    target, others = np.arange(len(names)), np.flatnonzero(quiet > 0)
    if empirical or not len(others):
        report["merged"] = np.zeros(len(names), dtype=bool)
    else:
        target[sure] = others[np.abs(np.flatnonzero(sure)[:, None] - others).argmin(axis=1)]
        events, sure = totals(target, events, len(names)), np.zeros_like(sure)
    fitted = np.flatnonzero((events > 0) & ~sure)
    time = (target[band, None] == fitted).astype(float)
    offset = np.where(time.any(axis=1), 0, np.where(sure[band], SURE_ETA, NEVER_ETA))
    time_names = [names[i] for i in fitted]

    middle = 15 if first else 5
    scaled = (np.arange(grid.duration.max() + 1) - middle) / middle
    if spec.method == "pait" and not first and len(fitted):
        # A quadratic is not followed beyond the starting ages that the data have.
        seen = grid.start[cells.point]
        age = (np.clip(grid.start, seen.min(), seen.max()) + START_AGE - 25) / 10
        terms = [age**i * scaled[grid.duration] ** j for i in (1, 2) for j in range(3)]
        time = np.column_stack([time, *terms])
        time_names += [name + power for name in ("A", "A^2") for power in POWERS]
    bands = {what: [names[i] for i in np.flatnonzero(which)] for what, which in report.items()}
    return Design(
        grid,
        columns,
        time,
        offset,
        scaled,
        len(fitted),
        time_names,
        spec.penalty,
        bands,
        observed[band],
    )


def _bands(grid: Grid, spec: Spec, first: bool) -> tuple[Array, list[str]]:
    """Each point's dummy, and the dummies' names."""
    durations = range(grid.duration.max() + 1)
    if first:
        return grid.duration, [f"age={t + START_AGE}" for t in durations]
    if spec.method == "empirical":
        points = zip(grid.start + START_AGE, grid.duration, strict=True)
        return np.arange(len(grid)), [f"A={start},t={t}" for start, t in points]
    return grid.duration, [f"t={t}{'+' * (t == OPEN_DURATION)}" for t in durations]
