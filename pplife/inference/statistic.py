"""`Statistic`: how an analysis states its estimates, so that they can be given standard errors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array
from pplife.exposure.population import Population
from pplife.inference import targets
from pplife.inference.differences import derivatives
from pplife.inference.targets import Place, Study, Target, jacobians_of
from pplife.inference.totals import Totals
from pplife.models.model import Model
from pplife.parallel import run_many


class ModelSlope(NamedTuple):
    """The derivatives of consecutive estimates by the coefficients behind one life table."""

    first: int
    place: Place
    by_coefficient: Array  # (estimate, coefficient)

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.by_coefficient))


class Slopes(NamedTuple):
    by_model: Sequence[ModelSlope]
    by_total: Any = None  # sparse (estimate, flat cell)


@dataclass(frozen=True)
class Statistic:
    """Estimates as a smooth function of fitted models and of weighted totals, with its slopes.

    Both functions take the studies and the (table, cell) sums. Replicates send `function` to
    other processes, so it must pickle, and should hold no women.
    """

    population: Population
    function: Callable[[Sequence[Study], Array], Array]
    slopes: Callable[[Sequence[Study], Array], Slopes]
    studies: Sequence[Study] = ()
    totals: Totals | None = None
    rough: Array | None = None  # (estimate,) not smooth, so that only the bootstrap suits it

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
            population, partial(_of_sums, function), partial(_by_sums, function), totals=totals
        )

    @staticmethod
    def of_life_tables(studies: Sequence[Study]) -> Statistic:
        """Every measure of every target, study after study."""
        return Statistic(studies[0].sample.population, _measures, _measure_slopes, studies)


def _of_sums(function: Callable[[Array], Array], _: Sequence[Study], sums: Array) -> Array:
    return function(sums).ravel()


def _by_sums(function: Callable[[Array], Array], _: Sequence[Study], sums: Array) -> Slopes:
    return Slopes([], derivatives(function, sums))


def _measures(studies: Sequence[Study], _: Array) -> Array:
    tables = (pair for study in studies for pair in zip(study.targets, study.counts, strict=True))
    return np.concatenate([target.values(counts) for target, counts in tables])


def _measure_slopes(studies: Sequence[Study], _: Array) -> Slopes:
    slopes, first = [], 0
    for number, study in enumerate(studies):
        # Standardized tables of one model have the same kinds of women, and so go together.
        together: dict[object, list[int]] = {}
        for i in sorted(set(study.first_places)):
            target = study.targets[i]
            key = (target.model, target.layer, target.stop) if target.profile.averaged else i
            together.setdefault(key, []).append(i)
        tasks = [_task(study, places) for places in together.values()]
        done = chain.from_iterable(run_many(_jacobians, tasks, "Derivatives"))
        by_place = dict(zip(chain.from_iterable(together.values()), done, strict=True))
        for i, place in enumerate(study.first_places):
            slopes.append(ModelSlope(first, (number, i), by_place[place]))
            first += len(by_place[place])
    return Slopes(slopes)


def _task(study: Study, places: Sequence[int]) -> tuple[Model, list[Target], list[Array]]:
    """A worker needs one layer of the model, and not all the years of a trend."""
    chosen = [study.targets[i] for i in places]
    model = study.models[chosen[0].model]
    merged = [
        replace(t, layer=None, profile=t.profile.merged(model, targets.MOST_KINDS)) for t in chosen
    ]
    return model.in_layer(chosen[0].layer), merged, [study.counts[i] for i in places]


def _jacobians(task: tuple[Model, list[Target], list[Array]]) -> list[Array]:
    return jacobians_of(*task)
