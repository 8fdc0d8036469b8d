"""Each child's sex and death, in any of their forms. Nothing here refuses a file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.histories.children import DAUGHTER, SON
from pplife.histories.records import UNKNOWN
from pplife.labels.spelling import BLANKS, parse_numbers
from pplife.labels.vocabulary import meaning_of, mentions
from pplife.notes.phrases import Option, Phrase, Text, listing, name_it_with
from pplife.notes.record import Note
from pplife.readers.codes import SEX_CODES, decoded
from pplife.readers.columns import numbers_of
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import Age, DateColumn, Dates, date_columns, join_dates

_SEXES = {"male": SON, "female": DAUGHTER}
_ORDER = ("bord", "kidbord", "brthord", "bhln", "birth_order", "order")
_BAND = re.compile(
    r"(<|under |less than )? ?(\d+) ?(?:(?:-|–|to) ?(\d+)|(\+))? ?(day|month|year)s?( or more)?"
)
_MONTHS_IN = {"day": 12 / 365.25, "month": 1, "year": 12}


@dataclass
class Children:
    """For each listed birth, in the order of the draft's."""

    sex: Array | None = None
    died: Dates | None = None  # ages count from the child's birth
    unreadable: dict[str, tuple[Text, ...]] = field(default_factory=dict)
    order: Array | None = None  # the file's birth order, which tells the elder of twins
    interval: Array | None = None  # completed months since the birth before, counted by the day
    has_died: Array | None = None  # in a census, which counts the dead and cannot date them
    notes: list[Note] = field(default_factory=list)

    def take(self, rows: Array) -> Children:
        sex = None if self.sex is None else self.sex[rows]
        order = None if self.order is None else self.order[rows]
        interval = None if self.interval is None else self.interval[rows]
        return replace(
            self, sex=sex, order=order, interval=interval, died=self.died and self.died.take(rows)
        )


def children_of(
    table: LabelledFrame,
    rows: Sequence[Array],
    sexes: Sequence[str],
    deaths: Sequence[Dates],
    notes: Iterable[Note] = (),
) -> Children:
    """`rows` lists the table's rows with a birth, for each column of births."""
    children = Children(notes=list(dict.fromkeys(notes)))
    if len(rows) == 1 and (order := table.find(*_ORDER)):
        children.order = parse_numbers(table.frame[order], whole=True)[0].astype(np.float32)[
            rows[0]
        ]
    if len(sexes) == len(rows):
        parts = [
            _sex(table, name, with_birth) for name, with_birth in zip(sexes, rows, strict=True)
        ]
        children.sex = np.concatenate([codes for codes, _, _ in parts])
        children.notes += dict.fromkeys(item for _, _, said in parts for item in said)
        if odd := list(dict.fromkeys(text for _, texts, _ in parts for text in texts)):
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
                children.unreadable["died"] = (
                    f"It has values such as {shown}.",
                    Phrase(
                        "If a code means that the child is alive, name it in {}.",
                        Option("no_event"),
                    ),
                )
    return children


def _sex(table: LabelledFrame, name: str, rows: Array) -> tuple[Array, list[str], list[Note]]:
    sex = decoded(table, name, SEX_CODES, stem_of(name))
    codes = np.select(
        [sex.meaning[rows] == word for word in _SEXES], list(_SEXES.values()), UNKNOWN
    )
    odd = [text for text, where in sex.strange.items() if where[rows].any()]
    return codes.astype(np.int32), odd, sex.notes


def stem_of(name: str) -> str:
    """What a wide file's columns for each birth have in common: b4 of b4_01."""
    return re.sub(r"[_$.]\d+$", "", name)


def deaths_in(table: LabelledFrame, column: DateColumn, reader: DateReader) -> Dates:
    """From a column of dates, of ages, or of bands such as "1-2 months". A blank is alive."""
    name = str(table.column(date_columns(column)[0], name_it_with("died")).name)
    if isinstance(column, Age):
        column = replace(column, at="event")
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
    odd = np.isnan(first) & [
        text not in BLANKS and not (meaning_of(text, ["alive"]) or mentions(text, "not applicable"))
        for text in texts
    ]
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


def recoded_deaths(
    table: LabelledFrame, alive: str | None, months: str | None, no: str
) -> tuple[Dates, list[Note]]:
    """From a recode's "is the child alive?", whose code for no is `no`, and months at death.

    Without that question, a child is alive whose age at death is blank or not in universe.
    """
    age = np.full(len(table.frame), np.nan)
    notes: list[Note] = []
    if months is not None:
        age = numbers_of(table, months).to_numpy()
    if alive is not None:
        answer, _, notes = decoded(table, alive, {"1": "yes", no: "no"}, stem_of(alive))
        dead = np.select([answer == "no", answer == "yes"], [1, 0], np.nan)
    else:
        rows, texts = table.meanings(str(months))
        living = [t in BLANKS or t == "999" or mentions(t, "not applicable") for t in texts]
        dead = 1.0 - np.array(living)[rows]
    age = np.where((dead == 1) & (age >= 0) & (age < 900), age, np.nan)
    # From two years on, mothers report completed years.
    last = age + np.where((age >= 24) & (age % 12 == 0), 11, 0)
    return Dates(str(months or alive), age, last, (dead != 0) & np.isnan(age), "born"), notes
