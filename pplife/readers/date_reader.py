"""`DateReader`: the date columns of one data set, read by one set of rules."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of
from pplife.files.labelled import LabelledFrame, ValueLabels
from pplife.histories.calendars import (
    CALENDARS,
    FIRST_MONTH,
    calendar_named,
    is_solar_hijri,
    this_month,
)
from pplife.labels.spelling import BLANKS, distinct_texts, fold, parse_numbers, plain
from pplife.labels.vocabulary import mentions
from pplife.notes.phrases import Count, Option, Phrase, listing, name_it_with
from pplife.notes.record import Note, note
from pplife.readers import date_forms as forms
from pplife.readers.dates import Age, DateColumn, Dates, date_columns, from_ages

FORMATS = ["cmc", "years", *forms.UNITS]
_FIRST_YEAR = 1500  # earlier years are Solar Hijri
_CMC_RANGE = (FIRST_MONTH, 2400)  # to 2099; beyond lie codes such as 8888 and 9998
_NOT_CONSUMMATED = "9996"  # IPUMS's code in a date of marriage
_CODES = (8888, 9996, 9997, 9998, 9999, 88888, 99997, 99998, 99999)
_CODES_FROM_1500 = 2020  # before this year, no century month code came near 1500
_PACKED = 120_000  # from here on, 199003 or 19900325
_BUDDHIST_YEARS, _BUDDHIST_ERA = (2400, 2700), 543


@dataclass
class DateReader:
    calendar: str | None = None
    dayfirst: bool | None = None
    no_event: Collection[object] = ()
    only_cmc: bool = False  # a standard file, whose dates are never text
    date_format: str | None = None  # one of FORMATS for numbers, or a pattern such as "%y%m"
    notes: list[Note] = field(default_factory=list)
    _like_hijri: list[str] = field(default_factory=list)  # read as CMC, but they may be years
    _year_first: bool | None = None  # of three two-digit numbers
    _days_are_excel: bool = False
    _last_year: int | None = None  # of the interviews, as it is written

    def __post_init__(self) -> None:
        if self._pattern is None:
            require_one_of("date_format", self.date_format, [None, *FORMATS])
        if self.only_cmc:
            self.date_format = "cmc"

    def _say(self, said: Note) -> None:
        if said not in self.notes:
            self.notes.append(said)

    @property
    def _pattern(self) -> str | None:
        return self.date_format if "%" in str(self.date_format) else None

    def settle(self, columns: Iterable[pd.Series]) -> None:
        """Let a date that leaves no doubt, in any column, decide how to read those that do."""
        columns = [self._blanked(column) for column in columns if not _is_datetime(column)]
        self._settle_order([c for c in columns if not pd.api.types.is_numeric_dtype(c)])
        if self.date_format is None:
            self._settle_numbers(columns)

    def settle_by_interview(
        self, table: LabelledFrame, interview: DateColumn, born: DateColumn
    ) -> None:
        """Nepal's codes of about 2100 look like years, and a two-digit year ends no later."""
        if self.date_format is None and isinstance(interview, str) and isinstance(born, str):
            late, early = (_median(table.column(name)) for name in (interview, born))
            if 1800 < late < _CMC_RANGE[1] and late - early > 110:
                self.date_format = "cmc"
        self.ends_at(self.read(table, interview, "interview"))

    def ends_at(self, interview: Dates) -> None:
        if np.isfinite(interview.last).any():
            self._last_year = self._year_of(int(np.nanmax(interview.last)))

    def require_one_calendar(self) -> None:
        """Once all is read: beside Solar Hijri dates, 1384 is a year rather than April 2015."""
        if note("solar-hijri-years") in self.notes and self._like_hijri:
            names = listing(dict.fromkeys(self._like_hijri))
            raise DataError(
                f"Some dates are Solar Hijri, so the numbers in {names} may be years or century "
                "month codes.",
                Phrase(
                    "For years, pass {}; otherwise write them as dates.",
                    Option("calendar", "solar_hijri"),
                ),
            )

    def read_month(self, value: object, role: str) -> Dates:
        """One date that the user typed, such as '2011-10'."""
        typed = replace(self, date_format=None)
        dates = typed.read_column(pd.Series([value], name=role))
        if not dates.first[0] == dates.last[0]:
            raise DataError(
                Phrase("{} is not a year and month.", Option(role, value)), "Write it as '2011-10'."
            )
        return dates

    def read(self, table: LabelledFrame, date: DateColumn, role: str) -> Dates:
        given = [table.column(name, name_it_with(role)) for name in date_columns(date)]
        columns = [
            self._blanked(column, table.labels.get(str(column.name), {})) for column in given
        ]
        name = str(columns[0].name)
        if not isinstance(date, Age):
            columns[0] = self._without_non_events(columns[0], role, table.labels.get(name, {}))
        # Unlike a blank, a code for "missing" says that there was an event.
        written, coded = columns, [c.isin(table.missing_codes(str(c.name))) for c in columns]
        columns = [
            c.mask(rows) if rows.any() else c for c, rows in zip(columns, coded, strict=True)
        ]
        if name in table.extended:
            self._say(
                note("stata-missing-dates", column=name, values=listing(table.extended[name]))
            )
        if isinstance(date, Age):
            dates = from_ages(
                columns[0], backwards=role == "born" or date.at == "interview", unit=date.unit
            )
        elif len(columns) == 1:
            dates = self.read_column(columns[0], table.date_units.get(name), table.excel_days)
        elif len(columns) == 2:
            year, unreadable = parse_numbers(columns[0], whole=True)
            codes, texts = distinct_texts(columns[1])
            month = np.array([forms.month_number(text) for text in texts])[codes]
            unreadable |= np.isnan(year) & (month >= 1) & (month <= 12)
            if (coded_month := np.isin(month, forms.OTHER_MONTH_CODES) & ~np.isnan(year)).any():
                values = listing(map(plain, np.unique(month[coded_month])), 8)
                self._say(note("month-codes", column=str(columns[1].name), codes=values))
                month[coded_month] = 0
            dates = self._from_parts(f"{name}, {columns[1].name}", year, month, unreadable)
        else:
            raise DataError(
                Phrase(
                    "{} takes a column, a (year, month) pair of columns, or an Age.", Option(role)
                )
            )
        dates = replace(dates, unknown=dates.unknown | coded[0].to_numpy())
        rows = np.flatnonzero(dates.unknown)[:200]
        shown = (" ".join(plain(column.iloc[row]) for column in written) for row in rows)
        return replace(dates, unreadable=tuple(dict.fromkeys(shown))[:3])

    def read_column(
        self, column: pd.Series, unit: str | None = None, excel: str = "excel"
    ) -> Dates:
        """`unit` is that which the file declares, and `excel` that of its workbook's days."""
        name = str(column.name)
        if _is_datetime(column):
            months = CALENDARS["gregorian"].cmc(column.dt.year, column.dt.month)
            cmc = months.to_numpy(dtype=float, na_value=np.nan)
            month_end = (column.dt.day == column.dt.days_in_month).to_numpy(bool, na_value=False)
            return Dates(name, cmc, cmc, np.zeros(len(cmc), dtype=bool), month_end=month_end)
        numbers, unreadable = parse_numbers(column, whole=True)
        if unit is None and not self.only_cmc and (unreadable.any() or self._pattern):
            if self._pattern and not unreadable.any():  # as a number, 1990.10 has lost its 0
                digits = 2 if "." in self._pattern else 0
                column = pd.Series(numbers).map(lambda x: f"{x:.{digits}f}", na_action="ignore")
            codes, texts = distinct_texts(column)
            year, month, span, day = np.array([self._split(text, name) for text in texts])[codes].T
            if self._pattern or np.isfinite(year[unreadable]).any():
                blank = np.array([text in BLANKS for text in texts])[codes]
                dates = self._from_parts(name, self._in_full(year), month, ~blank)
                return replace(
                    dates, last=dates.last + span - 1, month_end=forms.ends_month(month, day)
                )
        return self._from_numbers(name, numbers, unreadable, unit or self.date_format, excel)

    def _without_non_events(self, column: pd.Series, role: str, labels: ValueLabels) -> pd.Series:
        """Blank an end that is still open, and a marriage that is no union yet."""
        if role not in ("end", "exit", "married"):
            return column
        if _is_datetime(column):
            blank, code = (
                ((column.dt.year >= 2999) & (role != "married")).to_numpy(bool),
                "open-ends",
            )
        else:
            codes, texts = distinct_texts(column)
            if role == "married":
                label = {plain(key): fold(text) for key, text in labels.items()}.get(
                    _NOT_CONSUMMATED
                )
                known = _NOT_CONSUMMATED if label is None or "consum" in label else None
                found, code = (
                    [text == known or "not consummated" in text for text in texts],
                    "not-consummated",
                )
            else:
                found, code = [bool(forms.OPEN_END.fullmatch(text)) for text in texts], "open-ends"
            blank = np.array(found)[codes]
        if not blank.any():
            return column
        values = listing(map(repr, map(plain, column[blank].unique())), 3)
        self._say(
            note(code, column=str(column.name), values=values, count=Count(int(blank.sum()), "row"))
        )
        return column.mask(blank)

    def _blanked(self, column: pd.Series, labels: dict[object, str] | None = None) -> pd.Series:
        """Blank the codes in `no_event`, or with its labels, or labelled "not in universe"."""
        marks = {fold(plain(code)) for code in self.no_event}
        marks |= {
            fold(text) for text in (labels or {}).values() if mentions(text, "not applicable")
        }
        if not marks:
            return column
        marks |= {fold(plain(code)) for code, text in (labels or {}).items() if fold(text) in marks}
        codes, texts = distinct_texts(column)
        return column.mask(np.array([text in marks for text in texts])[codes])

    def _settle_order(self, columns: list[pd.Series]) -> None:
        seen: dict[str, str] = {}
        for column in columns:
            for match in filter(None, map(forms.YEAR_LAST.match, distinct_texts(column)[1])):
                one, two, three = map(int, match.groups())
                if len(match[3]) == 2 and (one > 31 or three > 31):
                    seen["year first" if one > 31 else "year last"] = match[0]
                for kind, number in (("day", one), ("month", two)):
                    if 12 < number <= 31:
                        seen[kind] = match[0]
        if ("year first" in seen) != ("year last" in seen):
            self._year_first = "year first" in seen
        if self.dayfirst is not None or self._year_first or self._pattern:
            return
        if "day" in seen and "month" in seen:
            raise DataError(
                f"Some dates have the day first ({seen['day']}) and some the month "
                f"({seen['month']}).",
                "Write them all one way, best as 1990-03-25.",
            )
        if "day" in seen or "month" in seen:
            self.dayfirst = "day" in seen

    def _settle_numbers(self, columns: list[pd.Series]) -> None:
        days, decimals = {}, {}
        for column in columns:
            # The distinct values tell the form, and a sample of a long column is enough.
            values = parse_numbers(column.iloc[:: len(column) // 20_000 + 1].dropna(), whole=True)[
                0
            ]
            values = values[~np.isnan(values) & ~np.isin(values, _CODES)]
            if 2 * ((values > _BUDDHIST_YEARS[1]) & (values < _PACKED)).sum() > len(values) and (
                len(np.unique(values)) > 1 or len(values) == len(column)
            ):
                days[column.name] = np.quantile(values, 0.99, method="lower")
            elif (values % 1 > 0).any() and _mostly(values, 1280, 2150):
                decimals[column.name] = values[values % 1 > 0]
        if days:
            name = max(days, key=days.__getitem__)
            if not forms.is_beyond_today(days[name]):
                raise DataError(
                    f"Column {name!r} has numbers such as {plain(days[name])}, which may count "
                    "days from 1900, 1960 or 1970.",
                    Phrase(
                        "Pass {}, {} or {}.",
                        Option("date_format", "excel"),
                        Option("date_format", "stata_days"),
                        Option("date_format", "r_days"),
                    ),
                )
            self._days_are_excel = True
        elif decimals:
            hundredths = np.round(np.concatenate(list(decimals.values())) % 1 * 100, 6)
            if np.isin(hundredths, range(1, 13)).all():
                name, values = next(iter(decimals.items()))
                raise DataError(
                    f"In column {name!r}, {values[0]:.2f} may be a year and a month or a decimal "
                    "year.",
                    Phrase(
                        "Pass {} or {}.",
                        Option("date_format", "%Y.%m"),
                        Option("date_format", "years"),
                    ),
                )
            self.date_format = "years"

    def _from_numbers(
        self, name: str, numbers: Array, unreadable: Array, unit: str | None, excel: str
    ) -> Dates:
        given = ~np.isnan(numbers)
        if unit is None and self._days_are_excel:
            unit = (
                "excel"
                if _mostly(numbers[~np.isin(numbers, _CODES)], _BUDDHIST_YEARS[1], _PACKED)
                else None
            )
            numbers = np.where(np.isin(numbers, _CODES), np.nan, numbers)
            if unit:
                self._say(note("excel-days", year=1904 if excel == "excel_1904" else 1900))
        unit = excel if unit == "excel" else unit
        if unit == "years":
            return self._from_decimals(name, numbers, unreadable)
        if unit not in (None, "cmc"):
            first, last = forms.months_of(numbers, str(unit))
            valid = (first >= _CMC_RANGE[0]) & (first <= _CMC_RANGE[1])
            first, last = np.where(valid, [first, last], np.nan)
            month_end = forms.is_last_day(numbers, str(unit))
            return Dates(name, first, last, unreadable | (given & ~valid), month_end=month_end)
        valid = (numbers >= _CMC_RANGE[0]) & (numbers <= _CMC_RANGE[1]) & (numbers % 1 == 0)
        if unit is None:
            packed = (numbers >= _PACKED) & (numbers % 1 == 0)
            if packed.sum() > valid.sum():
                months = np.where(numbers >= 100 * _PACKED, numbers // 100, numbers)
                months[~packed] = np.nan
                dates = self._from_parts(name, months // 100, months % 100, given | unreadable)
                day = np.where(numbers >= 100 * _PACKED, numbers % 100, 0)
                return replace(dates, month_end=forms.ends_month(months % 100, day))
            gregorian, buddhist, hijri = (
                2 * ((numbers >= low) & (numbers < high)).sum() > valid.sum()
                for low, high in ((1850, 2150), _BUDDHIST_YEARS, (1280, 1500))
            )
            gregorian = gregorian or self._are_early_years(name, numbers)
            if hijri if self.calendar == "solar_hijri" else gregorian or buddhist:
                return self._from_parts(name, numbers, np.zeros(len(numbers)), unreadable)
            if hijri:
                self._like_hijri.append(repr(name))
        cmc = np.full(len(numbers), np.nan, dtype=np.float32)  # which holds any month exactly
        np.copyto(cmc, numbers, where=valid)
        cmc += calendar_named(self.calendar or "gregorian").shift
        return Dates(name, cmc, cmc, unreadable | (given & ~valid))

    def _are_early_years(self, name: str, numbers: Array) -> bool:
        """As a century month code, 1845 is in 2053: it is a year if the interviews are earlier."""
        if self._last_year is None or self._last_year >= _CODES_FROM_1500:
            return False
        if early := _mostly(numbers, _FIRST_YEAR, self._last_year + 1):
            self._say(note("early-years", column=name))
        return early

    def _from_decimals(self, name: str, numbers: Array, unreadable: Array) -> Dates:
        """1990.25 is April 1990. A column of whole numbers holds years, unless it is constant."""
        known = numbers[~np.isnan(numbers)]
        if (known % 1 == 0).all() and len(np.unique(known)) > 1:
            return self._from_parts(name, numbers, np.zeros(len(numbers)), unreadable)
        # The slack absorbs rounding: February starts at .0833, which may be written .08.
        slack = 0.06 if np.allclose(known, known.round(2), rtol=0, atol=2e-4) else 0.007
        year, month = np.divmod(np.floor(numbers * 12 + slack), 12)
        return self._from_parts(name, year, month + 1, unreadable)

    def _from_parts(self, name: str, year: Array, month: Array, given: Array) -> Dates:
        if (buddhist := (year >= _BUDDHIST_YEARS[0]) & (year < _BUDDHIST_YEARS[1])).any():
            self._say(note("buddhist-years"))
            year = np.where(buddhist, year - _BUDDHIST_ERA, year)
        vague = np.isin(month, forms.UNKNOWN_MONTHS)
        hijri = is_solar_hijri(year) & (self.calendar in (None, "solar_hijri"))
        modern = (year >= _FIRST_YEAR) & (year < 2150)
        valid = (hijri | modern) & (year % 1 == 0) & (vague | np.isin(month, range(1, 13)))
        if self.calendar is None and hijri.any():
            self._say(note("solar-hijri-years"))
        other = "gregorian" if self.calendar in (None, "solar_hijri") else str(self.calendar)
        start = np.where(
            hijri, CALENDARS["solar_hijri"].cmc(year, 0), calendar_named(other).cmc(year, 0)
        )
        start[~valid] = np.nan
        unknown = ~valid & (given | ~np.isnan(year))
        return Dates(
            name, start + np.where(vague, 1, month), start + np.where(vague, 12, month), unknown
        )

    def _split(self, text: str, name: str) -> forms.Parts:
        if self._pattern:
            return forms.by_pattern(text, self._pattern)
        if not (match := forms.YEAR_LAST.match(text)):
            return forms.by_words(text)
        fields = tuple(map(int, match.groups()))
        if len(match[3]) == 2 and self._year_first is None:
            raise DataError(
                f"In column {name!r}, {match[0]!r} may have the year first or last, and no other "
                "date settles it.",
                Phrase(
                    "Pass {} or the like, or write years in full.",
                    Option("date_format", "%d/%m/%y"),
                ),
            )
        if len(match[3]) == 2 and self._year_first:
            return forms.in_order(fields, "ymd")
        if self.dayfirst is None and fields[0] != fields[1]:
            raise DataError(
                f"In column {name!r}, {match[0]!r} may have the day or the month first, and no "
                "other date settles it.",
                Phrase("Pass {} or {}.", Option("dayfirst", True), Option("dayfirst", False)),
            )
        return forms.in_order(fields, "dmy" if self.dayfirst else "mdy")

    def _in_full(self, year: Array) -> Array:
        """A two-digit year is the latest such year up to the interviews, or up to today."""
        if not (short := year < 100).any():
            return year
        latest = self._last_year or self._year_of(this_month())
        self._say(note("two-digit-years"))
        return np.where(short, latest - (latest - year) % 100, year)

    def _year_of(self, cmc: int) -> int:
        calendar = calendar_named(self.calendar or "gregorian")
        return calendar.base_year + (cmc - calendar.shift - 1) // 12


def _is_datetime(column: pd.Series) -> bool:
    return pd.api.types.is_datetime64_any_dtype(column) or isinstance(column.dtype, pd.PeriodDtype)


def _mostly(numbers: Array, low: float, high: float) -> bool:
    return bool(2 * ((numbers >= low) & (numbers < high)).sum() > (~np.isnan(numbers)).sum())


def _median(column: pd.Series) -> float:
    numbers = (
        np.zeros(0) if _is_datetime(column) else parse_numbers(column.head(5000), whole=True)[0]
    )
    return float(np.nanmedian(numbers)) if np.isfinite(numbers).any() else np.nan


def read_month(value: object, role: str, calendar: str | None = None) -> int:
    """A typed date as a CMC, where the caller has no dayfirst= to offer."""
    match = forms.YEAR_LAST.match(str(value))
    if match and (int(match[1]) != int(match[2]) or len(match[3]) == 2):
        raise DataError(
            Phrase("{} must have the year first.", Option(role, value)), "Write it as '2011-10'."
        )
    return int(DateReader(calendar).read_month(value, role).first[0])


def whole_dates(table: LabelledFrame, dates: Iterable[DateColumn | None]) -> list[pd.Series]:
    """The columns that hold a date each, in a form that the file does not declare."""
    columns = [table.column(date) for date in dates if isinstance(date, str)]
    return [column for column in columns if column.name not in table.date_units]
