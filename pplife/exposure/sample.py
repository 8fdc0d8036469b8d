"""A population seen through one window: its cells, its chain of transitions, its notes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pplife.arrays import Array, Lookup, totals
from pplife.errors import DataError
from pplife.exposure.ages import MAIN_AGES, Ages, ages_seen, women_by_age
from pplife.exposure.blocks import Block
from pplife.exposure.cells import CellAxes, RunningSums, Sums, collapse
from pplife.exposure.coverage import coverage_warnings
from pplife.exposure.layers import Layers
from pplife.exposure.population import Population
from pplife.exposure.spec import Spec
from pplife.exposure.trials import Exposure, event_ages, trials_of
from pplife.exposure.windows import Window, age_limits, mean_date, months_in, unseen_ages
from pplife.notes.phrases import TOTAL, Count
from pplife.notes.record import Note, Subject, note
from pplife.transitions import START_AGE, Scheme

# A transition has about 25 coefficients, and needs a few events for each.
FEW_EVENTS = 100  # a transition with fewer joins the open-ended one
# Even in a census, later births are too rare to move the TFR.
HIGHEST_OPEN_PARITY = 12
# Beyond this, B-M says as much about first births as about marriage.
MANY_PREMARITAL = 0.2  # share of mothers


@dataclass(frozen=True)
class Sample:
    population: Population
    exposure: Exposure
    scheme: Scheme
    cells: Sums  # weights here and below are scaled to mean 1; steps are not yet pooled
    events: Sums
    women: Array  # (pattern,) interviewed women with exposure in the window
    weight: Array  # (pattern,)
    squares: Array  # (pattern,) of the weights
    mean_weight: float
    midpoint: float  # the window's mean date, in years
    ages: Mapping[str, Ages]  # by covariate
    notes: tuple[Note, ...]

    def without_women(self) -> Sample:
        """Fits need only the cells, so the women need not be sent to workers."""
        return replace(self, population=replace(self.population, blocks=(), loaders=()))

    def of_women(self, members: Array) -> Sample:
        """With only the cells and the women of the (pattern,) `members`, in the same blocks."""
        rows = self.rows_of(np.flatnonzero(members))
        cells, events = (
            sums.take(own) for sums, own in zip((self.cells, self.events), rows, strict=True)
        )
        blocks = [
            block.take(np.flatnonzero(members[block.pattern])) for block in self.population.blocks
        ]
        population = replace(self.population, blocks=blocks)
        return replace(self, population=population, cells=cells, events=events)

    def rows_of(self, members: Array) -> tuple[Array | slice, Array | slice]:
        """The cells and the events of the women with these patterns."""
        if self.weight[members].astype(bool).sum() == self._n_present:
            return slice(None), slice(None)
        return self._lookups[0].rows(members), self._lookups[1].rows(members)

    def births_of(self, members: Array) -> Array:
        """(parity,) the number of births to the women with these patterns."""
        rows = self.rows_of(members)[1]
        step = self.axes.cell_of_event(self.events.key[rows]).step
        return _births(step, self.events.count[rows], self.exposure)

    @property
    def axes(self) -> CellAxes:
        return CellAxes(self.exposure.n_points, len(self.women))

    @cached_property
    def _n_present(self) -> int:
        return int(np.count_nonzero(self.weight))

    @cached_property
    def _lookups(self) -> tuple[Lookup, Lookup]:
        cells, events = self.axes.cell(self.cells.key), self.axes.cell_of_event(self.events.key)
        return Lookup(cells.pattern, len(self.women)), Lookup(events.pattern, len(self.women))


def samples_of(
    population: Population, windows: Sequence[Window], spec: Spec, layers: Layers | None = None
) -> list[Sample]:
    by_window = ages_seen(population, windows)
    limits = age_limits(
        windows, [women_by_age(population, *pair) for pair in zip(windows, by_window, strict=True)]
    )
    return [
        _sample(population, Exposure(window, limit, spec, layers), ages)
        for window, limit, ages in zip(windows, limits, by_window, strict=True)
    ]


def _reduce(exposure: Exposure, n_patterns: int, block: Block) -> tuple[list[Sums], Array]:
    """Cells, events, women and their squared weights; and the tallies that `_sample` unpacks."""
    low, high = exposure.months(block)
    seen, part = high > low, block.part_of_woman(low, high)
    counted, weight = part * block.interviewed, part * block.weight
    women = Sums.of(block.pattern[seen], weight[seen], counted[seen])
    squares = Sums.of(block.pattern[seen], (weight * block.weight)[seen], counted[seen])
    first, births, place = event_ages(block, bool(exposure.spec.marriage))
    mothers, premarital = counted * (block.parity > 0), 0.0
    if exposure.spec.marriage:
        assert block.married is not None
        premarital = mothers @ (births[place] < block.married - block.born)
    opens, closes = months_in(exposure.window, block)
    tallies = [
        counted @ block.weight,
        mothers.sum(),
        premarital,
        counted @ (first < 12 * START_AGE),
        (counted * block.weight) @ (opens + closes) / 2,
    ]
    cells, events = collapse(block, trials_of(block, exposure), exposure, n_patterns)
    return [cells, events, women, squares], np.array(tallies, dtype=float)


def _sample(population: Population, exposure: Exposure, ages: dict[str, Ages]) -> Sample:
    n_patterns = len(population.patterns)
    notes = coverage_warnings(population, exposure.window, needs_parity=True)
    running, tallies = [RunningSums() for _ in range(4)], np.zeros(5)
    for parts, counts in population.map(partial(_reduce, exposure, n_patterns)):
        tallies += counts
        for total, part in zip(running, parts, strict=True):
            total.add(part)
    cells, events, women, squares = (total.total() for total in running)
    (weight, months), (mothers, premarital, early) = tallies[[0, -1]], tallies[1:-1].round()

    step = CellAxes(exposure.n_points, n_patterns).cell_of_event(events.key).step
    births = _births(step, events.count, exposure)
    if not births.any():
        raise DataError(
            f"The window {exposure.window.label!r} has no births before age {exposure.max_age}.",
            "Choose a longer window, or check the dates of the births.",
        )
    scheme = scheme_of(births, exposure)
    notes += unseen_ages(exposure.window, ages[TOTAL].seen[0], exposure.max_age)
    if births.sum() < FEW_EVENTS and exposure.spec.method != "empirical":
        count = Count(int(births.sum()), "birth")
        notes.append(note("few-births", window=exposure.window.label, births=count))
    if exposure.spec.method == "pit" and exposure.max_age < MAIN_AGES.stop:
        label = exposure.window.label
        about = [Subject(label, measure=name) for name in ("tfr", "tmfr", "ppr", "parity")]
        notes.append(note("pit-young-women", window=label, age=exposure.max_age, about=about))
    if early:
        notes.append(note("early-events", women=Count(int(early), "woman"), age=START_AGE))
    if premarital:
        share, of_all = premarital / mothers, Count(int(mothers), "mother")
        if share > MANY_PREMARITAL:
            notes.append(
                note("many-premarital-births", count=premarital, mothers=of_all, share=share)
            )
        else:
            notes.append(note("premarital-births", count=premarital, mothers=of_all, share=share))
    mean = weight / women.count.sum()
    return Sample(
        population=population,
        exposure=exposure,
        scheme=scheme,
        cells=Sums(cells.key, cells.weight / mean, cells.count),
        events=Sums(events.key, events.weight / mean, events.count),
        women=totals(women.key, women.count, n_patterns),
        weight=totals(women.key, women.weight / mean, n_patterns),
        squares=totals(squares.key, squares.weight / mean**2, n_patterns),
        mean_weight=mean,
        midpoint=mean_date(months, weight),
        ages=ages,
        notes=tuple(notes),
    )


def _births(step: Array, count: Array, exposure: Exposure) -> Array:
    return np.bincount(step, count)[int(bool(exposure.spec.marriage)) :]


def scheme_of(births: Array, exposure: Exposure) -> Scheme:
    """`births` counts the events of each parity's transition, from parity 0."""
    spec = exposure.spec
    if spec.method == "empirical":
        return Scheme(bool(spec.marriage), len(births) + 1, False, exposure.max_age)
    open_parity = spec.open_parity
    if open_parity is None:
        open_parity = min(
            1 + int(np.argmax(np.r_[births[1:], 0] < FEW_EVENTS)), HIGHEST_OPEN_PARITY
        )
        if open_parity > 1 and births[open_parity:].sum() < FEW_EVENTS:
            open_parity -= 1
        if exposure.layers is not None:
            highest = int(np.flatnonzero(births).max())  # the open transition must have events
            open_parity = max(open_parity, min(exposure.layers.least_open_parity, highest))
    return Scheme(
        bool(spec.marriage), open_parity, True, exposure.max_age, by_age=spec.method != "pit"
    )
