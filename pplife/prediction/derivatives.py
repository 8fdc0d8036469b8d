"""The measures of life tables, and their derivatives by the models' coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array, consecutive
from pplife.models.control import Profiles
from pplife.models.model import Model
from pplife.parallel import run_many
from pplife.prediction.targets import Place, TargetTable, WindowStudy, batches_of, for_derivatives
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


def measure_values(studies: Sequence[WindowStudy], _: Array) -> Array:
    tables = (pair for study in studies for pair in zip(study.targets, study.counts, strict=True))
    return np.concatenate([target.values(counts) for target, counts in tables])


def measure_slopes(studies: Sequence[WindowStudy], _: Array) -> Slopes:
    slopes, first = [], 0
    for number, study in enumerate(studies):
        # Standardized tables of one model have the same covariate profiles, and so go together.
        together: dict[object, list[int]] = {}
        for i in sorted(set(study.first_places)):
            target = study.targets[i]
            key = (target.model, target.layer, target.stop) if target.profiles.averaged else i
            together.setdefault(key, []).append(i)
        tasks = [_task(study, places) for places in together.values()]
        done = chain.from_iterable(run_many(_jacobians, tasks, "Derivatives"))
        by_place = dict(zip(chain.from_iterable(together.values()), done, strict=True))
        for i, place in enumerate(study.first_places):
            slopes.append(ModelSlope(first, (number, i), by_place[place]))
            first += len(by_place[place])
    return Slopes(slopes)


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


def jacobians_of(
    model: Model, targets: Sequence[TargetTable], counts: Sequence[Array]
) -> list[Array]:
    """Each target's (measure, coefficient) derivatives. The other covariates are held fixed.

    The targets differ only in their profiles, and one that several have is done once.
    """
    first, scheme = targets[0], model.walked(targets[0].scheme)
    design_matrices = [part.design_matrix for part in model.in_layer(first.layer).transitions]
    # The steps beyond the reported ones count as its last.
    steps = np.minimum(np.arange(scheme.n_steps), first.scheme.n_steps - 1)
    gradients = [
        measures_of(first.scheme).gradient(c).reshape(-1, *c.shape)[:, :, steps] for c in counts
    ]
    gradients = [gradient.reshape(len(gradient), -1) for gradient in gradients]
    profiles, shares = _distinct_profiles([target.profiles for target in targets])
    totals, of_profiles = [np.zeros((len(g), model.size)) for g in gradients], iter(shares.T)
    for batch in batches_of(model, replace(first, profiles=profiles)):
        for profile, of_profile in zip(range(len(batch.share)), of_profiles, strict=False):
            factors = [
                matrix.factored(z[profile])
                for matrix, z in zip(design_matrices, batch.z, strict=True)
            ]
            terms = consecutive(len(to_coefficients) for _, to_coefficients in factors)
            by_point = [
                np.vstack([span, np.zeros(span.shape[1])]) * rates[profile, :, None]
                for (span, _), rates in zip(factors, batch.hazards, strict=True)
            ]
            slopes = [
                (terms[transition], point, by_point[transition])
                for transition, point in batch.steps
            ]
            moved = tangents(batch.chain.table(profile), slopes, terms[-1].stop).reshape(
                terms[-1].stop, gradients[0].shape[1]
            )
            for target in np.flatnonzero(of_profile):
                by_term = of_profile[target] * (gradients[target] @ moved.T)
                for columns, place, (_, to_coefficients) in zip(
                    model.slices, terms, factors, strict=True
                ):
                    totals[target][:, columns] += by_term[:, place] @ to_coefficients
    return totals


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
