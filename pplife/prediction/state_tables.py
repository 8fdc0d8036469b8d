"""The one driver of life tables whose women carry a state: their measures and derivatives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pplife.arrays import Array, consecutive, in_columns
from pplife.models.model import Model
from pplife.parallel import with_progress
from pplife.prediction.derivatives import ModelSlope, Slopes
from pplife.prediction.targets import (
    Batch,
    FittedTable,
    Place,
    TargetTable,
    WindowStudy,
    batches_of,
    for_derivatives,
    table_at,
)
from pplife.tables.differences import jacobian
from pplife.tables.states import FlowSlopes, Moves, StateTable, WithinTrial
from pplife.transitions import Scheme

# A table with states, and its derivatives for every measure, take some 20 MB a profile.
_BATCH = 4
_NEGLIGIBLE = 1e-9  # of the largest sum; rounding would swamp the derivative by a smaller one


class Run(NamedTuple):
    """One passage of women through a table."""

    start: Array  # (step, state, A, a) the women who enter at each trial
    at_event: Moves
    # Sparse (sum, count): the sums of the table's `counts` that the measures are made of.
    adding: Any
    between: Moves | None = None
    within: WithinTrial | None = None
    mix: Array | None = None  # (step, state, layer) whose probabilities; by default its own layer's
    table: int = 0  # which of the group's fitted tables gives the probabilities


class StateRules(ABC):
    """Where an analysis's women start, how they move, and which measures follow.

    `totals` are always the (row, cell) weighted totals of one group.
    """

    scheme: Scheme  # with every step that it tells apart

    @abstractmethod
    def runs(self, totals: Array) -> list[Run]: ...

    @abstractmethod
    def measures(self, sums: Array, totals: Array) -> Array:
        """From the sums of all the runs, one run after another."""

    def by_sums(self, sums: Array, totals: Array) -> Array:
        """(measure, sum) derivatives."""
        return jacobian(lambda moved: self.measures(moved, totals), sums, _NEGLIGIBLE * sums.max())

    @abstractmethod
    def by_totals(self, by_run: Sequence[FlowSlopes], sums: Array, totals: Array) -> Array:
        """(measure, flat total) derivatives, given those by each run's start and moves."""

    def log_ratios(self, model: Model, target: TargetTable) -> tuple[Array, Array]:
        """Logarithms of further measures, and their (measure, coefficient) derivatives."""
        return np.zeros(0), np.zeros((0, model.size))


class StateGroup(NamedTuple):
    """One group's figures."""

    rules: StateRules
    places: Sequence[Place]  # of its fitted tables
    rows: Sequence[int]  # of the totals


def longest_chain(study: WindowStudy, least_top: int = 0) -> Scheme:
    """One with a step for every round of each of the study's models."""
    scheme = study.targets[0].scheme.through(least_top)
    return reduce(lambda longest, model: model.walked(longest), study.models, scheme)


def from_birth(scheme: Scheme, shares: Array) -> Array:
    """A `Run.start` for girls who are in the states by these shares."""
    start = np.zeros((scheme.n_steps, len(shares), scheme.n_ages, scheme.n_ages))
    start[0, :, 0, 0] = shares
    return start


def passages(
    scheme: Scheme, runs: Sequence[Run], tables: Sequence[FittedTable]
) -> Iterator[tuple[int, Sequence[Batch], StateTable]]:
    """A run's number, a batch of profiles in each layer, and their table: for all of them."""
    for place, (model, target) in enumerate(tables):
        layers = range(model.n_layers) if target.layer is None else [target.layer]
        by_layer = [batches_of(model, replace(target, layer=i), scheme, _BATCH) for i in layers]
        for batches in zip(*by_layer, strict=True):
            in_layers = np.stack([batch.probabilities for batch in batches], axis=2)
            for number, run in enumerate(runs):
                if run.table == place:
                    moves = run.at_event, run.between, run.within
                    chances = _mixed(run.mix, in_layers)
                    yield number, batches, StateTable(chances, scheme.open, run.start, *moves)


def _mixed(mix: Array | None, values: Array) -> Array:
    """(..., step, layer, A, a) as (..., step, state, A, a)."""
    if mix is None:
        return values
    mixed = mix @ values.reshape(*values.shape[:-2], -1)
    return mixed.reshape(*mixed.shape[:-1], *values.shape[-2:])


def _sums(scheme: Scheme, runs: Sequence[Run], tables: Sequence[FittedTable]) -> Array:
    sums = [np.zeros(run.adding.shape[0]) for run in runs]
    for number, batches, table in passages(scheme, runs, tables):
        sums[number] += (
            runs[number].adding @ np.tensordot(batches[0].share, table.counts, 1).ravel()
        )
    return np.concatenate(sums)


def state_values(
    groups: Sequence[StateGroup], studies: Sequence[WindowStudy], totals: Array
) -> Array:
    values = []
    for rules, places, rows in groups:
        tables, own = [table_at(studies, place) for place in places], totals[rows]
        values.append(rules.measures(_sums(rules.scheme, rules.runs(own), tables), own))
        values.append(np.exp(rules.log_ratios(*tables[0])[0]))
    return np.concatenate(values)


def state_slopes(
    groups: Sequence[StateGroup], studies: Sequence[WindowStudy], totals: Array
) -> Slopes:
    by_model, by_total, first = [], [], 0
    for rules, places, rows in with_progress(groups, len(groups), "Standard errors"):
        tables = [table_at(studies, place) for place in places]
        by_table, by_cell = _slopes(rules, tables, totals[rows])
        logs, of_logs = rules.log_ratios(*tables[0])
        by_table[0] = np.vstack([by_table[0], np.nan_to_num(np.exp(logs))[:, None] * of_logs])
        by_model += [
            ModelSlope(first, place, slopes)
            for place, (_, target), slopes in zip(places, tables, by_table, strict=True)
            if len(places) == 1 or not target.childless  # or the others would lose their errors
        ]
        used = np.flatnonzero(totals[rows])
        columns = np.add.outer(np.multiply(rows, totals.shape[1]), np.arange(totals.shape[1]))
        by_cell = np.pad(by_cell[:, used], ((0, len(logs)), (0, 0)))
        by_total.append(in_columns(by_cell, columns.ravel()[used], totals.size))
        first += len(by_cell)
    return Slopes(by_model, sparse.vstack(by_total))


def _slopes(
    rules: StateRules, tables: Sequence[FittedTable], totals: Array
) -> tuple[list[Array], Array]:
    """The measures' derivatives by each table's coefficients, and by the flattened totals."""
    runs, tables = rules.runs(totals), [(m, for_derivatives(m, target)) for m, target in tables]
    sums = _sums(rules.scheme, runs, tables)
    by_sum = rules.by_sums(sums, totals)
    places = consecutive(run.adding.shape[0] for run in runs)
    weights = [by_sum[:, place] @ run.adding for run, place in zip(runs, places, strict=True)]
    moved = [np.flatnonzero(of_run.any(axis=1)) for of_run in weights]  # the measures of each run
    by_table = [np.zeros((len(by_sum), model.size)) for model, _ in tables]
    by_run: dict[int, FlowSlopes] = {}
    for number, batches, table in passages(rules.scheme, runs, tables):
        run, rows = runs[number], moved[number] if len(moved[number]) else [0]
        by_chance, slopes = table.slopes(weights[number][rows], batches[0].share)
        by_layer = _mixed(None if run.mix is None else run.mix.swapaxes(1, 2), by_chance)
        for layer, batch in enumerate(batches):
            by_table[run.table][rows] += batch.by_coefficient(by_layer[:, :, :, layer])
        if number not in by_run:
            by_run[number] = FlowSlopes(*(np.zeros((len(by_sum), *x.shape[1:])) for x in slopes))
        for total, part in zip(by_run[number], slopes, strict=True):
            total[rows] += part
    return by_table, rules.by_totals([by_run[i] for i in range(len(runs))], sums, totals)
