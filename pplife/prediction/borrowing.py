"""Life tables that borrow probabilities from others, and sums and differences of life tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pplife.arrays import Array
from pplife.exposure.sample import Sample
from pplife.models.model import Model
from pplife.prediction.derivatives import (
    ModelSlope,
    Slopes,
    by_walked_counts,
    jacobians_at,
    through_pooling,
)
from pplife.prediction.targets import Place, TargetTable, WindowStudy, probabilities_of, table_at
from pplife.tables.chain import Chain, by_probability, folded, walk
from pplife.transitions import Scheme


@dataclass(frozen=True, eq=False)
class Borrowing:
    """Weighted sums of the measures of tables that mix the probabilities of several.

    A standardized table takes part with the pooled probabilities that give its counts.
    """

    places: Sequence[Place]  # the first is the borrower, whose ages and measures they all have
    source: Array  # (mixture, reported step, age) which of them gives the probabilities
    weights: Array  # (sum, mixture)
    measures: slice  # those that are wanted

    def values(self, studies: Sequence[WindowStudy]) -> Array:
        """(sum and measure,)"""
        target, chain = table_at(studies, self.places[0])[1], self.mixed(studies)[0]
        values = [target.values(own) for own in folded(chain.counts, target.scheme, axis=2)]
        return (self.weights @ np.array(values)[:, self.measures]).ravel()

    def slopes(self, studies: Sequence[WindowStudy]) -> list[tuple[Place, Array]]:
        """Those values' derivatives by the coefficients behind each table."""
        target, (chain, probabilities, source) = (
            table_at(studies, self.places[0])[1],
            self.mixed(studies),
        )
        counts, walked = folded(chain.counts, target.scheme, axis=2), chain.scheme
        by_count = np.stack(
            [by_walked_counts(target, own, walked)[self.measures] for own in counts], 1
        )
        slopes, by_place = by_probability(chain, probabilities, by_count), []
        for number, place in enumerate(self.places):
            model, lender = table_at(studies, place)
            summed = np.einsum("km,rmsAa->krsAa", self.weights, slopes * (source == number))
            own = _resized(summed.reshape(-1, *summed.shape[2:]), lender.scheme.n_ages)
            by_place.append(
                (place, through_pooling(model, lender, _with_ages(walked, lender), own))
            )
        return by_place

    def mixed(self, studies: Sequence[WindowStudy]) -> tuple[Chain, Array, Array]:
        """The mixtures' chain, with a step for every round; its probabilities; and their source."""
        tables = [table_at(studies, place) for place in self.places]
        walked = reported = tables[0][1].scheme
        for model, _ in tables:
            walked = model.walked(walked)
        source = self.source[:, np.minimum(np.arange(walked.n_steps), reported.n_steps - 1), None]
        probabilities: Any = sum(
            (source == number)
            * _resized(probabilities_of([table], _with_ages(walked, table[1])), walked.n_ages)
            for number, table in enumerate(tables)
        )
        return walk(probabilities, walked), probabilities, source


def _with_ages(walked: Scheme, target: TargetTable) -> Scheme:
    return replace(walked, max_age=target.scheme.max_age)


def _resized(square: Array, n_ages: int) -> Array:
    """(..., A, a) cut, or filled with 0."""
    if (more := n_ages - square.shape[-1]) <= 0:
        return square[..., :n_ages, :n_ages]
    return np.pad(square, [(0, 0)] * (square.ndim - 2) + [(0, more)] * 2)


def stepwise_replacement(one: Place, other: Place, part: Array, measure: int) -> Borrowing:
    """The parts of a gap in a measure, given the `part` that each (step, age) belongs to.

    One table's probabilities replace the other's, part by part, and each part is credited with the
    change that it makes. Averaging the two directions makes the parts antisymmetric.
    """
    count = part.max() + 1
    replaced = part < np.arange(count + 1)[:, None, None]
    changes = np.diff(np.eye(count + 1), axis=0) / 2
    source = np.concatenate([~replaced, replaced]).astype(int)
    return Borrowing(
        [one, other], source, np.hstack([changes, -changes]), slice(measure, measure + 1)
    )


Term = tuple[int, Place | Borrowing]  # a sign and a table
SignedSums = Sequence[Sequence[Term]]  # each gives a run of estimates


def sum_values(sums: SignedSums, studies: Sequence[WindowStudy], _: Array) -> Array:
    values: dict[Place | Borrowing, Any] = {}
    for table in dict.fromkeys(table for terms in sums for _, table in terms):
        if isinstance(table, Borrowing):
            values[table] = table.values(studies)
        else:
            values[table] = table_at(studies, table)[1].values(studies[table[0]].counts[table[1]])
    return np.concatenate([sum(sign * values[table] for sign, table in terms) for terms in sums])


def sum_slopes(sums: SignedSums, studies: Sequence[WindowStudy], _: Array) -> Slopes:
    slopes: dict[Place | Borrowing, list[tuple[Place, Array]]] = {}
    plain = defaultdict(list)
    for table in dict.fromkeys(table for terms in sums for _, table in terms):
        if isinstance(table, Borrowing):
            slopes[table] = table.slopes(studies)
        else:
            plain[table[0]].append(table[1])
    for number, places in plain.items():
        for place, jacobian in jacobians_at(studies[number], places).items():
            slopes[number, place] = [((number, place), jacobian)]
    by_model, first = [], 0
    for terms in sums:
        by_model += [
            ModelSlope(first, place, sign * own)
            for sign, table in terms
            for place, own in slopes[table]
        ]
        first = by_model[-1].rows.stop
    return Slopes(by_model)


class Selection:
    """Gathers tables into studies that have only their models, so that replicates fit no others."""

    def __init__(self) -> None:
        self._places: dict[Hashable, Place] = {}
        self._studies: dict[
            int, tuple[Sample, list[Model], list[TargetTable], list[Array | None]]
        ] = {}

    def add(
        self, study: WindowStudy, model: Model, target: TargetTable, key: Hashable = None
    ) -> Place:
        """A table on that study's women. Those with the same `key` are the same."""
        key = id(study), id(target) if key is None else key
        if key not in self._places:
            _, models, targets, counts = self._studies.setdefault(
                id(study), (study.sample, [], [], [])
            )
            if all(model is not known for known in models):
                models.append(model)
            own = next((i for i, known in enumerate(study.targets) if known is target), None)
            targets.append(replace(target, model=list(map(id, models)).index(id(model))))
            counts.append(None if own is None else study.counts[own])
            self._places[key] = list(self._studies).index(id(study)), len(targets) - 1
        return self._places[key]

    def studies(self) -> list[WindowStudy]:
        return [
            WindowStudy(sample, models, targets).knowing(counts)
            for sample, models, targets, counts in self._studies.values()
        ]
