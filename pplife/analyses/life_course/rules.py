"""How women move between the states of the life course, and the measures that follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from pplife.arrays import Array, ratio, summing
from pplife.exposure.moves import (
    MoveCells,
    first_shares,
    rates_of,
    spans_of_classes,
    trial_class_of,
)
from pplife.measures import BY_STATE
from pplife.prediction.state_tables import Run, StateRules, from_birth, passages
from pplife.prediction.targets import FittedTable
from pplife.tables.differences import derivatives, jacobian
from pplife.tables.states import AT_BIRTHDAY, BY_AGE, FlowSlopes, Moves, WithinTrial
from pplife.transitions import FIRST_AGE, START_AGE, Scheme


class MoveRule(NamedTuple):
    """How a scenario changes the rate of one move."""

    source: int
    target: int
    factor: float = 1
    as_childless: bool = False
    borrowed_from: int = 0  # the place, among a table's rows of totals, of the rates that it takes


@dataclass(frozen=True)
class Course(StateRules):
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
    def _adding(self) -> Any:
        """The sums are the births times their ages, and each of BY_STATE before it is divided."""
        steps, n_states, n = self.scheme.n_steps, len(self.states), self.scheme.n_ages
        weights = np.zeros((1 + len(BY_STATE) * n_states, 4, steps, n_states, n))
        of_births, of_birthdays = weights[:, BY_AGE], weights[:, AT_BIRTHDAY]
        ages = START_AGE + np.arange(n)
        of_births[0] = ages + 0.5
        # The share at each birthday stands for half a year on either side of it.
        years = np.clip(ages + 1.5 - FIRST_AGE, 0, 1) - 0.5 * (ages == ages[-1])
        for state in range(n_states):
            births, lived, final, children, childless = (
                1 + state + n_states * np.arange(len(BY_STATE))
            )
            of_births[births, :, state] = 1
            of_birthdays[lived, :, state] = years
            of_birthdays[final, :, state, -1] = of_birthdays[childless, 0, state, -1] = 1
            of_birthdays[children, :, state, -1] = np.arange(steps)
            # The last step counts no further, so its few births go by the state that they occur in.
            of_births[children, -1, state] = 1
        return sparse.csr_array(weights.reshape(len(weights), -1))

    def measures(self, sums: Array, totals: Array) -> Array:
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

    def cells_by_year(self, totals: Array) -> Array:
        """(year, cell) places among the flattened (row, cell) totals.

        At an age at which nobody is seen in a state, that state keeps its last rates of leaving.
        """
        n, places = self.scheme.n_ages, np.arange(totals.size).reshape(totals.shape)
        own, *lent = (self.cells.split(row)[0][:n] for row in places)
        seen = np.einsum("ykii->yi", totals.ravel()[own]) > 0
        last_seen = np.maximum.accumulate(seen * np.arange(n)[:, None])
        own = np.take_along_axis(own, last_seen[:, None, :, None], axis=0)
        return np.hstack([row.reshape(n, -1) for row in (own, *lent)])

    def runs(self, totals: Array) -> list[Run]:
        """The observed table; and any scenario, which needs only the sum of all births."""
        scheme, n_states = self.scheme, len(self.states)
        start = from_birth(scheme, first_shares(self.cells.split(totals[0])[1]))
        unchanged = Moves.none(scheme.n_steps, n_states, scheme.n_ages)
        classes = trial_class_of(*np.indices((scheme.n_steps, scheme.n_ages)))
        births = sparse.csr_array(self._adding[1 : 1 + n_states].sum(axis=0)[None])
        runs = []
        for in_scenario, adding in enumerate([self._adding, births][: 1 + bool(self.rules)]):
            halves = self.halves(
                self.rates(bool(in_scenario), totals.take(self.cells_by_year(totals)))
            )
            halves = halves.reshape(scheme.n_ages, *self.cells.shape[1:]).swapaxes(0, 1)
            runs.append(Run(start, unchanged, adding, within=WithinTrial(halves, classes)))
        return runs

    def by_totals(self, by_run: Sequence[FlowSlopes], sums: Array, totals: Array) -> Array:
        result = np.zeros((len(by_run[0].within), totals.size))
        cells = self.cells_by_year(totals)
        by_year, to_totals = totals.take(cells), summing(cells.ravel(), totals.size).T
        of_start = jacobian(first_shares, self.cells.split(totals[0])[1])
        for in_scenario, slopes in enumerate(by_run):
            rates = partial(self.rates, bool(in_scenario))
            by_class = rates(by_year).reshape(-1, len(self.states) ** 2)
            of_halves = derivatives(self.halves, by_class) @ derivatives(rates, by_year)
            by_half = slopes.within.swapaxes(1, 2).reshape(len(result), -1)
            result += by_half @ of_halves @ to_totals
            first_states = self.cells.split(np.arange(self.cells.size))[1].ravel()
            result[:, first_states] += slopes.by_start[:, 0, :, 0, 0] @ of_start
        return result

    def shares_by_age(self, table: FittedTable, totals: Array) -> Array:
        """(state, year) at the end of each year of age."""
        parts = [
            np.tensordot(batches[0].share, women.counts[:, AT_BIRTHDAY], 1)
            for _, batches, women in passages(self.scheme, self.runs(totals)[:1], [table])
        ]
        return np.sum(parts, axis=(0, 1))
