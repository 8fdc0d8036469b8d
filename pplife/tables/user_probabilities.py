"""A user's frame of probabilities, checked and laid out for the life table."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.notes.phrases import listing
from pplife.transitions import FULL_AGE, START_AGE, Scheme

_OLDEST = 70


def from_frame(frame: pd.DataFrame, fill: float | None) -> tuple[Array, Scheme]:
    axes = [name for name in ("age", "duration") if name in getattr(frame, "columns", ())]
    if not axes or not {"transition", "probability"} <= set(frame.columns) or frame.empty:
        raise DataError(
            "Give a DataFrame with columns transition, probability, and age, duration or both."
        )
    if fill is not None and not 0 <= fill <= 1:
        raise DataError(f"fill={fill!r} must be a probability.")
    chance = _column(frame, "probability", 0, 1)
    age = _column(frame, "age", START_AGE, _OLDEST) - START_AGE if "age" in axes else None
    duration = _column(frame, "duration", 0, _OLDEST) if "duration" in axes else None
    if (twice := frame.duplicated(["transition", *axes])).any():
        raise DataError(
            f"Rows {listing(frame.index[twice])} repeat a state.", "Give each state once."
        )
    labels = frame["transition"].astype(str)
    scheme = _scheme(list(labels.unique()))
    years = frame[axes[0]].astype(float).max() + 1 - (START_AGE if age is not None else 0)
    max_age = START_AGE + int(years)
    scheme = replace(
        scheme,
        max_age=max_age if age is not None else max(max_age, FULL_AGE),
        by_age=age is not None,
    )
    step = pd.Index(scheme.labels).get_indexer(labels)
    n = scheme.n_ages

    table = np.full((scheme.n_steps, n, n), np.nan)
    needed = np.triu(np.ones(table.shape, dtype=bool))
    needed[: 1 if scheme.by_age else None, 1:] = False
    if age is None:
        assert duration is not None
        table[step, 0, duration] = chance
        for i in range(scheme.n_steps):  # an interval ends with its last duration
            needed[i, 0, duration[step == i].max() + 1 :] = False
    elif duration is None:
        table[step, :, age] = chance[:, None]
    else:
        start = age - duration
        if (wrong := (start < 0) | ((step == 0) & (start != 0))).any():
            raise DataError(
                f"Rows {listing(frame.index[wrong])} have an impossible duration. No spell starts "
                f"before age {START_AGE}, and the first one's duration is age - {START_AGE}."
            )
        table[step, start, age] = chance
    if age is not None:
        needed[:, :, : age.min()] = False
        needed[1:, : age.min()] = False
    if fill is None and (gaps := np.argwhere(needed & np.isnan(table))).size:
        states = (f"{scheme.labels[s]} (age {a + START_AGE}, duration {a - A})" for s, A, a in gaps)
        raise DataError(
            f"There is no probability for {listing(states)}.", "Add them, or pass fill=0."
        )
    return np.where(needed, np.nan_to_num(table, nan=fill or 0), 0), scheme


def _column(frame: pd.DataFrame, name: str, low: int, high: int) -> Array:
    values = pd.to_numeric(frame[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    whole = name != "probability"
    wrong = ~((values >= low) & (values <= high)) | (whole & (np.floor(values) != values))
    if wrong.any():
        kind = "whole numbers" if whole else "numbers"
        raise DataError(
            f"Column {name!r} must hold {kind} from {low} to {high}; rows "
            f"{listing(frame.index[wrong])} do not."
        )
    return values.astype(int) if whole else values


def _scheme(labels: list[str]) -> Scheme:
    marriage = "B-M" in labels
    is_open = any(re.fullmatch(r"\d+\+", label) for label in labels)
    scheme = Scheme(marriage, max(len(labels) - marriage - is_open, 1), is_open, FULL_AGE)
    if set(scheme.labels) != set(labels):
        raise DataError(
            f"The transitions {listing(labels, 20)} are not one chain.",
            "Name them B-M, M-1, 1-2, ... or 0-1, 1-2, ..., with no gap; the last may be open, "
            "as in '3+'.",
        )
    return scheme
