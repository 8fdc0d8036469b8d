"""The groups that results are given for, and how much data stands behind each."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pplife.arrays import Array, distinct_pairs, offsets, ratio, totals
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.crossing import CROSS, parts_of_name
from pplife.exposure.population import Population, has_levels
from pplife.exposure.spec import Formula
from pplife.measures import FEW_WOMEN
from pplife.notes.phrases import (
    ASSIGN,
    TOTAL,
    Level,
    LevelsCounted,
    Listed,
    Option,
    Phrase,
    counted,
)
from pplife.notes.record import Note, note

# With fewer, a standard error has under four degrees of freedom.
FEW_PSUS = 5
# The benchmark heavy-psu shows linearized errors running low from here on.
HEAVY_PSU = 0.1  # share of a group's weight
WITHHELD_MARK = "*"
SMOOTHED = "smoothed"  # the control of a small area's modelled figures


def group_name(covariate: str, level: str) -> str:
    return str(Level(covariate, level))


def group_names(by: Formula, known: Collection[str]) -> list[str]:
    listed = [by] if isinstance(by, str) else [] if by is None else by
    names = list(dict.fromkeys(CROSS.join(parts_of_name(name, known)) for name in listed))
    for name in {TOTAL, "window"} & set(names):
        raise DataError(
            Phrase(
                "Results use the word {!r} themselves, so it cannot be a covariate in {}.",
                name,
                Option("by"),
            ),
            Phrase("Copy the column to another name with {}.", ASSIGN),
        )
    return names


def levels_of(population: Population, covariate: str) -> tuple[Array, list[str]]:
    """(pattern,) level numbers, and the levels. The whole sample is a covariate of one level."""
    if covariate == TOTAL:
        return np.zeros(len(population.patterns), dtype=np.intp), [TOTAL]
    column = population.patterns[covariate]
    return column.array.codes.astype(np.intp), list(column.cat.categories)


def _psus(levels: Sequence[tuple[Array, list[str]]], block: Block) -> list[Array]:
    """For each covariate, by level: the number of PSUs, their weight and the heaviest's weight."""
    cluster = (block.cluster - block.cluster[0]).astype(np.int64)
    result = []
    for code, names in levels:
        (_, level), place = distinct_pairs(cluster, code[block.pattern])
        weight = totals(place, block.weight * block.interviewed, len(level))
        summary = np.zeros((3, len(names)))
        summary[:2] = np.bincount(level, minlength=len(names)), totals(level, weight, len(names))
        np.maximum.at(summary[2], level, weight)
        result.append(summary)
    return result


class Groups:
    """The whole sample, and the levels of each covariate that has levels, in one list."""

    def __init__(
        self, population: Population, covariates: Sequence[str], focus: str = TOTAL
    ) -> None:
        """`focus` is the covariate whose all-women factors the whole sample takes."""
        names = [TOTAL, *(name for name in covariates if has_levels(population.patterns[name]))]
        levels = {name: levels_of(population, name) for name in names}
        self.names = [(name, level) for name, (_, labels) in levels.items() for level in labels]
        starts = offsets(np.array([len(labels) for _, labels in levels.values()]))
        # (covariate, pattern) its group; -1 for women whom another all-women factor implies.
        self.membership = np.array(
            [
                np.where(population.members(focus if name == TOTAL else name), start + code, -1)
                for start, (name, (code, _)) in zip(starts, levels.items(), strict=False)
            ]
        )
        self._heavy: dict[tuple[str, str], float] = {}  # the share that the heaviest PSU has
        if population.survey_design.clustered or population.changing:
            task = partial(_psus, list(levels.values()))
            blocks = np.array([np.hstack(block) for block in population.map(task)])
            psus, weight, _ = blocks.sum(axis=0)
            heaviest = ratio(blocks[:, 2].max(axis=0), weight, 0)
            heavy = np.flatnonzero((heaviest > HEAVY_PSU) & population.survey_design.clustered)
            self._heavy = {self.names[i]: heaviest[i] for i in heavy}
        else:  # each woman is a PSU
            psus = self.sums(population.women)
        self.psus = dict(zip(self.names, map(int, psus), strict=True))

    def sums(self, by_pattern: Array) -> Array:
        """(group,) totals."""
        inside = self.membership >= 0
        return totals(self.membership[inside], by_pattern[np.nonzero(inside)[1]], len(self.names))

    def distribution(
        self, window: str, women: Array, weight: Array, more: Sequence[tuple[str, str]] = ()
    ) -> pd.DataFrame:
        """A row per group that has women, from the women and weights of the groups and `more`."""
        names = [*self.names, *more]
        frame = pd.DataFrame(names, columns=["covariate", "level"])
        frame.insert(0, "window", window)
        frame["women"] = women.round().astype(int)
        frame["share"] = ratio(
            weight, pd.Series(weight).groupby(frame.covariate).transform("sum").to_numpy()
        )
        frame["thin"] = (frame.women < FEW_WOMEN) | np.array(
            [self.psus.get(name, FEW_PSUS) < FEW_PSUS for name in names]
        )
        return frame[frame.women > 0]

    def notes(self, sample: pd.DataFrame, se: str | None) -> list[Note]:
        """The levels that a window lacks, and those whose standard errors may run low."""
        present = set(zip(sample.window, sample.covariate, sample.level, strict=True))
        absent = [
            Level(name, level, window)
            for window in sample.window.unique()
            for name, level in self.names
            if (window, name, level) not in present
        ]
        notes = [note("empty-group", groups=Listed(absent, 10))] if absent else []
        # Linearization leaves out how far one heavy PSU pulls the fit towards itself.
        thin = set(zip(sample.covariate[sample.thin], sample.level[sample.thin], strict=True))
        heavy = [Level(*g, f"{share:.0%}") for g, share in self._heavy.items() if g not in thin]
        if heavy and se == "linearized":
            notes.append(
                note("heavy-psu", groups=Listed(heavy, 8), levels=LevelsCounted(Listed(heavy)))
            )
        return notes


def thin_warnings(sample: pd.DataFrame) -> list[Note]:
    thin = sample[sample.thin].sort_values("women").drop_duplicates(["covariate", "level"])
    if thin.empty:
        return []
    named = (Level(r.covariate, r.level, counted(r.women, "woman")) for r in thin.itertuples())
    return [note("thin-group", women=FEW_WOMEN, psus=FEW_PSUS, groups=Listed(named, 10))]


class Group(NamedTuple):
    """Whose table it is."""

    window: str
    covariate: str
    level: str
    control: str

    @property
    def is_reference(self) -> bool:
        """A woman at all the means. She is printed beside the groups, but is none of them."""
        return self.covariate == TOTAL and self.control != "none"
