"""Files of borders, and matching their names to those of the areas in the data."""

from __future__ import annotations

import difflib
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pplife.errors import DataError, import_extra, warn
from pplife.files.inputs import input_path
from pplife.labels.spelling import bare, plain, require_name
from pplife.notes.phrases import Call, Option, Phrase, listing
from pplife.notes.record import note

Names = Mapping[Any, Any] | None  # an area's name in the data, and its name in the other file
BY_HAND = Phrase(
    "Map them by hand, with {}.",
    Call("names={'name in the data': 'name in the file'}", "--name 'IN THE DATA=IN THE FILE'"),
)


def is_borders(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "geometry")


def _key(name: object) -> str:
    """Without case, accents and punctuation; and the code 007 is the code 7."""
    text = bare(plain(name))
    return text.lstrip("0") or text if text.isdecimal() else text


def spelled_as(areas: Collection[str], others: Iterable[object], names: Names) -> dict[str, str]:
    """For each of the other file's names: the area that it means, or else itself."""

    by_key: dict[str, list[str]] = {}
    for area in areas:
        by_key.setdefault(_key(area), []).append(area)
    for one, other in (names or {}).items():
        area, alias = (one, other) if _key(one) in by_key else (other, one)
        if _key(area) not in by_key:
            raise DataError(
                Phrase(
                    "In {}, neither {!r} nor {!r} is an area in the data.",
                    Option("names"),
                    one,
                    other,
                ),
                f"Use one of {listing(areas, 10)}.",
            )
        by_key[_key(alias)] = [plain(area)] if plain(area) in areas else by_key[_key(area)]
    spelled = {}
    for other in dict.fromkeys(map(plain, others)):
        matches = [other] if other in areas else by_key.get(_key(other), [other])
        if len(matches) > 1:
            raise DataError(f"{other!r} could mean any of the areas {listing(matches)}.", BY_HAND)
        spelled[other] = matches[0]
    return spelled


def with_candidates(
    unmatched: Iterable[str], spare: Collection[str], cutoff: float = 0
) -> dict[str, list[str]]:
    """The spare names that come nearest to each unmatched one."""
    by_key = {_key(name): name for name in spare}
    return {
        area: [by_key[key] for key in difflib.get_close_matches(_key(area), by_key, 2, cutoff)]
        for area in unmatched
    }


def no_match(candidates: Mapping[str, list[str]], where: str) -> DataError:
    named = (
        f"{area!r} (nearest: {listing(map(repr, near))})" if near else repr(area)
        for area, near in candidates.items()
    )
    return DataError(f"These areas have no match in {where}: {listing(named, 30)}.", BY_HAND)


def read_borders(source: Any, areas: Collection[str], name_column: str | None, names: Names) -> Any:
    """A GeoSeries with a shape for every area, and for any others, under the data's names."""
    frame = _opened(source)
    columns = [name for name in frame if name != frame.geometry.name]
    if name_column is not None:
        columns = [require_name(name_column, columns, "the borders")]
    if not columns:
        raise DataError("The borders have no column of names.", "Add one.")
    wanted = {_key(name) for name in (*areas, *(names or {}), *(names or {}).values())}
    column = max(columns, key=lambda name: len(wanted & set(map(_key, frame[name].dropna()))))
    frame = frame[frame[column].notna() & frame.geometry.notna()]
    spelled = spelled_as(areas, frame[column], names)
    if unmatched := [area for area in areas if area not in set(spelled.values())]:
        spare = [name for name in spelled.values() if name not in areas]
        error = no_match(with_candidates(unmatched, spare), f"the borders' column {column!r}")
        other_column = Phrase(
            "If another column has the names, give it as {}.", Option("name_column")
        )
        raise error._reworded(lambda said: replace(said, cures=(*said.cures, other_column)))
    shapes = frame.geometry.make_valid().to_frame("geometry")
    shapes["area"] = [spelled[plain(name)] for name in frame[column]]
    if len(repeated := shapes["area"][shapes["area"].duplicated()].unique()):
        warn(note("borders-joined", areas=listing(repeated)))
    return shapes.dissolve("area", sort=False).geometry


def neighbours_in(shapes: Any) -> list[tuple[str, str]]:
    """The pairs of areas that touch."""
    weights = import_extra("libpysal.weights", "maps")
    touching = weights.fuzzy_contiguity(shapes.reset_index(), silence_warnings=True).neighbors
    return [(shapes.index[i], shapes.index[j]) for i, others in touching.items() for j in others]


def _opened(source: Any) -> Any:
    geopandas = import_extra("geopandas", "maps")
    if isinstance(source, geopandas.GeoSeries):
        return source.to_frame("geometry").reset_index()
    if isinstance(source, geopandas.GeoDataFrame):
        return (
            source
            if source.index.name is None
            else source.reset_index(drop=source.index.name in source)
        )
    if (
        not isinstance(source, str | os.PathLike)
        or not (path := Path(source).expanduser()).exists()
    ):
        raise DataError(
            f"There is no file of borders {str(source)[:80]!r}.",
            "Give a GeoJSON file, a shapefile or a GeoPackage.",
        )
    try:
        frame = geopandas.read_file(input_path(path))
    except (RuntimeError, ValueError) as error:
        raise DataError(f"The borders in {path.name!r} cannot be read: {error}") from None
    if not isinstance(frame, geopandas.GeoDataFrame):
        raise DataError(
            f"{path.name!r} has no shapes.", "Give a GeoJSON file, a shapefile or a GeoPackage."
        )
    return frame
