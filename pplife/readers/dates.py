"""Dates in any form, as the range of Gregorian months in which each event may lie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of
from pplife.labels.spelling import parse_numbers

# Surveys use 95 to 99 for answers such as "don't know".
_FIRST_AGE_CODE = 95


@dataclass(frozen=True)
class Age:
    """A column of ages that stands in for a column of dates.

    Parameters
    ----------
    column
        Completed years, or exact years if any value has a fraction.
    at
        ``"event"``: the woman's age at the marriage or birth. ``"interview"``: the child's age,
        or the years since the marriage, at the interview. For ``born=`` the age is always the
        woman's at the interview, and for ``died=`` the child's at its death.
    unit
        ``"years"`` or ``"months"``.
    """

    column: str
    at: Literal["event", "interview"] = "event"
    unit: Literal["years", "months"] = "years"

    def __post_init__(self) -> None:
        require_one_of("at", self.at, ["event", "interview"])
        require_one_of("unit", self.unit, ["years", "months"])


DateColumn = str | tuple[str, str] | Age


def date_columns(date: DateColumn) -> list[str]:
    if isinstance(date, Age):
        return [date.column]
    return [date] if isinstance(date, str) else list(date)


@dataclass(frozen=True)
class Dates:
    """Each event's first and last possible month. NaN is a blank: no such event.

    `origin` says what the months count from, since ages become dates only once the woman's own
    dates are known.
    """

    name: str
    first: Array
    last: Array
    unknown: Array  # the event happened, but its date is a code or cannot be read
    origin: Literal["calendar", "born", "interview"] = "calendar"
    unreadable: tuple[str, ...] = ()  # a few of the values that are unknown, as they were written
    month_end: Array | None = None  # whether it is the last day of its month, where days are known

    @property
    def blank(self) -> Array:
        return np.isnan(self.first) & ~self.unknown

    @property
    def vague_share(self) -> float:
        """Of the dates, those whose month is not known."""
        return float((self.first < self.last).sum() / max(np.isfinite(self.first).sum(), 1))

    def take(self, rows: Array) -> Dates:
        first = self.first[rows]
        last = first if self.last is self.first else self.last[rows]
        month_end = None if self.month_end is None else self.month_end[rows]
        return replace(
            self, first=first, last=last, unknown=self.unknown[rows], month_end=month_end
        )

    def shifted(self, months: Array) -> Dates:
        if self.origin != "calendar":
            return self
        return replace(self, first=self.first + months, last=self.last + months)


def join_dates(name: str, parts: Sequence[Dates]) -> Dates:
    if len(parts) == 1:
        return replace(parts[0], name=name)
    if len({part.origin for part in parts}) > 1:
        raise DataError("The birth columns mix dates and ages.", "Give them all in one form.")
    first, last, unknown = (
        np.concatenate([getattr(part, item) for part in parts])
        for item in ("first", "last", "unknown")
    )
    unreadable = tuple(dict.fromkeys(text for part in parts for text in part.unreadable))
    return Dates(name, first, last, unknown, parts[0].origin, unreadable[:3])


def from_ages(column: pd.Series, backwards: bool, unit: str) -> Dates:
    ages, unreadable = parse_numbers(column)
    unknown = unreadable | (ages < 0) | (ages >= _FIRST_AGE_CODE * (10 if unit == "months" else 1))
    ages[unknown] = np.nan
    if unit == "months":
        first = last = np.floor(ages)
    elif (ages % 1 > 0).any():
        first = last = np.floor(ages * 12 + 0.1)  # the slack absorbs ages rounded to 2 decimals
    else:
        first, last = ages * 12, ages * 12 + 11
    if backwards:
        return Dates(str(column.name), -last, -first, unknown, "interview")
    return Dates(str(column.name), first, last, unknown, "born")


def joined_to_next(end: Any, following: Any, month_end: Any) -> Any:
    """A spell that ends on a month's last day runs up to one that starts in the next month."""
    return end + ((following == end + 1) & month_end)
