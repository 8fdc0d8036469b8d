"""What the checks of the data mean for the windows of a result."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pplife.exposure.population import Population
from pplife.exposure.windows import Cohort, Window, bounds_of
from pplife.histories.reporting import Reporting
from pplife.measures import NOTICEABLE_SHARE
from pplife.notes.phrases import listing
from pplife.notes.record import Note, Subject, note

# If the women see less of a period than this on average, those interviewed last decide it.
_REACHED = 0.9


def reporting_notes(population: Population, windows: Mapping[str, Window]) -> list[Note]:
    """`windows` has them under their labels in the result."""
    periods = {label: w for label, w in windows.items() if not isinstance(w, Cohort)}
    notes = []
    for survey, reporting in population.reporting.items():
        of_survey = _displaced(reporting, periods) + _partly_reached(reporting, periods)
        if index := reporting.whipple:
            of_survey.append(note("heaped-ages", index=index))
        if month := reporting.heaped_month:
            of_survey.append(note("heaped-month", month=month))
        if counts := reporting.odd_sex_ratio:
            of_survey.append(note("odd-sex-ratio", counts=counts))
        notes += [item.coming_from(survey) if survey else item for item in of_survey]
    return notes


def _displaced(reporting: Reporting, periods: Mapping[str, Window]) -> list[Note]:
    """A window is affected if it holds a heaped year and not both of its neighbours, or one of
    those and not the year."""
    counts, weight, notes = reporting.years_ago, reporting.interviews, []
    if not reporting.heaped_years or not weight.any():
        return []
    interview = np.array([round(np.average(weight.index, weights=weight))])
    ends = interview - 12 * np.arange(len(counts))
    for year, excess in reporting.heaped_years.items():
        affected = []
        for label, window in periods.items():
            start, stop = bounds_of(window, np.zeros(1, dtype=int), interview)
            held = (np.minimum(stop, ends) - np.maximum(start, ends - 12)).clip(0) / 12
            # Births moved from a neighbour raise the year by 1, and lower its expectation by 1/2.
            moved = excess / 1.5 * np.abs(held[year] - held[[year - 1, year + 1]]).max()
            if moved > NOTICEABLE_SHARE * (held @ counts):
                affected.append(label)
        if affected:
            notes.append(
                note(
                    "displaced-births",
                    year=year,
                    excess=excess / (counts[year] - excess),
                    windows=listing(affected, 8),
                    about=map(Subject, affected),
                )
            )
    return notes


def _partly_reached(reporting: Reporting, periods: Mapping[str, Window]) -> list[Note]:
    weight, shares = reporting.interviews[reporting.interviews > 0], {}
    for label, window in periods.items():
        start, stop = bounds_of(window, np.zeros(len(weight), dtype=int), weight.index.to_numpy())
        if (months := (stop - start).clip(0)).any():
            shares[label] = np.average(months, weights=weight) / months.max()
    if not (short := [label for label, share in shares.items() if share < _REACHED]):
        return []
    named = (f"{label} ({shares[label]:.0%})" for label in short)
    return [note("partly-reached", windows=listing(named), about=map(Subject, short))]
