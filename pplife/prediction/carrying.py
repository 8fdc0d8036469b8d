"""Measures of life tables that carry a state, and their derivatives: one path for every state."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pplife.arrays import Array, in_columns
from pplife.exposure.bases import Bases
from pplife.exposure.blocks import Block
from pplife.exposure.sample import Sample
from pplife.exposure.trials import Trials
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
    table_at,
)
from pplife.tables.differences import jacobian
from pplife.tables.states import Moves, StateTable
from pplife.transitions import Scheme

_MOST_PROFILES = 8  # beyond this many, a standardized table's derivatives are taken at merged ones
_NEGLIGIBLE = 1e-9  # of the largest input; rounding would swamp the derivative by a smaller one


class Scenario(NamedTuple):
    """One way of running the table."""

    mix: Array  # (step, state, layer) whose probabilities each state takes
    at_event: Moves
    between: Moves | None


class StateRules(ABC):
    """How women move between an analysis's states, and which measures follow.

    `scheme` has every step that it tells apart."""

    scheme: Scheme
    keys: list[tuple[str, str]]  # of `measures`, and then of `log_ratios`
    n_cells: int  # of a group's totals

    @abstractmethod
    def cells(self, block: Block, trials: Trials) -> tuple[Array, Array, Array]:
        """What the trials add to the totals: the woman, the cell and an unweighted value."""

    @abstractmethod
    def scenarios(self, sums: Array) -> list[Scenario]:
        """From one group's totals."""

    @abstractmethod
    def measures(self, flows: Sequence[Array], sums: Array) -> Array:
        """From each scenario's (3, step, state) spells, events and years waited for them."""

    @abstractmethod
    def bases(self, sample: Sample, covariate: str) -> dict[str, Bases]:
        """For each level, the women behind its figures by state."""

    def by_totals(self, flows: Sequence[Array], by_moves: Sequence[Array], sums: Array) -> Array:
        """(measure, cell) derivatives, given each scenario's by its two profiles of chances."""
        of_chances = jacobian(lambda moved: _chances(self.scenarios(moved)), sums)
        through = np.hstack([slopes.reshape(len(slopes), -1) for slopes in by_moves]) @ of_chances
        return jacobian(partial(self.measures, flows), sums) + through

    def log_ratios(self, model: Model, target: TargetTable) -> tuple[Array, Array]:
        """Logarithms of further measures, and their (measure, coefficient) derivatives."""
        return np.zeros(0), np.zeros((0, model.size))


class _Run(NamedTuple):
    batches: list[Batch]  # by layer
    tables: list[StateTable]  # by scenario


def _runs(
    rules: StateRules, table: FittedTable, scenarios: Sequence[Scenario], most: int | None
) -> Iterator[_Run]:
    model, target = table
    layers = range(scenarios[0].mix.shape[-1])
    by_layer = [batches_of(model, replace(target, layer=i), rules.scheme, most) for i in layers]
    for batches in zip(*by_layer, strict=True):
        probabilities, tables = np.stack([batch.probabilities for batch in batches], axis=2), []
        flat = probabilities.reshape(*probabilities.shape[:3], -1)
        for mix, at_event, between in scenarios:
            by_state = (mix @ flat).reshape(*flat.shape[:2], -1, *probabilities.shape[3:])
            start = np.zeros(by_state.shape[1:])
            start[0, 0, 0, 0] = 1
            tables.append(StateTable(by_state, rules.scheme.open, start, at_event, between))
        yield _Run(list(batches), tables)


def _by_year(n_ages: int) -> Array:
    """(3, 1, 1, year) how a table's flows add up to those that the rules see."""
    return np.array([np.ones(n_ages), np.ones(n_ages), np.arange(n_ages)])[:, None, None]


def _flows(runs: Sequence[_Run] | Iterator[_Run]) -> list[Array]:
    parts = [
        [np.tensordot(run.batches[0].share, table.flows, 1) for table in run.tables] for run in runs
    ]
    totals = [np.sum(of_scenario, axis=0) for of_scenario in zip(*parts, strict=True)]
    return [(flow * _by_year(flow.shape[-1])).sum(axis=-1) for flow in totals]


def carried_values(
    by_study: Sequence[StateRules],
    rows: Sequence[tuple[Place, int]],
    studies: Sequence[WindowStudy],
    sums: Array,
) -> Array:
    """`by_study` has each study's rules. `rows` pairs each target with its row of the totals."""
    values = []
    for place, row in rows:
        rules, table = by_study[place[0]], table_at(studies, place)
        group_sums = sums[row, : rules.n_cells]
        values.append(
            rules.measures(
                _flows(_runs(rules, table, rules.scenarios(group_sums), None)), group_sums
            )
        )
        values.append(np.exp(rules.log_ratios(*table)[0]))
    return np.concatenate(values)


def carried_slopes(
    by_study: Sequence[StateRules],
    rows: Sequence[tuple[Place, int]],
    studies: Sequence[WindowStudy],
    sums: Array,
) -> Slopes:
    by_model, by_total, first = [], [], 0
    for place, row in with_progress(rows, len(rows), "Standard errors"):
        rules, table = by_study[place[0]], table_at(studies, place)
        by_coefficient, by_cell, used = _slopes(rules, table, sums[row, : rules.n_cells])
        logs, of_logs = rules.log_ratios(*table)
        by_coefficient = np.vstack([by_coefficient, np.nan_to_num(np.exp(logs))[:, None] * of_logs])
        by_cell = np.pad(by_cell, ((0, len(logs)), (0, 0)))
        by_model.append(ModelSlope(first, place, by_coefficient))
        by_total.append(in_columns(by_cell, row * sums.shape[1] + used, sums.size))
        first += len(by_coefficient)
    return Slopes(by_model, sparse.vstack(by_total))


def _slopes(rules: StateRules, table: FittedTable, sums: Array) -> tuple[Array, Array, Array]:
    """The measures' derivatives by the coefficients and by the cells in use, and those cells."""
    scenarios, used = rules.scenarios(sums), np.flatnonzero(sums)
    runs = list(_runs(rules, table, scenarios, _MOST_PROFILES))
    flows = _flows(runs)
    by_coefficient, by_moves = np.zeros((len(rules.measures(flows, sums)), table[0].size)), []
    for number, scenario in enumerate(scenarios):
        varied = partial(_with_flows, rules, flows, number, sums)
        gradient = jacobian(varied, flows[number], _NEGLIGIBLE * flows[number].max())
        rows = np.flatnonzero(gradient.any(axis=1))
        weights = gradient[rows].reshape(len(rows), *flows[number].shape, 1) * _by_year(
            rules.scheme.n_ages
        )
        moves = np.zeros((len(gradient), 2, *scenario.at_event.chance.shape))
        for batches, tables in runs if len(rows) else ():
            slopes = tables[number].slopes(weights, batches[0].share)
            moves[rows] += np.stack([slopes.at_event, slopes.between], axis=1)
            shape = slopes.by_probability.shape
            by_layer = scenario.mix.transpose(0, 2, 1) @ slopes.by_probability.reshape(
                *shape[:4], -1
            )
            for layer, batch in enumerate(batches):
                by_coefficient[rows] += batch.by_coefficient(
                    by_layer[:, :, :, layer].reshape(*shape[:3], *shape[4:])
                )
        by_moves.append(moves)
    return by_coefficient, rules.by_totals(flows, by_moves, sums)[:, used], used


def _with_flows(
    rules: StateRules, flows: Sequence[Array], number: int, sums: Array, varied: Array
) -> Array:
    return rules.measures([*flows[:number], varied, *flows[number + 1 :]], sums)


def _chances(scenarios: Sequence[Scenario]) -> Array:
    pairs = [
        (
            scenario.at_event.chance,
            scenario.between.chance if scenario.between else 0 * scenario.at_event.chance,
        )
        for scenario in scenarios
    ]
    return np.concatenate([np.ravel(pair) for pair in pairs])
