"""Whether the data cover a window: its months against the fieldwork and the lists of births."""

from __future__ import annotations

import numpy as np

from pplife.errors import DataError
from pplife.exposure.population import Population
from pplife.exposure.windows import Period, Window, bounds_of
from pplife.histories.calendars import month_label
from pplife.histories.records import NEVER
from pplife.notes.phrases import Phrase, analysis_named
from pplife.notes.record import Note, note


def coverage_warnings(population: Population, window: Window, needs_parity: bool) -> list[Note]:
    """`needs_parity` says that the analysis uses the births before the window too."""
    warnings, last_interview = [], population.fieldwork[1]
    if isinstance(window, Period):
        start, stop = (
            int(months[0]) for months in bounds_of(window, np.zeros(1, int), np.array([NEVER]))
        )
        if start < last_interview < stop:
            first, last = month_label(start), month_label(last_interview - 1)
            warnings.append(note("partial-period", window=window.label, first=first, last=last))
    if (cut := population.truncation) is not None:
        start = bounds_of(window, np.zeros(1, int), np.array([cut.date + cut.months]))[0][0]
        if needs_parity or start < cut.date - 1:  # the earliest month may have had no birth
            analysis = "This analysis" if needs_parity else f"The window {window.label!r}"
            cure = Phrase(
                "Use {}, within the {} months before the interview.",
                analysis_named("direct_rates"),
                cut.months,
            )
            if cut.certain:
                raise DataError(
                    f"{analysis} needs earlier births than these truncated histories list.", cure
                )
            warnings.append(note("beyond-truncation", analysis=analysis, cures=[cure]))
    return warnings
