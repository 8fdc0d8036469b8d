"""The groups that results are given for, and how much data stands behind each."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from pplife.arrays import Array, compress, ratio, totals
from pplife.errors import DataError, counted, listing
from pplife.histories.records import TOTAL
from pplife.models.population import Block, Population, has_levels

FEW_WOMEN = 50
FEW_PSUS = 5
HEAVY_PSU = 0.1  # share of a group's weight
THIN_MARK = "*"


def group_name(covariate: str, level: str) -> str:
    return "the whole sample" if covariate == TOTAL else f"{covariate} = {level}"


def check_group_names(names: Sequence[str]) -> None:
    for name in {TOTAL, "window"} & set(names):
        raise DataError(
            f"Results use the word {name!r} themselves, so it cannot be a covariate in by=. Copy "
            "the column to another name with histories.assign()."
        )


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
        key, place = compress(cluster * len(names) + code[block.pattern])
        level, weight = key % len(names), totals(place, block.weight * block.interviewed, len(key))
        summary = np.zeros((3, len(names)))
        summary[:2] = np.bincount(level, minlength=len(names)), totals(level, weight, len(names))
        np.maximum.at(summary[2], level, weight)
        result.append(summary)
    return result


class Groups:
    """The whole sample, and the levels of each covariate that has levels."""

    def __init__(
        self, population: Population, covariates: Sequence[str], n_jobs: int | None
    ) -> None:
        self._population = population
        names = [TOTAL, *(name for name in covariates if has_levels(population.patterns[name]))]
        self.levels = {name: levels_of(population, name) for name in names}
        self._psus: dict[str, Array] = {}
        self._heaviest: dict[str, Array] = {}  # by level, the largest share that one PSU has
        if population.design.clustered:
            blocks = list(population.map(partial(_psus, list(self.levels.values())), n_jobs))
            for name, parts in zip(names, zip(*blocks, strict=True), strict=True):
                self._psus[name], weight, _ = np.sum(parts, axis=0)
                self._heaviest[name] = ratio(np.max(parts, axis=0)[2], weight, 0)

    def leverage_notes(self, sample: pd.DataFrame) -> list[str]:
        """Linearization leaves out how far one heavy PSU pulls the fit towards itself."""
        thin = set(zip(sample.covariate[sample.thin], sample.level[sample.thin], strict=True))
        heavy = [
            f"{group_name(name, level)} ({share:.0%})"
            for name, shares in self._heaviest.items()
            for level, share in zip(self.levels[name][1], shares, strict=True)
            if share > HEAVY_PSU and (name, level) not in thin
        ]
        return [
            f"One PSU has a large share of the weight in {listing(heavy, 8)}. Linearized errors "
            "then run low; se='jackknife' is safer."
        ] * bool(heavy)

    def distribution(self, window: str, women: Array, weight: Array) -> pd.DataFrame:
        """A row per level that has women, from the (pattern,) women and weights of a window."""
        rows = []
        for name, (code, levels) in self.levels.items():
            counts = totals(code, women, len(levels)).round().astype(int)
            shares = totals(code, weight * self._population.members(name), len(levels))
            thin = (counts < FEW_WOMEN) | (self._psus.get(name, FEW_PSUS) < FEW_PSUS)
            rows += [
                (window, name, levels[i], counts[i], shares[i] / shares.sum(), thin[i])
                for i in np.flatnonzero(counts)
            ]
        return pd.DataFrame(
            rows, columns=["window", "covariate", "level", "women", "share", "thin"]
        )

    def notes(self, sample: pd.DataFrame) -> list[str]:
        """The levels that a window's results lack."""
        present = set(zip(sample.window, sample.covariate, sample.level, strict=True))
        absent = [
            f"{name} = {level} ({window})"
            for window in sample.window.unique()
            for name, (_, levels) in self.levels.items()
            for level in levels
            if (window, name, level) not in present
        ]
        return [f"No women, so no results: {listing(absent, 10)}."] * bool(absent)


def thin_warnings(sample: pd.DataFrame) -> list[str]:
    thin = sample[sample.thin].sort_values("women").drop_duplicates(["covariate", "level"])
    named = [
        f"{group_name(row.covariate, row.level)} ({counted(row.women, 'woman')})"
        for row in thin.itertuples()
    ]
    return [
        f"Thin groups ({THIN_MARK}), with fewer than {FEW_WOMEN} women or {FEW_PSUS} PSUs: "
        f"{listing(named, 10)}. Neither their estimates nor their errors can be trusted; merge "
        "them with other levels."
    ] * bool(named)
