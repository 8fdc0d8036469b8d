"""Indicators that are plain functions of weighted counts, by group and with standard errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array, consecutive, ratio
from pplife.exposure.blocks import Block
from pplife.exposure.groups import Groups, in_groups, thin_warnings
from pplife.exposure.population import Population
from pplife.exposure.windows import Window
from pplife.histories.children import IN_USE
from pplife.histories.records import NEVER, UNKNOWN, Records
from pplife.inference.methods import StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Totals
from pplife.notes.phrases import Text
from pplife.notes.record import Note, note
from pplife.prediction.derivatives import Slopes
from pplife.prediction.targets import WindowStudy
from pplife.results.computed import Context, DataSummary, PointEstimates, index_of
from pplife.results.notes import survey_design_note
from pplife.tables.differences import derivatives

AT_INTERVIEW = "at the interview"
# A child's sex (daughter, son, unknown) and fate (alive, dead, unknown) share one code.
SEXES = FATES = 3
_MIDDLE = 0.4, 0.6  # the quantiles between which the density at a median is taken

Entry = tuple[Array, Array | int, Array | float]  # women, their cells, and what each adds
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

    def obstacle(self, counts: Array) -> Text | None:
        """Why these data cannot give the figures, judged by the whole sample's (cell,) counts."""
        return None


def with_sex_and_fate(records: Records) -> tuple[Records, list[Note]]:
    sex, died = (
        records.children.get(name, np.full(len(records.births), UNKNOWN))
        for name in ("sex", "died")
    )
    fate = np.select([died == NEVER, died == UNKNOWN], [0, 2], 1)
    return replace(records, children={IN_USE: np.where(sex == UNKNOWN, 2, sex) + SEXES * fate}), []


def mothers_of(block: Block) -> Array:
    return np.repeat(np.arange(len(block.born)), block.parity)


def sex_of(block: Block) -> Array:
    return _codes(block) % SEXES


def fate_of(block: Block) -> Array:
    return _codes(block) // SEXES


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


def tallied(
    population: Population,
    names: Sequence[str],
    tallies: Sequence[Tally],
    windows: Sequence[Window],
    errors: StandardErrors,
    method: Note,
) -> PointEstimates:
    population.require_fixed("This analysis")
    groups = Groups(population, names)
    places = consecutive(tally.n_cells for tally in tallies)
    shape = len(groups.names), places[-1].stop + 1  # the last cell has every woman
    totals, unweighted = (
        Totals.of(population, partial(_entries, tallies, groups.membership, shape, weighted), shape)
        for weighted in (True, False)
    )
    counts, usable, notes = unweighted.sums, [], population.level_warnings(names)
    for tally, place in zip(tallies, places, strict=True):
        if reason := tally.obstacle(counts[0, place]):
            notes.append(note("indicator-left-out", indicator=tally.name, reason=reason))
        else:
            usable.append((tally, place))
    figures = [tally.figures(totals.sums[:, at], counts[:, at], None) for tally, at in usable]
    index = index_of(
        ((tally.window, *group, "none"), list(of_tally))
        for group in groups.names
        for (tally, _), of_tally in zip(usable, figures, strict=True)
    )
    bases = np.column_stack([base for of_tally in figures for _, base in of_tally.values()])
    sample = pd.concat(
        groups.distribution(label, counts[:, -1], totals.sums[:, -1])
        for label in dict.fromkeys(tally.window for tally, _ in usable)
    ).reset_index(drop=True)
    context = Context(
        sample=sample,
        ages={},
        method=[method, survey_design_note(population)],
        notes=[*groups.notes(sample, errors.method), *notes, *thin_warnings(sample)],
        psus=groups.psus,
        data=DataSummary.of(population, windows),
    )
    statistic = Statistic(
        population, partial(_values, usable, counts), partial(_slopes, usable, counts), (), totals
    )
    return PointEstimates(index, statistic, context, bases.ravel())


def _entries(
    tallies: Sequence[Tally],
    membership: Array,
    shape: tuple[int, int],
    weighted: bool,
    block: Block,
) -> tuple[Array, Array, Array]:
    size = block.weight if weighted else block.interviewed.astype(float)
    is_last = True if block.woman is None else np.diff(block.woman, append=-1) != 0
    interviewed = np.flatnonzero(block.interviewed & is_last)
    entries: list[Entry] = [(interviewed, shape[1] - 1, 1)]
    for tally, place in zip(tallies, consecutive(t.n_cells for t in tallies), strict=True):
        entries += [(who, place.start + cell, value) for who, cell, value in tally.entries(block)]
    who, cell, value = (
        np.concatenate([np.broadcast_to(entry[i], entry[0].shape) for entry in entries])
        for i in range(3)
    )
    entry, group = in_groups(membership, block.pattern[who])
    return who[entry], np.ravel_multi_index((group, cell[entry]), shape), (value * size[who])[entry]


def _table(
    tallies: Sequence[tuple[Tally, slice]], counts: Array, anchor: Array | None, sums: Array
) -> Array:
    figures = (
        tally.figures(sums[:, at], counts[:, at], None if anchor is None else anchor[:, at])
        for tally, at in tallies
    )
    return np.column_stack([value for of_tally in figures for value, _ in of_tally.values()])


def _values(
    tallies: Sequence[tuple[Tally, slice]], counts: Array, _: Sequence[WindowStudy], sums: Array
) -> Array:
    return _table(tallies, counts, None, sums).ravel()


def _slopes(
    tallies: Sequence[tuple[Tally, slice]], counts: Array, _: Sequence[WindowStudy], sums: Array
) -> Slopes:
    """Tally by tally, since each one's figures follow from its cells alone."""
    parts, first = [], 0
    n_figures = _table(tallies, counts, None, sums).shape[1]
    for tally, at in tallies:
        function = partial(_table, [(tally, slice(None))], counts[:, at], sums[:, at])
        slopes = sparse.coo_array(derivatives(function, sums[:, at]))
        group, figure = np.divmod(slopes.row, slopes.shape[0] // len(sums))
        cell = slopes.col % tally.n_cells
        parts.append(
            (
                slopes.data,
                group * n_figures + first + figure,
                group * sums.shape[1] + at.start + cell,
            )
        )
        first += slopes.shape[0] // len(sums)
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return Slopes(
        [], sparse.csr_array((values, (rows, columns)), (len(sums) * n_figures, sums.size))
    )
