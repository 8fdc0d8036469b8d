"""Where mothers count only from their next birth, long intervals may never be seen."""

from __future__ import annotations

from functools import partial

import numpy as np

from pplife.arrays import Array
from pplife.exposure.blocks import Block
from pplife.exposure.trials import OPEN_DURATION, Exposure
from pplife.exposure.windows import N_AGES
from pplife.histories.records import NEVER
from pplife.measures import NOTICEABLE_SHARE
from pplife.notes.record import Note, note
from pplife.prediction.targets import WindowStudy, counts_of

_FEW_MOTHERS = 5  # a duration that no more have reached counts as unseen


def duration_warnings(study: WindowStudy) -> list[Note]:
    """If the whole sample's table has a noticeable part of its births at longer durations."""
    sample = study.sample
    if not sample.population.has_undated_births:
        return []
    reached = sum(sample.population.map(partial(_open_intervals, sample.exposure)), np.zeros(()))
    longest = int(np.count_nonzero(reached[::-1].cumsum() > _FEW_MOTHERS)) - 1
    counts, first = counts_of(*study.tables[0]), int(sample.scheme.marriage)
    # The hazard there may be too high by half, and raises the last durations that are seen too.
    slight = (
        counts[1, first + 1 :, longest + 1 :].sum() < NOTICEABLE_SHARE / 2 * counts[1, first:].sum()
    )
    if slight and longest >= min(OPEN_DURATION, sample.exposure.limit(False)) - 1:
        return []
    window = sample.exposure.window.label
    return [note("long-intervals-unseen", window=window, years=max(longest, 0))]


def _open_intervals(exposure: Exposure, block: Block) -> Array:
    """(whole years,) the mothers by the time from a dated last birth to the window's end."""
    low, high = exposure.months(block)
    last = np.append(block.births, NEVER)[block.first_birth + block.parity - 1]
    months = high + block.born - last
    dated = (high > low) & (block.parity > 0) & (last >= block.dated_from) & (months > 0)
    return np.bincount(months[dated] // 12, minlength=N_AGES)
