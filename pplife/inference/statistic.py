"""`Statistic`: how an analysis states its estimates, so that they can be given standard errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pplife.arrays import Array
from pplife.exposure.population import Population
from pplife.inference.totals import Totals
from pplife.prediction.borrowing import SignedSums, sum_slopes, sum_values
from pplife.prediction.derivatives import Slopes, measure_slopes, measure_values
from pplife.prediction.state_tables import StateGroup, state_slopes, state_values
from pplife.prediction.targets import WindowStudy
from pplife.tables.differences import derivatives


@dataclass(frozen=True)
class Statistic:
    """Estimates as a smooth function of fitted models and of weighted totals, with its slopes.

    Both functions take the studies and the (table, cell) sums. Replicates send `function` to
    other processes, so it must pickle, and should hold no women.
    """

    population: Population
    function: Callable[[Sequence[WindowStudy], Array], Array]
    slopes: Callable[[Sequence[WindowStudy], Array], Slopes]
    studies: Sequence[WindowStudy] = ()
    totals: Totals | None = None
    not_smooth: Array | None = None  # (estimate,) not smooth, so that only the bootstrap suits it
    barely_seen: Array | None = (
        None  # (table, cell) events among the totals with next to no exposure
    )

    @property
    def sums(self) -> Array:
        return np.zeros((0, 0)) if self.totals is None else self.totals.sums

    @cached_property
    def values(self) -> Array:
        return self.function(self.studies, self.sums)

    @staticmethod
    def of_totals(
        population: Population, totals: Totals, function: Callable[[Array], Array]
    ) -> Statistic:
        """`function` turns (table, cell) sums into (table, measure) values, table by table."""
        return Statistic(
            population, partial(_of_totals, function), partial(_by_sums, function), totals=totals
        )

    @staticmethod
    def of_life_tables(studies: Sequence[WindowStudy]) -> Statistic:
        """Every measure of every target, study after study."""
        return Statistic(studies[0].sample.population, measure_values, measure_slopes, studies)

    @staticmethod
    def of_states(
        studies: Sequence[WindowStudy], totals: Totals, groups: Sequence[StateGroup]
    ) -> Statistic:
        """The measures of tables whose women carry a state, group after group."""
        functions = partial(state_values, groups), partial(state_slopes, groups)
        return Statistic(studies[0].sample.population, *functions, studies, totals)

    @staticmethod
    def of_sums(studies: Sequence[WindowStudy], sums: SignedSums) -> Statistic:
        """The measures of life tables, added up with their signs."""
        functions = partial(sum_values, sums), partial(sum_slopes, sums)
        return Statistic(studies[0].sample.population, *functions, studies)


def _of_totals(function: Callable[[Array], Array], _: Sequence[WindowStudy], sums: Array) -> Array:
    return function(sums).ravel()


def _by_sums(function: Callable[[Array], Array], _: Sequence[WindowStudy], sums: Array) -> Slopes:
    return Slopes([], derivatives(function, sums))
