"""`Given`: what lies ahead of the women in one state, by group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from pplife.errors import DataError, collecting, require_whole
from pplife.exposure.groups import Group
from pplife.inference.intervals import Support
from pplife.inference.statistic import Statistic
from pplife.notes.phrases import Count, Listed, Option, Phrase, Said, Text
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.prediction.borrowing import Selection
from pplife.prediction.targets import WindowStudy, table_at
from pplife.report.layout import Layout
from pplife.results import figures
from pplife.results.computed import (
    KEYS,
    Context,
    EstimatesWithErrors,
    PointEstimates,
    computed_from,
    index_of,
)
from pplife.results.decomposition import require_ages
from pplife.results.estimates import Estimates
from pplife.results.fitted_tables import FittedTables
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, among, rows_of_covariate
from pplife.results.support import cohort_size, levels_behind
from pplife.results.view import Presentation, View
from pplife.tables.given import GivenState
from pplife.transitions import FIRST_AGE, START_AGE, Scheme

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED_EVERY = 2  # years of age


@dataclass(frozen=True)
class StartingState:
    ages: Sequence[int]
    parity: int
    duration: int | None
    within: int | None

    def check(self, scheme: Scheme) -> None:
        require_ages(scheme)
        if not len(self.ages):
            raise DataError("The list for age= is empty.", "Name at least one.")
        for age in self.ages:
            require_whole("age", age, START_AGE, scheme.max_age - 1)
        if isinstance(self.parity, Integral) and self.parity > scheme.top and scheme.open:
            raise DataError(
                f"Parity {self.parity} lies inside the open transition {scheme.labels[-1]!r}.",
                Phrase("Fit again with {}.", Option("open_parity", self.parity, of="Spec")),
            )
        require_whole("parity", self.parity, 0, scheme.top - (not scheme.open))
        if self.duration is not None:
            if not self.parity and not scheme.marriage:
                raise DataError(
                    "Without marriage in the table, a childless woman has no duration.",
                    Phrase("Leave out {}.", Option("duration")),
                )
            require_whole("duration", self.duration, 0, min(self.ages) - START_AGE)
        if self.within is not None:
            require_whole("within", self.within, 1, scheme.max_age - max(self.ages))

    def scope(self, limits: set[int]) -> Text:
        """For titles. `limits` are the ages at which the windows stop."""
        children = Count(self.parity, "child")
        parts = [
            Said("women with {children}", children=children)
            if self.parity
            else Said("childless women")
        ]
        if len(self.ages) == 1:
            parts.append(Said("at exact age {age}", age=self.ages[0]))
        if self.duration is not None:
            years = Count(self.duration, "year")
            parts.append(
                Said("{years} after the last birth", years=years)
                if self.parity
                else Said("{years} after marriage", years=years)
            )
        if self.within is not None:
            parts.append(Said("within {years}", years=Count(self.within, "year")))
        elif len(limits) == 1:
            parts.append(Said("by age {age}", age=max(limits)))
        return Listed(parts)


def from_state(
    view: View, tables: FittedTables, start: StartingState, groups: Sequence[Group]
) -> EstimatesWithErrors:
    context = view.context
    scope = start.scope({stop for _, stop in context.ages.values()})
    notes = [item for item in context.notes if item.code != "unseen-cells"]
    settings = {**context.settings, "given": str(scope)}
    context = replace(
        context,
        method=[*context.method, note("given-state")],
        notes=notes,
        scopes=dict.fromkeys(("next_birth", "births_to_come"), scope),
        settings=settings,
    )
    parts = [
        _point_estimates(studies, tables, start, groups, context) for studies in tables.studies
    ]
    with workers(context.n_jobs), collecting():  # the comparison has issued its warnings
        return computed_from(parts, tables.errors, False)


def _point_estimates(
    studies: Sequence[WindowStudy],
    tables: FittedTables,
    start: StartingState,
    groups: Sequence[Group],
    context: Context,
) -> PointEstimates:
    selection, wanted = Selection(), []
    for group in groups:
        place = tables.places[group]
        model, target = table_at(studies, place)
        scheme = target.scheme.through(start.parity + 1)
        for age in start.ages:
            stop = scheme.max_age if start.within is None else age + start.within
            key = str(age) if len(start.ages) > 1 else "all"
            state = GivenState(scheme, start.parity, age, start.duration, stop, key)
            own = replace(target, scheme=scheme, edits=state.edits, state=state)
            wanted.append(
                (group, state, selection.add(studies[place[0]], model, own, (id(target), age)))
            )
    selected, years = selection.studies(), []
    for _, state, (number, i) in wanted:
        study = selected[number]
        cohort = cohort_size(study.sample, levels_behind(study.sample, study.targets[i]))
        years += [cohort * state.share(study.counts[i])] * 2
    index = index_of((group, state.keys) for group, state, _ in wanted)
    trials = np.where(index.measure == "next_birth", years, np.nan)
    support = Support(np.array(years), trials, np.zeros(len(index), dtype=bool))
    statistic = Statistic.of_sums(selected, [[(1, place)] for *_, place in wanted])
    return PointEstimates(index, statistic, context, support)


def _both_measures(view: View) -> list[Layout]:
    several = view.frame.key.nunique() > 1
    return [view.layout()] if several else [view.layout(view.measures)]


class Given(Estimates):
    """What `Comparison.given` returns: the measures ``next_birth`` and ``births_to_come``."""

    def __init__(self, _result: View, _tables: FittedTables, _start: StartingState) -> None:
        for study in _tables.studies[0]:
            _start.check(study.targets[0].scheme)
        self._result, self._tables, self._start = _result, _tables, _start
        computed = from_state(_result, _tables, _start, list(_tables.places))
        if computed.frame.empty:
            raise DataError(
                f"These tables have no {computed.context.scopes['next_birth']}.",
                "Choose an age that women reach at that parity.",
            )
        presentation = Presentation("next_birth", main=["births_to_come"], overview=_both_measures)
        self._view = View(
            computed, presentation, replace(_result.style, title=None), _result.audience
        )

    @in_own_language
    def plot(
        self,
        measure: str | None = None,
        *,
        key: str | None = None,
        covariate: str | None = None,
        window: WindowNames = None,
        control: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The chance by the age at which women are in that state, with a line per level.

        Of one age, it works out the others too. With a `key`, the levels are drawn one by one.
        """
        view, start = self._view, self._start
        if key is None and len(start.ages) == 1:
            rows = among(
                view.frame, "window", view.frame.window.iloc[0] if window is None else window
            )
            rows = rows_of_covariate(rows, covariate, control)
            groups = [Group(*row) for row in rows[KEYS[:4]].drop_duplicates().to_numpy()]
            first = max(FIRST_AGE, START_AGE + (start.duration or 0))
            last = min(view.context.ages[group.window][1] for group in groups) - (start.within or 1)
            ages = [
                age for age in range(first, last + 1) if (age - start.ages[0]) % _PLOTTED_EVERY == 0
            ]
            computed = from_state(self._result, self._tables, replace(start, ages=ages), groups)
            view = replace(view, computed=computed)
        return figures.in_windows(view, view.rows(measure, key), covariate, window, control, ax)
