"""Pairs of neighbouring areas, as people type them."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError
from pplife.files.area_names import Names, no_match, spelled_as, with_candidates
from pplife.files.opening import read_table
from pplife.labels.spelling import plain
from pplife.notes.phrases import Option, Phrase, listing
from pplife.notes.record import Note, note

_MISSPELT = 0.75  # the likeness beyond which an unknown name is taken for a slip


def pairs_in(
    neighbours: Any, areas: Sequence[str], names: Names
) -> tuple[list[tuple[str, str]], list[Note]]:
    """From pairs, a mapping, or a table whose rows have an area and then its neighbours."""
    notes: list[Note] = []
    if isinstance(neighbours, str | os.PathLike | pd.DataFrame):
        rows, notes = _rows_of(read_table(neighbours).frame, areas, names)
    elif isinstance(neighbours, Mapping):
        rows = [(one, other) for one, others in neighbours.items() for other in np.ravel(others)]
    else:
        rows = list(neighbours)
    if wrong := [row for row in rows if np.shape(row) != (2,)]:
        raise DataError(
            Phrase(
                "{} has {}, which is not a pair of areas.",
                Option("neighbours"),
                listing(np.ravel(wrong[0])),
            ),
            "Give pairs such as [('North', 'Centre'), ...], or a file of borders.",
        )
    rows = [row for row in rows if not any(pd.isna(name) or not plain(name) for name in row)]
    spelled = spelled_as(areas, (name for row in rows for name in row), names)
    known, named = set(areas), set(spelled.values())
    spare = [name for name in spelled.values() if name not in known]
    unnamed = [name for name in areas if name not in named]
    # An area that no pair names may be an island, unless a name that no area has looks like it.
    suspects = with_candidates(unnamed, spare, _MISSPELT if len(spare) < len(spelled) else 0)
    if suspects := {name: near for name, near in suspects.items() if near}:
        raise no_match(suspects, "the pairs of neighbours")
    return [(spelled[plain(one)], spelled[plain(other)]) for one, other in rows], notes


def _rows_of(
    table: pd.DataFrame, areas: Collection[str], names: Names
) -> tuple[list[Any], list[Note]]:
    def known(values: Collection[object]) -> list[bool]:
        spelled = spelled_as(areas, values, names)
        return [spelled[plain(value)] in areas for value in values]

    if table.shape[1] < 2:
        raise DataError(
            "The table of neighbours has one column.",
            "Give each row an area, and then its neighbours.",
        )
    notes = []
    if known(table.columns[:1])[0]:
        notes.append(note("neighbours-without-header"))
        table = pd.concat(
            [pd.DataFrame([table.columns], columns=table.columns), table], ignore_index=True
        )
    # Beyond the second, a column holds further neighbours, or else such things as distances.
    unused = [
        name
        for name in table.columns[2:]
        if not _names_areas(known(table[name].dropna()), table[name])
    ]
    notes += [note("neighbours-other-columns", columns=listing(unused))] * bool(unused)
    cells = table.drop(columns=unused).set_index(table.columns[0]).stack().dropna()
    own = set(map(plain, table.iloc[:, 0]))
    rows = []
    for area, cell, is_area in zip(
        cells.index.get_level_values(0), cells.map(plain), known(cells), strict=True
    ):
        whole = is_area or cell in own  # a name may hold a comma
        rows += [
            (area, other)
            for other in ([cell] if whole else re.split(r"[,;|]|(?<=\d) (?=\d)", cell))
        ]
    return rows, notes


def _names_areas(known: Sequence[bool], column: pd.Series) -> bool:
    """Numbers such as distances may pass for codes by chance, but not every one of them."""
    return all(known) if pd.api.types.is_numeric_dtype(column) else any(known)
