"""What an estimator hands to its result: keyed numbers, their uncertainty and their context."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, announce
from pplife.exposure.groups import Group
from pplife.exposure.population import Population
from pplife.exposure.reporting import reporting_notes
from pplife.exposure.windows import Window, YearsBefore, bounds_of
from pplife.histories.calendars import month_label
from pplife.histories.findings import QualityReport
from pplife.inference.methods import StandardErrors, estimate
from pplife.inference.statistic import Statistic
from pplife.inference.uncertainty import Uncertainty, WithDegrees
from pplife.measures import MEASURES
from pplife.notes.note_type import WARNING
from pplife.notes.phrases import Count
from pplife.notes.record import Note, note
from pplife.prediction.targets import WindowStudy
from pplife.results.cautions import Caution
from pplife.results.fit_warning import misfit_warnings

KEYS = ["window", "covariate", "level", "control", "measure", "key"]


@dataclass(frozen=True)
class DataSummary:
    """The women behind a result."""

    note: Note
    notes: Sequence[Note]  # from reading them; their warnings have been issued already
    covariates: Sequence[str]  # those that the analysis used
    windows: Mapping[str, Window]  # by their labels in the result
    titles: Mapping[str, str]  # variable labels
    years: Mapping[str, str]  # the calendar years of the windows that count back from the interview

    @staticmethod
    def of(population: Population, windows: Sequence[Window]) -> DataSummary:
        first, last = population.fieldwork
        months = " to ".join(dict.fromkeys(map(month_label, (first, last))))
        source = f"{population.about.source}; " if population.about.source else ""
        years = {}
        for window in windows:
            if isinstance(window, YearsBefore):
                start, stop = bounds_of(window, np.zeros(2), np.array([first, last]))
                ends = (month_label(month)[:4] for month in (start[0], stop[1] - 1))
                years[window.label] = "-".join(dict.fromkeys(ends))
        women = Count(int(population.women.sum()), "woman")
        summary = note("data", source=source, women=women, months=months)
        return DataSummary(
            summary,
            population.notes,
            list(population.patterns),
            {w.label: w for w in windows},
            population.about.titles,
            years,
        )


@dataclass(frozen=True)
class Context:
    """What a reader needs to know beside the numbers."""

    sample: pd.DataFrame
    ages: Mapping[str, tuple[int, int]]  # by window: the first age, and the exact age at the end
    method: Sequence[Note]  # how the numbers were made
    notes: Sequence[Note] = ()  # what was left out, and what to beware of
    dates: Mapping[str, float] = field(default_factory=dict)  # each period's mean date, in years
    settings: Mapping[str, object] = field(default_factory=dict)  # the call's arguments
    checks: Callable[[], QualityReport] | None = None
    n_jobs: int | None = None  # for the errors that are computed on demand
    data: DataSummary | None = None
    variant: str = ""  # for the measures that have another title in this analysis
    cautions: Mapping[Group, Sequence[Caution]] = field(default_factory=dict)
    psus: Mapping[tuple[str, str], int] = field(default_factory=dict)  # by covariate and level
    studies: Sequence[WindowStudy] = ()  # the models of the first imputation

    def with_notes(self, notes: Iterable[Note]) -> Context:
        return replace(self, notes=[*self.notes, *notes])


@dataclass(frozen=True)
class PointEstimates:
    """What an analysis makes of one imputation, before there are any standard errors."""

    index: pd.DataFrame  # KEYS
    statistic: Statistic
    context: Context
    bases: Array | None = None  # (estimate,) its unweighted women or woman-years; NaN for none


@dataclass(frozen=True)
class EstimatesWithErrors:
    index: pd.DataFrame  # KEYS
    values: Array
    uncertainty: Uncertainty
    context: Context
    bases: Array | None = None


def index_of(groups: Iterable[tuple[Sequence[str], Sequence[tuple[str, str]]]]) -> pd.DataFrame:
    """The keys of tables, each given as (window, covariate, level, control) and its measures."""
    return pd.DataFrame([(*group, *key) for group, keys in groups for key in keys], columns=KEYS)


def computed_from(
    parts: Sequence[PointEstimates], errors: StandardErrors, fit_check: bool
) -> EstimatesWithErrors:
    """The estimates of one or more imputations, with standard errors. Warnings are issued once."""
    first = parts[0]
    if not all(first.index.equals(part.index) for part in parts[1:]):
        raise DataError(
            "The imputations differ in the ages or the levels that they observe.",
            "Give each window a max_age, and merge levels with very few women.",
        )
    # Later imputations say the same things with other numbers.
    values, uncertainty, warnings = estimate([part.statistic for part in parts], errors)
    notes = list(first.context.notes)
    others = (item for part in parts[1:] for item in part.context.notes if item.weight == WARNING)
    for later in [*others, *warnings]:
        if all((later.code, later.about) != (said.code, said.about) for said in notes):
            notes.append(later)
    if data := first.context.data:
        notes += reporting_notes(first.statistic.population, data.windows)
    if fit_check:
        se = np.sqrt(uncertainty.variances.clip(0))
        if first.bases is not None:  # tables withhold these figures, so no move of theirs matters
            se[first.bases < [MEASURES[name].least_base[1] for name in first.index.measure]] = (
                np.inf
            )
        notes += misfit_warnings(first.statistic, first.index, lambda: se)
    context = replace(first.context, notes=announce(notes), studies=first.statistic.studies)
    return EstimatesWithErrors(
        first.index, values, by_psus(uncertainty, first.index, context.psus), context, first.bases
    )


def by_psus(
    uncertainty: Uncertainty, index: pd.DataFrame, psus: Mapping[tuple[str, str], int]
) -> Uncertainty:
    """A level that lies in few PSUs has few degrees of freedom, however large the survey."""
    counts = [psus.get(group, np.inf) for group in zip(index.covariate, index.level, strict=True)]
    return WithDegrees(uncertainty, np.maximum(np.array(counts) - 1.0, 1))
