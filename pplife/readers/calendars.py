"""Recognising a survey's calendar from its country or its dates, and doubting impossible ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.files.labelled import LabelledFrame
from pplife.histories.calendars import CALENDARS, month_label, this_month
from pplife.notes.phrases import Count
from pplife.notes.record import Note, note

_COUNTRIES = {"et": "ethiopian", "np": "nepali", "af": "solar_hijri"}  # by their DHS codes
_YEAR_2050 = 1800


def surveys_of(table: LabelledFrame) -> Array | None:
    """(woman,) the DHS country and phase, such as "et7", if the table has them."""
    if (name := table.find("v000")) is None:
        return None
    codes, texts = table.meanings(name)
    return np.array(texts, dtype=object)[codes]


@dataclass(frozen=True)
class Calendars:
    """What is known of the calendar of dates that were read as if they were Gregorian."""

    named: str | None = None  # by the user
    surveys: Array | None = None  # (woman,) her DHS country and phase
    unknown: str = ""  # why the calendar cannot be told, if that deserves a note
    earliest: int | None = None  # the month before which such a survey is unlikely

    def shift(self, interview: Array) -> tuple[Array, list[Note]]:
        """(woman,) months to add to her dates, and notes."""
        names = self._names(interview)
        shift, notes = np.zeros(len(interview)), []
        for name, women in names.items():
            shift[women] = CALENDARS[name].shift
            if name == "nepali":  # the 1996 survey has two-digit years, so codes count from 2000
                shift[women & (interview < 900)] += 1200
            title = name.replace("_", " ").title()
            if self.named or self.surveys is not None:
                notes.append(note("converted-calendar", calendar=title))
            else:
                notes.append(note("recognised-calendar", calendar=title))
        if self.unknown and not (notes or self.named) and self.surveys is None:
            notes.append(note("assumed-gregorian", reason=self.unknown))
        return shift, notes

    def _names(self, interview: Array) -> dict[str, Array]:
        """The women of each calendar but the Gregorian."""
        if self.named:
            by_calendar = {self.named: np.ones(len(interview), dtype=bool)}
        elif self.surveys is not None:
            codes, texts = pd.factorize(self.surveys)
            country = np.array([text[:2] for text in texts])[codes]
            by_calendar = {name: country == code for code, name in _COUNTRIES.items()}
        else:
            # As Gregorian dates these would be after 2049. A stray one is a slip, not a calendar.
            late = (interview > _YEAR_2050) & (
                interview + CALENDARS["nepali"].shift <= this_month()
            )
            by_calendar = {"nepali": late} if late.sum() >= min(100, len(late) / 2) else {}
        return {
            name: women
            for name, women in by_calendar.items()
            if name != "gregorian" and women.any()
        }


def date_doubts(interview: Array, earliest: int | None) -> list[Note]:
    """`earliest` is the month before which a survey of this kind is unlikely."""
    if (future := interview > this_month() + 1).any():
        women = Count(int(future.sum()), "woman")
        return [note("future-interviews", women=women, month=month_label(interview.max()))]
    if earliest is not None and interview.max() < earliest:
        return [note("early-interviews", month=month_label(interview.max()))]
    return []
