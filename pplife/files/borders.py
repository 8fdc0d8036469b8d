"""Files of borders: which layer and which column name the areas, and their shapes."""

from __future__ import annotations

import difflib
import os
import re
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pplife.errors import DataError, import_extra
from pplife.files.area_names import BY_HAND, Names, key_of, no_match, spelled_as, with_candidates
from pplife.files.inputs import input_path
from pplife.labels.spelling import fold, plain, require_name
from pplife.notes.phrases import Option, Phrase, listing
from pplife.notes.record import Note, note

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".dta", ".sav")
_IN_ARCHIVES = (".shp", ".geojson", ".gpkg")
# A column so named holds codes even if they run 1, 2, 3 down the file.
_CODES = re.compile(r"^area$|cod|cve|clave|fips|adm\d|geolev|region|state|district|province|dpto")


class _Reading(NamedTuple):
    """One column of one layer, taken as the areas' names."""

    layer: str
    frame: Any
    column: str
    areas: pd.Series  # for each shape, the area in the data that it would be; or NaN

    @property
    def name(self) -> str:
        return repr(self.column) + f" of the layer {self.layer!r}" * bool(self.layer)

    @property
    def is_row_number(self) -> bool:
        values = self.frame[self.column]
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(float)
        padded = values.astype(str).str.fullmatch(r"0\d+").any()
        counts_rows = numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())
        return counts_rows and not padded and not _CODES.search(fold(self.column))

    @property
    def repeats(self) -> bool:
        return bool(self.areas.dropna().duplicated().any())


def is_borders(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() not in _TABLES
    return hasattr(source, "geometry")


def read_borders(
    source: Any, areas: Collection[str], name_column: str | None, names: Names
) -> tuple[Any, list[Note]]:
    """A GeoSeries with a shape for every area, and for any others, under the data's names."""
    readings = _readings(_layers(source), areas, name_column, names)
    most = max(reading.areas.nunique() for reading in readings)
    if most < len(areas):
        raise _unmatched(max(readings, key=lambda one: _nearness(one, areas)), areas)
    reading, notes = _chosen([one for one in readings if one.areas.nunique() == most], name_column)
    frame = reading.frame[reading.frame[reading.column].notna()]
    shapes = frame.geometry.make_valid().to_frame("geometry")
    shapes["area"] = reading.areas.fillna(frame[reading.column].map(plain))
    if len(repeated := shapes["area"][shapes["area"].duplicated()].unique()):
        notes.append(note("borders-joined", areas=listing(repeated)))
    return shapes.dissolve("area", sort=False).geometry, notes


def _readings(
    layers: dict[str, Any], areas: Collection[str], name_column: str | None, names: Names
) -> list[_Reading]:
    columns = [
        (layer, c) for layer, frame in layers.items() for c in frame if c != frame.geometry.name
    ]
    if name_column is not None:
        wanted = require_name(name_column, dict.fromkeys(c for _, c in columns), "the borders")
        columns = [pair for pair in columns if pair[1] == wanted]
    if not columns:
        raise DataError("The borders have no column of names.", "Add one.")
    readings = []
    for layer, column in columns:
        frame = layers[layer][layers[layer].geometry.notna()].reset_index(drop=True)
        written = frame[column].dropna().map(plain).astype(object)
        matched = written.map(spelled_as(areas, written, names))
        readings.append(
            _Reading(layer, frame, column, matched[matched.isin(areas)].reindex(frame.index))
        )
    return readings


def _chosen(readings: Sequence[_Reading], name_column: str | None) -> tuple[_Reading, list[Note]]:
    """Of those that match every area: no row number, and if possible one shape for each area."""
    sound = [one for one in readings if name_column is not None or not one.is_row_number]
    name_it = Phrase("Name the column of the areas' names or codes with {}.", Option("name_column"))
    if not sound:
        raise DataError(
            f"The only column of the borders that matches the areas is {readings[0].name}, which "
            "counts the rows and so need not be their code.",
            name_it,
            BY_HAND,
        )
    best = [one for one in sound if not one.repeats] or sound
    first = min(best, key=lambda one: len(one.frame))
    others = [
        one for one in readings if one.layer == first.layer and not one.areas.equals(first.areas)
    ]
    if rivals := [one.name for one in others if any(one is other for other in best)]:
        raise DataError(
            f"In the borders, {first.name} and {listing(rivals)} both match the areas, but give "
            "them different shapes.",
            name_it,
        )
    notes = [note("borders-read", column=first.name)] * (name_column is None or bool(first.layer))
    if others:
        notes.append(
            note("borders-ambiguous", column=first.name, others=listing(one.name for one in others))
        )
    return first, notes


def _nearness(reading: _Reading, areas: Collection[str]) -> tuple[int, int]:
    """The areas that it matches, and of a few others those that it nearly matches."""
    keys = list({key_of(value) for value in reading.frame[reading.column].dropna()})
    near = sum(bool(difflib.get_close_matches(key_of(area), keys, 1)) for area in list(areas)[:10])
    return reading.areas.nunique() * (not reading.is_row_number), near


def _unmatched(reading: _Reading, areas: Collection[str]) -> DataError:
    spare = reading.frame[reading.column][reading.areas.isna()].dropna().map(plain)
    unmatched = [area for area in areas if area not in set(reading.areas)]
    error = no_match(with_candidates(unmatched, list(spare)), f"the borders' column {reading.name}")
    other = Phrase("If another column has the names, give it as {}.", Option("name_column"))
    return error._reworded(lambda said: replace(said, cures=(*said.cures, other)))


def neighbours_in(shapes: Any) -> list[tuple[str, str]]:
    """The pairs of areas that touch."""
    weights = import_extra("libpysal.weights", "maps")
    touching = weights.fuzzy_contiguity(shapes.reset_index(), silence_warnings=True).neighbors
    return [(shapes.index[i], shapes.index[j]) for i, others in touching.items() for j in others]


def _layers(source: Any) -> dict[str, Any]:
    """The frames with shapes, by their layers' names; a lone one has none."""
    geopandas = import_extra("geopandas", "maps")
    if isinstance(source, geopandas.GeoSeries):
        return {"": source.to_frame("geometry").reset_index()}
    if isinstance(source, geopandas.GeoDataFrame):
        named = source.index.name is not None
        return {"": source.reset_index(drop=not named or source.index.name in source)}
    formats = "Give a GeoJSON file, a shapefile or a GeoPackage."
    if (
        not isinstance(source, str | os.PathLike)
        or not (path := Path(source).expanduser()).exists()
    ):
        raise DataError(f"There is no file of borders {str(source)[:80]!r}.", formats)
    try:
        layers = {
            str(layer): geopandas.read_file(file, layer=layer)
            for file in _files_in(input_path(path))
            for layer in geopandas.list_layers(file).dropna(subset="geometry_type").name
        }
    except (RuntimeError, ValueError, zipfile.BadZipFile) as error:
        raise DataError(f"The borders in {path.name!r} cannot be read: {error}") from None
    if not (layers := {name: frame for name, frame in layers.items() if len(frame)}):
        raise DataError(f"{path.name!r} has no shapes.", formats)
    return layers if len(layers) > 1 else {"": next(iter(layers.values()))}


def _files_in(path: Path) -> list[str]:
    """As GDAL names them, in any folder of a zip file."""
    if path.suffix.lower() != ".zip":
        return [str(path)]
    with zipfile.ZipFile(path) as archive:
        members = [Path(name) for name in archive.namelist()]
    return [
        f"/vsizip/{path.as_posix()}/{member.as_posix()}"
        for member in members
        if member.suffix.lower() in _IN_ARCHIVES and not member.name.startswith(".")
    ]
