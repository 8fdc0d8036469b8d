"""The ages at which a window sees the women of each level, and what to beware of in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pplife.arrays import Array, consecutive, ratio, totals
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.groups import levels_of
from pplife.exposure.population import Population, has_levels
from pplife.exposure.windows import N_AGES, Cohort, Window, ages_in, months_of_age
from pplife.notes.phrases import TOTAL, Covariate, Level, Listed, Phrase
from pplife.notes.record import Note, Subject, note
from pplife.transitions import age_groups

# Births outside these ages are a few percent at most, so a level need not be seen at them.
MAIN_AGES = range(17, 45)
# At an age, for it to count as observed, however many the other ages have.
_ENOUGH_WOMEN = 5
_NOT_BY_CHANCE = 15  # women that a level should have at an age, for their absence to count
_FEW_IN_STATE = 10  # woman-years at one age, which give about two births
# A covariate that is still changing shows in these age groups at the interview.
_YOUNG = ("15-19", "20-24", "25-29", "30-34")
# Schooling spreads between cohorts far more slowly than this, so only a change with age passes.
_STEEP_ODDS, _STEEP_GAP, _STEEP_ERRORS = 4, 0.15, 4


@dataclass(frozen=True)
class Ages:
    """One covariate's levels in one window."""

    levels: list[str]
    seen: Array  # (level, age) women
    young: Array  # (level, age group at the interview) women who are 15 or over in the window
    young_weight: Array
    years: Array  # (level, age) woman-years, unweighted

    @cached_property
    def place(self) -> dict[str, int]:
        """Of each level."""
        return {level: i for i, level in enumerate(self.levels)}

    @cached_property
    def _everyone(self) -> Array:
        """(age,) the women of all the levels."""
        return self.seen.sum(axis=0)

    def stop(self, level: str, max_age: int) -> int:
        """The exact age at which the level's women run out, if that matters; else `max_age`."""
        seen, everyone = self.seen[self.place[level]], self._everyone
        # A stray older woman among thousands of young ones does not make her ages observed.
        observed = np.flatnonzero(seen >= min(max(0.02 * seen.max(), 1), _ENOUGH_WOMEN))
        stop = max(int(observed.max(initial=0)) + 1, 16)
        # A small level lacks the oldest ages by chance. A large one was never asked at them.
        share = ratio(seen[stop - 5 : stop].sum(), everyone[stop - 5 : stop].sum(), 0)
        expected = share * everyone[stop:].max(initial=0)
        return min(stop, max_age) if stop < MAIN_AGES.stop or expected > _NOT_BY_CHANCE else max_age

    def gaps(self, level: str, max_age: int) -> list[int]:
        """The ages before its `stop` at which the level has no woman."""
        ages = np.arange(MAIN_AGES.start, min(MAIN_AGES.stop, self.stop(level, max_age)))
        lacking = (self.seen[self.place[level], ages] == 0) & (self._everyone[ages] > 0)
        return ages[lacking].tolist()


def ages_seen(population: Population, windows: Sequence[Window]) -> list[dict[str, Ages]]:
    """For each window: the whole sample, and each covariate that has levels."""
    names = [TOTAL, *(name for name, column in population.patterns.items() if has_levels(column))]
    levels = [levels_of(population, name) for name in names]
    sums = sum(population.map(partial(_counts, windows, levels)), np.zeros(()))
    places = consecutive(len(labels) for _, labels in levels)
    return [
        {
            name: Ages(
                labels,
                *np.split(
                    counts[place], [N_AGES, N_AGES + len(_YOUNG), N_AGES + 2 * len(_YOUNG)], axis=1
                ),
            )
            for name, (_, labels), place in zip(names, levels, places, strict=True)
        }
        for counts in sums
    ]


def _counts(
    windows: Sequence[Window], levels: Sequence[tuple[Array, list[str]]], block: Block
) -> Array:
    """(window, level of any covariate, the columns of `Ages` side by side)"""
    if not block.interviewed.all():
        block = block.take(np.flatnonzero(block.interviewed))
    return np.array([_counts_in(window, levels, block) for window in windows])


def _counts_in(window: Window, levels: Sequence[tuple[Array, list[str]]], block: Block) -> Array:
    first, end = ages_in(window, block)
    group = (block.interview - block.born) // 60 - 3
    young = (end > 15) & (group >= 0) & (group < len(_YOUNG))
    group, weight = group[young], block.weight[young]
    opens, closes = months_of_age(window, block, N_AGES)
    opens, closes = opens * (closes > opens), closes * (closes > opens)
    rows = []
    for code, names in levels:
        level, n = code[block.pattern], len(names)
        cell, size = level[young] * len(_YOUNG) + group, n * len(_YOUNG)
        columns = [
            _present(level, n, first, end, N_AGES),
            np.bincount(cell, minlength=size).reshape(n, -1),
            totals(cell, weight, size).reshape(n, -1),
            _present(level, n, opens, closes, 12 * N_AGES).reshape(n, N_AGES, 12).mean(axis=2),
        ]
        rows.append(np.hstack(columns))
    return np.vstack(rows)


def _present(level: Array, n_levels: int, first: Array, end: Array, length: int) -> Array:
    """(level, time) the women who are seen, each from her `first` time to before her `end`."""
    start, size = level * (length + 1), n_levels * (length + 1)
    change = np.bincount(start + first, minlength=size) - np.bincount(start + end, minlength=size)
    return change.reshape(n_levels, -1).cumsum(axis=1)[:, :length]


def women_by_age(population: Population, window: Window, ages: Mapping[str, Ages]) -> Array:
    """(age,) the counts that decide where the window's tables stop.

    They stop where the women's ages do, and not where some of the women move away.
    """
    seen = ages[TOTAL].seen[0]
    if not (population.has_stays and seen.any()):
        return seen
    last = np.flatnonzero(seen > 0.1 * seen.max() * isinstance(window, Cohort)).max()
    reached = sum(population.map(partial(_reaching, window)), np.zeros(N_AGES))
    return reached * (np.arange(N_AGES) <= last)


def _reaching(window: Window, block: Block) -> Array:
    first, end = ages_in(window, replace(block, entry=None, exit=None))
    return np.cumsum(
        np.bincount(first, minlength=N_AGES + 1) - np.bincount(end, minlength=N_AGES + 1)
    )[:N_AGES]


def covariate_notes(
    population: Population,
    window: Window,
    ages: Mapping[str, Ages],
    covariates: Sequence[str],
    max_age: int,
) -> list[Note]:
    """What to beware of in covariates that change: both those known to, and those that seem to."""
    notes = unsettled_warnings(
        ages, [name for name in covariates if name not in population.changing]
    )
    main = np.arange(15, min(MAIN_AGES.stop, max_age))
    for name in filter(covariates.__contains__, population.changing):
        notes.append(note("changing-covariate", covariate=Covariate(name)))
        if name not in ages:
            continue
        rare = {
            level: main[years[main] < _FEW_IN_STATE]
            for level, years in zip(ages[name].levels, ages[name].years, strict=True)
            if years.any() and (years[main] < _FEW_IN_STATE).any()
        }
        if rare:
            groups = Listed((Level(name, level, _spans(at)) for level, at in rare.items()), 8)
            about = [
                Subject(window.label, name, level, None, *figure)
                for level, at in rare.items()
                for figure in (
                    ("tfr", None),
                    *(
                        ("asfr", key)
                        for key, group in age_groups(15, max_age).items()
                        if set(group) & set(at)
                    ),
                )
            ]
            notes.append(note("rare-state", years=_FEW_IN_STATE, groups=groups, about=about))
    return notes


def _spans(ages: Array) -> str:
    runs = np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1)
    return "ages " + " and ".join(
        "-".join(map(str, dict.fromkeys([run[0], run[-1]]))) for run in runs
    )


def require_common_ages(surveys: Ages) -> None:
    """Each pooled survey must share an age of childbearing with another."""
    seen = surveys.seen[:, 15:] > 0
    for name, at_age in zip(surveys.levels, seen, strict=True):
        if (
            at_age.any()
            and seen.any(axis=1).sum() > 1
            and not (at_age & (seen.sum(axis=0) > 1)).any()
        ):
            ages = 15 + np.flatnonzero(at_age)
            raise DataError(
                f"The survey {name!r} sees women only at ages {ages[0]}-{ages[-1]}, and has no "
                "ages in common with the others.",
                "Analyse it separately, or go further back in time.",
            )


def unsettled_warnings(ages: Mapping[str, Ages], covariates: Sequence[str]) -> list[Note]:
    """A level that young women are about to leave, such as schoolgirls' "no diploma"."""
    warnings = []
    for name in covariates:
        if name not in ages or len(ages[name].levels) < 2:
            continue
        by_level = ages[name]
        women = by_level.young.sum(axis=0)
        share = ratio(by_level.young_weight, by_level.young_weight.sum(axis=0))
        before, after = share[:, :-1], share[:, 1:]
        mean = (before + after) / 2
        error = np.sqrt(mean * (1 - mean) * ratio(women[:-1] + women[1:], women[:-1] * women[1:]))
        steep = (before * (1 - after) > _STEEP_ODDS * after * (1 - before)) & (
            before - after > np.maximum(_STEEP_GAP, _STEEP_ERRORS * error)
        )
        if falls := [
            Phrase(
                "{} has {:.0%} of the women aged {} but {:.0%} of those aged {}",
                Level(name, by_level.levels[i]),
                before[i, j],
                _YOUNG[j],
                after[i, j],
                _YOUNG[j + 1],
            )
            for i, j in zip(*np.nonzero(steep), strict=True)
        ]:
            warnings.append(
                note("unsettled-covariate", falls=Listed(falls, 2), covariate=Covariate(name))
            )
    return warnings
