"""`complete_cohorts`: where today's younger women end up if a window's probabilities hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import FittedGroups, Question, fit_each_imputation
from pplife.arrays import Array, rank_in_run, ratio
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.groups import Group, thin_warnings
from pplife.exposure.population import Missing
from pplife.exposure.spec import Spec
from pplife.exposure.trials import event_ages
from pplife.exposure.windows import Cohort, Window, as_windows, bounds_of
from pplife.histories.records import NEVER
from pplife.inference.intervals import Support
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Entry, Totals
from pplife.notes.phrases import PRINT_HISTORIES, TOTAL, Covariate, Phrase, analysis_named, listing
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.prediction.state_tables import Run, StateGroup, StateRules, longest_chain, state_values
from pplife.prediction.targets import TargetTable, WindowStudy
from pplife.results.change import Completion
from pplife.results.computed import PointEstimates, index_of
from pplife.results.support import support_of
from pplife.tables.chain import folded
from pplife.tables.measures import measures_of
from pplife.tables.states import BY_AGE, FlowSlopes, Moves
from pplife.transitions import START_AGE, Scheme

_WOMEN, _FIRST_CELL = range(2)


def complete_cohorts(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    cohort: Cohort | Sequence[Cohort] | None = None,
    window: Window | None = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> Completion:
    """Lead each woman on from her present age, parity and duration, at a window's probabilities.

    This is a scenario and not a forecast. The measures are those of `compare`, for the cohort's
    whole life; ``parity`` "0" is its childlessness. ``observed`` and ``projected`` split ``tfr``.

    Parameters
    ----------
    by
        Each level is completed at that level's probabilities, and the total is their mean.
    cohort
        One `Cohort` or a list; by default the women aged 20-24 to 35-39. Its `max_age` is the age
        to complete it to, and by default the oldest that the window observes.
    window
        Whose probabilities hold. By default the five years before the interview.
    histories, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`.
    """
    options = Options(
        "complete_cohorts", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    cohorts = as_windows(cohort or [Cohort(aged=(age, age + 4)) for age in range(20, 40, 5)])
    if (
        not all(isinstance(given, Cohort) for given in cohorts)
        or len({given.max_age for given in cohorts}) > 1
    ):
        raise DataError(
            "cohort= takes cohorts with one max_age, as in Cohort(aged=(25, 29), max_age=45)."
        )
    if len(windows := as_windows(window)) > 1:
        raise DataError(
            Phrase("{} takes one window.", analysis_named("complete_cohorts")), "Call it for each."
        )
    fitted = replace(windows[0], max_age=cohorts[0].max_age or windows[0].max_age)
    imputations = imputations_of(histories)
    question = Question.of(imputations[0], by, "none", None, None, spec)
    question.require_method("complete_cohorts", "pait", "empirical")
    with workers(n_jobs):
        prepared = fit_each_imputation(imputations, question, [fitted], options)
        parts = [_completed(imputation, cohorts) for imputation in prepared]
    settings = {"cohort": [given.label for given in cohorts], "window": windows[0].label}
    return Completion(options.computed(parts, imputations[0], settings | dict(question.settings)))


@dataclass(frozen=True)
class _Cells:
    """A table's totals: its women, their events so far, and their next trials."""

    scheme: Scheme  # with a step for every round of the models

    @property
    def size(self) -> int:
        return _FIRST_CELL + self.scheme.n_steps * self.scheme.n_ages * (2 + self.scheme.n_ages)

    def split(self, row: Array, weight: Array) -> tuple[Array, Array]:
        """Per unit of `weight`: the (2, step, year) counts, and the next (step, 1, A, a) trials."""
        steps, n = self.scheme.n_steps, self.scheme.n_ages
        counts, start = np.split(ratio(row[_FIRST_CELL:], weight, 0), [2 * steps * n])
        return counts.reshape(2, steps, n), start.reshape(steps, 1, n, n)

    def entries(self, block: Block) -> tuple[Array, Array, Array]:
        """Woman, cell and unweighted value."""
        steps, n, youngest = self.scheme.n_steps, self.scheme.n_ages, 12 * START_AGE
        first, births, place = event_ages(block, self.scheme.marriage)
        wed = (first < NEVER // 2) & self.scheme.marriage
        number = block.parity + wed  # of her events, marriage among them
        woman, step = np.repeat(np.arange(len(number)), number), rank_in_run(number)
        months = np.where(step == 0, first[woman], births[place[woman] + step - wed[woman]]).clip(
            youngest
        )
        age = months // 12 - START_AGE
        duration = age - np.where(step == 0, 0, np.roll(age, 1))
        inside, table_step = age < n, np.minimum(step, steps - 1)
        parts = []
        for kind, year in enumerate((age, duration)):
            cell = np.ravel_multi_index((kind, table_step[inside], year[inside]), (2, steps, n))
            parts.append((woman[inside], cell, np.ones(len(cell))))
        # She takes the trial of her present age with the chance that is left of its span.
        now = np.maximum(block.interview - block.born + 0.5, youngest)
        began = np.where(number > 0, np.append(months, 0)[np.cumsum(number) - 1], youngest)
        birthday = 12 * (now // 12 + 1)
        left = (birthday - now) / (birthday - np.maximum(began, birthday - 12))
        spell = np.minimum(number, steps - 1), began // 12 - START_AGE
        for later, value in enumerate((left, 1 - left)):
            trial = (now // 12).astype(int) - START_AGE + later
            rows = np.flatnonzero(trial < n)
            cell = np.ravel_multi_index([axis[rows] for axis in (*spell, trial)], (steps, n, n))
            parts.append((rows, 2 * steps * n + cell, value[rows]))
        woman, cell, value = map(np.concatenate, zip(*parts, strict=True))
        return woman, _FIRST_CELL + cell, value


def _lives_so_far(cells: _Cells, cohort: Window, block: Block) -> list[Entry]:
    start, stop = bounds_of(cohort, block.born, block.interview)
    rows = np.flatnonzero((stop > start) & block.at_interview)
    woman, cell, value = cells.entries(block.take(rows))
    return [Entry(rows, _WOMEN), Entry(rows[woman], cell, value)]


class _Part(NamedTuple):
    """Women of a cohort who go on at the same probabilities."""

    row: int  # of the totals
    target: int


def _with_totals_by(
    covariate: str, tables: Mapping[Group, list[_Part]]
) -> dict[Group, list[_Part]]:
    """Each cohort's total as the sum of this covariate's levels."""
    levels: dict[str, list[_Part]] = defaultdict(list)
    for group, parts in tables.items():
        if group.covariate == covariate:
            levels[group.window] += parts
    return {g: levels[g.window] if g.covariate == TOTAL else parts for g, parts in tables.items()}


def _most_telling(
    cells: _Cells, tables: Mapping[Group, list[_Part]], study: WindowStudy, so_far: Totals
) -> str | None:
    """The covariate whose levels make the totals.

    At the whole sample's probabilities, a cohort would go on like older women of another
    composition. Of several covariates, the one that corrects this most is taken. One with a level
    that stops early, or has no table, cannot complete a total.
    """
    cohorts = [group for group in tables if group.covariate == TOTAL]

    def children(by_group: Mapping[Group, list[_Part]]) -> Array:
        values = state_values(
            [_group_of(cells, study, by_group[g]) for g in cohorts], [study], so_far.sums
        )
        return values.reshape(len(cohorts), -1)[:, 0]

    gaps = {}
    for name in dict.fromkeys(group.covariate for group in tables if group.covariate != TOTAL):
        mixed = _with_totals_by(name, tables)
        if all(
            sum(
                so_far.counts[part.row, _WOMEN]
                for part in mixed[group]
                if not study.targets[part.target].stop
            )
            == so_far.counts[tables[group][0].row, _WOMEN]
            for group in cohorts
        ):
            gaps[name] = np.abs(children(mixed) - children(tables)).sum()
    return max(gaps, key=gaps.__getitem__, default=None)


def _completed(prepared: FittedGroups, cohorts: Sequence[Window]) -> PointEstimates:
    study, levels, fitted = prepared.studies[0], prepared.levels, prepared.context
    scheme, n_groups = study.targets[0].scheme, len(levels.names)
    cells = _Cells(longest_chain(study))
    population = study.sample.population
    population.require_fixed("The completion of cohorts")
    if population.has_undated_births:
        raise DataError(
            "A cohort is completed from the dates of all its births so far, and some of these "
            "women's births before entry have none.",
            Phrase("Use {} for a period.", analysis_named("compare")),
        )
    sets = [partial(_lives_so_far, cells, cohort) for cohort in cohorts]
    so_far = Totals.by_group(population, levels, sets, cells.size)
    sums = so_far.sums
    targets = {group[1:3]: i for i, group in enumerate(prepared.groups)}
    tables: dict[Group, list[_Part]] = {}
    cautions, samples = {}, []
    for number, cohort in enumerate(cohorts):
        cohort_sums = sums[number * n_groups : (number + 1) * n_groups]
        if not cohort_sums[0, _WOMEN]:
            raise DataError(
                f"No woman is in the cohort {cohort.label!r}.",
                Phrase("See the ages in {}.", PRINT_HISTORIES),
            )
        if not cells.split(cohort_sums[0], cohort_sums[0, _WOMEN])[1].any():
            raise DataError(
                f"The cohort {cohort.label!r} has nothing left to complete: all its women have "
                f"reached age {scheme.max_age}.",
                "Use compare with this cohort as its window.",
            )
        women = so_far.counts[number * n_groups : (number + 1) * n_groups, _WOMEN]
        samples.append(levels.distribution(cohort.label, women, cohort_sums[:, _WOMEN]))
        for i, name in enumerate(levels.names):
            if women[i] and name in targets:
                tables[Group(cohort.label, *name, "none")] = [
                    _Part(number * n_groups + i, targets[name])
                ]
                cautions[Group(cohort.label, *name, "none")] = fitted.cautions[
                    prepared.groups[targets[name]]
                ]
    covariate = _most_telling(cells, tables, study, so_far)
    parts = list((_with_totals_by(covariate, tables) if covariate else tables).values())
    statistic = Statistic.of_states([study], so_far, [_group_of(cells, study, x) for x in parts])
    keys = [*measures_of(scheme).keys, ("observed", "all"), ("projected", "all")]
    index = index_of((group, keys) for group in cautions)
    sample = pd.concat(samples, ignore_index=True)
    by_table = statistic.values.reshape(len(tables), -1)
    shares = [
        f"{row[-1] / row[0]:.0%} ({group.window})"
        for group, row in zip(cautions, by_table, strict=True)
        if group.covariate == TOTAL
    ]
    method = note(
        "scenario", window=study.sample.exposure.window.label, shares=listing(shares, 9), about=()
    )
    of_total = [note("total-of-levels", covariate=Covariate(covariate))] if covariate else []
    of_window = [item for item in fitted.notes if item.code != "thin-group"]
    context = replace(
        fitted,
        sample=sample,
        ages={cohort.label: (START_AGE, scheme.max_age) for cohort in cohorts},
        method=[method, *of_total, *fitted.method],
        notes=of_window + thin_warnings(sample),
        dates={},
        variant="completed",
        cautions=cautions,
    )
    supports = [
        support_of(
            study.sample, study.tables[own[0].target], keys, values, lambda _: defaultdict(dict)
        )
        for own, values in zip(tables.values(), by_table, strict=True)
    ]
    return PointEstimates(index, statistic, context, Support.joined(supports))


@dataclass(frozen=True)
class _Completing(StateRules):
    """A run for each part of a cohort, from where its women are. There is only one state."""

    scheme: Scheme
    target: TargetTable  # of the first part

    def runs(self, totals: Array) -> list[Run]:
        stay = Moves.none(self.scheme.n_steps, 1, self.scheme.n_ages)
        size = stay.chance.size
        events = sparse.csr_array(sparse.eye(2 * size, 4 * size, BY_AGE * size))
        starts = (_Cells(self.scheme).split(row, totals[:, _WOMEN].sum())[1] for row in totals)
        return [Run(start, stay, events, table=part) for part, start in enumerate(starts)]

    def _counts(self, sums: Array, totals: Array) -> Array:
        """(so far or to come, 2, step, year) per woman, on the reported scheme."""
        so_far = _Cells(self.scheme).split(totals.sum(axis=0), totals[:, _WOMEN].sum())[0]
        to_come = sums.reshape(-1, *so_far.shape).sum(axis=0)
        return folded(np.array([so_far, to_come]), self.target.scheme, axis=2)

    def measures(self, sums: Array, totals: Array) -> Array:
        counts = self._counts(sums, totals)
        births = counts[:, 0, int(self.scheme.marriage) :].sum(axis=(1, 2))
        return np.r_[self.target.values(counts.sum(axis=0)), births]

    def _by_counts(self, sums: Array, totals: Array) -> tuple[Array, Array]:
        """(measure, flat count) derivatives by the counts so far, and by those to come."""
        counts = self._counts(sums, totals).sum(axis=0)
        gradient = measures_of(self.target.scheme).gradient(counts).reshape(-1, *counts.shape)
        gradient = gradient.take(np.arange(self.scheme.n_steps), axis=2, mode="clip")
        gradient = gradient.reshape(len(gradient), -1)
        births = gradient[0]  # the first measure is the TFR
        return np.vstack([gradient, births, 0 * births]), np.vstack([gradient, 0 * births, births])

    def by_sums(self, sums: Array, totals: Array) -> Array:
        return np.tile(self._by_counts(sums, totals)[1], len(totals))

    def by_totals(self, by_run: Sequence[FlowSlopes], sums: Array, totals: Array) -> Array:
        so_far, weight = self._by_counts(sums, totals)[0], totals[:, _WOMEN].sum()
        result = np.zeros((len(so_far), *totals.shape))
        for part, slopes in enumerate(by_run):
            by_start = slopes.by_start.reshape(len(so_far), -1)
            result[:, part, _FIRST_CELL:] = np.hstack([so_far, by_start]) / weight
        result[:, :, _WOMEN] = -np.tensordot(result, totals, 2)[:, None] / weight
        return result.reshape(len(result), -1)


def _group_of(cells: _Cells, study: WindowStudy, parts: Sequence[_Part]) -> StateGroup:
    rules = _Completing(cells.scheme, study.targets[parts[0].target])
    return StateGroup(rules, [(0, part.target) for part in parts], [part.row for part in parts])
