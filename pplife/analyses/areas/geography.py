"""The areas of an analysis: their regions, neighbours and covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array, distinct_pairs, ratio, summing, totals
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.groups import levels_of
from pplife.exposure.population import Population
from pplife.files.area_names import Names, no_match, spelled_as, with_candidates
from pplife.files.borders import is_borders, neighbours_in, read_borders
from pplife.files.neighbours import pairs_in
from pplife.files.opening import Source, read_table
from pplife.histories.records import SurveyDesign
from pplife.inference.area_model import Structure, by_neighbours, by_region
from pplife.labels.spelling import plain, require_name
from pplife.models.formula import Columns, Terms, variables_of
from pplife.notes.phrases import ASSIGN, Covariate, Option, Phrase, Text, covariates_listed, listing
from pplife.notes.record import Note, note
from pplife.readers.columns import covariates_of

MOST_AREAS = 5000  # their draws then take 80 MB for each measure


@dataclass(frozen=True)
class Geography:
    names: list[str]  # the areas in the data, and then any others
    region: Array | None  # (area,) its name; None for an area whose region is not known
    structures: list[Structure]
    x: Array  # (area, column) the intercept and the covariates
    # (PSU in an area, column) its part in the sampling error of that area's x; and its area
    x_errors: tuple[Array, Array]
    # (area,) the mean over its women of (n - 1) / n, for the n PSUs of their strata
    stratum_share: Array
    shapes: Any  # or None
    sources: Text
    notes: list[Note]


def table_of_areas(
    source: Source | None, area: str, known: Sequence[str], names: Names
) -> pd.DataFrame:
    """The user's table with a row per area, indexed by the data's names."""
    if source is None:
        return pd.DataFrame(index=pd.Index([], dtype=object))
    table = read_table(source, [area])
    column = table.frame[require_name(area, table.frame, Phrase("{}", Option("areas")))]
    frame = covariates_of(table, [name for name in table.frame if name != column.name])[0]
    spelled = spelled_as(known, column, names)
    frame.index = pd.Index([spelled[plain(name)] for name in column])
    if frame.index.has_duplicates:
        twice = listing(frame.index[frame.index.duplicated()])
        raise DataError(
            Phrase("{} has several rows for {}.", Option("areas"), twice), "Keep one row per area."
        )
    if unmatched := [name for name in known if name not in frame.index]:
        raise no_match(
            with_candidates(unmatched, frame.index.difference(known)), "the table of areas"
        )
    return frame


def geography_of(
    population: Population,
    area: str,
    within: str | None,
    terms: Terms,
    table: pd.DataFrame,
    neighbours: Any,
    name_column: str | None,
    names: Names,
) -> Geography:
    code, levels = levels_of(population, area)
    weight, of_strata = sum(
        population.map(partial(_weights, population.survey_design, len(code))), np.zeros(())
    )
    known, shapes = list(dict.fromkeys([*levels, *table.index])), None
    pairs: list[tuple[str, str]] = []
    notes: list[Note] = []
    if is_borders(neighbours):
        shapes, notes = read_borders(neighbours, known, name_column, names)
        known = list(dict.fromkeys([*known, *sorted(shapes.index)]))
    elif neighbours is not None:
        pairs, notes = pairs_in(neighbours, known, names)
        known = list(dict.fromkeys([*known, *sorted({name for pair in pairs for name in pair})]))
    if len(known) > MOST_AREAS:
        raise DataError(
            f"{area!r} has {len(known):,} areas; the limit is {MOST_AREAS:,}.",
            "Analyse each large region separately.",
        )
    if shapes is not None:
        pairs = neighbours_in(shapes)
    if name_column is not None and shapes is None:
        notes.append(
            note("unused-argument", option=Option("name_column"), why="there are no borders")
        )
    if names and neighbours is None and table.empty:
        notes.append(
            note("unused-argument", option=Option("names"), why="no other file names the areas")
        )
    index, structures = pd.Index(known), []
    sources: list[Text] = ["the whole sample"]
    area_weight = totals(code, weight, len(index))
    region = None
    if within is not None:
        by_area = (
            table[within]
            if within in table
            else _regions(population.patterns[weight > 0], area, within)
        )
        region = by_area.astype(object).map(plain, na_action="ignore").reindex(index).to_numpy()
        number = pd.factorize(region)[0]
        structures.append(by_region(number))
        sources.append(Phrase("their {}", Covariate(within)))
        notes += _unknown("regions", index[number < 0])
    if neighbours is not None:
        places = np.sort(index.get_indexer(np.ravel(np.array(pairs, object))).reshape(-1, 2))
        places = np.unique(places[places[:, 0] < places[:, 1]], axis=0)
        structures.append(by_neighbours(places, len(index)))
        sources.append("their neighbours")
        if len(islands := index.delete(np.unique(places))):
            notes.append(note("areas-without-neighbours", areas=listing(islands, 10)))
    of_table = tuple(term for term in terms if set(variables_of([term])) <= set(table))
    of_women = tuple(term for term in terms if term not in of_table)
    of_patterns = Columns(of_women, population.patterns, weight).z
    means = ratio(summing(code, len(index)) @ (weight[:, None] * of_patterns), area_weight[:, None])
    z = np.hstack([means, _table_columns(of_table, table, index)])
    errors, in_area = _sampling_errors(population, code, of_patterns - means[code], area_weight)
    if terms:
        sources.append(
            Phrase("areas that are like them in {}", covariates_listed(variables_of(terms)))
        )
        notes += _unknown("covariates", index[np.isnan(z).any(axis=1)])
    stratum_share = ratio(totals(code, of_strata, len(index)), area_weight)
    x, to_x = _independent(z, area_weight > 0)
    return Geography(
        known,
        region,
        structures,
        x,
        (errors @ to_x[: errors.shape[1]], in_area),
        stratum_share,
        shapes,
        reduce(partial(Phrase, "{} and {}"), sources),
        notes,
    )


def _weights(survey_design: SurveyDesign, n_patterns: int, block: Block) -> Array:
    """(2, pattern) the women's weight, and that times (n - 1) / n."""
    weight = block.weight * block.interviewed
    sizes = survey_design.sizes[survey_design.stratum_of(block.cluster)]
    share = np.where(sizes > 1, 1 - 1 / sizes, 1)
    return np.array([totals(block.pattern, x, n_patterns) for x in (weight, weight * share)])


def _regions(patterns: pd.DataFrame, area: str, within: str) -> pd.Series:
    pairs = patterns[[area, within]].astype(object).drop_duplicates()
    if len(split := pairs[pairs[area].duplicated(keep=False)]):
        first = split[split[area] == split[area].iloc[0]]
        raise DataError(
            f"Each {area} must lie in one {within}, but {split[area].nunique():,} do not: "
            f"{first[area].iloc[0]!r} lies in {listing(first[within])}.",
            Phrase(
                "If areas are numbered again in each region, join the two columns with {}.", ASSIGN
            ),
            Phrase("Otherwise correct the data, or leave out {}.", Option("within")),
        )
    return pairs.set_index(area)[within]


def _table_columns(terms: Terms, table: pd.DataFrame, index: pd.Index) -> Array:
    if not terms:
        return np.zeros((len(index), 0))
    values = table[variables_of(terms)]
    for name in values.columns[values.isna().any()]:
        raise DataError(
            Phrase(
                "In {}, {!r} is missing for {}.",
                Option("areas"),
                name,
                listing(values.index[values[name].isna()]),
            ),
            "Fill it in, or leave it out of the formula.",
        )
    z = Columns(terms, values.reset_index(drop=True), np.ones(len(values))).z
    return pd.DataFrame(z, values.index).reindex(index).to_numpy()


def _independent(z: Array, has_women: Array) -> tuple[Array, Array]:
    """An intercept and the columns that the areas with women tell apart; and the map to them.

    Gaps take the mean.
    """
    z = np.nan_to_num(z - z[has_women].mean(axis=0))
    spread = z[has_women].std(axis=0)
    to_x = np.diag(ratio(np.ones(len(spread)), spread, 0))[:, spread > 1e-9]
    _, sizes, axes = np.linalg.svd(z[has_women] @ to_x, full_matrices=False)
    to_x = np.pad(to_x @ axes[sizes > 1e-6].T, ((0, 0), (1, 0)))
    return z @ to_x + np.eye(1, to_x.shape[1]), to_x


def _sampling_errors(
    population: Population, code: Array, apart: Array, area_weight: Array
) -> tuple[Array, Array]:
    """Each PSU's part in the error of its area's mean covariates, and that area.

    `apart` is each pattern's (pattern, column) distance from its area's mean.
    """
    if not apart.size:
        return np.zeros((0, 0)), np.zeros(0, dtype=int)
    parts = list(population.map(partial(_sums_by_psu, code, np.nan_to_num(apart))))
    sums, area = map(np.concatenate, zip(*parts, strict=True))
    psus = np.bincount(area)[area]
    scale = ratio(np.sqrt(psus / np.maximum(psus - 1, 1)), area_weight[area], 0)
    return sums * scale[:, None], area


def _sums_by_psu(code: Array, apart: Array, block: Block) -> tuple[Array, Array]:
    (_, area), place = distinct_pairs(block.cluster - block.cluster[0], code[block.pattern])
    weighted = (block.weight * block.interviewed)[:, None] * apart[block.pattern]
    return summing(place, len(area)) @ weighted, area


def _unknown(what: str, areas: pd.Index) -> list[Note]:
    return [note("areas-without-values", what=what, areas=listing(areas, 10))] if len(areas) else []
