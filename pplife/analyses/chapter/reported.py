"""A census's own answers: the births of the past year, and Brass's P/F ratios."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pplife.analyses.indicators import AGE_GROUPS
from pplife.analyses.options import Options
from pplife.analyses.tallies import Figures, Tally, tallied
from pplife.arrays import Array, ratio
from pplife.exposure.blocks import Block
from pplife.histories.children import IN_USE
from pplife.histories.records import Records
from pplife.inference.totals import Entry
from pplife.notes.language import marked
from pplife.notes.record import Note, note
from pplife.parallel import workers
from pplife.readers.birth_histories import BirthHistories
from pplife.readers.parts import revised
from pplife.results.estimates import Estimates
from pplife.results.view import Presentation

# The weights of a group's own rate, its neighbour's and the TFR in the children that its women
# would have at these rates: Manual X (United Nations, 1983), table 7, for ages at the census.
_INTERPOLATION = np.array(
    [
        [2.531, 3.321, 3.265, 3.442, 3.518, 3.862, 3.828],
        [-0.188, -0.754, -0.627, -0.563, -0.763, -2.481, 0.016],
        [0.0024, 0.0161, 0.0145, 0.0029, 0.0006, -0.0001, -0.0002],
    ]
)
_WHOLE = 1000  # parts of a birth


class _RecentBirths(Tally):
    name, window, n_cells = (
        "The births of the past year",
        marked("the past year"),
        2 * len(AGE_GROUPS),
    )

    def entries(self, block: Block) -> Iterator[Entry]:
        group = (block.interview - block.born) // 60 - 3
        women = np.flatnonzero((group >= 0) & (group < len(AGE_GROUPS)))
        yield Entry(women, group[women])
        yield Entry(women, len(AGE_GROUPS) + group[women], np.asarray(block.child)[women] / _WHOLE)

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        (women, births), bases = np.split(sums, 2, axis=1), np.split(counts, 2, axis=1)[0]
        rates = ratio(births, women)
        figures = {("reported_tfr", "all"): (5 * rates.sum(axis=1), bases.min(axis=1))}
        return figures | {
            ("reported_asfr", age): (rates[:, i], bases[:, i]) for i, age in enumerate(AGE_GROUPS)
        }


def _with_recent_births(records: Records) -> tuple[Records, list[Note]]:
    """Each woman gets one entry in the list of births, which holds her answer."""
    answers = np.round(_WHOLE * np.asarray(records.recent_births)).astype(np.int32)
    one_each = np.ones(len(records), dtype=np.int16)
    return replace(
        records, parity=one_each, births=records.interview, children={IN_USE: answers}
    ), []


class ReportedRates(Estimates):
    """The rates of a census's past year, as its women reported them."""

    _presentation = Presentation("reported_tfr", main=["reported_asfr"])


def reported_rates(census: BirthHistories, options: Options) -> Estimates:
    with workers(options.n_jobs):
        population = options.population(revised(census, _with_recent_births), [], [])
        stated = tallied(
            population, [], [_RecentBirths()], [], options.errors, note("reported-births")
        )
    return ReportedRates(options.computed([stated], census, {}))


def children_at_these_rates(rates: Array) -> Array:
    """F, for each age group from 15-19 to 45-49."""
    own, neighbour, whole = _INTERPOLATION
    beside = np.r_[rates[1:], rates[-2]]
    return 5 * (rates.cumsum() - rates) + own * rates + neighbour * beside + whole * 5 * rates.sum()
