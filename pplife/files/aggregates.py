"""The ages and the numbers of a user's aggregate table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.labels.spelling import fold, parse_numbers, plain
from pplife.notes.phrases import listing

_AGE = re.compile(r"(\d+(?:\.5)?) ?(?:(?:[-–]|to) ?(\d+)|([-+]))?")
HIGHEST_RATE = 0.7  # births per woman in a year; no population has come near


def age_spans(labels: Iterable[object], what: str) -> tuple[Array, Array]:
    """The exact first age and the width of each label: 20, '20-24', '12-', '55+' or 22.5.

    A bare number runs to the next one, and the last is as wide as the one before it.
    """
    labels = list(labels)
    matches = [_AGE.fullmatch(fold(plain(label))) for label in labels]
    parsed = [match for match in matches if match]
    if len(parsed) < max(len(labels), 2):
        wrong = [label for label, match in zip(labels, matches, strict=True) if not match]
        raise DataError(
            f"{what} must be by two or more ages, such as 20 or '20-24', not "
            f"{listing(map(repr, wrong or labels))}."
        )
    start = np.array([float(match[1]) for match in parsed])
    order = np.argsort(start, kind="stable")
    steps = np.diff(start[order])
    if not steps.all():
        repeated = listing(map(plain, start[order][1:][steps == 0]))
        raise DataError(f"In {what}, the age {repeated} comes twice.", "Give one row per age.")
    width = np.empty(len(start))
    width[order] = np.r_[steps, steps[-1]]
    stated = np.array([int(match[2]) + 1 if match[2] else np.nan for match in parsed]) - start
    if not np.isnan(stated[order[-1]]):
        width[order[-1]] = stated[order[-1]]
    if (wrong_width := (np.abs(stated - width) > 0) | (width <= 0)).any():
        label = labels[int(wrong_width.argmax())]
        raise DataError(
            f"In {what}, the next age does not follow on from {label!r}.", "Add its row."
        )
    if (start % 1 > 0).all():  # midpoints
        start = start - width / 2
    return start, width


def fertile_spans(labels: Iterable[object], what: str) -> tuple[Array, Array]:
    """As `age_spans`, but bare numbers must be evenly spaced: a gap is a missing row."""
    labels = list(labels)
    start, width = age_spans(labels, what)
    bare = np.array([not re.search(r"\d ?([-–]|to) ?\d", fold(plain(text))) for text in labels])
    if bare.any() and (gaps := bare & (width != width[bare].min())).any():
        after = listing(map(plain, np.sort(start[gaps])))
        raise DataError(
            f"In {what}, ages are missing after {after}.", "Add them, with 0 if need be."
        )
    if start.min() < 8 and start.max() < 40:
        raise DataError(
            f"{what} is numbered from {plain(start.min())} to {plain(start.max())}, which are not "
            "ages of childbearing.",
            "Index it by age.",
        )
    if (start % np.where(bare & (width == 5), 5, 1) > 0).any():
        raise DataError(f"In {what}, name each age group by its first age or as '15-19'.")
    return start, width


def numbers_in(column: pd.Series, what: str, *, gaps: bool = False) -> Array:
    """Numbers that are not negative. Errors name rows by the column's index."""
    values, unreadable = parse_numbers(column)
    if (wrong := unreadable | (values < 0) | (np.isnan(values) & (not gaps))).any():
        raise DataError(
            f"{what} must hold numbers, zero or more; see {listing(column.index[wrong])}."
        )
    return values


def by_age(values: object, what: str) -> pd.Series:
    """A Series indexed by age, from one, a dict, or a frame of ages and values."""
    if isinstance(values, pd.DataFrame) and values.shape[1] in (1, 2):
        frame = values if values.shape[1] == 1 else values.set_index(values.columns[0])
        return frame.iloc[:, 0]
    if isinstance(values, Mapping | pd.Series):
        return pd.Series(values)
    raise DataError(f"{what} must be a Series indexed by age, not {type(values).__name__}.")


def require_rates(rates: Array, what: str, highest: float = HIGHEST_RATE) -> None:
    if rates.max() > highest:
        raise DataError(
            f"{what} reaches {rates.max():g}, too high for births per woman in a year.",
            "If the rates are per 1,000 women, divide them by 1000.",
        )
    if not rates.any():
        raise DataError(f"{what} has no births.")
