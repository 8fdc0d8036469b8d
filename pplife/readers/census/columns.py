"""A census's columns as numbers, with IPUMS International's missing codes."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.histories.records import MAX_BIRTHS
from pplife.labels.spelling import BLANKS, MISSING_MARK, distinct_texts, parse_numbers
from pplife.labels.vocabulary import is_no_value, mentions
from pplife.notes.phrases import Count, Option, Phrase, listing, name_it_with
from pplife.notes.record import Note, note
from pplife.readers.codes import SEX_CODES, decoded
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import DateColumn, Dates

UNKNOWN, NOT_ASKED = -1, -2
_OLDEST_PERSON = 120
_LOWEST_LINE_CODE = 30


def whole_numbers(table: LabelledFrame, name: str) -> Array:
    """Codes, or IPUMS labels such as '2 children'; UNKNOWN; or NOT_ASKED for a blank or 'NIU'.

    Where a code has a label that can be read, the label holds.
    """
    column = table.column(name)
    declared = column.isin(table.declared.get(str(column.name), ())).to_numpy()
    if column.name not in table.labels and not declared.any():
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
    values = np.array(numbers, dtype=np.int64)[codes]
    return np.where(declared & (values > 0), UNKNOWN, values)


def _whole_number(text: str) -> int | None:
    """A top or bottom code, such as '30+' or '10 or younger', reads as its number."""
    if match := re.fullmatch(r"(\d+)([.,]\d+|\+)?( (\(|years?\b|child|or \w+|and \w+).*)?", text):
        return int(match[1])
    if re.match(r"no (children|mother)\b|none$|less than (1|one)\b|under (1|one)\b", text):
        return 0
    if text in BLANKS or re.match(r"n/a\b", text) or mentions(text, "not applicable"):
        return NOT_ASKED
    unknown = re.fullmatch(r"-\d+", text) or MISSING_MARK.fullmatch(text) or is_no_value(text)
    return UNKNOWN if unknown else None


def children(table: LabelledFrame, name: str) -> Array:
    values = whole_numbers(table, name)
    return np.where(values == 99, NOT_ASKED, np.where(values > MAX_BIRTHS, UNKNOWN, values))


def ages_at_marriage(table: LabelledFrame, name: str) -> Array:
    values = whole_numbers(table, name)
    return np.where(values == 0, NOT_ASKED, np.where(values >= 95, UNKNOWN, values))


def is_female(table: LabelledFrame, name: str, children: Array) -> tuple[Array, list[Note]]:
    """`children` is each person's number ever born, which shows codes that run the other way."""
    name = str(table.column(name, name_it_with("sex")).name)
    sex, strange, notes = decoded(table, name, SEX_CODES)
    cure = "Code it as 1 or 'male' and 2 or 'female'."
    if unknown := [text for text in strange if text != "9"]:
        raise DataError(f"Column {name!r} has the values {listing(unknown)}.", cure)
    fathers, mothers = (int((children[sex == word] > 0).sum()) for word in ("male", "female"))
    if fathers > 3 * mothers + 10:
        raise DataError(
            f"By the sex in {name!r}, {fathers:,} men and only {mothers:,} women have borne "
            "children. Its codes seem to run the other way.",
            cure,
        )
    return sex == "female", notes


def mothers_lines(
    table: LabelledFrame, name: str, household: Array, line: Array
) -> tuple[Array, list[Note]]:
    """With 0 for codes such as 98: high numbers that many give, and that no household reaches."""
    lines = whole_numbers(table, name)
    last_line = np.zeros(household.max() + 1, dtype=np.int64)
    np.maximum.at(last_line, household, line)
    high = lines >= _LOWEST_LINE_CODE
    values, place, count = np.unique(lines[high], return_inverse=True, return_counts=True)
    reached = np.bincount(place, lines[high] <= last_line[household[high]], len(values))
    codes = values[(count >= 5) & (reached <= 0.05 * count)]
    coded = np.isin(lines, codes)
    if step := table.find("STEPMOM"):
        lines = np.where(is_step(table, step) & (lines > 0), 0, lines)
    if not coded.any():
        return lines, []
    persons = Count(int(coded.sum()), "person")
    said = note("mother-line-codes", column=name, codes=listing(codes), persons=persons)
    return np.where(coded, 0, lines), [said]


def exact(name: str, months: Array) -> Dates:
    return Dates(
        name, months.astype(float), months.astype(float), np.zeros(len(months), dtype=bool)
    )


def months_of_age(
    table: LabelledFrame, age: str | None, born: DateColumn | None, date: int, reader: DateReader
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
        dates = reader.read(table, born, "born")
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
        text in BLANKS or bool(re.match(r"0$|biological\b|no step(mother)?\b", text))
        for text in texts
    ]
    return ~np.array(biological)[codes]
