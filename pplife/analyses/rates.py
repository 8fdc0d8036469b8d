"""`direct_rates`: births over exposure, as survey reports give them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.arrays import Array, rank_in_run, ratio, runs
from pplife.errors import DataError, require_one_of, require_whole
from pplife.exposure.ages import ages_seen, covariate_notes, women_by_age
from pplife.exposure.blocks import Block
from pplife.exposure.coverage import coverage_warnings
from pplife.exposure.groups import Groups, group_names, in_groups, thin_warnings
from pplife.exposure.population import Missing, Population
from pplife.exposure.windows import (
    Cohort,
    Window,
    Windows,
    age_limits,
    as_windows,
    mean_date,
    months_in,
    months_of_age,
    unseen_ages,
)
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Totals
from pplife.notes.phrases import TOTAL, Level, Listed, Option, Phrase
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.results.computed import Context, DataSummary, PointEstimates, index_of
from pplife.results.notes import survey_design_note
from pplife.results.periods import FertilityEstimates
from pplife.transitions import age_groups, order_labels

FIRST_AGE = 15
# A table's cells: these three; then, each by age group, unweighted years, weighted years, and the
# births of each order.
_WOMEN, _WEIGHT, _MONTH, _FIRST_CELL = range(4)


def direct_rates(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    window: Windows = None,
    open_parity: int = 4,
    marital: bool = False,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
) -> FertilityEstimates:
    """Conventional rates in five-year age groups from age 15, with no model.

    The measures are ``tfr`` and ``mac`` (by "all" and birth order), ``asfr``, ``exposure``
    (weighted years) and ``births`` (weighted), and ``asfr_by_order`` and ``births_by_order``.
    Each window runs to its own age limit, as in survey reports.

    Parameters
    ----------
    open_parity
        Births to women of this parity or more are pooled: 4 gives the orders 1 to 4 and "5+".
    marital
        Count only the births and the years from each woman's first marriage or union on. ``tfr``
        is then the sum of the marital rates: the children of a woman married at 15.
    histories, by, window, se, replicates, seed, missing, n_jobs
        As for `compare`.
    """
    options = Options(StandardErrors(se, replicates, seed), missing, n_jobs)
    windows = as_windows(window)
    require_whole("open_parity", open_parity, 1, 30)
    imputations = imputations_of(histories)
    require_one_of("marital", marital, [True, False])
    if marital and not imputations[0]._has_marriage:
        raise DataError(
            "Marital rates need dates of first marriage, and these histories have none.",
            Phrase(
                "Include them in the file (v509 in a DHS recode), or leave out {}.",
                Option("marital"),
            ),
        )
    names = group_names(by, imputations[0].covariates)
    with workers(n_jobs):
        populations = (options.population(h, names, names) for h in imputations)
        parts = [
            _rates(p, names, windows, open_parity, marital, options.errors) for p in populations
        ]
    settings = {
        "by": names,
        "window": [w.label for w in windows],
        "open_parity": open_parity,
        "marital": marital,
    }
    return FertilityEstimates(options.computed(parts, imputations[0], settings))


def _rates(
    population: Population,
    names: list[str],
    windows: list[Window],
    open_parity: int,
    marital: bool,
    errors: StandardErrors,
) -> PointEstimates:
    by_window = ages_seen(population, windows)
    seen = [ages[TOTAL].seen[0] for ages in by_window]
    limits = {
        w: age_limits([w], [women_by_age(population, w, ages)])[0]
        for w, ages in zip(windows, by_window, strict=True)
    }
    groups = Groups(population, names)
    n_groups, n_ages = len(groups.names), len(age_groups(FIRST_AGE, max(limits.values())))
    shape = (len(windows) * n_groups, _FIRST_CELL + n_ages * (open_parity + 3))
    entries = partial(_entries, marital, limits, groups.membership, shape, n_ages)
    births_and_years = Totals.of(population, entries, shape)
    sums = births_and_years.sums

    widths = np.zeros((len(windows), n_groups, n_ages))
    tables, samples, dates, warnings = [], [], {}, population.level_warnings(names)
    for i, (window, limit) in enumerate(limits.items()):
        ages, of_window = age_groups(FIRST_AGE, limit), sums[i * n_groups : (i + 1) * n_groups]
        widths[i, :, : len(ages)] = [len(group) for group in ages.values()]
        unobserved = ["" for _ in range(len(ages), n_ages)]
        keys = _keys([*ages, *unobserved], order_labels(open_parity))
        tables += [((window.label, *group, "none"), keys) for group in groups.names]
        samples.append(
            groups.distribution(window.label, of_window[:, _WOMEN], of_window[:, _WEIGHT])
        )
        if not isinstance(window, Cohort):
            dates[window.label] = mean_date(of_window[0, _MONTH], of_window[0, _WEIGHT])
        warnings += coverage_warnings(population, window, needs_parity=False)
        warnings += unseen_ages(window, seen[i], limit)
        warnings += covariate_notes(population, window, by_window[i], names, limit)
        holes = (of_window[:, _FIRST_CELL + n_ages :][:, : len(ages)] == 0).any(axis=1) & (
            of_window[:, _WOMEN] > 0
        )
        if lacking := [Level(*groups.names[g]) for g in np.flatnonzero(holes)]:
            warnings.append(note("no-exposure", window=window.label, groups=Listed(lacking, 8)))
    truncated = population.truncation is not None and population.truncation.certain
    function = partial(_measures, widths.reshape(-1, n_ages), not truncated)
    sample = pd.concat(samples, ignore_index=True)
    context = Context(
        sample=sample,
        ages={window.label: (FIRST_AGE, limit) for window, limit in limits.items()},
        method=[
            note("marital-rates" if marital else "conventional-rates"),
            survey_design_note(population),
        ],
        notes=groups.notes(sample, errors.method) + warnings + thin_warnings(sample),
        dates=dates,
        psus=groups.psus,
        data=DataSummary.of(population, windows),
        variant="marital" if marital else "conventional",
    )
    statistic = Statistic.of_totals(population, births_and_years, function)
    years = np.where(widths.reshape(-1, n_ages) > 0, sums[:, _FIRST_CELL:][:, :n_ages], np.nan)
    return PointEstimates(index_of(tables), statistic, context, _bases(years, open_parity + 1))


def _bases(years: Array, n_orders: int) -> Array:
    """In the order of `_keys`, from (table, age group) unweighted woman-years.

    A TFR rests on its thinnest age group, but for the oldest, which adds next to nothing.
    """
    n_tables, n_ages = years.shape
    younger = np.where(np.isnan(years[:, 1:]), np.inf, years[:, :-1]).min(axis=1, initial=np.inf)

    def none(width: int) -> Array:
        return np.full((n_tables, width), np.nan)

    columns = [np.tile(younger[:, None], n_orders + 1), none(n_orders + 1), years]
    columns += [none(2 * (n_ages + 1)), np.tile(years, n_orders), none(n_ages * n_orders)]
    return np.hstack(columns).ravel()


def _entries(
    marital: bool,
    limits: dict[Window, int],
    membership: Array,
    shape: tuple[int, int],
    n_ages: int,
    block: Block,
) -> tuple[Array, Array, Array]:
    n_groups, open_parity = shape[0] // len(limits), (shape[1] - _FIRST_CELL) // n_ages - 3
    mother = np.repeat(np.arange(len(block.born)), block.parity)
    age = block.births - block.born[mother]
    order = np.minimum(rank_in_run(block.parity), open_parity)
    parts = []
    for i, (window, limit) in enumerate(limits.items()):
        low, high = months_of_age(window, block, limit, FIRST_AGE)
        if marital and block.married is not None:
            low = np.maximum(low, block.married - block.born)
        seen = np.flatnonzero(high > low)
        first, last = ((months[seen] - 12 * FIRST_AGE) // 60 for months in (low, high - 1))
        woman, group = np.repeat(seen, last - first + 1), runs(first, last - first + 1)
        edge = 12 * FIRST_AGE + 60 * group
        years = (np.minimum(high[woman], edge + 60) - np.maximum(low[woman], edge)) / 12
        born = np.flatnonzero((age >= low[mother]) & (age < high[mother]))
        birth_cell = n_ages * (2 + order[born]) + (age[born] - 12 * FIRST_AGE) // 60
        middle = np.add(*months_in(window, block))[seen] / 2
        part = block.part_of_woman(low, high)[seen]
        for who, cell, value in (
            (seen, _WOMEN, part * block.interviewed[seen]),
            (seen, _WEIGHT, part * block.weight[seen]),
            (seen, _MONTH, part * block.weight[seen] * middle),
            (woman, _FIRST_CELL + group, block.interviewed[woman] * years),
            (woman, _FIRST_CELL + n_ages + group, block.weight[woman] * years),
            (mother[born], _FIRST_CELL + birth_cell, block.weight[mother[born]]),
        ):
            entry, table = in_groups(membership, block.pattern[who])
            where = i, table, np.broadcast_to(cell, who.shape)[entry]
            flat = np.ravel_multi_index(where, (len(limits), n_groups, shape[1]))
            parts.append((who[entry], flat, value[entry]))
    who, flat, value = map(np.concatenate, zip(*parts, strict=True))
    return who, flat, value


def _keys(ages: list[str], orders: list[str]) -> list[tuple[str, str]]:
    both = [f"{age}, order {order}" for order in orders for age in ages]
    measures = {
        "tfr": ["all", *orders],
        "mac": ["all", *orders],
        "asfr": ages,
        "births": ["all", *ages],
        "exposure": ["all", *ages],
        "asfr_by_order": both,
        "births_by_order": both,
    }
    return [(measure, key) for measure, keys in measures.items() for key in keys]


def _measures(widths: Array, orders_known: bool, sums: Array) -> Array:
    """(table, measure) in the order of `_keys`. `widths` is 0 beyond a table's age limit."""
    n_tables, n_ages = widths.shape
    cells = sums[:, _FIRST_CELL + n_ages :].reshape(n_tables, -1, n_ages).copy()
    exposure = cells[:, :1].copy()
    cells[:, 0] = cells[:, 1:].sum(axis=1)  # now births: of all orders, then of each
    if not orders_known:
        cells[:, 1:] = np.nan
    rates = ratio(cells, exposure)
    children = np.where(widths[:, None] > 0, rates * widths[:, None], 0)
    middles = FIRST_AGE + 5 * np.arange(n_ages) + widths / 2
    tfr = children.sum(axis=2)
    births, exposure = (np.where(exposure > 0, x, np.nan) for x in (cells, exposure))
    columns = [tfr, ratio((children * middles[:, None]).sum(axis=2), tfr), rates[:, 0]]
    for counts in (births[:, 0], exposure[:, 0]):
        columns += [np.nansum(counts, axis=1, keepdims=True), counts]
    columns += [x[:, 1:].reshape(n_tables, -1) for x in (rates, births)]
    return np.where(sums[:, [_WEIGHT]] > 0, np.hstack(columns), np.nan)
