"""`data_quality`: how well ages and births were reported."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.tallies import (
    SEXES,
    Figures,
    Tally,
    mothers_of,
    sex_of,
    tallied,
    with_sex_and_fate,
)
from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.groups import group_names
from pplife.exposure.population import Missing, Population
from pplife.exposure.vague_dates import MANY_VAGUE
from pplife.histories.reporting import Reporting
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.totals import Entry
from pplife.labels.vocabulary import MONTHS
from pplife.notes.language import marked
from pplife.notes.note_type import WARNING
from pplife.notes.phrases import CHECK, TOTAL, Listed, Phrase, Said, Text, Year
from pplife.notes.record import Note, note
from pplife.parallel import workers
from pplife.readers.birth_histories import BirthHistories, records_of
from pplife.readers.parts import Women, revised
from pplife.results.computed import EstimatesWithErrors
from pplife.results.indicators import DataQuality

_YEARS = 15  # before the first interview
_UNEVEN = 10  # points of a year ratio
_MONTH_NAMES = MONTHS[0].title().split()
_SOUND = Said(
    "These checks show no marked heaping of ages or dates, and no displacement of births. "
    "They cannot show births that were left out evenly in all years."
)


def data_quality(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
) -> DataQuality:
    """The tables of a survey report's appendix on data quality, and a verdict in words.

    The measures are ``births_in_year``, ``year_ratio`` and ``sex_ratio_in_year``, by calendar year;
    ``age_share`` and ``whipple``, of the women's ages; and ``month_share``, of the births' months.
    The arguments are those of `compare`.
    """
    options = Options("data_quality", StandardErrors(se, replicates, seed), missing, n_jobs)
    given = imputations_of(histories)
    names = group_names(by, given[0].covariates)
    with workers(n_jobs):
        populations = [
            options.population(revised(h, with_sex_and_fate), names, names) for h in given
        ]
        if populations[0].has_stays:
            raise DataError(
                "These tables test what women recalled at one interview, which does not suit women "
                "who enter and leave observation.",
                Phrase("{} lists the faults in such data.", CHECK),
            )
        tallies = [BirthsByYear(populations[0]), WomensAges()]
        if not populations[0].about.from_census:  # whose months of birth are drawn at random
            tallies.append(BirthMonths())
        parts = [
            tallied(p, names, tallies, [], options.errors, note("data-quality"))
            for p in populations
        ]
    computed = options.computed(parts, given[0], {"by": names})
    completeness = _completeness(given[0], populations[0])
    context = replace(computed.context, remarks=_verdict(populations[0], completeness, computed))
    return DataQuality(replace(computed, context=context), completeness)


class BirthsByYear(Tally):
    name, window = "The table of births by year", marked("recent years")

    def __init__(self, population: Population) -> None:
        first, last = (1900 + (month - 1) // 12 for month in population.fieldwork)
        start = first - _YEARS
        if population.truncation is not None:
            start = max(start, 1901 + (population.truncation.date - 2) // 12)
        self._years, self._whole = range(start, last + 1), first - start
        self.n_cells = len(self._years) * SEXES

    def entries(self, block: Block) -> Iterator[Entry]:
        year = 1900 + (block.births - 1) // 12 - self._years.start
        yield Entry(mothers_of(block)[year >= 0], (SEXES * year + sex_of(block))[year >= 0])

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        sums, counts = (table.reshape(len(table), -1, SEXES) for table in (sums, counts))
        births, bases, figures = sums.sum(axis=2), counts.sum(axis=2), {}
        for i, year in enumerate(map(str, self._years)):
            figures["births_in_year", year] = births[:, i], np.full(len(sums), np.nan)
            if 0 < i < self._whole - 1:  # both neighbours are whole years
                around = births[:, i - 1] + births[:, i + 1]
                figures["year_ratio", year] = 200 * ratio(births[:, i], around), bases[:, i]
            sexes = 100 * ratio(sums[:, i, 1], sums[:, i, 0])
            figures["sex_ratio_in_year", year] = sexes, counts[:, i, :2].sum(axis=1)
        return figures


class WomensAges(Tally):
    name, n_cells = "The table of women's ages", 35  # 15 to 49

    def entries(self, block: Block) -> Iterator[Entry]:
        age = (block.interview - block.born) // 12 - 15
        women = np.flatnonzero((age >= 0) & (age < self.n_cells))
        yield Entry(women, age[women])

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        shares, base = ratio(sums, sums.sum(axis=1, keepdims=True)), counts.sum(axis=1)
        figures = {
            ("age_share", str(15 + i)): (shares[:, i], base) for i in np.flatnonzero(counts[0])
        }
        # Whole blocks of five ages around 25, 30 and so on, as far as the data reach.
        ends = [end for end in range(13, self.n_cells, 5) if counts[0, 8:end].all()]
        if ends:
            index = 500 * ratio(sums[:, 10 : ends[-1] : 5].sum(1), sums[:, 8 : ends[-1]].sum(1))
            figures["whipple", "all"] = index, counts[:, 8 : ends[-1]].sum(axis=1)
        return figures


class BirthMonths(Tally):
    name, window, n_cells = "The table of births by month", marked("all births"), 12

    def entries(self, block: Block) -> Iterator[Entry]:
        yield Entry(mothers_of(block), (block.births - 1) % 12)

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        shares, base = ratio(sums, sums.sum(axis=1, keepdims=True)), counts.sum(axis=1)
        return {
            ("month_share", name[:3]): (shares[:, i], base) for i, name in enumerate(_MONTH_NAMES)
        }


def _completeness(histories: Women, population: Population) -> pd.DataFrame:
    """Unweighted counts of the imputed dates, and of the lists that disagree with a count."""
    rows = list(population.about.imputed)
    if isinstance(histories, BirthHistories) and records_of(histories).reported is not None:
        records = records_of(histories)
        gap = (np.asarray(records.reported) - records.parity)[
            ~np.isnan(np.asarray(records.reported))
        ]
        rows.append(
            (marked("Women with fewer births listed than reported"), (gap > 0).sum(), len(gap))
        )
        rows.append(
            (marked("Women with more births listed than reported"), (gap < 0).sum(), len(gap))
        )
    frame = pd.DataFrame(rows, columns=["item", "count", "of"]).astype({"count": int, "of": int})
    frame = frame.groupby("item", sort=False, as_index=False).sum()
    return frame.assign(share=frame["count"] / frame["of"].clip(lower=1))


def _verdict(
    population: Population, completeness: pd.DataFrame, computed: EstimatesWithErrors
) -> list[Text | Note]:
    faults: list[Text | Note] = [
        Said("In the survey {survey}: {fault}", survey=survey, fault=fault) if survey else fault
        for survey, reporting in population.reporting.items()
        for fault in _faults(reporting)
    ]
    faults += _uneven_years(computed)
    faults += [
        Said("{item}: {share:.0%}.", item=Said(item), share=share)
        for item, share in zip(completeness["item"], completeness.share, strict=True)
        if share > MANY_VAGUE
    ]
    faults += [replace(said, cures=()) for said in population.notes if said.weight == WARNING]
    verdict: list[Text | Note] = (
        [Said("These checks show faults that a reader should know of."), *faults]
        if faults
        else [_SOUND]
    )
    if not population.about.imputed:
        verdict.append(Said("The file does not say whether any of its dates were imputed."))
    return verdict


def _faults(reporting: Reporting) -> Iterator[Text]:
    if index := reporting.whipple:
        yield Said(
            "Many women's ages were rounded to end in 0 or 5, so rates for single years of age "
            "are rough. Without weights and with all the ages in the file, Whipple's index is "
            "{index:.0f}.",
            index=index,
        )
    if month := reporting.heaped_month:
        yield Said(
            "Too many births are dated in {month}, which may stand for an unknown month.",
            month=Said(_MONTH_NAMES[month - 1]),
        )
    counts = reporting.years_ago
    for year in reporting.heaped_years:
        yield Said(
            "There are {births:,} births {years} years before the interview, against {later:,} and "
            "{earlier:,} in the years on either side.",
            births=counts[year],
            years=year,
            later=counts[year - 1],
            earlier=counts[year + 1],
        )
    if reporting.heaped_years:
        yield Said(
            "Such a heap suggests that births were dated in the wrong year, which can make a "
            "false change between periods."
        )
    if reporting.odd_sex_ratio:
        yield Said(
            "The histories list {boys:,} boys and {girls:,} girls, so children of one sex may "
            "have been left out.",
            boys=reporting.sexes[1],
            girls=reporting.sexes[0],
        )


def _uneven_years(computed: EstimatesWithErrors) -> list[Text]:
    """The calendar years whose ratios are far from 100, and further than chance allows."""
    figures, bases = computed.frame, computed.support.bases
    ratios = figures[(figures.measure == "year_ratio") & (figures.covariate == TOTAL)]
    gap = (ratios.estimate - 100).abs()
    errors = ratios.se.fillna(pd.Series(125 / np.sqrt(bases[ratios.index].clip(1)), ratios.index))
    odd = ratios[(gap > _UNEVEN) & (gap > 3.5 * errors)]
    if odd.empty:
        return []
    years = Listed(
        Said("{ratio:.0f} in {year}", ratio=row.estimate, year=Year(int(row.key)))
        for row in odd.itertuples()
    )
    return [
        Said(
            "The year ratio of births is {years}, where 100 is even. Births may have been dated "
            "in a "
            "neighbouring year, or fertility may have changed abruptly.",
            years=years,
        )
    ]
