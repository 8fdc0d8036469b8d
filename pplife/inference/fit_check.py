"""Observed against fitted births in the cells that a result rests on, with design-based z."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse, special

from pplife.arrays import Array, consecutive, offsets, ratio, summing, totals
from pplife.exposure.blocks import Block
from pplife.exposure.sample import Sample
from pplife.exposure.selection import Job
from pplife.exposure.trials import Exposure
from pplife.inference.scores import Scorer
from pplife.inference.survey import Clusters, Moments, Survey, covariances
from pplife.models.diagnostics import describe
from pplife.models.margins import Events, Grouping, Margins, absorbed, events_of, groupings_of
from pplife.models.model import Model
from pplife.prediction.targets import WindowStudy

COLUMNS = ["window", "model", "covariate", "level", "by", "cell", "observed", "fitted", "z"]
# The fitted coefficients take up most of some cells' variance. What is left then is mostly the
# penalty's pull, and no sign of a wrong model, so at least this share of the variance counts,
# and that of this many births. The benchmark fit-check measures the false alarms that remain.
LEAST_LEFT, _LEAST_BIRTHS = 0.2, 4
# The dispersion of a larger model is taken from a share of its PSUs that has at least this many.
_ENOUGH_WOMEN, _ENOUGH_PSUS = 12_000, 400
FALSE_ALARMS = 0.05  # at most, over all the cells of a result whose models are right


@dataclass(frozen=True)
class Crosstab:
    """One covariate's levels by the margins, or by another covariate's levels."""

    rows: Grouping
    columns: Grouping | None
    observed: Array  # (level, cell)
    fitted: Array
    dispersion: Array  # variance over mean; from the weights, or more from the PSUs
    left: Array | float = 1  # the share of the variance that the fitted coefficients leave

    @cached_property
    def z(self) -> Array:
        """The signed root of the deviance, which is near normal even with few births."""
        observed, fitted = self.observed, np.maximum(self.fitted, 1e-300)
        deviance = 2 * (special.xlogy(observed, observed / fitted) - observed + fitted)
        return np.sign(observed - fitted) * np.sqrt(
            ratio(deviance.clip(0), self.dispersion * self.left, 0)
        )

    @property
    def used(self) -> Array:
        return self.observed + self.fitted > 1e-9


@dataclass(frozen=True)
class ModelCheck:
    exposure: Exposure
    model: Model
    margins: Margins
    crosstabs: list[Crosstab]
    events: Events

    @staticmethod
    def of(sample: Sample, model: Model) -> ModelCheck:
        """Its z take the women as drawn one by one, and the coefficients as known."""
        margins = Margins.of(sample.exposure, model.scheme, model.rounds)
        groupings = groupings_of(model)
        events = events_of(model, margins, groupings)
        members, n_patterns = model.members, len(model.patterns)
        interviewed = sample.population.interviewed[members.patterns]
        weight, squares = (
            totals(members.place, values[members.patterns] * interviewed, n_patterns)
            for values in (sample.weight, sample.squares / members.scale)
        )
        is_birth = margins.points[[0]].toarray()[0][events.point]
        births = [totals(events.pattern, x * is_birth, n_patterns) for x in events[2:4]]

        def sums(values: Array, rows: Grouping, columns: Grouping) -> Array:
            shape = len(rows.levels), len(columns.levels)
            cell = np.ravel_multi_index((rows.code, columns.code), shape)
            return totals(cell, values, shape[0] * shape[1]).reshape(shape)

        crosstabs = []
        for rows in groupings:
            n_levels = len(rows.levels)
            mean_weight = ratio(
                totals(rows.code, squares, n_levels), totals(rows.code, weight, n_levels), 1
            )
            observed, fitted = (
                by_point @ margins.points.T for by_point in by_level(events, rows, margins)
            )
            crosstabs.append(Crosstab(rows, None, observed, fitted, mean_weight[:, None]))
        for rows, columns in combinations(groupings, 2):
            observed, fitted = (sums(values, rows, columns) for values in births)
            mean_weight = ratio(sums(squares, rows, columns), sums(weight, rows, columns), 1)
            crosstabs.append(Crosstab(rows, columns, observed, fitted, mean_weight))
        return ModelCheck(sample.exposure, model, margins, crosstabs, events)

    def allowing_for_fit(self, beyond: float = 0) -> ModelCheck:
        """With the variance that the coefficients leave, wherever z might then pass `beyond`."""
        chosen = [c.used & (np.abs(c.z) >= beyond * np.sqrt(LEAST_LEFT)) for c in self.crosstabs]
        if not any(map(np.any, chosen)):
            return self
        events, sets = self.events, []
        at_point = summing(events.point, self.margins.points.shape[1])
        for crosstab, wanted in zip(self.crosstabs, chosen, strict=True):
            level, cell = np.nonzero(wanted)
            inside = sparse.coo_array(
                self.margins.points[0 * cell if crosstab.columns else cell] @ at_point
            )
            pattern = events.pattern[inside.col]
            keep = crosstab.rows.code[pattern] == level[inside.row]
            if crosstab.columns is not None:
                keep &= crosstab.columns.code[pattern] == cell[inside.row]
            entries = inside.data[keep], (inside.row[keep], inside.col[keep])
            sets.append(sparse.csr_array(entries, inside.shape))
        taken = absorbed(self.model, events, self.margins, sparse.vstack(sets), roughly=beyond > 0)
        crosstabs = []
        places = consecutive(int(wanted.sum()) for wanted in chosen)
        for crosstab, wanted, place in zip(self.crosstabs, chosen, places, strict=True):
            left = np.ones(wanted.shape)
            left[wanted] = 1 - ratio(taken[place], crosstab.fitted[wanted], 0)
            few = ratio(_LEAST_BIRTHS * crosstab.dispersion, crosstab.fitted, 1)
            crosstabs.append(replace(crosstab, left=left.clip(few.clip(LEAST_LEFT, 1))))
        return replace(self, crosstabs=crosstabs)

    def cells_of(self, crosstab: Crosstab) -> list[tuple[str, str]]:
        if crosstab.columns is None:
            return self.margins.cells
        return [(crosstab.columns.covariate, level) for level in crosstab.columns.levels]

    def to_frame(self) -> pd.DataFrame:
        frames, scale = [], self.model.members.scale
        for crosstab in self.crosstabs:
            level, cell = np.nonzero(crosstab.used)
            by, label = np.array(self.cells_of(crosstab), dtype=object)[cell].T
            columns = [
                self.exposure.window.label,
                describe(self.model),
                crosstab.rows.covariate,
                np.array(crosstab.rows.levels, dtype=object)[level],
                by,
                label,
                *(scale * events[level, cell] for events in (crosstab.observed, crosstab.fitted)),
                crosstab.z[level, cell],
            ]
            frames.append(pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))))
        return pd.concat(frames)


def by_level(events: Events, grouping: Grouping, margins: Margins) -> list[Array]:
    """The observed and the fitted events, each by (level, point)."""
    shape = len(grouping.levels), margins.points.shape[1]
    cell = np.ravel_multi_index((grouping.code[events.pattern], events.point), shape)
    return [totals(cell, values, shape[0] * shape[1]).reshape(shape) for values in events[2:4]]


def limit_for(n_cells: int) -> float:
    """The size of z that is beyond chance, by Bonferroni's rule."""
    return float(-special.ndtri(FALSE_ALARMS / (2 * max(n_cells, 1))))


def by_survey_design(samples: Sequence[Sample], checks: Sequence[ModelCheck]) -> list[ModelCheck]:
    """With each cell's dispersion raised to that of its PSUs' residuals, if that is more."""
    population = samples[0].population
    if population.survey_design.n_clusters < 2:
        return list(checks)
    survey, jobs, thinning = Survey(population.survey_design), [], []
    for sample, check in zip(samples, checks, strict=True):
        scorer, members = Scorer.of(sample, check.model), check.model.members.patterns
        women = sample.women[members].sum()
        psus = women / sample.women.sum() * population.survey_design.n_clusters
        thinning.append(max(min(women / _ENOUGH_WOMEN, psus / _ENOUGH_PSUS), 1))
        task = partial(_residual_moments, scorer, check.margins, check.crosstabs, survey)
        jobs.append(Job(task, members, 1 / thinning[-1]))
    result = []
    for check, variances, times in zip(
        checks, covariances(population, survey, jobs), thinning, strict=True
    ):
        crosstabs = []
        places = consecutive(crosstab.fitted.size for crosstab in check.crosstabs)
        for crosstab, place in zip(check.crosstabs, places, strict=True):
            events = np.maximum(crosstab.observed, crosstab.fitted)
            spread = ratio(times * variances[place].reshape(events.shape), events, 0)
            crosstabs.append(replace(crosstab, dispersion=np.maximum(crosstab.dispersion, spread)))
        result.append(replace(check, crosstabs=crosstabs))
    return result


def _residual_moments(
    scorer: Scorer, margins: Margins, crosstabs: Sequence[Crosstab], survey: Survey, block: Block
) -> Moments:
    clusters, parts = Clusters(survey, block), []
    first = offsets(np.array([crosstab.fitted.size for crosstab in crosstabs]))
    for step in scorer.steps(block, clusters):
        points = slice(*margins.edges[step.number : step.number + 2])
        in_margins = sparse.coo_array(step.residuals(step.edges) @ margins.points[:, points].T)
        in_births = np.flatnonzero(in_margins.col == 0)
        for crosstab, start in zip(crosstabs, first, strict=False):
            spell, cell, value = in_margins.row, in_margins.col, in_margins.data
            if crosstab.columns is not None:
                spell, value = spell[in_births], value[in_births]
                cell = crosstab.columns.code[step.pattern[spell]]
            level = crosstab.rows.code[step.pattern[spell]]
            flat = start + np.ravel_multi_index((level, cell), crosstab.fitted.shape)
            parts.append((value, step.cluster[spell], flat))
    residuals = sparse.csr_array((len(clusters), first[-1]))
    if parts:
        value, cluster, flat = map(np.concatenate, zip(*parts, strict=True))
        residuals = sparse.csr_array((value, (cluster, flat)), residuals.shape)
    return Moments.of_sparse(clusters, residuals)


def fit_check_frame(studies: Sequence[WindowStudy]) -> pd.DataFrame:
    samples = [study.sample for study in studies for _ in study.models]
    checks = [
        ModelCheck.of(s.sample, model).allowing_for_fit() for s in studies for model in s.models
    ]
    frames = [check.to_frame() for check in by_survey_design(samples, checks)]
    return pd.concat(frames, ignore_index=True)
