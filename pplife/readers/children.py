"""Each child's sex and death, in any of their forms. Nothing here refuses a file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.histories.children import DAUGHTER, SON
from pplife.histories.records import UNKNOWN
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import Age, DateColumn, Dates, date_columns, from_ages, join_dates
from pplife.text import BLANKS, distinct_texts, parse_numbers
from pplife.wording import Text, listing, name_it_with

_SEXES = {
    **dict.fromkeys(["1", "m", "male", "boy", "son", "masculin", "hombre", "پسر"], SON),
    **dict.fromkeys(["2", "f", "female", "girl", "daughter", "féminin", "mujer", "دختر"], DAUGHTER),
}
_BAND = re.compile(
    r"(<|under |less than )? ?(\d+) ?(?:(?:-|–|to) ?(\d+)|(\+))? ?(day|month|year)s?( or more)?"
)
_MONTHS_IN = {"day": 12 / 365.25, "month": 1, "year": 12}
_ALIVE = re.compile(r"alive|living|not dead|survived")


@dataclass
class Children:
    """For each listed birth, in the order of the draft's."""

    sex: Array | None = None
    died: Dates | None = None  # ages count from the child's birth
    unreadable: dict[str, tuple[Text, ...]] = field(default_factory=dict)

    def take(self, rows: Array) -> Children:
        sex = None if self.sex is None else self.sex[rows]
        return replace(self, sex=sex, died=self.died and self.died.take(rows))


def children_of(
    table: LabelledFrame, rows: Sequence[Array], sexes: Sequence[str], deaths: Sequence[Dates]
) -> Children:
    """`rows` lists the table's rows with a birth, for each column of births."""
    children = Children()
    if len(sexes) == len(rows):
        parts = [
            _sex(table, name, with_birth) for name, with_birth in zip(sexes, rows, strict=True)
        ]
        children.sex = np.concatenate([codes for codes, _ in parts])
        if odd := list(dict.fromkeys(text for _, texts in parts for text in texts)):
            children.unreadable["sex"] = (
                f"It has values such as {listing(map(repr, odd), 3)}.",
                "Use 1 or 'male', and 2 or 'female'.",
            )
        if "0" in odd and not (children.sex == DAUGHTER).any():  # of 0 and 1, either may be a son
            children.sex[:] = UNKNOWN
    if len(deaths) == len(rows):
        parts_died = [
            dates.take(with_birth) for dates, with_birth in zip(deaths, rows, strict=True)
        ]
        origin: Any = next((part.origin for part in parts_died if not part.blank.all()), "calendar")
        aligned = [
            replace(part, origin=origin) if part.blank.all() else part for part in parts_died
        ]
        if len({part.origin for part in aligned}) == 1:
            children.died = join_dates(deaths[0].name, aligned)
            if children.died.unreadable:
                shown = listing(map(repr, children.died.unreadable), 3)
                children.unreadable["died"] = (f"It has values such as {shown}.",)
    return children


def _sex(table: LabelledFrame, name: str, rows: Array) -> tuple[Array, list[str]]:
    codes, labels = table.meanings(name)
    values = distinct_texts(table.frame[name])[1]
    known = [
        _SEXES.get(label, _SEXES.get(value, UNKNOWN))
        for label, value in zip(labels, values, strict=True)
    ]
    odd = [
        labels[i] for i in np.unique(codes[rows]) if known[i] == UNKNOWN and labels[i] not in BLANKS
    ]
    return np.array(known, dtype=np.int32)[codes[rows]], odd


def deaths_in(table: LabelledFrame, column: DateColumn, reader: DateReader) -> Dates:
    """From a column of dates, of ages, or of bands such as "1-2 months". A blank is alive."""
    name = str(table.column(date_columns(column)[0], name_it_with("died")).name)
    if isinstance(column, Age):
        return from_ages(table.frame[name], backwards=False, unit=column.unit)
    if isinstance(column, str) and (
        name in table.labels or table.frame[name].dtype.kind not in "iufM"
    ):
        codes, texts = table.meanings(name)
        if any(map(_BAND.fullmatch, texts)):
            return banded(name, codes, texts)
    try:
        return replace(reader, notes=[], _like_hijri=[]).read(table, column, "died")
    except DataError:
        values = table.frame[name]
        nothing, shown = np.full(len(values), np.nan), tuple(map(str, values.dropna()[:3]))
        return Dates(name, nothing, nothing, values.notna().to_numpy(), unreadable=shown)


def banded(name: str, codes: Array, texts: Sequence[str]) -> Dates:
    """Ages at death from each row's place among texts such as "6-11 months" and "alive"."""
    first, last = np.array([_band(text) for text in texts]).T
    odd = np.isnan(first) & [text not in BLANKS and not _ALIVE.match(text) for text in texts]
    shown = tuple(text for text, is_odd in zip(texts, odd, strict=True) if is_odd)
    return Dates(name, first[codes], last[codes], odd[codes], "born", shown)


def _band(text: str) -> tuple[float, float]:
    """The first and the last completed month."""
    if not (match := _BAND.fullmatch(text)):
        return np.nan, np.nan
    under, low, high, plus, unit, or_more = match.groups()
    start, stop = (0, int(low)) if under else (int(low), int(high or low) + 1)
    if plus or or_more:
        stop = 2 * stop
    return np.floor(start * _MONTHS_IN[unit]), np.ceil(stop * _MONTHS_IN[unit]) - 1


def recoded_deaths(table: LabelledFrame, alive: str, months: str | None, no: str) -> Dates:
    """From a recode's "is the child alive?", whose code for no is `no`, and months at death."""
    codes, labels = table.meanings(alive)
    meaning: Mapping[str, float] = {"yes": 0, "oui": 0, "sí": 0, "1": 0, "no": 1, "non": 1, no: 1}
    dead = np.array([meaning.get(text, np.nan) for text in labels])[codes]
    age = np.full(len(dead), np.nan) if months is None else parse_numbers(table.frame[months])[0]
    age = np.where((dead == 1) & (age >= 0) & (age < 900), age, np.nan)
    # From two years on, mothers report completed years.
    last = age + np.where((age >= 24) & (age % 12 == 0), 11, 0)
    return Dates(months or alive, age, last, (dead != 0) & np.isnan(age), "born")
