"""`complete_cohorts`: where today's younger women end up if a window's probabilities hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import Prepared, Question, prepare_each
from pplife.arrays import Array, in_columns, rank_in_run, ratio
from pplife.errors import DataError
from pplife.exposure.groups import Group, in_groups, thin_warnings
from pplife.exposure.population import Block, Missing
from pplife.exposure.trials import event_ages
from pplife.exposure.windows import Cohort, Window, as_windows
from pplife.histories.records import NEVER
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.statistic import ModelSlope, Slopes, Statistic
from pplife.inference.targets import Batch, Predicted, Study, batches_of, table_at
from pplife.inference.totals import Totals
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.results.change import Completion
from pplife.results.computed import Stated, index_of
from pplife.spec import Spec
from pplife.tables.chain import folded
from pplife.tables.measures import measures_of
from pplife.tables.states import BY_AGE, Carried, Moves
from pplife.transitions import START_AGE, Scheme
from pplife.wording import PRINT_HISTORIES, TOTAL, Phrase, analysis_named, listing

_WOMEN, _WEIGHT, _FIRST_CELL = range(3)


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
        Each level is completed at that level's probabilities.
    cohort
        One `Cohort` or a list; by default the women aged 20-24 to 35-39. Its `max_age` is the age
        to complete it to, and by default the oldest that the window observes.
    window
        Whose probabilities hold. By default the five years before the interview.
    histories, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`.
    """
    options = Options(StandardErrors(se, replicates, seed), missing, n_jobs, fit_check)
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
        prepared = prepare_each(imputations, question, [fitted], options)
        parts = [_completed(imputation, cohorts) for imputation in prepared]
    settings = {"cohort": [given.label for given in cohorts], "window": windows[0].label}
    return Completion(options.computed(parts, imputations[0], settings | dict(question.settings)))


@dataclass(frozen=True)
class _Cells:
    """A table's totals: its women, their weight, their events so far, and their next trials."""

    scheme: Scheme  # with a step for every round of the models

    @property
    def size(self) -> int:
        return _FIRST_CELL + self.scheme.n_steps * self.scheme.n_ages * (2 + self.scheme.n_ages)

    def split(self, row: Array) -> tuple[Array, Array]:
        """Per woman: the (2, step, year) counts, and the (step, 1, A, a) trials that come next."""
        steps, n = self.scheme.n_steps, self.scheme.n_ages
        counts, start = np.split(ratio(row[_FIRST_CELL:], row[_WEIGHT], 0), [2 * steps * n])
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


def _entries(
    cells: _Cells, cohorts: Sequence[Window], levels: Array, n_groups: int, block: Block
) -> tuple[Array, Array, Array]:
    parts = []
    for number, cohort in enumerate(cohorts):
        start, stop = cohort._months(block.born, block.interview)
        rows = np.flatnonzero(stop > start)
        members, everyone = block.take(rows), np.arange(len(rows))
        woman, cell, value = cells.entries(members)
        for who, where, amount in (
            (everyone, _WOMEN, members.interviewed),
            (everyone, _WEIGHT, members.weight),
            (woman, cell, value * members.weight[woman]),
        ):
            entry, group = in_groups(levels, members.pattern[who])
            place = number, group, np.broadcast_to(where, who.shape)[entry]
            flat = np.ravel_multi_index(place, (len(cohorts), n_groups, cells.size))
            parts.append((rows[who[entry]], flat, amount[entry]))
    woman, flat, value = map(np.concatenate, zip(*parts, strict=True))
    return woman, flat, value


def _completed(prepared: Prepared, cohorts: Sequence[Window]) -> Stated:
    study, levels, fitted = prepared.studies[0], prepared.levels, prepared.context
    scheme, n_groups = study.targets[0].scheme, len(levels.names)
    cells = _Cells(reduce(lambda longest, model: model.walked(longest), study.models, scheme))
    population = study.sample.population
    entries = partial(_entries, cells, cohorts, levels.membership, n_groups)
    so_far = Totals.of(population, entries, (len(cohorts) * n_groups, cells.size))
    sums = so_far.sums
    targets = {group[1:3]: i for i, group in enumerate(prepared.groups)}
    tables, cautions, samples = [], {}, []
    for number, cohort in enumerate(cohorts):
        cohort_sums = sums[number * n_groups : (number + 1) * n_groups]
        if not cohort_sums[0, _WOMEN]:
            raise DataError(
                f"No woman is in the cohort {cohort.label!r}.",
                Phrase("See the ages in {}.", PRINT_HISTORIES),
            )
        if not cells.split(cohort_sums[0])[1].any():
            raise DataError(
                f"The cohort {cohort.label!r} has nothing left to complete: all its women have "
                f"reached age {scheme.max_age}.",
                "Use compare with this cohort as its window.",
            )
        samples.append(
            levels.distribution(cohort.label, cohort_sums[:, _WOMEN], cohort_sums[:, _WEIGHT])
        )
        for i, name in enumerate(levels.names):
            if cohort_sums[i, _WOMEN] and name in targets:
                tables.append((number * n_groups + i, targets[name]))
                cautions[Group(cohort.label, *name, "none")] = fitted.cautions[
                    prepared.groups[targets[name]]
                ]
    function, slopes = partial(_values, cells, tables), partial(_slopes, cells, tables)
    statistic = Statistic(population, function, slopes, [study], so_far)

    keys = [*measures_of(scheme).keys, ("observed", "all"), ("projected", "all")]
    index, sample = (
        index_of((group, keys) for group in cautions),
        pd.concat(samples, ignore_index=True),
    )
    by_table = statistic.values.reshape(len(tables), -1)
    shares = [
        f"{row[-1] / row[0]:.0%} ({group.window})"
        for group, row in zip(cautions, by_table, strict=True)
        if group.covariate == TOTAL
    ]
    method = note(
        "scenario", window=study.sample.exposure.window.label, shares=listing(shares, 9), about=()
    )
    of_window = [item for item in fitted.notes if item.code != "thin-group"]
    context = replace(
        fitted,
        sample=sample,
        ages={cohort.label: (START_AGE, scheme.max_age) for cohort in cohorts},
        method=[method, *fitted.method],
        notes=of_window + thin_warnings(sample),
        dates={},
        variant="completed",
        cautions=cautions,
    )
    return Stated(index, statistic, context)


def _project(cells: _Cells, table: Predicted, row: Array) -> tuple[Batch, Carried, Array, Array]:
    """The tables, and the counts so far and to come on the target's scheme."""
    scheme, (so_far, start) = cells.scheme, cells.split(row)
    batch = next(batches_of(*table, scheme))
    stay = Moves.none(scheme.n_steps, 1, scheme.n_ages)
    carried = Carried(batch.probabilities[:, :, None], scheme.open, start, stay, None)
    so_far, to_come = (
        folded(counts, table[1].scheme, axis=1)
        for counts in (so_far, carried.flows[0, BY_AGE:, :, 0])
    )
    return batch, carried, so_far, to_come


def _values(
    cells: _Cells, tables: Sequence[tuple[int, int]], studies: Sequence[Study], sums: Array
) -> Array:
    values = []
    for row, number in tables:
        model, target = table_at(studies, (0, number))
        so_far, to_come = _project(cells, (model, target), sums[row])[2:]
        births = [counts[0, int(target.scheme.marriage) :].sum() for counts in (so_far, to_come)]
        values += [target.values(so_far + to_come), np.array(births)]
    return np.concatenate(values)


def _slopes(
    cells: _Cells, tables: Sequence[tuple[int, int]], studies: Sequence[Study], sums: Array
) -> Slopes:
    by_model, by_total = [], []
    for place, (row, number) in enumerate(tables):
        model, target = table_at(studies, (0, number))
        batch, carried, so_far, to_come = _project(cells, (model, target), sums[row])
        gradient = measures_of(target.scheme).gradient(so_far + to_come).reshape(-1, *so_far.shape)
        gradient = gradient.take(np.arange(cells.scheme.n_steps), axis=2, mode="clip")
        births, none = gradient[:1], np.zeros_like(gradient[:1])  # the first measure is the TFR
        by_counts, by_flows = (
            np.concatenate([gradient, *parts]) for parts in ((births, none), (none, births))
        )
        weights = np.pad(by_flows, ((0, 0), (1, 0), (0, 0), (0, 0)))[:, :, :, None]
        slopes = carried.slopes(weights, np.ones(1))
        size, used = len(weights), np.flatnonzero(sums[row, _FIRST_CELL:])
        by_cell = np.hstack([by_counts.reshape(size, -1), slopes.by_start.reshape(size, -1)])[
            :, used
        ]
        by_weight = -by_cell @ sums[row, _FIRST_CELL + used] / sums[row, _WEIGHT]
        columns = row * cells.size + np.r_[_WEIGHT, _FIRST_CELL + used]
        by_sum = np.column_stack([by_weight, by_cell]) / sums[row, _WEIGHT]
        by_total.append(in_columns(by_sum, columns, sums.size))
        by_coefficient = batch.by_coefficient(slopes.by_probability[:, :, :, 0])
        by_model.append(ModelSlope(place * size, (0, number), by_coefficient))
    return Slopes(by_model, sparse.vstack(by_total))
