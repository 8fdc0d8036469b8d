"""Crossed covariates: "education:residence" has a level for each pair, such as "degree, rural"."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from pplife.errors import DataError
from pplife.exposure.population import Population, covariate_named, distinct_rows
from pplife.histories.covariates import MAX_LEVELS
from pplife.labels.spelling import find_name

CROSS, BETWEEN_LEVELS = ":", ", "


def parts_of_name(name: str, known: Collection[str]) -> list[str]:
    """The covariates that it crosses, or itself. A column that has this very name comes first."""
    if CROSS not in str(name) or find_name(name, known):
        return [covariate_named(name, known)]
    parts = [covariate_named(part.strip(), known) for part in name.split(CROSS)]
    if len(set(parts)) < len(parts):
        raise DataError(f"{name!r} crosses a covariate with itself.", "Name each once.")
    return parts


def columns_behind(names: Iterable[str], known: Collection[str]) -> list[str]:
    return list(dict.fromkeys(part for name in names for part in parts_of_name(name, known)))


def crossings_among(names: Iterable[str], known: Collection[str]) -> dict[str, list[str]]:
    return {name: parts_of_name(name, known) for name in names if name not in known}


def with_crossings(population: Population, crossed: Mapping[str, Sequence[str]]) -> Population:
    """Only the combinations that some woman has are levels."""
    patterns, titles = population.patterns.copy(), dict(population.about.titles)
    for name, parts in crossed.items():
        code, combinations = distinct_rows(patterns[list(parts)])
        levels = [BETWEEN_LEVELS.join(row) for row in combinations.astype(str).to_numpy()]
        if len(set(levels)) < len(levels) or len(levels) > MAX_LEVELS:
            raise DataError(
                f"{name!r} has over {MAX_LEVELS:,} combinations, or two that would read alike.",
                "Merge or rename some levels.",
            )
        patterns[name] = pd.Categorical.from_codes(code, levels)
        titles[name] = " and ".join(titles.get(part, part) for part in parts)
    changing = [name for name, parts in crossed.items() if set(parts) & set(population.changing)]
    return replace(
        population,
        patterns=patterns,
        crossed=crossed,
        changing=(*population.changing, *changing),
        about=replace(population.about, titles=titles),
    )
