"""Calendars, each mapped month for month on to Gregorian century month codes (CMC).

A month of another calendar stands for the Gregorian month that it overlaps most. The map is a
shift, so ages and intervals stay exactly as they were recorded.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Any

from pplife.errors import require_one_of

SOLAR_HIJRI_YEARS = (1200, 1500)
FIRST_MONTH = -4799  # January 1500


@dataclass(frozen=True)
class Calendar:
    base_year: int  # the year whose first month has code 1
    shift: int  # months to add to a code to get the Gregorian one

    def cmc(self, year: Any, month: Any) -> Any:
        """The Gregorian CMC of a year and month of this calendar; numbers or arrays."""
        return (year - self.base_year) * 12 + month + self.shift


CALENDARS = {
    "gregorian": Calendar(1900, 0),
    "solar_hijri": Calendar(1300, 255),  # Farvardin 1300 began on 21 March 1921
    "ethiopian": Calendar(1900, 92),  # Meskerem 1900 began on 12 September 1907
    "nepali": Calendar(1900, -681),  # Baisakh 2000 began on 14 April 1943
}


def calendar_named(name: str) -> Calendar:
    require_one_of("calendar", name, list(CALENDARS))
    return CALENDARS[name]


def is_solar_hijri(year: Any) -> Any:
    """No birth history dates from the Gregorian Middle Ages, so such a year is Solar Hijri."""
    return (year >= SOLAR_HIJRI_YEARS[0]) & (year < SOLAR_HIJRI_YEARS[1])


def month_label(cmc: int, calendar: str = "gregorian") -> str:
    year, month = divmod(int(cmc) - CALENDARS[calendar].shift - 1, 12)
    return f"{CALENDARS[calendar].base_year + year}-{month + 1:02d}"


def this_month() -> int:
    today = date.today()
    return CALENDARS["gregorian"].cmc(today.year, today.month)


def years_between(first: int, last: int, solar_hijri: bool) -> str:
    """The years of two months, as in "2012-2015"."""
    calendar = CALENDARS["solar_hijri" if solar_hijri else "gregorian"]
    years = (calendar.base_year + (month - calendar.shift - 1) // 12 for month in (first, last))
    return "-".join(dict.fromkeys(map(str, years)))
