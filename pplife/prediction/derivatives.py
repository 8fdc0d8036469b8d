"""The measures of life tables, and their derivatives by the models' coefficients."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array, consecutive, ratio
from pplife.models.control import Profiles
from pplife.models.model import Model
from pplife.parallel import run_many
from pplife.prediction.targets import (
    NOBODY,
    Place,
    TargetTable,
    WindowStudy,
    batches_of,
    for_derivatives,
    pooled_table,
)
from pplife.tables.chain import Chain, by_events, by_parameter
from pplife.tables.edits import edited
from pplife.transitions import Scheme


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


def measure_values(studies: Sequence[WindowStudy], _: Array) -> Array:
    return np.concatenate([values for study in studies for values in study.values])


def measure_slopes(studies: Sequence[WindowStudy], _: Array) -> Slopes:
    slopes, first = [], 0
    for number, study in enumerate(studies):
        by_place = jacobians_at(study, study.first_places)
        for i, place in enumerate(study.first_places):
            slopes.append(ModelSlope(first, (number, i), by_place[place]))
            first += len(by_place[place])
    return Slopes(slopes)


def jacobians_at(study: WindowStudy, places: Iterable[int]) -> dict[int, Array]:
    """The (measure, coefficient) derivatives of some of its targets."""
    # Standardized tables of one model have the same covariate profiles, and so go together.
    together: dict[object, list[int]] = {}
    for i in sorted(set(places)):
        target = study.targets[i]
        key = target.model, target.layer, target.stop, target.edits, target.state
        together.setdefault(key if target.profiles.averaged else i, []).append(i)
    tasks = [_task(study, own) for own in together.values()]
    done = chain.from_iterable(run_many(_jacobians, tasks, "Derivatives"))
    return dict(zip(chain.from_iterable(together.values()), done, strict=True))


def _task(
    study: WindowStudy, places: Sequence[int]
) -> tuple[Model, list[TargetTable], list[Array]]:
    """A worker needs one layer of the model, and not all the years of a trend."""
    chosen = [study.targets[i] for i in places]
    model = study.models[chosen[0].model]
    merged = [replace(for_derivatives(model, target), layer=None) for target in chosen]
    return model.in_layer(chosen[0].layer), merged, [study.counts[i] for i in places]


def _jacobians(task: tuple[Model, list[TargetTable], list[Array]]) -> list[Array]:
    return jacobians_of(*task)


@dataclass(frozen=True)
class Tangents:
    """The derivatives of one profile's table by a few terms in time for each transition."""

    model: Model
    chain: Chain
    probabilities: Array  # (step, A, a)
    terms: Sequence[slice]  # each transition's place among them
    to_coefficients: Sequence[Array | None]  # by transition, as `DesignMatrix.factored` gives it
    of_hazards: Sequence[tuple[slice, Array, Array]]  # by step, as `by_parameter` takes them

    def by_term(self, by_count: Array) -> Array:
        """(row, term) derivatives, from (row, 2, step, year) ones."""
        return by_parameter(self.chain, by_count, self.of_hazards, self.terms[-1].stop)

    def add(self, by_term: Array, total: Array) -> None:
        """Add (row, term) derivatives to (row, coefficient) ones."""
        for columns, place, factor in zip(
            self.model.slices, self.terms, self.to_coefficients, strict=True
        ):
            total[:, columns] += by_term[:, place] if factor is None else by_term[:, place] @ factor


def tangents_of(
    model: Model, target: TargetTable, scheme: Scheme | None = None
) -> Iterator[Tangents]:
    """Profile by profile."""
    design_matrices = [part.design_matrix for part in model.in_layer(target.layer).transitions]
    for batch in batches_of(model, target, scheme):
        for profile in range(len(batch.share)):
            spans, factors = zip(
                *(
                    matrix.factored(z[profile])
                    for matrix, z in zip(design_matrices, batch.z, strict=True)
                ),
                strict=True,
            )
            terms, of_hazards = consecutive(span.shape[1] for span in spans), []
            by_point = [
                np.vstack([span, np.zeros(span.shape[1])]) * rates[profile, :, None]
                for span, rates in zip(spans, batch.hazards, strict=True)
            ]
            for step, (transition, point) in enumerate(batch.steps):
                slope = by_point[transition]
                if edits := target.edits_of(step):  # each trial becomes a point of its own
                    slope = edited(slope.T[:, point], edits).reshape(-1, point.size).T
                    point = np.arange(point.size).reshape(point.shape)
                of_hazards.append((terms[transition], point, slope))
            table = batch.chain.table(profile)
            yield Tangents(model, table, batch.probabilities[profile], terms, factors, of_hazards)


def by_walked_counts(target: TargetTable, counts: Array, walked: Scheme) -> Array:
    """(measure, 2, step, year) derivatives. Steps beyond the reported ones count as the last."""
    steps = np.minimum(np.arange(walked.n_steps), target.scheme.n_steps - 1)
    return target.measures.gradient(counts).reshape(-1, *counts.shape)[:, :, steps]


def jacobians_of(
    model: Model, targets: Sequence[TargetTable], counts: Sequence[Array]
) -> list[Array]:
    """Each target's (measure, coefficient) derivatives. The other covariates are held fixed.

    The targets differ only in their profiles, and one that several have is done once.
    """
    first, walked = targets[0], model.walked(targets[0].scheme)
    gradients = [by_walked_counts(first, own, walked) for own in counts]
    profiles, shares = _distinct_profiles([target.profiles for target in targets])
    totals = [np.zeros((len(gradient), model.size)) for gradient in gradients]
    for table, share in zip(
        tangents_of(model, replace(first, profiles=profiles)), shares.T, strict=True
    ):
        having = np.flatnonzero(share)
        by_term = table.by_term(np.concatenate([gradients[target] for target in having]))
        for target, own in zip(having, np.split(by_term, len(having)), strict=True):
            table.add(share[target] * own, totals[target])
    return totals


def through_pooling(model: Model, target: TargetTable, walked: Scheme, slopes: Array) -> Array:
    """(row, coefficient) derivatives, from (row, step, A, a) ones by the pooled probabilities.

    A pooled P is the mean of the profiles', weighted by their women at risk R. So it follows their
    hazards, and also who is at risk: dP = sum of weight * (dP_profile + (P_profile - P) d log R).
    """
    target = for_derivatives(model, target)
    pooled, at_risk = pooled_table([(model, target)], walked)
    total, steps = np.zeros((len(slopes), model.size)), np.flatnonzero(slopes.any(axis=(0, 2, 3)))
    for table, share in zip(tangents_of(model, target, walked), target.profiles.share, strict=True):
        by_term, chances = np.zeros((len(slopes), table.terms[-1].stop)), table.probabilities
        weight = share * np.where(at_risk > NOBODY, ratio(table.chain.at_risk, at_risk), 1)
        per_entry = np.where(at_risk > NOBODY, ratio(share * table.chain.waiting, at_risk), 0)
        selection = np.triu(per_entry * (chances - pooled))
        for step in steps[steps < len(table.of_hazards)]:
            place, point, slope = table.of_hazards[step]
            of_hazard, leaving = slope[point], table.chain.entries[step, :, None] * selection[step]
            moved = (weight[step] * (1 - chances[step]))[..., None] * of_hazard
            moved -= leaving[..., None] * (of_hazard.cumsum(axis=1) - of_hazard)
            by_term[:, place] += np.tensordot(slopes[:, step], moved, 2)
        if target.profiles.averaged:
            by_entry = by_events(np.einsum("rsAa,sAa->rsA", slopes, selection), walked)
            by_count = np.zeros((len(slopes), 2, *by_entry.shape[1:]))
            by_count[:, 0, :-1] = by_entry[:, 1:]
            by_count[:, 0, -1] = by_entry[:, -1] * walked.open
            by_term += table.by_term(by_count)
        table.add(by_term, total)
    return total


def _distinct_profiles(of_targets: Sequence[Profiles]) -> tuple[Profiles, Array]:
    """All their profiles together, and the (target, profile) shares."""
    if len(of_targets) == 1:
        return of_targets[0], of_targets[0].share[None]
    z = [
        np.concatenate(of_transition)
        for of_transition in zip(*(p.z for p in of_targets), strict=True)
    ]
    flat = np.hstack([rows.reshape(len(rows), -1) for rows in z])
    _, example, profile = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    shares = np.zeros((len(of_targets), len(example)))
    owner = np.repeat(range(len(of_targets)), [len(p.share) for p in of_targets])
    np.add.at(shares, (owner, profile.ravel()), np.concatenate([p.share for p in of_targets]))
    return Profiles(shares.sum(axis=0), [rows[example] for rows in z]), shares
