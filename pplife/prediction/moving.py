"""The measures of a life table whose women move between states, and their derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from pplife.arrays import Array, in_columns, ratio
from pplife.exposure.moves import (
    MoveCells,
    first_shares,
    rates_of,
    spans_of_classes,
    trial_class_of,
)
from pplife.parallel import with_progress
from pplife.prediction.derivatives import ModelSlope, Slopes
from pplife.prediction.targets import Batch, FittedTable, Place, WindowStudy, batches_of, table_at
from pplife.tables.differences import derivatives, jacobian
from pplife.tables.states import BY_AGE, Moves, StateTable, WithinTrial
from pplife.transitions import START_AGE, Scheme

_MOST_PROFILES = 4  # beyond this many, a standardized table's derivatives are taken at merged ones
_ADULT = 15  # the age from which years in a state are counted
BY_STATE = (
    "births_in_state",
    "years_in_state",
    "final_share",
    "children_by_final_state",
    "childless_by_final_state",
)


class MoveRule(NamedTuple):
    """How a scenario changes the rate of one move."""

    source: int
    target: int
    factor: float = 1
    as_childless: bool = False
    borrowed_from: int = 0  # the place, among a table's rows of totals, of the rates that it takes


@dataclass(frozen=True)
class Course:
    """One window's tables. `scheme` has a step for every birth that it tells apart."""

    scheme: Scheme
    states: Sequence[str]
    cells: MoveCells
    mean_weight: float
    rules: Sequence[MoveRule]

    @property
    def keys(self) -> list[tuple[str, str]]:
        of_scenario = [("tfr_in_scenario", "all"), ("scenario_effect", "all")] * bool(self.rules)
        return [
            ("tfr", "all"),
            ("mac", "all"),
            *((m, s) for m in BY_STATE for s in self.states),
            *of_scenario,
        ]

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        """The sums that the measures are made of, as weights on the flows and on the birthdays.

        They are the births times their ages, and then each of BY_STATE before it is divided.
        """
        steps, n_states, n = self.scheme.n_steps, len(self.states), self.scheme.n_ages
        of_flows = np.zeros((1 + len(BY_STATE) * n_states, 3, steps, n_states, n))
        of_birthdays, ages = np.zeros_like(of_flows[:, 0]), START_AGE + np.arange(n)
        of_flows[0, BY_AGE] = ages + 0.5
        # The share at each birthday stands for half a year on either side of it.
        years = np.clip(ages + 1.5 - _ADULT, 0, 1) - 0.5 * (ages == ages[-1])
        for state in range(n_states):
            births, lived, final, children, childless = (
                1 + state + n_states * np.arange(len(BY_STATE))
            )
            of_flows[births, BY_AGE, :, state] = 1
            of_birthdays[lived, :, state] = years
            of_birthdays[final, :, state, -1] = of_birthdays[childless, 0, state, -1] = 1
            of_birthdays[children, :, state, -1] = np.arange(steps)
            # The last step counts no further, so its few births go by the state that they occur in.
            of_flows[children, BY_AGE, -1, state] = 1
        return of_flows, of_birthdays

    def weights(self, in_scenario: bool) -> tuple[Array, Array]:
        """A scenario needs only the sum of all births."""
        if not in_scenario:
            return self._weights
        births = slice(1, 1 + len(self.states))
        of_flows, of_birthdays = (w[births].sum(axis=0, keepdims=True) for w in self._weights)
        return of_flows, of_birthdays

    def measures(self, sums: Array) -> Array:
        """From the observed table's sums, followed by the scenario's."""
        n = len(BY_STATE) * len(self.states)
        births, years, final, children, childless = sums[1 : 1 + n].reshape(len(BY_STATE), -1)
        tfr, scenario = births.sum(), sums[1 + n :]
        by_state = births, years, final, ratio(children, final), ratio(childless, final)
        return np.concatenate([[tfr, ratio(sums[0], tfr)], *by_state, scenario, scenario - tfr])

    def rates(self, in_scenario: bool, by_year: Array) -> Array:
        """Each year's rates of moving, from its cells in each of a table's rows of totals."""
        moves = by_year.reshape(len(by_year), -1, *self.cells.shape[1:])
        observed = rates_of(moves[:, 0], self.mean_weight)
        rates = observed.copy()
        for source, target, factor, as_childless, row in self.rules if in_scenario else ():
            taken = rates_of(moves[:, row], self.mean_weight, observed) if row else observed
            taken = taken[..., source, target]
            rates[..., source, target] = factor * (
                taken[:, :1] * spans_of_classes() if as_childless else taken
            )
        return rates.reshape(len(by_year), -1)

    def halves(self, rates: Array) -> Array:
        """The matrix of half a trial's moves, for each row of flattened rates."""
        square = rates.reshape(-1, *self.cells.shape[2:])
        leaving = square.sum(axis=-1, keepdims=True) * np.eye(len(self.states))
        return np.asarray(linalg.expm((square - leaving) / 2)).reshape(rates.shape)

    def by_year(self, totals: Array) -> Array:
        """(year, cell) from (row, cell)."""
        n = self.scheme.n_ages
        return np.hstack([self.cells.split(row)[0][:n].reshape(n, -1) for row in totals])

    def runs(
        self, table: FittedTable, totals: Array, in_scenario: bool, most: int | None
    ) -> Iterator[tuple[list[Batch], StateTable]]:
        (model, target), scheme, n_states = table, self.scheme, len(self.states)
        halves = self.halves(self.rates(in_scenario, self.by_year(totals))).reshape(
            scheme.n_ages, *self.cells.shape[1:]
        )
        within = WithinTrial(
            halves.swapaxes(0, 1), trial_class_of(*np.indices((scheme.n_steps, scheme.n_ages)))
        )
        start = np.zeros((scheme.n_steps, n_states, scheme.n_ages, scheme.n_ages))
        start[0, :, 0, 0] = first_shares(self.cells.split(totals[0])[1])
        unchanged = Moves.none(scheme.n_steps, n_states, scheme.n_ages)
        by_state = [
            batches_of(model, replace(target, layer=i), scheme, most) for i in range(n_states)
        ]
        for batches in zip(*by_state, strict=True):
            probabilities = np.stack([batch.probabilities for batch in batches], axis=2)
            yield (
                list(batches),
                StateTable(probabilities, scheme.open, start, unchanged, None, within),
            )

    def sums(self, runs: Iterable[tuple[list[Batch], StateTable]], in_scenario: bool) -> Array:
        parts = [
            np.tensordot(weights, np.tensordot(batches[0].share, women, 1), women.ndim - 1)
            for batches, carried in runs
            for weights, women in zip(
                self.weights(in_scenario), (carried.flows, carried.at_birthday), strict=True
            )
        ]
        return np.asarray(np.sum(parts, axis=0))

    @property
    def versions(self) -> list[bool]:
        """Whether each run of a table is the scenario."""
        return [False, True] if self.rules else [False]

    def shares_by_age(self, table: FittedTable, totals: Array) -> Array:
        """(state, year) at the end of each year of age."""
        runs = self.runs(table, totals, False, None)
        return np.sum(
            [np.tensordot(b[0].share, c.at_birthday, 1).sum(axis=0) for b, c in runs], axis=0
        )


Tables = Sequence[
    tuple[Place, list[int]]
]  # each target, and its rows of the totals: its group's first


def moving_values(
    courses: Sequence[Course], tables: Tables, studies: Sequence[WindowStudy], totals: Array
) -> Array:
    values = []
    for place, rows in tables:
        course, table = courses[place[0]], table_at(studies, place)
        sums = [course.sums(course.runs(table, totals[rows], v, None), v) for v in course.versions]
        values.append(course.measures(np.concatenate(sums)))
    return np.concatenate(values)


def moving_slopes(
    courses: Sequence[Course], tables: Tables, studies: Sequence[WindowStudy], totals: Array
) -> Slopes:
    by_model, by_total, first = [], [], 0
    for place, rows in with_progress(tables, len(tables), "Standard errors"):
        course, table = courses[place[0]], table_at(studies, place)
        parts = [_slopes(course, table, totals[rows], version) for version in course.versions]
        sums, by_coefficient, by_cell = map(np.concatenate, zip(*parts, strict=True))
        by_sum = jacobian(course.measures, sums)
        by_model.append(ModelSlope(first, place, by_sum @ by_coefficient))
        used = np.flatnonzero(totals[rows])
        columns = np.arange(totals.size).reshape(totals.shape)[rows].ravel()[used]
        by_total.append(in_columns(by_sum @ by_cell[:, used], columns, totals.size))
        first += len(by_sum)
    return Slopes(by_model, sparse.vstack(by_total))


def _slopes(
    course: Course, table: FittedTable, totals: Array, in_scenario: bool
) -> tuple[Array, Array, Array]:
    """One run's sums, and their derivatives by the coefficients and by the flattened totals."""
    runs = list(course.runs(table, totals, in_scenario, _MOST_PROFILES))
    of_flows, of_birthdays = course.weights(in_scenario)
    by_coefficient = np.zeros((len(of_flows), table[0].size))
    by_cell = np.zeros((len(of_flows), totals.size))
    cell = np.arange(totals.size).reshape(totals.shape)
    rates, by_year = partial(course.rates, in_scenario), course.by_year(totals)
    each_profile = rates(by_year).reshape(-1, len(course.states) ** 2)
    of_halves = derivatives(course.halves, each_profile) @ derivatives(rates, by_year)
    of_start = jacobian(first_shares, course.cells.split(totals[0])[1])
    for batches, carried in runs:
        slopes = carried.slopes(of_flows, batches[0].share, of_birthdays)
        assert slopes.within is not None
        for state, batch in enumerate(batches):
            by_coefficient += batch.by_coefficient(slopes.by_probability[:, :, :, state])
        by_half = slopes.within.swapaxes(1, 2).reshape(len(of_flows), -1)
        by_cell[:, course.by_year(cell).ravel()] += by_half @ of_halves
        by_cell[:, course.cells.split(cell[0])[1].ravel()] += (
            slopes.by_start[:, 0, :, 0, 0] @ of_start
        )
    return course.sums(runs, in_scenario), by_coefficient, by_cell
