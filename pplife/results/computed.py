"""What an estimator hands to its result: keyed numbers, their uncertainty and their context."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, announce
from pplife.exposure.groups import SMOOTHED, Group
from pplife.exposure.population import Population
from pplife.exposure.reporting import reporting_notes
from pplife.exposure.windows import Cohort, Window, bounds_of
from pplife.files.inputs import Fingerprints
from pplife.histories.calendars import month_label
from pplife.histories.findings import QualityReport
from pplife.histories.records import SIMULATED, About
from pplife.inference.extrapolation import moves_of
from pplife.inference.intervals import Support, limits_of, standard_errors
from pplife.inference.methods import StandardErrors, Variances, estimate
from pplife.inference.misfit import Suspects, suspects_in
from pplife.inference.statistic import Statistic
from pplife.inference.uncertainty import Uncertainty, WithDegrees, selecting
from pplife.measures import IMPLAUSIBLE_TFR, VERY_FEW_WOMEN, described
from pplife.notes.note_type import WARNING
from pplife.notes.phrases import TOTAL, Audience, Count, Phrase, Said, Text, Wording
from pplife.notes.record import Note, note
from pplife.prediction.targets import WindowStudy
from pplife.results.cautions import CAUTION_CODES, Caution
from pplife.results.extrapolated import Doubts, doubts_of, unseen_notes
from pplife.results.fit_warning import misfit_warnings
from pplife.results.relevance import bearing_on, named_by

KEYS = ["window", "covariate", "level", "control", "measure", "key"]


@dataclass(frozen=True)
class _Month(Wording):
    code: int

    def worded(self, audience: Audience) -> str:
        calendar = "solar_hijri" if audience.language.solar_hijri else "gregorian"
        return audience.language.digits(month_label(self.code, calendar))


@dataclass(frozen=True)
class DataSummary:
    """The women behind a result."""

    note: Note
    notes: Sequence[Note]  # from reading them; their warnings have been issued already
    covariates: Sequence[str]  # those that the analysis used
    windows: Mapping[str, Window]  # by their labels in the result
    titles: Mapping[str, str]  # variable labels
    months: Mapping[str, tuple[int, int]]  # the first and the last of each period
    about: About
    age_span: range  # of the women at the interview
    ever_married: bool = False  # a sample with all-women factors

    @staticmethod
    def of(population: Population, windows: Sequence[Window]) -> DataSummary:
        first, last = population.fieldwork
        dates = [_Month(month) for month in dict.fromkeys((first, last))]
        months = Said("{first} to {last}", first=dates[0], last=dates[1]) if dates[1:] else dates[0]
        name = Said(SIMULATED) if population.about.source == SIMULATED else population.about.source
        source, spans = Phrase("{}; ", name) if name else "", {}
        for window in windows:
            if not isinstance(window, Cohort):
                start, stop = bounds_of(window, np.zeros(2, dtype=int), np.array([first, last]))
                spans[window.label] = int(start[0]), int(stop[1]) - 1
        women = Count(int(population.women.sum()), "woman")
        summary = note("data", source=source, women=women, months=months)
        return DataSummary(
            summary,
            population.notes,
            list(population.patterns),
            {w.label: w for w in windows},
            population.about.titles,
            spans,
            population.about,
            population.age_span,
            not population.interviewed.all(),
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
    # For a covariate that is reported at some of its values: the number that each level stands for.
    numeric: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    remarks: Sequence[Text] = ()  # sentences that go with every table, such as a test's result
    analysis: str = ""  # the function that was called
    files: Fingerprints = ()  # that it read beside the histories
    doubts: Doubts | None = None  # beyond sampling; a scenario shares them with its result
    # By measure: whom and which ages it covers, if not all women at the ages of the windows.
    scopes: Mapping[str, Text] = field(default_factory=dict)

    def with_notes(self, notes: Iterable[Note]) -> Context:
        return replace(self, notes=[*self.notes, *notes])


@dataclass(frozen=True)
class PointEstimates:
    """What an analysis makes of one imputation, before there are any standard errors."""

    index: pd.DataFrame  # KEYS
    statistic: Statistic
    context: Context
    support: Support
    # `computed_from` works out whichever of these the analysis has not.
    variances: Variances | None = None
    moves: Array | None = None
    suspects: Suspects | None = None


@dataclass(frozen=True)
class EstimatesWithErrors:
    """A finished result, before anything is said of how it is shown."""

    index: pd.DataFrame  # KEYS
    values: Array
    uncertainty: Uncertainty
    context: Context
    support: Support
    limits: Array | None = None  # (2, estimate) those that no standard error gives; else NaN

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The rows that have a value, indexed by their place among all the estimates."""
        se = standard_errors(self.values, self.uncertainty.variances)
        limits = limits_of(self.index.measure, self.values, se, self.degrees, self.support)
        if self.limits is not None:
            limits = np.where(np.isnan(self.limits), limits, self.limits)
        frame = self.index.assign(estimate=self.values, se=se, lower=limits[0], upper=limits[1])
        return frame[~np.isnan(self.values)]

    @cached_property
    def degrees(self) -> Array:
        """(estimate,) of freedom."""
        each = selecting(np.arange(len(self.values)), len(self.values))
        return self.uncertainty.degrees(each, self.uncertainty.variances)

    @property
    def notes(self) -> list[Note]:
        """The method first, and the warnings last."""
        context = self.context
        others = [*(context.data.notes if context.data else ()), *context.notes]
        others.sort(key=lambda item: item.weight)
        return [*context.method, *self.uncertainty.notes, *others]

    def with_notes(self, notes: Iterable[Note]) -> EstimatesWithErrors:
        return replace(self, context=self.context.with_notes(notes))

    def sizes(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For some of its rows: the level's women and share, and whether it is thin or withheld."""
        sample, groups = self.context.sample, ["window", "covariate", "level"]
        on = [*groups, "key"] if "key" in sample else groups
        sizes = (
            rows[on].merge(sample.astype(dict.fromkeys(on, str)), how="left")
            if len(sample)
            else rows[[]].assign(women=np.nan, share=np.nan, thin=False)
        )
        base = self.support.bases[rows.index]
        few, very_few = described(rows.measure, "least_base").reshape(-1, 2).T
        small_level = (sizes.women.to_numpy(float) < VERY_FEW_WOMEN) & (rows.covariate != TOTAL)
        of_children = described(rows.measure, "cumulative").astype(bool) & (
            self.context.variant != "marital"
        )
        meaningless = of_children & (self.values[rows.index] > IMPLAUSIBLE_TFR)
        for item in self.context.notes:
            meaningless |= item.note_type.withholds and named_by(item, rows)
        counted = (rows.control != SMOOTHED).to_numpy()
        return rows[[]].assign(
            women=sizes.women.to_numpy(float),
            share=sizes.share.to_numpy(float),
            thin=counted & (sizes.thin.eq(True).to_numpy() | (base < few)),
            withheld=counted & (small_level | (base < very_few) | meaningless),
        )

    def marks(self, rows: pd.DataFrame) -> list[str]:
        """For some of its rows, the marks of the notes that are about them."""
        cautions = self.context.cautions
        marks = [
            "".join(dict.fromkeys(c.mark for c in cautions.get(Group(*group), ())))
            for group in rows[KEYS[:4]].to_numpy()
        ]
        for item in self.context.notes:
            if (mark := item.note_type.mark) and item.code not in CAUTION_CODES:
                marks = [
                    old + mark if named and mark not in old else old
                    for old, named in zip(marks, named_by(item, rows), strict=True)
                ]
        return marks


def index_of(groups: Iterable[tuple[Sequence[str], Sequence[tuple[str, str]]]]) -> pd.DataFrame:
    """The keys of tables, each given as (window, covariate, level, control) and its measures."""
    tables = list(groups)
    of_tables = pd.DataFrame([group for group, _ in tables], columns=KEYS[:4])
    table = np.repeat(np.arange(len(tables)), [len(keys) for _, keys in tables])
    of_measures = pd.DataFrame([key for _, keys in tables for key in keys], columns=KEYS[4:])
    return pd.concat([of_tables.take(table).reset_index(drop=True), of_measures], axis=1)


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
    statistics, variances = [p.statistic for p in parts], [p.variances for p in parts]
    values, uncertainty, warnings = estimate(statistics, errors, variances)
    # Later imputations say the same things with other numbers.
    notes = list(first.context.notes)
    others = (item for part in parts[1:] for item in part.context.notes if item.weight == WARNING)
    for later in [*others, *warnings]:
        if all((later.code, later.about) != (said.code, said.about) for said in notes):
            notes.append(later)
    if data := first.context.data:
        notes += reporting_notes(first.statistic.population, data.windows)
    moves = moves_of(first.statistic) if first.moves is None else first.moves
    doubts = doubts_of(first.statistic, first.index, moves, uncertainty.variances)
    notes += unseen_notes(first.index, first.statistic.values, moves[0], uncertainty.variances)
    context = replace(first.context, studies=first.statistic.studies, doubts=doubts)
    uncertainty = by_psus(doubts.added_to(uncertainty), first.index, context.psus)
    computed = EstimatesWithErrors(first.index, values, uncertainty, context, first.support)
    if fit_check:
        suspects = first.suspects or suspects_in(first.statistic.studies)
        within = partial(within_errors, computed)
        notes += misfit_warnings(first.statistic, first.index, within, suspects)
    computed = replace(computed, context=replace(context, notes=list(dict.fromkeys(notes))))
    raise_warnings(computed, notes)
    return computed


def raise_warnings(computed: EstimatesWithErrors, notes: Iterable[Note]) -> None:
    """Those that tables do not say by themselves, and that bear on a figure which is not withheld.

    A mark on another measure than the TFR is left to that measure's table.
    """
    loud = [item for item in notes if item.weight == WARNING and not item.note_type.quiet]
    if loud:
        index = computed.index
        rows = index[~computed.sizes(index).withheld]
        main = rows[rows.measure == "tfr"] if "tfr" in set(index.measure) else rows
        for item in dict.fromkeys(loud):
            announce(bearing_on([item], main if item.note_type.mark else rows, index))


def within_errors(computed: EstimatesWithErrors, moves: Array) -> Array:
    """(estimate,) whether its move is within its standard error, or it is withheld anyway."""
    se = np.sqrt(computed.uncertainty.variances.clip(0))
    return (moves <= se) | computed.sizes(computed.index).withheld.to_numpy()


def by_psus(
    uncertainty: Uncertainty, index: pd.DataFrame, psus: Mapping[tuple[str, str], int]
) -> Uncertainty:
    """A level that lies in few PSUs has few degrees of freedom, however large the survey."""
    groups = zip(index.covariate.tolist(), index.level.tolist(), strict=True)
    counts = np.array([psus.get(group, np.inf) for group in groups])
    return WithDegrees(uncertainty, np.maximum(counts - 1.0, 1))
