"""Counts that show how well dates were reported. They add up over the parts of a data set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.histories.records import UNKNOWN, Records

SURVEY = "survey"  # the covariate that names pooled surveys
_YEARS = 120  # of age, and before the interview
# Health questions cover the last 3, 5 or 6 years, and mothers round to 5, 10 and 15.
_HEAPED_YEARS = (3, 5, 6, 10, 15)
_STRAY, _MANY_WOMEN = 0.2, 500  # of the women at a usual age, in a survey of at least this many
_USUAL_SHARES = 0.47, 0.56  # of sons; 89 to 127 boys per 100 girls


@dataclass(frozen=True)
class Reporting:
    """Of one survey."""

    years_ago: Array  # births, by completed years before the interview
    months: Array  # births, by calendar month
    ages: Array  # women, by completed age
    sexes: Array  # daughters and sons
    interviews: pd.Series  # the women's weight, by the month of the interview

    @staticmethod
    def of(records: Records) -> Reporting:
        sex, first = records.children.get("sex", np.zeros(0, dtype=int)), records.interview.min()
        months_ago = np.repeat(records.interview, records.parity) - records.births
        if records.stays is not None:  # entries and exits shape the counts by year, not recall
            months_ago = months_ago[:0]
        weight = np.bincount(records.interview - first, records.weight)
        return Reporting(
            np.bincount(months_ago // 12, minlength=_YEARS),
            # Rebuilt histories have hardly any reported months.
            _by_calendar_month(records.births[: 0 if records.about.from_census else None]),
            np.bincount((records.interview - records.born) // 12, minlength=_YEARS),
            np.bincount(sex[sex != UNKNOWN], minlength=2),
            pd.Series(weight, first + np.arange(len(weight))),
        )

    def __add__(self, other: Reporting) -> Reporting:
        return Reporting(
            self.years_ago + other.years_ago,
            self.months + other.months,
            self.ages + other.ages,
            self.sexes + other.sexes,
            self.interviews.add(other.interviews, fill_value=0),
        )

    @property
    def age_span(self) -> range:
        """The women's ages. A few just beyond the survey's limits do not make their age count."""
        present = np.flatnonzero(self.ages)
        usual = np.flatnonzero(self.ages >= _STRAY * np.median(self.ages[present]))
        first, last = (present if self.ages.sum() < _MANY_WOMEN else usual)[[0, -1]]
        return range(first, last + 1)

    @property
    def round_ages(self) -> tuple[int, int]:
        """The adults whose age ends in 0 or 5, and all the adults."""
        present = np.flatnonzero(self.ages)
        # Whole five-year blocks centred on a round age, so that a sloping pyramid is no heap.
        low, high = max(23, 5 * ((present[0] + 6) // 5) - 2), 5 * ((present[-1] - 2) // 5) + 2
        return int(self.ages[low + 2 : high + 1 : 5].sum()), int(self.ages[low : high + 1].sum())

    @property
    def whipple(self) -> float | None:
        """Whipple's index, if ages are heaped. The United Nations call 125 and over rough."""
        heaped, adults = self.round_ages
        return 500 * heaped / adults if _excess(heaped, adults / 5, 1.25) else None

    @property
    def heaped_month(self) -> int | None:
        heaped = _excess(int(self.months.max()), self.months.sum() / 12, 1.5)
        return int(self.months.argmax()) + 1 if heaped else None

    @property
    def heaped_years(self) -> dict[int, float]:
        """The years before the interview that have too many births, and the number too many."""
        counts, excess = self.years_ago, {}
        for year in _HEAPED_YEARS:
            if _excess(
                int(counts[year]), expected := (counts[year - 1] + counts[year + 1]) / 2, 1.1
            ):
                excess[year] = counts[year] - expected
        return excess

    @property
    def odd_sex_ratio(self) -> str | None:
        (daughters, sons), known = self.sexes, self.sexes.sum()
        if not known:
            return None
        slack = 1.5 / np.sqrt(known)  # three standard errors
        usual = _USUAL_SHARES[0] - slack <= sons / known <= _USUAL_SHARES[1] + slack
        return None if usual else f"{sons:,} boys and {daughters:,} girls"


def _by_calendar_month(dates: Array) -> Array:
    january = int(dates.min(initial=1) - 1) // 12 * 12 + 1
    by_date = np.bincount(dates - january)
    return np.bincount(np.arange(len(by_date)) % 12, by_date, 12).astype(int)


def _excess(count: int, expected: float, threshold: float) -> bool:
    """Whether a count is high by more than `threshold`, and by more than chance."""
    return bool(count > threshold * expected and count > expected + 4 * np.sqrt(expected + 1))


def surveys_in(records: Records) -> dict[str, Array]:
    """The rows of each pooled survey; or else all the rows, under the name ""."""
    column = records.covariates.get(SURVEY)
    if column is None or column.dtype != "category" or column.nunique() < 2 or column.hasnans:
        return {"": np.arange(len(records))}
    return column.groupby(column, observed=True).indices


def reporting_of(records: Records) -> dict[str, Reporting]:
    return {
        name: Reporting.of(records.take(rows) if name else records)
        for name, rows in surveys_in(records).items()
    }
