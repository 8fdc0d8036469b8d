"""Windows: which months of which women's lives an estimate describes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral, Real

import numpy as np

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.histories.calendars import calendar_named, is_solar_hijri
from pplife.notes.phrases import PRINT_HISTORIES, Call, Digits, Option, Phrase, Said, Text, listing
from pplife.notes.record import Note, note
from pplife.transitions import FULL_AGE, START_AGE

OLDEST_AGE = 60
N_AGES = OLDEST_AGE + 1
_PERIOD = Call("Period", "--period")
_BORN, _AGED = Call("Cohort(born=)", "--cohort-born"), Call("Cohort(aged=)", "--cohort-aged")


@dataclass(frozen=True)
class Window(ABC):
    _: KW_ONLY
    max_age: int | None = None

    def __post_init__(self) -> None:
        age = self.max_age
        if age is not None and not (isinstance(age, Integral) and 16 <= age <= OLDEST_AGE):
            raise DataError(
                Phrase(
                    "{} must be a whole exact age from 16 to {}.",
                    Option("max_age", age),
                    OLDEST_AGE,
                )
            )

    @property
    def label(self) -> str:
        """The window's name in results."""
        return self._name() + (f", to age {self.max_age}" if self.max_age else "")

    @abstractmethod
    def _name(self) -> str: ...

    @abstractmethod
    def _months(self, born: Array, interview: Array) -> tuple[Array, Array]:
        """Each woman's first month in the window, and the month after her last."""


@dataclass(frozen=True)
class YearsBefore(Window):
    """The months from `start` to `stop` years before each woman's interview.

    ``YearsBefore(0, 5)`` is the 60 months before the month of the interview, labelled
    "0-4 years before". `max_age` is the exact age at which to stop.
    """

    start: float = 0
    stop: float = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        numbers = isinstance(self.start, Real) and isinstance(self.stop, Real)
        if not numbers or not 0 <= self.start <= self.stop - 1 / 24 < 100:
            raise DataError(
                Phrase("{} is not a span of years.", _as_typed(self.start, self.stop)),
                Phrase("Write the nearer end first, as in {}.", _as_typed(0, 5)),
            )

    def _name(self) -> str:
        if self.start % 1 or self.stop % 1:
            return f"{round(12 * self.start) + 1}-{round(12 * self.stop)} months before"
        return f"{self.start:g}-{self.stop - 1:g} years before"

    def _months(self, born: Array, interview: Array) -> tuple[Array, Array]:
        return interview - round(12 * self.stop), interview - round(12 * self.start)


@dataclass(frozen=True)
class Period(Window):
    """The calendar years from `first` to `last`, both included.

    Years from 1200 to 1499 are Solar Hijri, as in ``Period(1385, 1389)``; others are Gregorian
    unless `calendar` is "ethiopian" or "nepali". `max_age` is the exact age at which to stop.
    """

    first: int
    last: int
    _: KW_ONLY
    calendar: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        year_span((self.first, self.last), self.calendar, _PERIOD)

    def _name(self) -> str:
        return f"{self.first}-{self.last}"

    def _months(self, born: Array, interview: Array) -> tuple[Array, Array]:
        start, stop = year_span((self.first, self.last), self.calendar, _PERIOD)
        return np.full_like(born, start), np.minimum(interview, stop)


@dataclass(frozen=True, kw_only=True)
class Cohort(Window):
    """The lives of women `aged` (45, 49) at the interview, or `born` in the years (1955, 1959).

    Both ends are included. The table stops at `max_age`, by default the exact age that all the
    cohort's members have reached. Years are read as in `Period`.
    """

    aged: tuple[int, int] | None = None
    born: tuple[int, int] | None = None
    calendar: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.aged is None) == (self.born is None):
            raise DataError(
                Phrase(
                    "Give Cohort either {} or {}.",
                    Option("aged", (45, 49)),
                    Option("born", (1955, 1959)),
                )
            )
        if self.born is not None:
            year_span(self.born, self.calendar, _BORN)
        else:
            whole_pair(self.aged, _AGED)

    def _name(self) -> str:
        first, last = self.aged or self.born or (0, 0)
        return f"{'aged' if self.aged else 'born'} {first}-{last}"

    def _months(self, born: Array, interview: Array) -> tuple[Array, Array]:
        if self.aged is not None:
            age = (interview - born) // 12
            member = (age >= self.aged[0]) & (age <= self.aged[1])
        else:
            start, stop = year_span(self.born, self.calendar, _BORN)
            member = (born >= start) & (born < stop)
        return born, np.where(member, interview, born)


Windows = Window | Sequence[Window] | None


def _as_typed(start: object, stop: object) -> Call:
    return Call(f"YearsBefore({start!r}, {stop!r})", f"--years-before {start} {stop}")


def whole_pair(pair: object, what: Text) -> tuple[int, int]:
    whole = isinstance(pair, Sequence) and all(isinstance(end, Integral) for end in pair)
    if not isinstance(pair, Sequence) or not whole or len(pair) != 2 or pair[0] > pair[1]:
        raise DataError(
            Phrase("{} takes two whole numbers, the lower first, not {!r}.", what, pair)
        )
    return int(pair[0]), int(pair[1])


def year_span(years: object, calendar: str | None, what: Text) -> tuple[int, int]:
    first, last = whole_pair(years, what)
    if not 1200 <= first <= last <= 2200 or is_solar_hijri(first) != is_solar_hijri(last):
        raise DataError(Phrase("{} takes four-digit years of one calendar, not {!r}.", what, years))
    named = calendar_named(calendar or ("solar_hijri" if is_solar_hijri(first) else "gregorian"))
    return named.cmc(first, 1), named.cmc(last + 1, 1)


def as_windows(window: Windows) -> list[Window]:
    windows = list(window) if isinstance(window, Sequence) else [window or YearsBefore()]
    if not windows or not all(isinstance(item, Window) for item in windows):
        raise DataError(
            Phrase("{} is not a window.", Option("window", window)),
            "Use YearsBefore, Period or Cohort, or a list.",
        )
    labels = [item.label for item in windows]
    if len(set(labels)) < len(labels):
        raise DataError(f"A window is given twice among {listing(labels, 20)}.")
    return windows


def bounds_of(window: Window, born: Array, interview: Array) -> tuple[Array, Array]:
    """For women with these dates: the first month in the window, and the month after the last."""
    return window._months(born, interview)


def name_for_readers(window: Window) -> Text:
    """Without its age limit. A window of one year, "0-0 years before", is named in months."""
    if isinstance(window, YearsBefore):
        start, stop = window.start, window.stop
        if stop == start + 1 or start % 1 or stop % 1:
            return Said(
                "{first}-{last} months before", first=round(12 * start) + 1, last=round(12 * stop)
            )
        return Said("{first}-{last} years before", first=int(start), last=int(stop) - 1)
    if isinstance(window, Cohort):
        first, last = window.aged or window.born or (0, 0)
        span = Digits(f"{first}-{last}")
        return Said("aged {span}", span=span) if window.aged else Said("born {span}", span=span)
    return Digits(replace(window, max_age=None).label)


def months_in(window: Window, block: Block) -> tuple[Array, Array]:
    """Each woman's first month under observation in the window, and the one after her last."""
    return block.within_episodes(*bounds_of(window, block.born, block.interview))


def months_of_age(
    window: Window, block: Block, max_age: int, min_age: int = START_AGE
) -> tuple[Array, Array]:
    """The window in each woman's months of age, end excluded. It is empty where stop <= start."""
    start, stop = months_in(window, block)
    return np.maximum(start - block.born, 12 * min_age), np.minimum(stop - block.born, 12 * max_age)


def mean_date(months: float, weight: float) -> float:
    """A weighted sum of century month codes as a mean date in years."""
    return float(1900 + (months / weight - 1) / 12)


def ages_in(window: Window, block: Block) -> tuple[Array, Array]:
    """Each woman's first age in the window, and the age after her last; both 0 if she has none.

    A cohort sees a woman at an age only if it sees the whole year.
    """
    start, stop = months_of_age(window, block, N_AGES)
    end = stop // 12 if isinstance(window, Cohort) else (stop + 11) // 12
    seen = stop > start
    return np.where(seen, start // 12, 0), np.where(seen, end, 0)


def observed_limit(window: Window, seen: Array) -> int:
    """The exact age up to which the window observes women."""
    if not seen.any():
        raise DataError(
            f"The window {window.label!r} has no exposure: no woman lived in it between age "
            f"{START_AGE} and her interview.",
            Phrase("Compare it with the dates in {}.", PRINT_HISTORIES),
        )
    peak = int(seen.argmax())
    if isinstance(window, Cohort):
        ends = seen[peak:] < seen[peak]
    else:
        # A few women just over the survey's age limit do not make their age observed.
        ends = np.r_[False, seen[peak + 1 :] < 0.1 * seen[peak:-1]]
    limit = min(peak + int(np.argmax(np.r_[ends, True])), OLDEST_AGE)
    if limit <= 15:
        raise DataError(
            f"The window {window.label!r} has no exposure to speak of: it observes women only up "
            f"to age {limit}.",
            "Choose a later period or an older cohort.",
        )
    return limit


def age_limits(windows: Sequence[Window], seen: Sequence[Array]) -> list[int]:
    """A window's `max_age` if it has one; the others share the lowest limit among them."""
    limits = [observed_limit(window, counts) for window, counts in zip(windows, seen, strict=True)]
    for window, limit in zip(windows, limits, strict=True):
        if window.max_age and window.max_age > limit:
            raise DataError(
                Phrase(
                    "The window {!r} observes its women only to age {}, so {} would be a guess.",
                    name_for_readers(window),
                    limit,
                    Option("max_age", window.max_age),
                ),
                Phrase("Use {} or less.", Option("max_age", limit)),
            )
    unset = [limit for window, limit in zip(windows, limits, strict=True) if not window.max_age]
    return [window.max_age or min(FULL_AGE, *unset) for window in windows]


def unseen_ages(window: Window, seen: Array, max_age: int) -> list[Note]:
    """A warning if the window misses ages at which women do have children."""
    missed = 15 + np.flatnonzero(seen[15:max_age] == 0)
    if not len(missed):
        return []
    return [note("unseen-ages", window=window.label, ages=listing(missed, 10))]
