"""Birth intervals counted from histories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd

from pplife.analyses.intervals.bands import interval_measures, quartiles_among
from pplife.analyses.tallies import counted_context
from pplife.arrays import Array
from pplife.errors import DataError, require_whole
from pplife.exposure.blocks import Block
from pplife.exposure.coverage import coverage_warnings
from pplife.exposure.groups import Groups
from pplife.exposure.population import Population
from pplife.exposure.vague_dates import vague_interval_notes
from pplife.exposure.windows import Window, months_in
from pplife.histories.records import NEVER
from pplife.inference.intervals import Support
from pplife.inference.methods import StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Entry, Totals
from pplife.notes.phrases import Count, Covariate, Level, Listed, listing
from pplife.notes.record import note
from pplife.results.computed import PointEstimates, index_of
from pplife.results.intervals import IntervalTables
from pplife.tables.birth_function import INTERVAL_MEASURES, columns_of

START_AGE_NAME = "start_age"
# The intervals that are left out end a table, after the counts of `columns_of`.
_ZERO, _PREMARITAL = -2, -1


@dataclass(frozen=True)
class Rules:
    windows: Sequence[Window]
    orders: Sequence[int]
    edges: Array
    horizon: int
    start_ages: tuple[int, ...]
    keep_twins: bool

    def __post_init__(self) -> None:
        for before, age in pairwise([9, *self.start_ages]):
            require_whole("start_ages", age, before + 1, 60, "Since they must rise, the age")

    @property
    def n_cells(self) -> int:
        return 2 * len(self.edges) + 1 - _ZERO

    @property
    def age_groups(self) -> list[tuple[str, str]]:
        ages = self.start_ages
        middle = [f"{low}-{high - 1}" for low, high in pairwise(ages)]
        levels = [f"under {ages[0]}", *middle, f"{ages[-1]}+"] if ages else []
        return [(START_AGE_NAME, level) for level in levels]


def from_population(
    population: Population, names: list[str], rules: Rules, errors: StandardErrors
) -> tuple[PointEstimates, IntervalTables]:
    if rules.start_ages and START_AGE_NAME in names:
        raise DataError(f"start_ages= makes the covariate {START_AGE_NAME!r}.", "Rename yours.")
    of_windows = [text for w in rules.windows for text in coverage_warnings(population, w, True)]
    groups = Groups(population, names)
    named = [*groups.names, *rules.age_groups]
    sets = list(product((w.label for w in rules.windows), map(str, rules.orders)))
    entries = [
        partial(_intervals, rules, window, order, len(groups.names))
        for window, order in product(rules.windows, rules.orders)
    ]
    counts = Totals.by_group(population, groups, entries, rules.n_cells, len(rules.age_groups))
    function = partial(interval_measures, rules.edges, rules.horizon)
    sums, values = counts.sums, function(counts.sums)
    if np.isnan(values[:, 0]).all():
        raise DataError(
            f"No interval to order {listing(rules.orders)} that began in the window is followed "
            f"for {rules.horizon} months.",
            "Use a longer window, a lower order or a lower horizon.",
        )
    statistic = Statistic.of_totals(population, counts, function)
    statistic, warnings = replace(statistic, not_smooth=quartiles_among(values.size)), []

    women, weight = (x[:, :_ZERO].sum(axis=1).reshape(len(sets), -1) for x in (counts.counts, sums))
    sample = pd.concat(
        [
            groups.distribution(window, women[i], weight[i], rules.age_groups).assign(key=key)
            for i, (window, key) in enumerate(sets)
        ],
        ignore_index=True,
    )
    labels = pd.DataFrame(
        [(w, *group, key) for w, key in sets for group in named],
        columns=["window", "covariate", "level", "key"],
    )
    present = women.ravel() > 0
    if short := [
        Level(row.covariate, row.level, f"order {row.key}")
        for row in labels[present & np.isnan(values[:, 0])].itertuples()
    ]:
        warnings.append(note("short-follow-up", horizon=rules.horizon, groups=Listed(short, 8)))
    notes = []
    for cell, what in (
        (_ZERO, "of zero months (twins, or a birth in the month of the marriage)"),
        (_PREMARITAL, "whose first birth came before the marriage"),
    ):
        if count := round(counts.counts[:: len(named), cell].sum()):
            notes.append(note("intervals-left-out", intervals=Count(count, "interval"), which=what))
    method = note("birth-intervals", horizon=rules.horizon)
    notes += [note("state-at-interval-start", covariate=Covariate(n)) for n in population.changing]
    events = ["births", "married"] if 1 in rules.orders else ["births"]
    notes += vague_interval_notes(population, events, INTERVAL_MEASURES, INTERVAL_MEASURES[1:])
    notes += [*population.warnings, *of_windows, *warnings]
    context = counted_context(population, groups, sample, rules.windows, errors, method, notes)
    index = index_of(
        ((*row[:3], "none"), [(measure, row[3]) for measure in INTERVAL_MEASURES])
        for row in labels.to_numpy()
    )
    columns = columns_of(sums[:, :_ZERO], rules.edges)
    tables = IntervalTables(labels[present], columns, rules.edges, rules.horizon)
    trials = np.where(index.measure == "quintum", women.repeat(values.shape[1]), np.nan)
    support = Support.unknown(len(index))._replace(trials=trials)
    return PointEstimates(index, statistic, context, support), tables


def _intervals(
    rules: Rules, window: Window, order: int, n_groups: int, block: Block
) -> list[Entry]:
    """Those that began in the window. The groups by starting age follow `n_groups` others."""
    births, n_bands = np.append(block.births, NEVER), len(rules.edges)

    def birth(order: int) -> Array:
        return births[np.where(block.parity >= order, block.first_birth + order - 1, -1)]

    start = birth(order - 1) if order > 1 else block.married
    assert start is not None
    opens, closes = months_in(window, block)
    if window.max_age:
        closes = np.minimum(closes, block.born + 12 * window.max_age)
    woman = np.flatnonzero((start >= opens) & (start < closes))
    start, end = start[woman], birth(order)[woman]
    last_seen = np.minimum(block.interview, NEVER if block.stay_end is None else block.stay_end)
    # Dates x months apart stand for a length of x give or take a month. The band that ends
    # at x leaves them out, and the continuity correction then adds half of them.
    band = np.searchsorted(rules.edges, end - start, side="right")
    # A band that the interview cuts gives neither births nor exposure: counting its births
    # alone would bias wide bands upwards.
    cut = np.searchsorted(rules.edges, last_seen[woman] - start, side="right")
    cell = np.where(band < cut, n_bands + band, np.where(cut < n_bands, cut, 2 * n_bands))
    cell[(end == start) & (not rules.keep_twins)] = rules.n_cells + _ZERO
    cell[end < start] = rules.n_cells + _PREMARITAL
    age = np.searchsorted(rules.start_ages, (start - block.born[woman]) // 12, side="right")
    return [Entry(woman, cell, also_in=n_groups + age if rules.start_ages else None)]
