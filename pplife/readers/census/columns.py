"""A census's columns as numbers, with IPUMS International's missing codes."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.histories.records import MAX_BIRTHS
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import DateColumn
from pplife.text import BLANKS, MISSING_MARK, distinct_texts, fold, parse_numbers
from pplife.wording import Option, Phrase, listing, name_it_with
from pplife.words import is_no_value

UNKNOWN, NOT_ASKED = -1, -2
_OLDEST_PERSON = 120
_FEMALE = ("2", "f", "female", "woman", "زن")
_NOT_FEMALE = ("1", "m", "male", "man", "مرد", "9", "unknown", "missing", "missing/blank", *BLANKS)


def whole_numbers(table: LabelledFrame, name: str) -> Array:
    """Codes, or IPUMS labels such as '2 children'; UNKNOWN; or NOT_ASKED for a blank or 'NIU'.

    Where a code has a label that can be read, the label holds.
    """
    column = table.column(name)
    if column.name not in table.labels:
        if pd.api.types.is_integer_dtype(column) and not column.hasnans:
            values = column.to_numpy(dtype=np.int64)
            return np.where(values < 0, UNKNOWN, values)
        if pd.api.types.is_float_dtype(column):
            values = parse_numbers(column)[0]
            return np.where(values < 0, UNKNOWN, np.nan_to_num(values, nan=NOT_ASKED)).astype(int)
    codes, texts = distinct_texts(column)
    by_label = map(_whole_number, table.meanings(str(column.name))[1])
    numbers = [
        _whole_number(text) if n is None else n for n, text in zip(by_label, texts, strict=True)
    ]
    if strange := [text for text, number in zip(texts, numbers, strict=True) if number is None]:
        raise DataError(
            f"Column {column.name!r} must hold whole numbers, not {listing(map(repr, strange))}.",
            "Recode them, with 'unknown' where the number is not known.",
        )
    return np.array(numbers, dtype=np.int64)[codes]


def _whole_number(text: str) -> int | None:
    """A top or bottom code, such as '30+' or '10 or younger', reads as its number."""
    if match := re.fullmatch(r"(\d+)([.,]\d+|\+)?( (\(|years?\b|child|or \w+|and \w+).*)?", text):
        return int(match[1])
    if re.match(r"no (children|mother)|none$|less than (1|one)\b|under (1|one)\b", text):
        return 0
    if text in BLANKS or re.match(r"niu|n/a|not in universe", text):
        return NOT_ASKED
    unknown = re.fullmatch(r"-\d+", text) or MISSING_MARK.fullmatch(text) or is_no_value(text)
    return UNKNOWN if unknown else None


def children(table: LabelledFrame, name: str) -> Array:
    values = whole_numbers(table, name)
    return np.where(values == 99, NOT_ASKED, np.where(values > MAX_BIRTHS, UNKNOWN, values))


def ages_at_marriage(table: LabelledFrame, name: str) -> Array:
    values = whole_numbers(table, name)
    return np.where(values == 0, NOT_ASKED, np.where(values >= 95, UNKNOWN, values))


def is_female(table: LabelledFrame, name: str) -> Array:
    column = table.column(name, name_it_with("sex"))
    labels = {
        str(code).removesuffix(".0"): fold(text)
        for code, text in table.labels.get(str(column.name), {}).items()
    }
    codes, texts = distinct_texts(column)
    known = (*_FEMALE, *_NOT_FEMALE)
    texts = [labels[text] if labels.get(text) in known else text for text in texts]
    if strange := [text for text in texts if text not in known]:
        raise DataError(
            f"Column {column.name!r} has the values {listing(strange)}.",
            "Code it as 1 or 'male' and 2 or 'female'.",
        )
    return np.array([text in _FEMALE for text in texts])[codes]


def months_of_age(
    table: LabelledFrame, age: str | None, born: DateColumn | None, date: int, calendar: str | None
) -> tuple[Array, Array]:
    """Each person's lowest and highest possible age in months; NaN if it is unknown.

    A date of birth narrows the age down. Where the two disagree, the age holds.
    """
    low = high = np.full(len(table.frame), np.nan)
    if age:
        years = whole_numbers(table, age)
        low = np.where((years >= 0) & (years <= _OLDEST_PERSON), 12.0 * years, np.nan)
        high = low + 11
    if born:
        dates = DateReader(calendar).read(table, born, "born")
        first, last = np.maximum(date - dates.last, 0), date - dates.first
        # fmax and fmin pass over an unknown age.
        both = np.fmax(low, first), np.fmin(high, last)
        fits = (both[0] <= both[1]) & (last <= 12 * _OLDEST_PERSON)
        if age and (both[0] > both[1] + 12).sum() > 0.2 * np.isfinite(low + first).sum():
            raise DataError(
                f"{age!r} and {dates.name!r} disagree for many persons.",
                Phrase(
                    "Check {}, the date of the census, or pass {}.",
                    Option("date"),
                    Option("born", False),
                ),
            )
        # Half a year of birth would put siblings out of step, and says little more than the age.
        fits &= (first == last) | np.isnan(low)
        low, high = np.where(fits, both[0], low), np.where(fits, both[1], high)
    return low, high


def is_step(table: LabelledFrame, name: str) -> Array:
    """STEPMOM: 0 is a biological mother or none, and other codes a step or adoptive one."""
    codes, texts = table.meanings(name)
    biological = [
        text in BLANKS or bool(re.match(r"0$|biological|no step", text)) for text in texts
    ]
    return ~np.array(biological)[codes]
