"""The measures of life tables, and their derivatives by the models' coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array, consecutive
from pplife.models.control import Profile
from pplife.models.model import Model
from pplife.parallel import run_many
from pplife.prediction.targets import MOST_KINDS, Place, Study, Target, batches_of
from pplife.tables.chain import tangents
from pplife.tables.measures import measures_of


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


def measure_values(studies: Sequence[Study], _: Array) -> Array:
    tables = (pair for study in studies for pair in zip(study.targets, study.counts, strict=True))
    return np.concatenate([target.values(counts) for target, counts in tables])


def measure_slopes(studies: Sequence[Study], _: Array) -> Slopes:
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
    merged = [replace(t, layer=None, profile=t.profile.merged(model, MOST_KINDS)) for t in chosen]
    return model.in_layer(chosen[0].layer), merged, [study.counts[i] for i in places]


def _jacobians(task: tuple[Model, list[Target], list[Array]]) -> list[Array]:
    return jacobians_of(*task)


def jacobians_of(model: Model, targets: Sequence[Target], counts: Sequence[Array]) -> list[Array]:
    """Each target's (measure, coefficient) derivatives. The other covariates are held fixed.

    The targets differ only in their profiles, and a kind of woman that several have is done once.
    """
    first, scheme = targets[0], model.walked(targets[0].scheme)
    design_matrices = [part.design_matrix for part in model.in_layer(first.layer).transitions]
    # The steps beyond the reported ones count as its last.
    steps = np.minimum(np.arange(scheme.n_steps), first.scheme.n_steps - 1)
    gradients = [
        measures_of(first.scheme).gradient(c).reshape(-1, *c.shape)[:, :, steps] for c in counts
    ]
    gradients = [gradient.reshape(len(gradient), -1) for gradient in gradients]
    profile, shares = _distinct_kinds([target.profile for target in targets])
    totals, of_kinds = [np.zeros((len(g), model.size)) for g in gradients], iter(shares.T)
    for batch in batches_of(model, replace(first, profile=profile)):
        for kind, of_kind in zip(range(len(batch.share)), of_kinds, strict=False):
            factors = [
                matrix.factored(z[kind]) for matrix, z in zip(design_matrices, batch.z, strict=True)
            ]
            terms = consecutive(len(to_coefficients) for _, to_coefficients in factors)
            by_point = [
                np.vstack([span, np.zeros(span.shape[1])]) * rates[kind, :, None]
                for (span, _), rates in zip(factors, batch.hazards, strict=True)
            ]
            slopes = [
                (terms[transition], point, by_point[transition])
                for transition, point in batch.steps
            ]
            moved = tangents(batch.chain.table(kind), slopes, terms[-1].stop).reshape(
                terms[-1].stop, gradients[0].shape[1]
            )
            for target in np.flatnonzero(of_kind):
                by_term = of_kind[target] * (gradients[target] @ moved.T)
                for columns, place, (_, to_coefficients) in zip(
                    model.slices, terms, factors, strict=True
                ):
                    totals[target][:, columns] += by_term[:, place] @ to_coefficients
    return totals


def _distinct_kinds(profiles: Sequence[Profile]) -> tuple[Profile, Array]:
    """All their kinds as one profile, and each one's (profile, kind) shares."""
    if len(profiles) == 1:
        return profiles[0], profiles[0].share[None]
    z = [
        np.concatenate(of_transition)
        for of_transition in zip(*(p.z for p in profiles), strict=True)
    ]
    flat = np.hstack([rows.reshape(len(rows), -1) for rows in z])
    _, example, kind = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    shares = np.zeros((len(profiles), len(example)))
    owner = np.repeat(range(len(profiles)), [len(p.share) for p in profiles])
    np.add.at(shares, (owner, kind.ravel()), np.concatenate([p.share for p in profiles]))
    return Profile(shares.sum(axis=0), [rows[example] for rows in z]), shares
