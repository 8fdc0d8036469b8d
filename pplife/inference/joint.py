"""Errors of any function of fitted models and of weighted totals, by every method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pplife.arrays import Array
from pplife.exposure.selection import Job
from pplife.inference.linearization import through_information
from pplife.inference.methods import Errors
from pplife.inference.prior import WithPrior
from pplife.inference.replicates import Replicated, refitted
from pplife.inference.scores import Scorer, influence_moments
from pplife.inference.survey import Survey, covariances
from pplife.inference.tally import Tally
from pplife.inference.targets import Place, Study, table_at
from pplife.inference.uncertainty import LINEARIZED, NoErrors, Uncertainty, Withheld
from pplife.notes.record import Note

_AT_A_TIME = 200  # estimates whose influences are held for each cluster


class Slope(NamedTuple):
    """The derivatives of consecutive estimates by one target's model, and by the totals."""

    first: int
    place: Place
    by_coefficient: Array  # (estimate, coefficient)
    by_total: Any = None  # sparse (estimate, flat cell)


@dataclass(frozen=True)
class Joint:
    studies: Sequence[Study]
    values: Callable[[Sequence[Study], Array], Array]  # of studies, and of (table, cell) totals
    slopes: Callable[[Sequence[Study], Array], Sequence[Slope]]
    tally: Tally | None = None

    def estimate(self, sums: Array, errors: Errors) -> tuple[Array, Uncertainty, list[Note]]:
        """The values, their uncertainty, and warnings."""
        studies, values = self.studies, self.values(self.studies, sums)
        if errors.method is None:
            return values, NoErrors(len(values)), []
        population = studies[0].sample.population
        survey, slopes = Survey(population.design), self.slopes(studies, sums)
        parts, childless = [], np.zeros(len(values), dtype=bool)
        for slope in slopes:
            model, target = table_at(studies, slope.place)
            parts.append(
                (slope.first, (model, target), through_information(model, slope.by_coefficient))
            )
            childless[slope.first : slope.first + len(slope.by_coefficient)] |= target.childless
        uncertainty: Uncertainty
        if errors.method == "linearized":
            weights = [own for _, _, own in parts]
            uncertainty, warnings = _Linearized(self, slopes, weights, len(values), survey), []
        else:
            shares = None if self.tally is None else self.tally.shares(population)
            statistic = partial(_replicate, self.values, shares, sums.shape)
            plan = errors.plan(survey)
            uncertainty = replicated = Replicated(refitted(studies, plan, statistic), values, plan)
            warnings = replicated.warnings
        return (
            values,
            Withheld(WithPrior(uncertainty, parts), childless),
            survey.warnings + warnings,
        )


def _replicate(
    values: Callable[[Sequence[Study], Array], Array],
    shares: Any,
    shape: tuple[int, ...],
    studies: Sequence[Study],
    multipliers: Array,
) -> Array:
    return values(
        studies, np.zeros(shape) if shares is None else (shares @ multipliers).reshape(shape)
    )


class _Linearized(Uncertainty):
    def __init__(
        self,
        joint: Joint,
        slopes: Sequence[Slope],
        weights: Sequence[Array],
        size: int,
        survey: Survey,
    ) -> None:
        self._studies, self._tally, self._survey = joint.studies, joint.tally, survey
        self._slopes = list(zip(slopes, weights, strict=True))
        self.notes, self.df = (LINEARIZED,), survey.df
        self.variances = self.variances_of(sparse.identity(size))

    def variances_of(self, weights: Any) -> Array:
        weights, variances = sparse.csr_array(weights), np.zeros(weights.shape[0])
        jobs = {}
        for start in range(0, len(variances), _AT_A_TIME):
            if (
                job := self._job(sparse.csc_array(weights[start : start + _AT_A_TIME]))
            ) is not None:
                jobs[start] = job
        population = self._studies[0].sample.population
        for start, found in zip(
            jobs, covariances(population, self._survey, list(jobs.values())), strict=True
        ):
            variances[start : start + len(found)] = found
        return variances

    def _job(self, weights: Any) -> Job | None:
        directions: dict[tuple[int, int], Array] = {}  # by study and model
        by_total = sparse.csr_array((weights.shape[0], self._tally.size if self._tally else 0))
        for slope, own in self._slopes:
            if (used := weights[:, slope.first : slope.first + len(own)]).nnz:
                owner = slope.place[0], self._studies[slope.place[0]].targets[slope.place[1]].model
                directions[owner] = directions.get(owner, 0) + (used @ own).T
                by_total = by_total if slope.by_total is None else by_total + used @ slope.by_total
        terms = [
            (Scorer.of(self._studies[study].sample, self._studies[study].models[model]), along)
            for (study, model), along in directions.items()
        ]
        of_totals = None if self._tally is None else (self._tally, sparse.csr_array(by_total.T))
        return (
            Job(partial(influence_moments, terms, self._survey, of_totals=of_totals))
            if terms
            else None
        )
