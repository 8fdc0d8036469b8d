"""The parts of a gap in TFR that are due to each transition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pplife.arrays import Array
from pplife.prediction.derivatives import ModelSlope, Slopes
from pplife.prediction.targets import (
    FittedTable,
    Place,
    WindowStudy,
    probabilities_of,
    table_at,
    through_pooling,
)
from pplife.tables.chain import folded
from pplife.tables.decomposition import replacement_slopes, stepwise_replacement
from pplife.transitions import Scheme

Pair = tuple[Place, Place]


def part_slopes(pairs: Sequence[Pair], studies: Sequence[WindowStudy], _: Array) -> Slopes:
    by_model = []
    for number, pair in enumerate(pairs):
        sides, (one, other), walked = _sides(studies, pair)
        slopes = folded(replacement_slopes(one, other, walked), sides[0][1].scheme, axis=1)
        for place, table, of_side in zip(pair, sides, slopes, strict=True):
            by_model.append(
                ModelSlope(number * len(of_side), place, through_pooling(*table, walked, of_side))
            )
    return Slopes(by_model)


def _sides(
    studies: Sequence[WindowStudy], pair: Pair
) -> tuple[list[FittedTable], list[Array], Scheme]:
    """The two tables, their probabilities, and the chain that has every round of both."""
    sides = [table_at(studies, place) for place in pair]
    walked = sides[0][0].walked(sides[1][0].walked(sides[0][1].scheme))
    return sides, [probabilities_of([table], walked) for table in sides], walked


def part_values(pairs: Sequence[Pair], studies: Sequence[WindowStudy], _: Array) -> Array:
    parts = []
    for pair in pairs:
        sides, (one, other), walked = _sides(studies, pair)
        parts.append(folded(stepwise_replacement(one, other, walked), sides[0][1].scheme, axis=0))
    return np.concatenate(parts)


def narrowed_to(
    studies: Sequence[WindowStudy], pairs: Sequence[Pair]
) -> tuple[list[WindowStudy], list[Pair]]:
    """Only the models that the pairs use, so that replicates fit no others."""
    places = list(dict.fromkeys(place for pair in pairs for place in pair))
    narrowed: list[WindowStudy] = []
    moved: dict[Place, Place] = {}
    for number in dict.fromkeys(study for study, _ in places):
        study, in_study = studies[number], [place for place in places if place[0] == number]
        targets = [study.targets[target] for _, target in in_study]
        used = list(dict.fromkeys(target.model for target in targets))
        targets = [replace(target, model=used.index(target.model)) for target in targets]
        moved |= {place: (len(narrowed), i) for i, place in enumerate(in_study)}
        narrowed.append(WindowStudy(study.sample, [study.models[i] for i in used], targets))
    return narrowed, [(moved[one], moved[other]) for one, other in pairs]
