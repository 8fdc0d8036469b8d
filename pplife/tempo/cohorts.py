"""From periods to cohorts and back: Ryder's translation and Schoen's timing index."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError, warn
from pplife.files.aggregates import numbers_in
from pplife.files.labelled import LabelledFrame
from pplife.labels.spelling import plain
from pplife.notes.phrases import listing
from pplife.notes.record import note
from pplife.tables import shifts
from pplife.tempo.schedules import Rates, Schedules, schedules_of, table_of

# The same share as marks the unobserved ages of a trend.
_MUCH_FILLED = 0.1


@dataclass(frozen=True)
class _Diagonals:
    """Every cohort that the table touches, the oldest first."""

    given: Schedules
    cohorts: Array
    births: Array  # (cohort, age) per woman; beyond the table, those of its nearest year
    inside: Array  # (cohort, age)


def _diagonals(table: LabelledFrame) -> _Diagonals:
    given = schedules_of(table)
    step, n_years, n_ages = given.width[0], len(given.years), len(given.start)
    if (given.width != step).any() or (np.diff(given.years) != step).any():
        raise DataError(
            "Cohorts need years that are as far apart as the ages are wide, with none missing: "
            f"the ages are {listing(map(plain, np.unique(given.width)))} years wide, and the years "
            f"are {listing(map(plain, given.years), 8)}."
        )
    first_year = np.arange(1 - n_ages, n_years)
    year = first_year[:, None] + np.arange(n_ages)
    births = step * given.rates.sum(axis=2)[year.clip(0, n_years - 1), np.arange(n_ages)]
    cohorts = (given.years[0] + first_year * step - given.start[0]).astype(given.years.dtype)
    return _Diagonals(given, cohorts, births, (year >= 0) & (year < n_years))


def _completed(table: LabelledFrame) -> pd.DataFrame:
    diagonals = _diagonals(table)
    if not (whole := diagonals.inside.all(axis=1)).any():
        raise DataError(
            f"The table has {len(diagonals.given.years)} periods, and it takes "
            f"{len(diagonals.given.start)} to follow a cohort through its ages.",
            "Add years.",
        )
    cfr = diagonals.births[whole].sum(axis=1)
    columns = {"cfr": cfr, "mac": ratio(diagonals.births[whole] @ diagonals.given.middle, cfr)}
    return pd.DataFrame(columns, pd.Index(diagonals.cohorts[whole], name="cohort"))


def cohort_fertility(data: Rates) -> pd.DataFrame:
    """Completed fertility (``cfr``) and ``mac`` of each cohort that the rates follow throughout.

    `data` has the columns ``year``, ``age`` and ``asfr``, or is a dict of life tables by year.
    A cohort is the year less the age.
    """
    return _completed(table_of(data))


def ryder(data: Rates | float, *, c: float | None = None) -> Any:
    """Ryder's translation, TFR = CFR × (1 - c), with c the change in the mean age per cohort.

    For one CFR and its `c`, the TFR. For rates, as in `cohort_fertility`, or a table of
    ``cohort``, ``cfr`` and ``mac``: a frame that adds ``c``, the ``year`` in which the cohort
    reaches its mean age, and the ``tfr`` to be expected then.
    """
    if isinstance(data, Real) != (c is not None):
        raise DataError("Give one CFR together with c=, or a table without it.")
    if isinstance(data, float | int | Real):
        if not (0 <= float(data) < 13 and isinstance(c, Real) and abs(c) < shifts.BREAKDOWN):
            raise DataError(
                f"The CFR must be children per woman, and c within ±{shifts.BREAKDOWN}."
            )
        return float(data) * (1 - float(c))
    table = table_of(data)
    if table.find("cfr"):
        columns = {n: numbers_in(table.column(n), repr(n)) for n in ("cohort", "cfr", "mac")}
        frame = pd.DataFrame(columns).set_index("cohort").sort_index()
        if frame.index.has_duplicates:
            raise DataError(
                f"The cohort {listing(frame.index[frame.index.duplicated()])} comes twice."
            )
    else:
        frame = _completed(table)
    born, mac = frame.index.to_numpy(), frame.mac.to_numpy()
    _, change = shifts.yearly_change(mac, born)
    if (wild := np.abs(change) >= shifts.BREAKDOWN).any():
        warn(note("untranslated-cohorts", cohorts=listing(born[wild])))
    tfr = np.where(wild, np.nan, frame.cfr * (1 - change))
    return frame.assign(c=change, year=born + mac, tfr=tfr)


def schoen(data: Rates) -> pd.DataFrame:
    """By year: ``tfr``, Schoen's ``timing_index``, and ``acf``, the average cohort fertility.

    The index adds up the shares of their completed fertility that the cohorts have in the year.
    Where a cohort runs beyond the table it gets the nearest year's rates; ``filled`` is the share
    of the year's cohort fertility that is made up so. `data` is as for `cohort_fertility`.
    """
    diagonals = _diagonals(table_of(data))
    years, ages = np.indices((len(diagonals.given.years), len(diagonals.given.start)))
    cohort = years - ages + ages.max()
    cfr = diagonals.births.sum(axis=1)
    filled = ratio((diagonals.births * ~diagonals.inside).sum(axis=1), cfr, 0)
    births = diagonals.births[cohort, ages]
    shares = ratio(births, cfr[cohort], 0)
    tfr, index = births.sum(axis=1), shares.sum(axis=1)
    columns = {"tfr": tfr, "timing_index": index, "acf": ratio(tfr, index)}
    columns["filled"] = ratio((shares * filled[cohort]).sum(axis=1), index)
    frame = pd.DataFrame(columns, pd.Index(diagonals.given.years, name="year"))
    if (frame.filled > _MUCH_FILLED).any():
        sound = frame.index[frame.filled <= _MUCH_FILLED]
        which = f"Outside {sound[0]:g}-{sound[-1]:g}" if len(sound) else "In every year"
        warn(note("filled-cohorts", years=which, limit=_MUCH_FILLED))
    return frame
