"""What a census asks about each woman's last birth, and how it dates that birth."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.histories.findings import Finding, finding
from pplife.labels.spelling import parse_numbers
from pplife.labels.vocabulary import meaning_of
from pplife.measures import NOTICEABLE_SHARE
from pplife.notes.phrases import Count, Option, Phrase, listing, name_it_with
from pplife.notes.record import Note, note
from pplife.readers.census import columns
from pplife.readers.census.linking import OLDEST, YOUNGEST
from pplife.readers.date_forms import month_number
from pplife.readers.date_reader import DateReader, read_month
from pplife.readers.dates import DateColumn

GESTATION = 9  # months
# A linked child within these months of the reported date is that birth, with its age misstated.
_TOO_YOUNG, _TOO_OLD = 12, 6
_YEAR_CODES = (0, 88, 98, 99)  # where the month is no month either
_MANY_UNMATCHED = 0.35  # more than death and fostering explain
_MOST_AT_ONCE = 4  # births in a year


@dataclass(frozen=True)
class LastBirths:
    column: str
    low: Array  # (woman,) the fewest months since it, or NaN
    high: Array  # the most
    none_recent: Array  # she says that she had no birth in the past 12 months

    def plausible(self, age: Array, born: Array, ids: Array) -> tuple[LastBirths, list[Finding]]:
        """Without the dates that her age and her count of children rule out."""
        dated = ~np.isnan(self.low)
        room = age - np.floor(self.low / 12) - YOUNGEST - (born - 1).clip(0)
        wrong = dated & ((self.high < 0) | (room < 0) | (age - np.floor(self.high / 12) > OLDEST))
        childless = dated & (born == 0) & ~wrong
        findings = finding(
            "suspicious",
            self.column,
            "Last birth after the census, or impossible at her age and parity",
            ids[wrong],
            "The date is not used.",
        ) + finding(
            "suspicious",
            self.column,
            "A last birth, but no children ever born",
            ids[childless],
            "The number born holds.",
        )
        low, high = (np.where(wrong | childless, np.nan, end) for end in (self.low, self.high))
        return replace(self, low=low.clip(0), high=high), findings

    def in_past_year(self) -> tuple[Array, list[Note]]:
        """Each woman's births in the 12 months up to the census, as she dated them.

        Census tabulations leave out the dates without a month. Where those are too many for that,
        each counts by the share of its year that is so recent.
        """
        first, last = np.maximum(self.low, 0), self.high
        births = np.nan_to_num(ratio((np.minimum(last, 11) - first + 1).clip(0), last - first + 1))
        vague = (self.low < self.high) & ((self.low != 0) | (self.high != 11))
        share = births[vague].sum() / max(births[~vague].sum(), 1)
        if not 0 < share < NOTICEABLE_SHARE:
            return births, []
        return np.where(vague, 0, births), [note("last-births-without-month", share=share)]

    def too_young(self, mother: Array, oldest: Array) -> Array:
        """(child,) linked children who were born well after her last birth."""
        return oldest < self.low[mother] - _TOO_YOUNG

    def doubts(self, mother: Array, youngest: Array, oldest: Array) -> list[Note]:
        """Most last children under 10 live with their mothers, at about the age that she says."""
        near = (youngest <= self.high[mother] + 12) & (oldest >= self.low[mother] - 12)
        has_match = np.bincount(mother[near], minlength=len(self.low)) > 0
        tested = (np.bincount(mother, minlength=len(self.low)) > 0) & (self.high < 120)
        if tested.sum() < 50 or (share := 1 - has_match[tested].mean()) < _MANY_UNMATCHED:
            return []
        return [note("last-births-unmatched", column=self.column, share=share)]

    def omitted_deaths(
        self, mother: Array, youngest: Array, age: Array, born: Array, alive: Array
    ) -> list[Note]:
        """Mothers often date their last living child, so that too few last births have died."""
        counted = (born >= 0) & (alive >= 0)
        young, recent = counted & (age < 30), counted & (self.high < 36)
        # Children under three have had at least half the mortality of all young mothers' children.
        expected = recent.sum() * (born - alive)[young].sum() / max(born[young].sum(), 1) / 2
        at_home = (
            np.bincount(mother[youngest < self.high[mother] + _TOO_OLD], minlength=len(age)) > 0
        )
        seen = int((recent & (alive < born) & ~at_home).sum())
        if expected < 20 or seen > expected / 3:
            return []
        return [note("last-living-child", column=self.column, seen=seen, expected=expected)]


@dataclass(frozen=True)
class Placed:
    months: Array  # (woman,) since her last birth, or -1 if she did not date it
    is_missing: Array  # whether that child is dead or absent
    twins: Array  # (child,) the linked children who are that birth
    findings: list[Finding]


def placed(
    last: LastBirths,
    mother: Array,
    ages: tuple[Array, Array],
    has_missing: Array,
    ids: Array,
    random: np.random.Generator,
) -> Placed:
    """Settle which child each reported birth is. `ages` bounds the linked ones', in months."""
    low, high = np.full((2, len(ids)), np.inf)
    np.minimum.at(low, mother, ages[0])
    np.minimum.at(high, mother, ages[1])
    dated, has_linked = ~np.isnan(last.low), np.isfinite(low)
    agrees = (low <= last.high) & (high >= last.low)
    is_missing = dated & has_missing & (low >= last.high + _TOO_OLD)
    is_linked = dated & has_linked & ~is_missing
    first = np.where(agrees, np.fmax(low, last.low), last.low)
    final = np.where(agrees, np.fmin(high, last.high), last.high)
    drawn = first + np.floor(random.random(len(ids)) * (final - first + 1))
    findings = finding(
        "suspicious",
        last.column,
        "Last birth contradicts the age of her youngest child at home",
        ids[is_linked & ~agrees],
        "The reported date holds.",
    ) + finding(
        "suspicious",
        last.column,
        "No birth in the past year, but an infant at home",
        ids[last.none_recent & (high < 12)],
        "The infant's age holds.",
    )
    return Placed(
        np.where(is_missing | is_linked, drawn, -1).astype(np.int64),
        is_missing,
        is_linked[mother] & (ages[0] == low[mother]),
        findings,
    )


def read_last_births(
    women: LabelledFrame,
    date: DateColumn | None,
    past_year: str | None,
    census_date: str,
    reader: DateReader,
) -> tuple[LastBirths, list[Note]]:
    """A date holds over the answer on the past year, which serves the women who gave none."""
    low, high = np.full((2, len(women.frame)), np.nan)
    none_recent, names = np.zeros(len(low), dtype=bool), []
    notes = []
    if date:
        census = read_month(census_date, "date", reader.calendar)
        if not isinstance(date, str) and isinstance(date, tuple | list) and len(date) == 2:
            written = re.search(r"\d{4}", str(census_date))  # in the calendar that she answered in
            this_year = int(written[0]) if written else 1900 + (census - 1) // 12
            table, date = _year_and_month(women, date, this_year)
        else:
            table = women
        dates = reader.read(table, date, "last_birth")
        origin = 0 if dates.origin == "interview" else census
        low, high, names = origin - dates.last, origin - dates.first, [dates.name]
        if (
            dates.origin == "born"
            or ((high >= 0) & (low < 600)).sum() <= np.isfinite(low).sum() / 2
        ):
            raise DataError(
                f"Few values of {dates.name!r} are dates in the 50 years before the census.",
                Phrase(
                    "Give {} a column of dates, or the columns of the year and the month.",
                    Option("last_birth"),
                ),
            )
        if (earliest := _bottom_coded(census - high, census)).any():
            count = Count(int(earliest.sum()), "woman")
            notes.append(note("bottom-coded-year", column=dates.name, women=count))
            low, high, none_recent = (
                np.where(earliest, np.nan, low),
                np.where(earliest, np.nan, high),
                earliest,
            )
    if past_year:
        yes, no = _past_year(women, past_year)
        undated = np.isnan(low)
        low, high = np.where(undated & yes, 0, low), np.where(undated & yes, 11, high)
        none_recent, names = none_recent | (undated & no), [*names, past_year]
    return LastBirths(", ".join(names), low, high, none_recent), notes


def _bottom_coded(months: Array, census: int) -> Array:
    """(woman,) whether she is in a pile at the earliest year, which stands for all before."""
    years = pd.Series((months - 1) // 12)
    counts = years.value_counts()
    first = counts.index[counts >= 30].min()
    pile, following = counts.get(first, 0), counts.get(first + 1, 0)
    is_pile = pile >= 2 * following and (years < first).sum() < pile / 10
    return (years == first).to_numpy() & is_pile & (census - 12 * first >= 36)


def _year_and_month(
    women: LabelledFrame, names: tuple[str, str], this_year: int
) -> tuple[LabelledFrame, tuple[str, str]]:
    """The two columns in either order, with whole years and without the codes for no answer."""
    given = [women.column(name, name_it_with("last_birth")) for name in names]
    months = []
    for column in given:
        codes, values = pd.factorize(column.astype(str).str.lower().str.removesuffix(".0"))
        number = np.array([*(month_number(text) for text in values), np.nan])[codes]
        months.append(np.where((number >= 1) & (number <= 13), number, np.nan))
    month_first = np.isfinite(months[0]).sum() > np.isfinite(months[1]).sum()
    year, month = given[::-1] if month_first else given
    no_month = np.isnan(months[0 if month_first else 1])
    years = parse_numbers(year)[0]
    years[np.isin(years, _YEAR_CODES) & no_month] = np.nan
    years = np.where(years < 100, this_year - (this_year - years) % 100, years)
    frame = pd.DataFrame({year.name: years, month.name: month.mask(no_month).to_numpy()})
    return replace(women, frame=frame), (str(year.name), str(month.name))


def _past_year(women: LabelledFrame, name: str) -> tuple[Array, Array]:
    """Who had a birth, and who had none: from yes and no, 1 and 2, or a count."""
    column = women.column(name, name_it_with("births_last_year"))
    rows, texts = women.meanings(str(column.name))
    truth = {"true": "yes", "false": "no"}
    said = np.array([truth.get(text) or meaning_of(text, ["yes", "no"]) or "" for text in texts])
    yes, no = said[rows] == "yes", said[rows] == "no"
    if not (yes.any() and no.any()):
        count = columns.whole_numbers(women, name)
        if (count == 2).sum() > (count == 1).sum():  # twins are rare, so 2 means no
            yes, no = count == 1, count == 2
        else:
            yes, no = (count >= 1) & (count <= _MOST_AT_ONCE), count == 0
    if not yes.any() or yes.mean() > 0.5:
        raise DataError(
            f"By {name!r}, {yes.mean():.0%} of the women had a birth in the past year. It has the "
            f"values {listing(texts)}.",
            "Recode it as the number of her births in those 12 months.",
        )
    return yes, no
