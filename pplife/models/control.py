"""Predicted hazards for chosen values of some covariates, with the others controlled."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array, summing, totals
from pplife.errors import DataError
from pplife.exposure.population import distinct_rows, has_levels
from pplife.labels.spelling import find_name, plain
from pplife.models.design_matrix import NEVER_ETA
from pplife.models.formula import variables_of
from pplife.models.model import Model, Transition
from pplife.models.solver import hazard
from pplife.notes.phrases import Covariate, choices
from pplife.notes.record import Note, note

Control = Literal["none", "means", "standardized"]
CONTROLS = ("none", "means", "standardized")
# A numeric covariate can give every woman a profile of her own. Derivatives are then taken at this
# many profiles for each combination of levels, and at no fewer than MOST_PROFILES in all. The
# benchmark merged-profiles measures how far that moves the standard errors.
MOST_PROFILES, _PER_COMBINATION = 512, 4
# Their probabilities then take a few megabytes.
BATCH = 32  # life tables at a time


@dataclass(frozen=True)
class Profiles:
    """The covariate profiles whose life tables are averaged; at the means there is just one.

    It is a standard of comparison, so every sort of standard error holds it fixed.
    """

    share: Array  # (profile,)
    z: list[Array]  # by transition, (profile, duration or 1, covariate column)
    # (profile,) the combination of levels that it has. Only those with the same are ever merged.
    combination: Array | None = None

    @property
    def n_for_derivatives(self) -> int:
        if self.combination is None:
            return len(self.share)
        most = max(MOST_PROFILES, _PER_COMBINATION * (self.combination.max() + 1))
        return int(min(most, len(self.share)))

    @property
    def averaged(self) -> bool:
        return len(self.share) > 1

    def batches(self, size: int) -> Iterator[tuple[slice, Array, list[Array]]]:
        """A few profiles at a time, with their shares and Z."""
        for start in range(0, len(self.share), size):
            batch = slice(start, start + size)
            yield batch, self.share[batch], [z[batch] for z in self.z]

    def merged(self, model: Model) -> Profiles:
        """Of too many, those with like hazards stand together, at their mean Z.

        Every coefficient keeps its share of the women, as it would not in a sample of the profiles.
        """
        if self.combination is None or self.n_for_derivatives == len(self.share):
            return self
        effects = []  # on the log hazard, by each term in time at its usual size
        for transition, z in zip(model.transitions, self.z, strict=True):
            matrix = transition.design_matrix
            size = np.sqrt((matrix.modifiers**2).mean(axis=0))
            effects.append(z[:, 0] @ matrix.split(transition.solution.params)[1] * size)
        group = _like_rows(np.hstack(effects), self.share, self.combination, self.n_for_derivatives)
        adding = summing(group, group.max() + 1) * self.share
        share = adding.sum(axis=1)
        return Profiles(share, [(adding @ z[:, 0] / share[:, None])[:, None] for z in self.z])


def _like_rows(values: Array, weight: Array, first: Array, count: int) -> Array:
    """Each row's group. Of the `first` groups, the most varied is cut at its mean, and so on."""

    def judged(rows: Array) -> tuple[float, int, Array, Array]:
        apart = values[rows] - np.average(values[rows], axis=0, weights=weight[rows])
        squares = weight[rows] @ apart**2
        return -squares.sum(), rows[0], rows, apart[:, squares.argmax()] > 0

    groups = [judged(rows) for rows in pd.Series(first).groupby(first).indices.values()]
    heapq.heapify(groups)
    while len(groups) < count and 0 < groups[0][3].mean() < 1:
        *_, rows, above = heapq.heappop(groups)
        for half in (rows[above], rows[~above]):
            heapq.heappush(groups, judged(half))
    group = np.zeros(len(weight), dtype=np.intp)
    for number, (_, _, rows, _) in enumerate(groups):
        group[rows] = number
    return group


def named_values(values: object, more: Mapping[str, object]) -> dict[str, object]:
    """The covariates' values that `life_table` was given, in a dict or as keywords."""
    if values is not None and not isinstance(values, Mapping):
        raise DataError("Name the covariate and its value, as in life_table(education='degree').")
    return {**(values or {}), **more}


def value_of(column: pd.Series, value: object) -> object:
    """A user's value of a covariate, as the data spell it."""
    if has_levels(column):
        levels = list(column.cat.remove_unused_categories().cat.categories)
        level = find_name(plain(value), levels)
        if level is None:
            raise DataError(
                f"{column.name!r} has no level {value!r} among the women in this window. "
                + choices(value, levels)
            )
        return level
    if not isinstance(value, Real) or not np.isfinite(float(value)):
        raise DataError(f"{column.name!r} is numeric, so it takes a number, not {value!r}.")
    return float(value)


def range_warnings(column: pd.Series, value: object) -> list[Note]:
    if has_levels(column) or column.min() <= value <= column.max():
        return []
    return [
        note(
            "outside-the-data",
            covariate=Covariate(str(column.name)),
            value=plain(value),
            lowest=column.min(),
            highest=column.max(),
        )
    ]


def profiles_of(model: Model, values: Mapping[str, object], control: str) -> Profiles:
    patterns = model.patterns
    if not len(patterns.columns):
        return Profiles(np.ones(1), [np.zeros((1, 1, 0))] * len(model.transitions))
    if control == "standardized":
        return averaged_over(model, with_values(patterns, values), model.weight)
    chosen = [name for name in values if name in patterns]
    columns = [transition.design_matrix.columns for transition in model.transitions]
    # The other covariates' columns keep their means, so only partners need new rows.
    terms = [term for shared in set(columns) for term in shared.terms]
    partners = variables_of(t for t in terms if set(variables_of([t])) & set(chosen))
    varying = [name for name in patterns if name not in chosen and name in partners]
    profile, profiles = distinct_rows(patterns[varying])
    for name in patterns.columns.difference(varying):
        value = values[name] if name in chosen else patterns[name].iloc[0]
        profiles[name] = pd.Series([value], dtype=patterns[name].dtype).array.repeat(len(profiles))
    rows = {shared: shared.rows(profiles) for shared in set(columns)}
    if len(chosen) == patterns.shape[1]:
        return Profiles(np.ones(1), [rows[shared][None] for shared in columns])
    means = [
        _means(part, chosen, profile, rows[part.design_matrix.columns])
        for part in model.transitions
    ]
    return Profiles(np.ones(1), [z[None] for z in means])


def averaged_over(model: Model, women: pd.DataFrame, weight: Array) -> Profiles:
    """The profiles of women with these values of the model's covariates."""
    profile, profiles = distinct_rows(women)
    columns = [transition.design_matrix.columns for transition in model.transitions]
    rows = {shared: shared.rows(profiles)[:, None] for shared in set(columns)}
    share = totals(profile, weight, len(profiles)) / weight.sum()
    combination = distinct_rows(profiles.select_dtypes("category"))[0]
    return Profiles(share, [rows[shared] for shared in columns], combination)


def with_values(patterns: pd.DataFrame, values: Mapping[str, object]) -> pd.DataFrame:
    """As if all the women had these."""
    same = {
        name: pd.Series([value], dtype=patterns[name].dtype).array.repeat(len(patterns))
        for name, value in values.items()
        if name in patterns
    }
    return patterns.assign(**same)


def _means(transition: Transition, chosen: Sequence[str], profile: Array, z: Array) -> Array:
    """(duration, column) means of Z among the women at risk, had they all the chosen values."""
    own = z if len(z) == 1 else transition.at_risk @ z[profile]
    return np.where(transition.design_matrix.columns.involving(chosen), own, transition.mean_z)


def predicted_hazards(transition: Transition, z: Array) -> Array:
    """(table, point + 1) -log(1 - P). The last is 0, for the grid's impossible trials."""
    design_matrix = transition.design_matrix
    base, effects = design_matrix.split(transition.solution.params)
    eta = base
    if len(effects):
        by_point = (z @ effects).take(design_matrix.grid.duration, axis=1, mode="clip")
        eta = base + np.einsum("tpm,pm->tp", by_point, design_matrix.modifiers)
    result = np.zeros((len(z), len(base) + 1))
    ceiling = np.where(design_matrix.grid.duration == 0, design_matrix.same_year_ceiling, np.inf)
    result[:, :-1] = np.minimum(hazard(eta), ceiling) * (base > NEVER_ETA / 2)
    return result
