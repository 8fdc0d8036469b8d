"""How programs and people write a date: as a count of units since an epoch, or as text."""

from __future__ import annotations

import re
from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from pplife.arrays import Array
from pplife.labels.spelling import BLANKS, bare
from pplife.labels.vocabulary import MONTHS, is_no_value

UNKNOWN_MONTHS = (0, 97, 98, 99)
# Panels give 21 to 25 for a season, and a negative number or one of the others for no answer.
OTHER_MONTH_CODES = (*range(-99, 0), *range(21, 26), 77, 88, 96, 997, 998, 999, 9997, 9998, 9999)
_SEASONS = re.compile(
    r"winter|spring|summer|autumn|fall|hiver|printemps|ete|automne|invierno|primavera|verano|otono"
)
# How databases write that a spell goes on: in words, as a date, and as Excel's or Stata's day.
OPEN_END = re.compile(
    r"ongoing|open|present|current|to date|en cours|en curso|vigente|laufend"
    r"|[29]999[-/.]?\d\d[-/.]?\d\d\b.*|\d\d[-/.]\d\d[-/.][29]999\b.*|2958465|2936549"
)


def _month_names() -> dict[str, int]:
    """Whole names, and the short forms in Latin letters that stand for only one month."""
    months: dict[str, set[int]] = defaultdict(set)
    for names in MONTHS:
        for number, name in enumerate(map(bare, names.split()), 1):
            for short in (name[:3], name[:4], name) if name.isascii() else (name,):
                months[short].add(number)
    return {name: numbers.pop() for name, numbers in months.items() if len(numbers) == 1}


_MONTH_NAMES = _month_names()
YEAR_LAST = re.compile(r"(\d{1,2}) ?[-/. ] ?(\d{1,2}) ?[-/. ] ?(\d{4}|\d{2})(?!\d)")
_STATA_TEXT = re.compile(r"(\d{4})[ -]?([mqhw])(\d{1,2})")
_CLOCK = re.compile(r"[t ]\d{1,2}:\d{2}.*")

# Each unit's day 0, and its units in a day.
_DAYS = {
    "excel": ("1899-12-30", 1),
    "excel_1904": ("1904-01-01", 1),
    "r_days": ("1970-01-01", 1),
    "stata_days": ("1960-01-01", 1),
    "stata_milliseconds": ("1960-01-01", 86_400_000),
    "spss_seconds": ("1582-10-14", 86_400),
    "spss_quarters": ("1582-10-14", 86_400),
}
_MONTHS = {"stata_months": 1, "stata_quarters": 3, "stata_halves": 6}  # since January 1960
_JANUARY_1960, _JANUARY_1970 = 721, 841
UNITS = [*_DAYS, *_MONTHS, "stata_weeks"]


def months_of(numbers: Array, unit: str) -> tuple[Array, Array]:
    """The first and the last century month code of each count of `unit`s; NaN if it is no date."""
    if unit in _MONTHS:
        first = _JANUARY_1960 + np.floor(numbers) * _MONTHS[unit]
        return first, first + _MONTHS[unit] - 1
    if unit == "stata_weeks":  # 52 to a year; a week counts by its middle day
        years, week = np.divmod(numbers, 52)
        months = (
            _JANUARY_1960 + 12 * years + _month_of_day(7 * week + 3, "1970-01-01") - _JANUARY_1970
        )
    elif unit in _DAYS:
        months = _month_of_day(numbers / _DAYS[unit][1], _DAYS[unit][0])
    else:  # a business calendar is defined outside the file
        months = np.full(len(numbers), np.nan)
    if unit == "spss_quarters" and (np.nan_to_num(months, nan=1) % 3 == 1).all():
        return months, months + 2
    return months, months


def _month_of_day(days: Array, epoch: str) -> Array:
    known = np.abs(days) < 1e6
    dates = np.datetime64(epoch) + np.floor(np.where(known, days, 0)).astype("timedelta64[D]")
    return np.where(known, dates.astype("datetime64[M]").astype(int) + _JANUARY_1970, np.nan)


def is_last_day(numbers: Array, unit: str) -> Array:
    """Whether each count of `unit`s is the last day of its month."""
    if unit not in _DAYS:
        return np.zeros(len(numbers), dtype=bool)
    return months_of(numbers + _DAYS[unit][1], unit)[0] > months_of(numbers, unit)[0]


def ends_month(month: Array, day: Array) -> Array:
    """February's 28th is taken for its last day in any year."""
    days = np.select([month == 2, np.isin(month, (4, 6, 9, 11))], [28, 30], 31)
    return (day >= days) & (day <= 31)


def is_beyond_today(days: float) -> bool:
    """Whether a count of days is too high to run from 1960 or 1970, as Stata's and R's do."""
    return days > (date.today() - date(1960, 1, 1)).days + 366


class Parts(NamedTuple):
    year: float  # under 100 if it was written with two digits; NaN if the text is no date
    month: float  # 0 if it is not given
    months: float = 1  # that the date spans
    day: float = 0  # if it is given


NO_DATE = Parts(np.nan, np.nan)


def month_number(text: str) -> float:
    if text in BLANKS or is_no_value(text) or _SEASONS.fullmatch(bare(text)):
        return 0
    return (
        float(text) if text.removeprefix("-").isdecimal() else _MONTH_NAMES.get(bare(text), np.nan)
    )


def by_pattern(text: str, pattern: str) -> Parts:
    try:
        parsed = datetime.strptime(text, pattern)
    except ValueError:
        return NO_DATE
    month = parsed.month if re.search("%[mbBj]", pattern) else 0
    return Parts(parsed.year % 100 if "%y" in pattern else parsed.year, month, day=parsed.day)


def in_order(fields: tuple[int, ...], order: str) -> Parts:
    """Three numbers, in an `order` such as "dmy"."""
    named = dict(zip(order, fields, strict=True))
    return _checked(named["y"], named["m"], str(named["d"]))


def by_words(text: str) -> Parts:
    """Any date whose fields can be told apart, such as 1990-03-25, 15-dec-20 or 2020m12."""
    if match := _STATA_TEXT.fullmatch(text):
        year, unit, number = int(match[1]), match[2], int(match[3])
        if unit == "w":
            return Parts(year, date.fromordinal(min(7 * max(number, 1) - 3, 365)).month)
        span = {"m": 1, "q": 3, "h": 6}[unit]
        return Parts(year, span * (number - 1) + 1, span)
    words = re.findall(r"\d+|[^\W\d]+", _CLOCK.sub("", text))
    numbers = [word for word in words if word.isdecimal()]
    years = [word for word in numbers if len(word) == 4]
    if not years and numbers and len(numbers) == len(words) - 1:  # a month's name, and a short year
        short = numbers[0] if int(numbers[0]) > 31 else numbers[-1]
        years = (
            [short] if len(short) == 2 and any(bare(word) in _MONTH_NAMES for word in words) else []
        )
    if len(years) != 1 or len(words) > 3:
        return NO_DATE
    words.remove(years[0])
    rest = sorted(words, key=str.isdecimal)
    return _checked(
        int(years[0]), month_number(rest[0]) if rest else 0, rest[1] if len(rest) > 1 else "0"
    )


def _checked(year: int, month: float, day: str) -> Parts:
    known = day.isdecimal() and (int(day) <= 31 or int(day) in UNKNOWN_MONTHS)
    return Parts(year, month, day=int(day)) if known else NO_DATE
