"""Picking rows of a result by the names that users give, with an error that lists the choices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError
from pplife.exposure.crossing import BETWEEN_LEVELS, CROSS
from pplife.exposure.windows import Window
from pplife.labels.spelling import find_name, plain
from pplife.notes.phrases import TOTAL, Option, Phrase, choices, listing

WindowNames = Window | str | Sequence[Window | str] | None


def known_name(frame: pd.DataFrame, column: str, name: object) -> str:
    """The name as the column spells it."""
    known = frame[column].unique()
    spelled = find_name(name.label if isinstance(name, Window) else plain(name), known)
    if spelled is None:
        raise DataError(f"These results have no {column} {name!r}. {choices(name, known)}")
    return spelled


def narrowed(frame: pd.DataFrame, column: str, name: object, default: int = -1) -> Any:
    """The rows with this value; without one, those like the first or the last row."""
    chosen = frame[column].iloc[default] if name is None else known_name(frame, column, name)
    return frame[frame[column] == chosen]


def rows_of_level(frame: pd.DataFrame, values: Mapping[str, object]) -> Any:
    """Those of one covariate's level, or else of the whole sample."""
    for order in permutations(values) if len(values) > 1 else ():
        if crossed := find_name(CROSS.join(order), frame.covariate.unique()):
            values = {crossed: BETWEEN_LEVELS.join(plain(values[name]) for name in order)}
            break
    if len(values) > 1:
        raise DataError(
            f"These results are by one covariate at a time, not by {listing(values)} together.",
            Phrase("Name one, or cross them with {}.", Option("by", CROSS.join(values))),
        )
    covariate, level = next(iter(values.items()), (TOTAL, TOTAL))
    return narrowed(narrowed(frame, "covariate", covariate), "level", level)


def rows_of_group(frame: pd.DataFrame, window: object, values: Mapping[str, object]) -> Any:
    if window is None and frame.window.nunique() > 1:
        windows = listing(map(repr, frame.window.unique()), 20)
        raise DataError(Phrase("Say which window with {}: {}.", Option("window"), windows))
    return rows_of_level(narrowed(frame, "window", window), values)


def rows_of_covariate(frame: pd.DataFrame, covariate: str | None, control: str | None) -> Any:
    """By default the whole sample's; a covariate's are the controlled ones if there are any."""
    return narrowed(narrowed(frame, "covariate", covariate, 0), "control", control)


def without_copies(rows: pd.DataFrame) -> pd.DataFrame:
    """With nothing to control for, the controlled rows only repeat the others."""
    levels = rows[rows.covariate != TOTAL]
    plain = (levels.control == "none").to_numpy()
    same = np.array_equal(levels.estimate[plain], levels.estimate[~plain])
    return rows[rows.control == "none"] if same else rows


def one_row(rows: pd.DataFrame, key: str | None, control: str | None) -> pd.DataFrame:
    """Of one group's rows of one measure."""
    if key is None and "all" not in set(rows.key) and rows.key.nunique() > 1:
        raise DataError(
            Phrase("Say which with {}: {}.", Option("key"), listing(rows.key.unique(), 20))
        )
    rows = narrowed(rows, "key", "all" if key is None and "all" in set(rows.key) else key)
    if control is None and rows.estimate.nunique() > 1:
        raise DataError(
            Phrase("Say which with {}: {}.", Option("control"), listing(map(repr, rows.control)))
        )
    return narrowed(rows, "control", control, 0)


def among(frame: pd.DataFrame, column: str, names: object) -> Any:
    """The rows with this value or with one of these, in the order of the list; all for None."""
    if names is None:
        return frame
    listed = names if isinstance(names, list | tuple) else [names]
    if not listed:
        raise DataError(f"The list for {column}= is empty. {choices('', frame[column].unique())}")
    spelled = dict.fromkeys(known_name(frame, column, name) for name in listed)
    return pd.concat([frame[frame[column] == name] for name in spelled])
