"""What a reader hands over: unchecked columns, and one month for every date."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.histories.findings import Finding
from pplife.histories.records import BIRTHS_IMPUTED, NEVER, UNKNOWN, About, Truncation
from pplife.notes.language import marked
from pplife.notes.phrases import Count
from pplife.notes.record import Note, note
from pplife.readers.calendars import Calendars
from pplife.readers.children import Children
from pplife.readers.dates import Dates


@dataclass(frozen=True)
class DraftStays:
    """Unchecked columns with a row per stay. Any of them may be absent."""

    woman: Array
    entry: Dates | None
    exit: Dates | None
    parity: pd.Series | None  # floats: her births before the entry

    def take(self, rows: Array) -> DraftStays:
        entry, exit = (dates and dates.take(rows) for dates in (self.entry, self.exit))
        return DraftStays(
            self.woman[rows], entry, exit, None if self.parity is None else self.parity.iloc[rows]
        )


@dataclass
class Draft:
    """Unchecked columns, a row per woman but for `mother` and `births`."""

    id: pd.Series
    born: Dates
    interview: Dates
    mother: Array  # (birth,) the mother's row
    births: Dates
    covariates: pd.DataFrame
    married: Dates | None = None
    weight: pd.Series | None = None  # floats
    psu: Sequence[pd.Series] = ()
    stratum: Sequence[pd.Series] = ()
    factors: Mapping[str, pd.Series] = field(default_factory=dict)  # floats
    notes: list[Note] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)  # what the reader itself found
    refused: Array | None = None  # the women that those findings rule out
    misfit: Array | None = None  # see `Records`, like the next
    recent_births: Array | None = None
    about: About = field(default_factory=About)
    reported: pd.Series | None = None  # floats: her count of her children, or a lower bound
    complete: bool = False  # whether the format promises that the lists match that count
    ever_married: pd.Series | None = None  # by her marital status: 1, 0 or NaN
    truncation: Truncation | None = None  # if the reader knows of one
    children: Children = field(default_factory=Children)
    calendar: Calendars = field(default_factory=Calendars)
    # Under "born" and "births": how many of the exact dates were imputed, if that is known.
    imputed: Mapping[str, int] = field(default_factory=dict)
    stays: DraftStays | None = None

    def imputed_dates(self) -> tuple[tuple[str, int, int], ...]:
        """For `About`. A file that has only exact dates may not say how it came by them."""
        rows = []
        for name, dates, events in (
            ("born", self.born, marked("Women's dates of birth that were imputed")),
            ("married", self.married, marked("Dates of first marriage that were imputed")),
            ("births", self.births, BIRTHS_IMPUTED),
        ):
            if dates is not None and (
                (vague := dates.first < dates.last).any() or name in self.imputed
            ):
                count = int(vague.sum()) + self.imputed.get(name, 0)
                rows.append((events, count, int(np.isfinite(dates.first).sum())))
        return tuple(rows)


class MonthDrawer:
    """One month for every date, drawn uniformly from the months in which it may lie.

    A woman's draws depend on her id and the seed alone, so row order changes nothing. Her dates in
    one stream share a draw, which keeps twins together and other births a year or more apart.
    """

    def __init__(self, ids: Array, born: Array, interview: Array, seed: int) -> None:
        self._ids, self._seed = ids, seed
        self.born, self.interview = born, interview
        self.notes: list[Note] = []

    def _shares(self, stream: int, key: Array | np.uint64, woman: Array) -> Array:
        salt = np.random.default_rng([self._seed, stream]).integers(2**63, dtype=np.uint64)
        hashes = pd.util.hash_array(pd.util.hash_array(self._ids)[woman] ^ salt ^ key)
        return (hashes >> np.uint64(11)) / 2.0**53

    def draw(self, dates: Dates, woman: Array, stream: int, before: Array | None = None) -> Array:
        origins = {"born": self.born, "interview": self.interview}
        origin = origins[dates.origin][woman] if dates.origin in origins else 0
        vague = np.flatnonzero(dates.first < dates.last)
        if dates.origin == "calendar" and not len(vague):
            return dates.first
        first = dates.first + origin
        if not len(vague):
            return first
        low, end = first[vague], (dates.last + origin)[vague] + 1
        if dates.origin != "interview":  # on average, half of the interview month has passed
            end = np.fmin(end, self.interview[woman[vague]] + 0.5)
        if before is not None:
            end = np.where(before[vague] >= low, np.fmin(end, before[vague] + 1), end)
        share = self._shares(stream, np.uint64(0), woman[vague])
        first[vague] = low + np.floor(share * np.maximum(end - low, 0))
        count = Count(len(vague), "date")
        self.notes.append(note("imputed-months", column=dates.name, dates=count, seed=self._seed))
        return first


class Dated(MonthDrawer):
    """The months of a draft's dates."""

    def __init__(self, draft: Draft, seed: int) -> None:
        known = draft.interview.first == draft.interview.last
        interview = np.where(known, draft.interview.first, np.nan)
        everyone = np.arange(len(draft.id))
        super().__init__(draft.id.to_numpy(), np.full(len(draft.id), np.nan), interview, seed)
        self.born = self.draw(draft.born, everyone, 0)
        self.births = self.draw(draft.births, draft.mother, 1)
        self.married = None
        if draft.married is not None:
            first_birth = np.full(len(everyone), np.inf)
            np.fmin.at(first_birth, draft.mother, self.births)
            self.married = self.draw(draft.married, everyone, 2, before=first_birth)

    def deaths(self, died: Dates, mother: Array) -> Array:
        """(birth,) dates, NEVER or UNKNOWN. A band ends by the interview."""
        origin = self.births if died.origin == "born" else 0
        first, last = died.first + origin, died.last + origin
        low = np.where(last >= self.births, np.fmax(first, self.births), first)
        high = np.fmax(np.fmin(last, self.interview[mother]), low)
        if died.origin == "born":  # an age in completed months may end a month after the interview
            low = np.where(low == self.interview[mother] + 1, low - 1, low)
        vague = np.flatnonzero(low < high)
        if len(vague):
            share = self._shares(
                3, np.nan_to_num(self.births[vague]).astype(np.int64).view(np.uint64), mother[vague]
            )
            low[vague] += np.floor(
                share * (np.fmin(high, self.interview[mother]) - low + 1)[vague].clip(0)
            )
        return np.where(died.unknown, UNKNOWN, np.nan_to_num(low, nan=NEVER)).astype(np.int32)
