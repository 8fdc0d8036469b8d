"""Birth intervals counted from histories."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd

from pplife.analyses.intervals.bands import interval_measures, quartiles_among
from pplife.arrays import Array, offsets
from pplife.errors import DataError, require_whole
from pplife.exposure.blocks import Block
from pplife.exposure.coverage import coverage_warnings
from pplife.exposure.groups import Groups, in_groups, thin_warnings
from pplife.exposure.population import Population
from pplife.exposure.windows import Window, months_in
from pplife.histories.records import NEVER
from pplife.inference.methods import StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Totals
from pplife.notes.phrases import Count, Covariate, Level, Listed, listing
from pplife.notes.record import note
from pplife.results.computed import Context, DataSummary, PointEstimates, index_of
from pplife.results.intervals import IntervalTables
from pplife.results.notes import survey_design_note
from pplife.tables.birth_function import INTERVAL_MEASURES, columns_of

START_AGE_NAME = "start_age"
# The cells that end a table, after the counts of `columns_of`.
_WOMEN, _WEIGHT, _ZERO, _PREMARITAL = range(-4, 0)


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
    shape = (len(sets) * len(named), 2 * len(rules.edges) + 1 - _WOMEN)
    entries = partial(_entries, rules, groups.membership, shape, len(named))
    counts = Totals.of(population, entries, shape)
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

    by_set = sums.reshape(len(sets), len(named), -1)
    sample = pd.concat(
        [
            groups.distribution(w, of_set[:, _WOMEN], of_set[:, _WEIGHT], rules.age_groups).assign(
                key=key
            )
            for (w, key), of_set in zip(sets, by_set, strict=True)
        ],
        ignore_index=True,
    )
    labels = pd.DataFrame(
        [(w, *group, key) for w, key in sets for group in named],
        columns=["window", "covariate", "level", "key"],
    )
    present = sums[:, _WOMEN] > 0
    if short := [
        Level(row.covariate, row.level, f"order {row.key}")
        for row in labels[present & np.isnan(values[:, 0])].itertuples()
    ]:
        warnings.append(note("short-follow-up", horizon=rules.horizon, groups=Listed(short, 8)))
    notes = groups.notes(sample, errors.method)
    for cell, what in (
        (_ZERO, "of zero months (twins, or a birth in the month of the marriage)"),
        (_PREMARITAL, "whose first birth came before the marriage"),
    ):
        if count := round(by_set[:, 0, cell].sum()):
            notes.append(note("intervals-left-out", intervals=Count(count, "interval"), which=what))
    method = [note("birth-intervals", horizon=rules.horizon), survey_design_note(population)]
    notes += [note("state-at-interval-start", covariate=Covariate(n)) for n in population.changing]
    notes += [*population.warnings, *of_windows, *thin_warnings(sample), *warnings]
    context = Context(
        sample, {}, method, notes, data=DataSummary.of(population, rules.windows), psus=groups.psus
    )
    index = index_of(
        ((*row[:3], "none"), [(measure, row[3]) for measure in INTERVAL_MEASURES])
        for row in labels.to_numpy()
    )
    columns = columns_of(sums[:, :_WOMEN], rules.edges)
    tables = IntervalTables(labels[present], columns, rules.edges, rules.horizon)
    return PointEstimates(index, statistic, context), tables


def _spells(rules: Rules, block: Block) -> Iterator[tuple[Array, Array, Array]]:
    """For each window and order: the women, and their intervals' first and last dates."""
    births, place = np.append(block.births, NEVER), offsets(block.parity)[:-1]

    def birth(order: int) -> Array:
        return births[np.where(block.parity >= order, place + order - 1, -1)]

    for window, order in product(rules.windows, rules.orders):
        start = birth(order - 1) if order > 1 else block.married
        assert start is not None
        opens, closes = months_in(window, block)
        if window.max_age:
            closes = np.minimum(closes, block.born + 12 * window.max_age)
        woman = np.flatnonzero((start >= opens) & (start < closes))
        yield woman, start[woman], birth(order)[woman]


def _entries(
    rules: Rules, membership: Array, shape: tuple[int, int], n_groups: int, block: Block
) -> tuple[Array, Array, Array]:
    n_bands, n_cells, parts = len(rules.edges), shape[1], []
    last_seen = (
        block.interview if block.stay_end is None else np.minimum(block.interview, block.stay_end)
    )
    for i, (woman, start, end) in enumerate(_spells(rules, block)):
        # Dates x months apart stand for a length of x give or take a month. The band that ends
        # at x leaves them out, and the continuity correction then adds half of them.
        closes = np.searchsorted(rules.edges, end - start, side="right")
        # A band that the interview cuts gives neither births nor exposure: counting its births
        # alone would bias wide bands upwards.
        cut = np.searchsorted(rules.edges, last_seen[woman] - start, side="right")
        cell = np.where(closes < cut, n_bands + closes, np.where(cut < n_bands, cut, 2 * n_bands))
        left_out = (end < start) | ((end == start) & (not rules.keep_twins))
        entry, group = in_groups(membership, block.pattern[woman])
        if rules.start_ages:
            age = np.searchsorted(rules.start_ages, (start - block.born[woman]) // 12, side="right")
            entry = np.r_[entry, np.arange(len(woman))]
            group = np.r_[group, n_groups - len(rules.age_groups) + age]
        who, base, used = woman[entry], (i * n_groups + group) * n_cells, ~left_out[entry]
        kind = np.where(used, _WOMEN, np.where((end < start)[entry], _PREMARITAL, _ZERO))
        parts += [
            (who, base + n_cells + kind, np.ones(len(who))),
            (who[used], base[used] + n_cells + _WEIGHT, block.weight[who[used]]),
            (who[used], (base + cell[entry])[used], block.weight[who[used]]),
        ]
    who, flat, value = map(np.concatenate, zip(*parts, strict=True))
    return who, flat, value
