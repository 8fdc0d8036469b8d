"""Indicators that are plain functions of weighted counts, by group and with standard errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, consecutive, ratio, summing
from pplife.exposure.blocks import Block
from pplife.exposure.groups import Groups, thin_warnings
from pplife.exposure.population import Population
from pplife.exposure.windows import Window
from pplife.histories.children import IN_USE
from pplife.histories.records import NEVER, UNKNOWN, Records
from pplife.histories.reporting import SURVEY
from pplife.inference.intervals import Support
from pplife.inference.methods import StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Entry, Totals
from pplife.notes.language import marked
from pplife.notes.phrases import Text
from pplife.notes.record import Note, Subject, note
from pplife.prediction.derivatives import Slopes
from pplife.prediction.targets import WindowStudy
from pplife.results.computed import Context, DataSummary, PointEstimates, index_of
from pplife.results.notes import design_notes
from pplife.tables.differences import derivatives

AT_INTERVIEW = marked("at the interview")
# A child's sex (daughter, son, unknown) and fate (alive, dead, unknown) share one code.
SEXES = FATES = 3
_MIDDLE = 0.4, 0.6  # the quantiles between which the density at a median is taken

Figures = Mapping[tuple[str, str], tuple[Array, Array]]  # by measure and key: values and bases


class Tally(ABC):
    """Some cells that women add to, and the figures that follow from them."""

    name: str  # as a sentence begins
    window: str = AT_INTERVIEW
    n_cells: int

    @abstractmethod
    def entries(self, block: Block) -> Iterator[Entry]: ...

    @abstractmethod
    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        """From (group, cell) weighted `sums` and unweighted `counts`. See `median` for `anchor`."""

    def ages_named(self, key: str) -> range:
        """The ages at the interview that a figure with this key is taken to describe."""
        return range(0)

    def obstacle(self, counts: Array) -> Text | None:
        """Why these data cannot give the figures, judged by the whole sample's (cell,) counts."""
        return None


def with_sex_and_fate(records: Records) -> tuple[Records, list[Note]]:
    sex, died, interval, has_died = (
        records.children.get(name, np.full(len(records.births), UNKNOWN))
        for name in ("sex", "died", "interval", "has_died")
    )
    fate = np.select([has_died != UNKNOWN, died == NEVER, died == UNKNOWN], [has_died, 0, 2], 1)
    codes = np.where(sex == UNKNOWN, 2, sex) + SEXES * (fate + FATES * (interval.clip(-1) + 1))
    return replace(records, children={IN_USE: codes}), []


def mothers_of(block: Block) -> Array:
    return np.repeat(np.arange(len(block.born)), block.parity)


def sex_of(block: Block) -> Array:
    return _codes(block) % SEXES


def fate_of(block: Block) -> Array:
    return _codes(block) // SEXES % FATES


def interval_of(block: Block) -> Array:
    """The completed months since the birth before, where the file counts by the day; else -1."""
    return _codes(block) // (SEXES * FATES) - 1


def _codes(block: Block) -> Array:
    """Of an undated birth, neither is known."""
    return np.where(block.child == UNKNOWN, SEXES * FATES - 1, np.asarray(block.child))


def quantile(cells: Array, share: float) -> Array:
    """(group,) interpolated within the (group, completed unit) cells. The last cell is open."""
    below = ratio(cells.cumsum(axis=1), cells.sum(axis=1, keepdims=True), 0)
    place = (below < share).sum(axis=1).clip(max=cells.shape[1] - 1)
    edges = np.pad(below, ((0, 0), (1, 0)))
    low, high = (edges[np.arange(len(cells)), place + step] for step in (0, 1))
    return np.where(place < cells.shape[1] - 1, place + ratio(share - low, high - low), np.nan)


def median(cells: Array, anchor: Array | None) -> Array:
    """With an `anchor`, its linear approximation about those cells, as Woodruff (1952) has it.

    The exact slope would rest on the one cell that holds the median, and so be erratic.
    """
    if anchor is None:
        return quantile(cells, 0.5)
    centre = quantile(anchor, 0.5)
    low, high = (quantile(anchor, share) for share in _MIDDLE)
    per_share = np.where(np.isnan(high), 2 * (centre - low), high - low) / np.ptp(_MIDDLE)
    inside = np.clip(centre[:, None] - np.arange(cells.shape[1]), 0, 1)
    return centre + per_share * (0.5 - ratio((cells * inside).sum(axis=1), cells.sum(axis=1)))


class Counted(NamedTuple):
    """The figures of some sets of tallies, set after set and group after group."""

    index: pd.DataFrame
    statistic: Statistic
    support: Support
    sums: Array  # (set, group, cell); each set's tallies have consecutive cells
    counts: Array
    left_out: list[Note]
    ages: dict[Subject, range]  # those that each figure names


class _Placed(NamedTuple):
    """A tally, its groups' rows and its cells among the totals, and its unweighted counts."""

    tally: Tally
    rows: slice
    cells: slice
    counts: Array

    def table(self, anchor: Array | None, sums: Array) -> Array:
        """(group, figure) from its own (group, cell) sums."""
        figures = self.tally.figures(sums, self.counts, anchor)
        return np.column_stack([value for value, _ in figures.values()])


def count_by_group(
    population: Population, groups: Groups, sets: Sequence[Sequence[Tally]]
) -> Counted:
    n_cells = max(sum(tally.n_cells for tally in tallies) for tallies in sets)
    entries = [partial(_side_by_side, tallies) for tallies in sets]
    totals = Totals.by_group(population, groups, entries, n_cells)
    placed, left_out, labels, bases, ages = [], [], [], [], {}
    for number, rows in enumerate(consecutive(len(groups.names) for _ in sets)):
        for tally, cells in zip(
            sets[number], consecutive(t.n_cells for t in sets[number]), strict=True
        ):
            counts = totals.counts[rows, cells]
            if reason := tally.obstacle(counts[0]):
                left_out.append(note("indicator-left-out", indicator=tally.name, reason=reason))
            elif figures := tally.figures(totals.sums[rows, cells], counts, None):
                placed.append(_Placed(tally, rows, cells, counts))
                labels += [((tally.window, *name, "none"), list(figures)) for name in groups.names]
                for measure, key in figures:
                    ages[Subject(tally.window, measure=measure, key=key)] = tally.ages_named(key)
                bases.append(np.column_stack([base for _, base in figures.values()]))
    table = [
        np.arange(p.rows.start, p.rows.stop).repeat(b.shape[1])
        for p, b in zip(placed, bases, strict=True)
    ]
    order = np.argsort(np.concatenate(table), kind="stable")
    functions = partial(_values, placed, order), partial(_slopes, placed, order)
    shape = len(sets), len(groups.names), n_cells
    index = index_of(labels).iloc[order].reset_index(drop=True)
    return Counted(
        index,
        Statistic(population, *functions, (), totals),
        Support.of_counts(index.measure, np.concatenate(bases, axis=None)[order]),
        totals.sums.reshape(shape),
        totals.counts.reshape(shape),
        left_out,
        ages,
    )


class _Women(Tally):
    """All the women, each once."""

    name, n_cells = "The women", 1

    def entries(self, block: Block) -> Iterator[Entry]:
        is_last = True if block.woman is None else np.diff(block.woman, append=-1) != 0
        yield Entry(np.flatnonzero(block.interviewed & is_last), 0)

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        return {}


def tallied(
    population: Population,
    names: Sequence[str],
    tallies: Sequence[Tally],
    windows: Sequence[Window],
    errors: StandardErrors,
    method: Note,
) -> PointEstimates:
    """For tallies of the women as they are at the interview."""
    population.require_fixed("This analysis")
    groups = Groups(population, names)
    counted = count_by_group(population, groups, [[_Women(), *tallies]])
    sample = pd.concat(
        groups.distribution(label, counted.counts[0, :, 0], counted.sums[0, :, 0])
        for label in counted.index.window.unique()
    ).reset_index(drop=True)
    notes = [*population.level_warnings(names), *counted.left_out]
    notes += _partly_covered(population, counted)
    context = counted_context(population, groups, sample, windows, errors, method, notes)
    return PointEstimates(counted.index, counted.statistic, context, counted.support)


def _partly_covered(population: Population, counted: Counted) -> list[Note]:
    """The figures that name ages which a survey lacks. In a pool, the other surveys' are whole."""
    notes, groups = [], counted.index[["covariate", "level"]].drop_duplicates().to_numpy()
    for survey, reporting in population.reporting.items():
        span = reporting.age_span
        affected = [
            (c, level) for c, level in groups if c != SURVEY or level == survey or not survey
        ]
        about = [
            figure._replace(covariate=covariate, level=level)
            for figure, ages in counted.ages.items()
            if set(ages) - set(span)
            for covariate, level in affected
        ]
        if about:
            item = note("ages-not-surveyed", first=span[0], last=span[-1], about=about)
            notes.append(item.coming_from(survey) if survey else item)
    return notes


def counted_context(
    population: Population,
    groups: Groups,
    sample: pd.DataFrame,
    windows: Sequence[Window],
    errors: StandardErrors,
    method: Note,
    notes: Sequence[Note],
) -> Context:
    """What every analysis without a model says of its women and its groups."""
    return Context(
        sample=sample,
        ages={},
        method=[method, *design_notes(population)],
        notes=[*groups.notes(sample, errors.method), *notes, *thin_warnings(sample)],
        psus=groups.psus,
        data=DataSummary.of(population, windows),
    )


def _side_by_side(tallies: Sequence[Tally], block: Block) -> Iterator[Entry]:
    for tally, cells in zip(tallies, consecutive(t.n_cells for t in tallies), strict=True):
        for entry in tally.entries(block):
            yield entry._replace(cell=cells.start + entry.cell)


def _values(
    placed: Sequence[_Placed], order: Array, _: Sequence[WindowStudy], sums: Array
) -> Array:
    tables = [one.table(None, sums[one.rows, one.cells]) for one in placed]
    return np.concatenate(tables, axis=None)[order]


def _slopes(
    placed: Sequence[_Placed], order: Array, _: Sequence[WindowStudy], sums: Array
) -> Slopes:
    """Tally by tally, since each one's figures follow from its cells alone."""
    parts, flat = [], np.arange(sums.size).reshape(sums.shape)
    for one in placed:
        own, columns = sums[one.rows, one.cells], flat[one.rows, one.cells].ravel()
        parts.append(derivatives(partial(one.table, own), own) @ summing(columns, sums.size).T)
    return Slopes([], sparse.csr_array(sparse.vstack(parts))[order])
