"""`direct_rates`: births over exposure, as survey reports give them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.tallies import Figures, Tally, count_by_group, counted_context, mothers_of
from pplife.arrays import Array, rank_in_run, ratio, runs
from pplife.errors import DataError, require_one_of, require_whole
from pplife.exposure.ages import Ages, ages_seen, covariate_notes, women_by_age
from pplife.exposure.blocks import Block
from pplife.exposure.coverage import coverage_warnings
from pplife.exposure.groups import Groups, group_names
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
from pplife.inference.totals import Entry
from pplife.measures import NOTICEABLE_SHARE
from pplife.notes.phrases import TOTAL, Level, Listed, Option, Phrase
from pplife.notes.record import Note, Subject, note
from pplife.parallel import workers
from pplife.readers.parts import has_marriage
from pplife.results.computed import PointEstimates
from pplife.results.periods import FertilityEstimates
from pplife.transitions import FIRST_AGE, age_groups, order_labels

# A table's cells: the women and their dates; then, each by age group, the years lived and the
# births of each order.
_WOMEN, _MONTH, _FIRST_CELL = range(3)
# Years by which the mean age in a group lies below its middle, if the group is truncated. A young
# population gives about 0.1, and chance gives one woman up to the second.
_EARLY, _CHANCE_IN_AGES = 0.4, 4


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
    options = Options("direct_rates", StandardErrors(se, replicates, seed), missing, n_jobs)
    windows = as_windows(window)
    require_whole("open_parity", open_parity, 1, 30)
    imputations = imputations_of(histories)
    require_one_of("marital", marital, [True, False])
    if marital and not has_marriage(imputations[0]):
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
    by_window, groups = ages_seen(population, windows), Groups(population, names)
    truncated = population.truncation is not None and population.truncation.certain
    tallies = [
        RatesByAge(
            window,
            age_limits([window], [women_by_age(population, window, ages)])[0],
            order_labels(open_parity),
            marital,
            not truncated,
        )
        for window, ages in zip(windows, by_window, strict=True)
    ]
    counted = count_by_group(population, groups, [[tally] for tally in tallies])
    samples, dates, notes = [], {}, population.level_warnings(names)
    for tally, ages, sums, counts in zip(
        tallies, by_window, counted.sums, counted.counts, strict=True
    ):
        window = tally.period
        samples.append(groups.distribution(window.label, counts[:, _WOMEN], sums[:, _WOMEN]))
        if not isinstance(window, Cohort):
            dates[window.label] = mean_date(sums[0, _MONTH], sums[0, _WOMEN])
        notes += coverage_warnings(population, window, needs_parity=False)
        notes += unseen_ages(window, ages[TOTAL].seen[0], tally.max_age)
        notes += covariate_notes(population, window, ages, names, tally.max_age)
        notes += _truncation(tally, ages, groups, sums)
        holes = (tally.by_age(sums)[:, 0] == 0).any(axis=1) & (counts[:, _WOMEN] > 0)
        if lacking := [Level(*groups.names[g]) for g in np.flatnonzero(holes)]:
            notes.append(note("no-exposure", window=window.label, groups=Listed(lacking, 8)))
    sample = pd.concat(samples, ignore_index=True)
    method = note("marital-rates" if marital else "conventional-rates")
    context = replace(
        counted_context(population, groups, sample, windows, errors, method, notes),
        ages={tally.window: (FIRST_AGE, tally.max_age) for tally in tallies},
        dates=dates,
        variant="marital" if marital else "conventional",
    )
    # An order's TFR is like a share of as many women as its thinnest group has at each age.
    support, index = counted.support, counted.index
    by_order = (index.measure == "tfr") & (index.key != "all")
    support = support._replace(trials=np.where(by_order, support.bases / 5, support.trials))
    return PointEstimates(index, counted.statistic, context, support)


def _truncation(
    tally: RatesByAge, ages: Mapping[str, Ages], groups: Groups, sums: Array
) -> list[Note]:
    """Where the years lived in the last age group lie early in it, in the sample or in a level.

    Rates fall with age there. The sums over ages are marked too, if that fall would move them.
    """
    *_, (label, last) = tally.ages.items()
    cells = tally.by_age(sums)
    rates, about = ratio(cells[:, 1:].sum(axis=1), cells[:, 0]), []
    middle, whole_sample = (last[0] + last[-1]) / 2, False
    for (covariate, level), of_group in zip(groups.names, rates, strict=True):
        row = ages[covariate].place[level]
        years, women = ages[covariate].years[row, last], ages[covariate].seen[row, last].max()
        early = middle - ratio(years @ last, years.sum(), middle)
        if (
            early > max(_EARLY, _CHANCE_IN_AGES / np.sqrt(women + 1) * (covariate != TOTAL))
            or whole_sample
        ):
            whole_sample |= covariate == TOTAL
            keys = [("asfr", label)]
            keys += [("asfr_by_order", _of_order(label, order)) for order in tally.orders]
            if (
                len(of_group) > 1
                and early * (of_group[-2] - of_group[-1]) > NOTICEABLE_SHARE * 5 * of_group.sum()
            ):
                keys += [("tfr", "all"), ("mac", "all")]
            about += [Subject(tally.window, covariate, level, None, *key) for key in keys]
    return [note("truncated-ages", ages=label, about=about)] if about else []


def _of_order(ages: str, order: str) -> str:
    return f"{ages}, order {order}"


class RatesByAge(Tally):
    name = "The conventional rates"

    def __init__(
        self, period: Window, max_age: int, orders: list[str], marital: bool, orders_known: bool
    ) -> None:
        self.period, self.window, self.max_age = period, period.label, max_age
        self.orders, self._marital, self._orders_known = orders, marital, orders_known
        self.ages = age_groups(FIRST_AGE, max_age)
        self.n_cells = _FIRST_CELL + len(self.ages) * (1 + len(orders))

    def entries(self, block: Block) -> Iterator[Entry]:
        low, high = months_of_age(self.period, block, self.max_age, FIRST_AGE)
        if self._marital and block.married is not None:
            low = np.maximum(low, block.married - block.born)
        seen = np.flatnonzero(high > low)
        part = block.part_of_woman(low, high)[seen]
        yield Entry(seen, _WOMEN, part)
        yield Entry(seen, _MONTH, part * np.add(*months_in(self.period, block))[seen] / 2)

        first, last = ((months[seen] - 12 * FIRST_AGE) // 60 for months in (low, high - 1))
        woman, group = np.repeat(seen, last - first + 1), runs(first, last - first + 1)
        edge = 12 * FIRST_AGE + 60 * group
        years = (np.minimum(high[woman], edge + 60) - np.maximum(low[woman], edge)) / 12
        yield Entry(woman, _FIRST_CELL + group, years)

        mother = mothers_of(block)
        age = block.births - block.born[mother]
        order = np.minimum(rank_in_run(block.parity) + 1, len(self.orders))
        born = (age >= low[mother]) & (age < high[mother])
        cell = _FIRST_CELL + len(self.ages) * order + (age - 12 * FIRST_AGE) // 60
        yield Entry(mother[born], cell[born])

    def by_age(self, cells: Array) -> Array:
        """(group, the years and then each order's births, age group)"""
        return cells[:, _FIRST_CELL : self.n_cells].reshape(len(cells), -1, len(self.ages))

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        exposure, by_order = np.split(self.by_age(sums), [1], axis=1)
        births = np.hstack([by_order.sum(axis=1, keepdims=True), by_order])  # of all orders first
        if not self._orders_known:
            births[:, 1:] = np.nan
        rates, widths = ratio(births, exposure), np.array([*map(len, self.ages.values())])
        tfr = rates @ widths
        mac = ratio(rates @ (widths * (FIRST_AGE + 5 * np.arange(len(widths)) + widths / 2)), tfr)
        births, exposure = (np.where(exposure > 0, x, np.nan) for x in (births, exposure))
        years, no_base = self.by_age(counts)[:, 0], np.full(len(sums), np.nan)
        # A TFR rests on its thinnest age group, but for the oldest, which adds next to nothing.
        thinnest = years[:, :-1].min(axis=1, initial=np.inf)
        orders, ages = list(enumerate(["all", *self.orders])), list(enumerate(self.ages))
        figures = {("tfr", key): (tfr[:, i], thinnest) for i, key in orders}
        figures |= {("mac", key): (mac[:, i], no_base) for i, key in orders}
        figures |= {("asfr", key): (rates[:, 0, j], years[:, j]) for j, key in ages}
        for name, cells in ("births", births[:, 0]), ("exposure", exposure[:, 0]):
            whole = np.where(sums[:, _WOMEN] > 0, np.nansum(cells, axis=1), np.nan)
            figures[name, "all"] = whole, no_base
            figures |= {(name, key): (cells[:, j], no_base) for j, key in ages}
        both = [(i, j, _of_order(age, order)) for i, order in orders[1:] for j, age in ages]
        figures |= {("asfr_by_order", key): (rates[:, i, j], years[:, j]) for i, j, key in both}
        return figures | {
            ("births_by_order", key): (births[:, i, j], no_base) for i, j, key in both
        }
