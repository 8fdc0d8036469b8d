"""How far the cells that a model misses would move the figures of a result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array, totals
from pplife.inference.fit_check import Crosstab, ModelCheck, by_level, by_survey_design, limit_for
from pplife.inference.statistic import Statistic
from pplife.measures import noticeable
from pplife.models.margins import Grouping
from pplife.prediction.derivatives import jacobians_at
from pplife.prediction.targets import TargetTable, WindowStudy

# No design is taken to give standard errors under this share of those that the model implies.
_LEAST_DESIGN_FACTOR = 0.5
_RAKINGS = 3  # the missed cells overlap little, so their shifts settle at once

# Given how far each estimate would move, or 0: whether that is within its standard error.
WithinErrors = Callable[[Array], Array]


class Missed(NamedTuple):
    """A cell whose observed and fitted births differ by more than chance."""

    check: ModelCheck
    crosstab: Crosstab
    level: int
    cell: int

    @property
    def z(self) -> float:
        return float(self.crosstab.z[self.level, self.cell])


class Misfit(NamedTuple):
    cells: list[Missed]  # the worst first
    rows: Array  # the estimates that are in doubt
    values: Array  # what all the estimates would be if the models met those cells


class Suspects(NamedTuple):
    """The models with a cell beyond chance, by their study and their place in it."""

    checks: Mapping[tuple[int, int], ModelCheck]
    n_cells: int  # of all the models, suspect or not

    @staticmethod
    def among(checks: Mapping[tuple[int, int], ModelCheck], n_cells: int) -> Suspects:
        limit = limit_for(n_cells)
        return Suspects({key: one for key, one in checks.items() if _missed(one, limit)}, n_cells)


def suspects_in(studies: Sequence[WindowStudy]) -> Suspects:
    """They follow from the models alone, whatever tables are wanted."""
    checks = {
        (number, place): ModelCheck.of(study.sample, model)
        for number, study in enumerate(studies)
        if study.sample.exposure.spec.method != "empirical"
        for place, model in enumerate(study.models)
    }
    n_cells = int(sum(c.used.sum() for check in checks.values() for c in check.crosstabs))
    limit = limit_for(n_cells)
    return Suspects.among({key: c.allowing_for_fit(limit) for key, c in checks.items()}, n_cells)


def misfit_of_statistic(
    statistic: Statistic, measures: Array, within_errors: WithinErrors, suspects: Suspects
) -> Misfit | None:
    """The cheap steps come first, so that only a real misfit costs a pass over the women."""
    checks, limit = suspects.checks, limit_for(suspects.n_cells)
    if not checks or not len(_moved(statistic, checks, limit, measures, within_errors)[0]):
        return None
    samples = [statistic.studies[number].sample for number, _ in checks]
    checks = dict(zip(checks, by_survey_design(samples, list(checks.values())), strict=True))
    rows, values = _moved(statistic, checks, limit, measures, within_errors)
    cells = [cell for check in checks.values() for cell in _missed(check, limit)]
    return Misfit(sorted(cells, key=lambda cell: -abs(cell.z)), rows, values) if len(rows) else None


def surely_within_errors(study: WindowStudy, suspects: Suspects, moves: Array) -> bool:
    """Whether the moves of its tables' measures are within any errors that a design could give.

    The model's own errors need no pass over the women. They are scaled to its lightest weights.
    """
    crosstabs = [crosstab for check in suspects.checks.values() for crosstab in check.crosstabs]
    lightest = min(crosstab.dispersion.min() for crosstab in crosstabs)
    by_table = moves.reshape(len(study.targets), -1)
    for place, slopes in jacobians_at(study, np.flatnonzero(by_table.any(axis=1))).items():
        model, variances = study.tables[place][0], np.zeros(len(slopes))
        for transition, columns in zip(model.transitions, model.slices, strict=True):
            weights = slopes[:, columns] @ transition.rough_inverse
            by_data = slopes[:, columns] - weights @ transition.design_matrix.ridge
            variances += (weights * by_data).sum(axis=1)
        if (by_table[place] ** 2 > _LEAST_DESIGN_FACTOR**2 * lightest * variances.clip(0)).any():
            return False
    return True


def _missed(check: ModelCheck, limit: float) -> list[Missed]:
    return [
        Missed(check, crosstab, level, cell)
        for crosstab in check.crosstabs
        for level, cell in np.argwhere(np.abs(crosstab.z) > limit)
    ]


def _moved(
    statistic: Statistic,
    checks: Mapping[tuple[int, int], ModelCheck],
    limit: float,
    measures: Array,
    within_errors: WithinErrors,
) -> tuple[Array, Array]:
    """The estimates that would move enough to matter, and what all would become."""
    studies = []
    for number, study in enumerate(statistic.studies):
        shifts = {m: _Shifts(check, limit) for (s, m), check in checks.items() if s == number}
        changed = {
            place: replace(target, shifts=shift)
            for place, target in enumerate(study.targets)
            if target.model in shifts and (shift := shifts[target.model].of(target)) is not None
        }
        studies.append(study.with_targets(changed))
    values = statistic.function(studies, statistic.sums)
    moves = np.abs(values - statistic.values)
    if (large := moves > noticeable(measures, statistic.values)).any():
        large &= ~within_errors(np.where(large, moves, 0))
    return np.flatnonzero(large), values


class _Shifts:
    """The changes in one model's log hazards that would make it meet its missed cells."""

    def __init__(self, check: ModelCheck, limit: float) -> None:
        self._check = check
        self._by_point: list[tuple[Grouping, Array]] = []  # (level, point)
        self._by_pair: list[tuple[Grouping, Grouping, Array]] = []  # (level, level)
        for crosstab in check.crosstabs:
            if not (missed := np.abs(crosstab.z) > limit).any():
                continue
            if crosstab.columns is None:
                self._by_point.append((crosstab.rows, self._raked(crosstab, missed)))
            else:  # an interaction moves all the cells, if not all by more than chance
                shifts = _log_ratio(crosstab.observed, crosstab.fitted, crosstab.dispersion)
                self._by_pair.append((crosstab.rows, crosstab.columns, shifts))

    def _raked(self, crosstab: Crosstab, missed: Array) -> Array:
        margins = self._check.margins
        fitted = by_level(self._check.events, crosstab.rows, margins)[1]
        shifts = np.zeros(fitted.shape)
        dispersion = np.broadcast_to(crosstab.dispersion, missed.shape)
        starts, indices = margins.points.indptr, margins.points.indices
        for level, cell in np.tile(np.argwhere(missed), (_RAKINGS, 1)):
            points = indices[starts[cell] : starts[cell + 1]]
            now = fitted[level, points] @ np.exp(shifts[level, points])
            observed = crosstab.observed[level, cell]
            shifts[level, points] += _log_ratio(observed, now, dispersion[level, cell])
        return shifts

    def of(self, target: TargetTable) -> list[Array] | None:
        """As `TargetTable.shifts`; None if nothing that it rests on was missed."""
        margins = self._check.margins
        shifts = np.zeros((1, margins.points.shape[1]))
        for grouping, by_point in self._by_point:
            if grouping.covariate in target.covariates or len(grouping.levels) == 1:
                # Two covariates may show the same misfit, which must not count twice.
                shift = self._mix(grouping, target) @ by_point
                shifts = np.where(np.abs(shift) > np.abs(shifts), shift, shifts)
        for rows, columns, by_pair in self._by_pair:
            if {rows.covariate, columns.covariate} & set(target.covariates):
                mean = (self._mix(rows, target) @ by_pair * self._mix(columns, target)).sum(axis=1)
                shifts = shifts + mean[:, None] * margins.points[[0]].toarray()
        if not shifts.any():
            return None
        by_profile = np.broadcast_to(shifts, (len(target.profiles.share), shifts.shape[1]))
        return np.split(by_profile, margins.edges[1:-1], axis=1)

    def _mix(self, grouping: Grouping, target: TargetTable) -> Array:
        """(profile or 1, level) the target's level of a covariate, or else the women's shares."""
        n_levels, weight = len(grouping.levels), self._check.model.weight
        if grouping.covariate in target.covariates and n_levels > 1:
            return np.eye(n_levels)[grouping.level_of(target.covariates[grouping.covariate])]
        return totals(grouping.code, weight / weight.sum(), n_levels)[None]


def _log_ratio(observed: Any, fitted: Any, dispersion: Any) -> Any:
    """Half a birth on each side keeps it finite."""
    return np.log((observed + dispersion / 2) / (fitted + dispersion / 2))
