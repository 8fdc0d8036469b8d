"""The life tables wanted from fitted models: their measures and the measures' derivatives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pplife.arrays import Array, ratio, summing
from pplife.exposure.sample import Sample
from pplife.models.control import BATCH, Profiles, predicted_hazards
from pplife.models.model import Model
from pplife.parallel import with_progress
from pplife.tables.chain import Chain, folded, walk
from pplife.tables.edits import Edit, edited
from pplife.tables.given import GivenState
from pplife.tables.measures import Measures, measures_of
from pplife.transitions import START_AGE, Scheme

NOBODY = 1e-200  # a share of women too small to divide by


@dataclass(frozen=True)
class TargetTable:
    """One life table of one model, reported on `scheme`."""

    model: int  # its place in the study
    profiles: Profiles
    scheme: Scheme
    stop: int | None = None  # the exact age at which its women run out, if before the scheme's
    penalized_transitions: tuple[int, ...] = ()  # the ridge holds these, and not their events
    childless: bool = False  # its level has no births, so nothing shows how they would vary
    layer: int | None = None  # the one that its table stays in, such as a year
    covariates: Mapping[str, Any] = field(default_factory=dict)  # its values, or each profile's
    # Added to the log hazards, to see how far the figures move: by transition, (profile, point).
    shifts: Sequence[Array] | None = None
    edits: tuple[Edit, ...] = ()  # of its hazards, in a scenario
    state: GivenState | None = None  # if its measures are only those of the women in one state

    @property
    def measures(self) -> Measures | GivenState:
        return self.state or measures_of(self.scheme)

    def edits_of(self, step: int) -> list[Edit]:
        return [edit for edit in self.edits if step in edit.steps]

    def values(self, counts: Array) -> Array:
        """(measure,)"""
        measures = self.measures
        values = measures.values(counts)
        return values if self.stop is None else np.where(measures.beyond(self.stop), np.nan, values)


FittedTable = tuple[Model, TargetTable]


@dataclass(frozen=True)
class WindowStudy:
    """One window's models, and the tables wanted from them, all on one scheme."""

    sample: Sample
    models: Sequence[Model]
    targets: Sequence[TargetTable]

    @property
    def tables(self) -> list[FittedTable]:
        return [(self.models[target.model], target) for target in self.targets]

    @cached_property
    def first_places(self) -> list[int]:
        """Where each target first stands. One that is repeated is worked out only once."""
        first: dict[int, int] = {}
        return [first.setdefault(id(target), i) for i, target in enumerate(self.targets)]

    @cached_property
    def counts(self) -> list[Array]:
        """Of each target's life table."""
        places, tables = sorted(set(self.first_places)), self.tables
        counts = with_progress((counts_of(*tables[i]) for i in places), len(places), "Life tables")
        by_place = dict(zip(places, counts, strict=True))
        return [by_place[i] for i in self.first_places]

    @property
    def values(self) -> list[Array]:
        """Each target's measures."""
        by_place = {i: self.targets[i].values(self.counts[i]) for i in set(self.first_places)}
        return [by_place[i] for i in self.first_places]

    def knowing(self, counts: Sequence[Array | None]) -> WindowStudy:
        """The same, where only the counts that are None are still to be worked out."""
        study, tables, first = replace(self), self.tables, self.first_places
        new = {i: counts_of(*tables[i]) for i in set(first) if counts[i] is None}
        vars(study)["counts"] = [new.get(i, counts[i]) for i in first]
        return study

    def with_targets(self, changed: Mapping[int, TargetTable]) -> WindowStudy:
        """With some of its targets replaced. The others' counts are not worked out again."""
        study = replace(self, targets=[changed.get(i, old) for i, old in enumerate(self.targets)])
        if "counts" not in vars(self):
            return study
        return study.knowing([None if i in changed else old for i, old in enumerate(self.counts)])


Place = tuple[int, int]  # a study, and a target in it


def table_at(studies: Sequence[WindowStudy], place: Place) -> FittedTable:
    study = studies[place[0]]
    target = study.targets[place[1]]
    return study.models[target.model], target


def in_year(table: FittedTable, year: int) -> TargetTable:
    """Its errors allow for the bends that the penalty may have smoothed away."""
    model, target = table
    return replace(target, layer=year, penalized_transitions=tuple(range(len(model.transitions))))


@dataclass(frozen=True)
class Batch:
    """A few covariate profiles, each led through a chain with a step for every round."""

    model: Model
    share: Array  # (profile,)
    z: list[Array]  # by transition, (profile, duration or 1, column)
    hazards: list[Array]  # by transition, (profile, point + 1)
    steps: list[tuple[int, Array]]  # each step's transition, and its (A, a) points
    probabilities: Array  # (profile, step, A, a)
    scheme: Scheme

    @cached_property
    def chain(self) -> Chain:
        return walk(self.probabilities, self.scheme)

    def by_coefficient(self, slopes: Array) -> Array:
        """(row, coefficient) derivatives, from (row, profile, step, A, a) ones by unedited P."""
        model, result = self.model, np.zeros((len(slopes), self.model.size))
        by_hazard = slopes * (1 - self.probabilities)
        for step, (transition, point) in enumerate(self.steps):
            design_matrix = model.transitions[transition].design_matrix
            size = self.hazards[transition].shape[1]
            flat = by_hazard[:, :, step].reshape(-1, point.size)
            by_point = (summing(point.ravel() % size, size) @ flat.T).T
            by_eta = by_point.reshape(len(slopes), -1, size) * self.hazards[transition]
            result[:, model.slices[transition]] += design_matrix.gradient(
                by_eta[..., :-1], self.z[transition]
            )
        return result


def for_derivatives(model: Model, target: TargetTable) -> TargetTable:
    return replace(target, profiles=target.profiles.merged(model))


def batches_of(
    model: Model, target: TargetTable, scheme: Scheme | None = None, size: int = BATCH
) -> Iterator[Batch]:
    """A target's tables, `size` profiles at a time, and by default for its scheme."""
    factors = None if target.shifts is None else _factors(model, target.shifts, target.layer)
    model, scheme = model.in_layer(target.layer), model.walked(scheme or target.scheme)
    steps = model.steps(scheme)
    if target.stop is not None:
        reached = np.arange(scheme.n_ages) < target.stop - START_AGE
        steps = [(transition, np.where(reached, point, -1)) for transition, point in steps]
    for part, share, rows in target.profiles.batches(size):
        hazards = [predicted_hazards(*pair) for pair in zip(model.transitions, rows, strict=True)]
        if factors is not None:
            hazards = [rates * by[part] for rates, by in zip(hazards, factors, strict=True)]
        chances = [-np.expm1(-rates) for rates in hazards]
        probabilities = np.zeros((len(share), scheme.n_steps, scheme.n_ages, scheme.n_ages))
        for step, (transition, point) in enumerate(steps):
            probabilities[:, step] = chances[transition].take(point, axis=1)
            if edits := target.edits_of(step):
                changed = edited(hazards[transition].take(point, axis=1), edits)
                probabilities[:, step] = -np.expm1(-changed)
        yield Batch(model, share, rows, hazards, steps, probabilities, scheme)


def _factors(model: Model, shifts: Sequence[Array], layer: int | None) -> list[Array]:
    """The shifts as factors on `predicted_hazards`."""
    factors = []
    for transition, shift in zip(model.transitions, shifts, strict=True):
        own = shift if layer is None else shift[:, transition.design_matrix.grid.in_layers[layer]]
        factors.append(np.hstack([np.exp(own), np.ones((len(own), 1))]))
    return factors


def counts_of(model: Model, target: TargetTable) -> Array:
    parts = [np.tensordot(b.share, b.chain.counts, 1) for b in batches_of(model, target)]
    return folded(np.sum(parts, axis=0), target.scheme, axis=1)


def probabilities_of(tables: Sequence[FittedTable], scheme: Scheme) -> Array:
    """(step, A, a). Of pooled profiles or rounds: the probabilities that give their counts."""
    return pooled_table(tables, scheme)[0]


def pooled_table(tables: Sequence[FittedTable], scheme: Scheme) -> tuple[Array, Array]:
    """Those probabilities, and the women at risk."""
    events, at_risk, mean = np.zeros((3, scheme.n_steps, scheme.n_ages, scheme.n_ages))
    for model, target in tables:
        for batch in batches_of(model, target, scheme):
            share, women = batch.share / len(tables), batch.chain.at_risk
            events += folded(np.tensordot(share, women * batch.probabilities, 1), scheme, axis=0)
            at_risk += folded(np.tensordot(share, women, 1), scheme, axis=0)
            mean += np.tensordot(share, batch.probabilities, 1)[: scheme.n_steps]
    return np.where(at_risk > NOBODY, ratio(events, at_risk), mean), at_risk
