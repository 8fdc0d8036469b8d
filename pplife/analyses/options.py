"""The options that every estimator takes, and what each does with them first and last."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError, require_one_of
from pplife.exposure.crossing import columns_behind, crossings_among, with_crossings
from pplife.exposure.gathering import population_of
from pplife.exposure.population import Missing, Population
from pplife.histories.records import Records, SurveyDesign
from pplife.inference.methods import StandardErrors
from pplife.parallel import workers
from pplife.readers.birth_histories import BirthHistories, records_of
from pplife.readers.parts import HistoriesInParts, Women, as_women
from pplife.results.computed import EstimatesWithErrors, PointEstimates, computed_from


@dataclass(frozen=True)
class Options:
    analysis: str
    errors: StandardErrors
    missing: Missing
    n_jobs: int | None
    fit_check: bool = False

    def __post_init__(self) -> None:
        require_one_of("fit_check", self.fit_check, [True, False])

    def population(
        self,
        histories: Women,
        covariates: Sequence[str],
        grouping: Collection[str],
        with_ids: bool = False,
    ) -> Population:
        known = histories.covariates
        columns, grouping = columns_behind(covariates, known), columns_behind(grouping, known)
        population = population_of(histories, columns, self.missing, grouping, with_ids)
        crossed = crossings_among(covariates, known)
        return with_crossings(population, crossed) if crossed else population

    def computed(
        self, parts: Sequence[PointEstimates], histories: Women, settings: Mapping[str, object]
    ) -> EstimatesWithErrors:
        """The imputations' estimates as one, with standard errors and a record of the call."""
        errors = self.errors
        with workers(self.n_jobs):
            computed = computed_from(parts, errors, self.fit_check)
        common = {"se": errors.method, "replicates": errors.replicates, "seed": errors.seed}
        context = replace(
            computed.context,
            settings={**settings, "missing": self.missing, **common},
            checks=histories.check,
            n_jobs=self.n_jobs,
            analysis=self.analysis,
        )
        return replace(computed, context=context)


Histories = Women | Sequence[BirthHistories]


def imputations_of(histories: Histories) -> list[BirthHistories | HistoriesInParts]:
    """One set of histories, or several imputations of the same women."""
    if not isinstance(histories, list | tuple) or not histories:
        return [as_women(histories)]
    first, *others = map(records_of, histories)
    if not all(np.array_equal(first.id, other.id) for other in others):
        raise DataError(
            "A list of histories must hold imputations of the same women, such as read_census "
            "gives with different seeds.",
            "To join different surveys, use pplife.pool.",
        )
    for (i, one), (j, other) in combinations(enumerate([first, *others], 1), 2):
        if _same(one, other):
            raise DataError(
                f"Two of the imputations are the same: numbers {i} and {j} of the list.",
                "Give each its own seed.",
            )
    return list(histories)


def _same(one: Any, other: Any) -> bool:
    """Whether two sets of records, or two of their parts, hold the same values."""
    if isinstance(one, Records | SurveyDesign):
        one, other = vars(one), vars(other)
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        names = one.keys() - {"about", "origins"}
        return one.keys() == other.keys() and all(_same(one[name], other[name]) for name in names)
    if isinstance(one, pd.DataFrame):
        return one.equals(other)
    return one is other or pd.Series(np.ravel(one)).equals(pd.Series(np.ravel(other)))
