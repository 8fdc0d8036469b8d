"""`survey_indicators`: the usual tables of a survey report, by the Guide to DHS Statistics."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.tallies import (
    FATES,
    SEXES,
    Figures,
    Tally,
    fate_of,
    interval_of,
    median,
    mothers_of,
    sex_of,
    tallied,
    with_sex_and_fate,
)
from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.coverage import coverage_warnings
from pplife.exposure.groups import group_names
from pplife.exposure.population import Missing, Population
from pplife.exposure.vague_dates import vague_interval_notes
from pplife.exposure.windows import (
    Cohort,
    Window,
    Windows,
    YearsBefore,
    as_windows,
    bounds_of,
    months_in,
)
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.totals import Entry
from pplife.notes.language import marked
from pplife.notes.phrases import Digits, Option, Phrase, Said, Text
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.readers.parts import revised
from pplife.results.computed import PointEstimates
from pplife.results.indicators import SurveyIndicators
from pplife.transitions import FIRST_AGE, FULL_AGE, age_groups, ages_from

AGE_GROUPS = list(age_groups(FIRST_AGE, FULL_AGE))
_AGES = {
    **age_groups(FIRST_AGE, FULL_AGE),
    **{f"{age}-49": range(age, FULL_AGE) for age in (15, 30, 40)},
}
# Unlike a window, these include the month of the interview.
_LAST_60_MONTHS = marked("0-59 months before")
UNDATED = "a census dates births only to the year, and only for the children who live at home"
_MOST_CHILDREN = 10
_NUMBERS = [*map(str, range(_MOST_CHILDREN)), f"{_MOST_CHILDREN}+"]
_DISTRIBUTIONS = {f"{name} | {n}": ages for name, ages in _AGES.items() for n in _NUMBERS}
_INTERVAL_EDGES = (18, 24, 36, 48, 60)  # months
_FEW_UNKNOWN = 0.02  # share of children


def survey_indicators(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    window: Windows = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
) -> SurveyIndicators:
    """The counted indicators of a survey's fertility chapter, as DHS reports define them.

    The measures are ``gfr`` (per 1,000), ``children_ever_born``, ``children_living``,
    ``children_distribution``, ``teenage_mothers``, ``median_age_at_first_birth``,
    ``median_birth_interval``, ``interval_distribution`` and ``sex_ratio_at_birth``. One that the
    data cannot give is left out, and a note says why.

    Parameters
    ----------
    window
        The period of the births. By default 36 months for the rate, and 60 for the intervals and
        the sex ratio. The other measures describe the women at the interview.
    histories, by, se, replicates, seed, missing, n_jobs
        As for `compare`.
    """
    options = Options("survey_indicators", StandardErrors(se, replicates, seed), missing, n_jobs)
    windows = None if window is None else as_windows(window)
    if any(isinstance(w, Cohort) or w.max_age for w in windows or ()):
        raise DataError(
            "These indicators have fixed ages, so their window can be no cohort and have no age "
            "limit.",
            Phrase("Give {} a period, or leave it out.", Option("window")),
        )
    given = imputations_of(histories)
    names = group_names(by, given[0].covariates)
    with workers(n_jobs):
        populations = (
            options.population(revised(h, with_sex_and_fate), names, names) for h in given
        )
        parts = [_indicators(p, names, windows, options.errors) for p in populations]
    settings = {
        "by": names,
        "window": [w.label for w in windows] if windows else "as in DHS reports",
    }
    return SurveyIndicators(options.computed(parts, given[0], settings))


def _indicators(
    population: Population, names: list[str], windows: list[Window] | None, errors: StandardErrors
) -> PointEstimates:
    of_rates, interview = windows or [YearsBefore(0, 3)], population.fieldwork[1]
    warnings = [said for w in of_rates for said in coverage_warnings(population, w, False)]
    of_births: Sequence[Window | None] = windows or [None]
    tallies: list[Tally] = [GeneralRate(window, interview) for window in of_rates]
    if population.truncation is None:
        tallies += [ChildrenEverBorn(), ChildrenLiving(), TeenageMothers()]
        of_dates: list[Tally] = [FirstBirths(), *(ClosedIntervals(w, interview) for w in of_births)]
        if population.about.from_census or population.has_undated_births:
            why = UNDATED if population.about.from_census else "births before entry have no dates"
            warnings += [note("indicator-left-out", indicator=t.name, reason=why) for t in of_dates]
        else:
            tallies += of_dates
    else:
        whole = "Each indicator that needs all of a woman's births"
        warnings.append(
            note("indicator-left-out", indicator=whole, reason="the histories are truncated")
        )
    tallies += map(SexRatio, of_births)
    span = population.age_span
    method = note(
        "survey-indicators",
        all_ages=Digits(ages_from(15, span)),
        from_25=Digits(ages_from(25, span)),
    )
    of_intervals = ["median_birth_interval", "interval_distribution"]
    stated = tallied(population, names, tallies, of_rates, errors, method)
    if stated.index.measure.isin(of_intervals).any():
        warnings += vague_interval_notes(population, ["births"], of_intervals, ())
    women = {
        first: Said("women aged {ages}", ages=Digits(ages_from(first, span))) for first in (15, 25)
    }
    scopes = {
        "gfr": Said("ages {first}-{last}", first=15, last=min(span[-1], 44)),
        **dict.fromkeys(["children_ever_born", "children_living"], women[15]),
        "median_age_at_first_birth": women[25],
    }
    return replace(stated, context=replace(stated.context.with_notes(warnings), scopes=scopes))


def _age_group(block: Block) -> tuple[Array, Array]:
    """The women aged 15-49 at the interview, and each woman's place in AGE_GROUPS."""
    group = (block.interview - block.born) // 60 - 3
    return np.flatnonzero((group >= 0) & (group < len(AGE_GROUPS)) & block.at_interview), group


def _births_in(window: Window | None, block: Block) -> Array:
    if window is None:
        start, stop = block.within_episodes(block.interview - 59, block.interview + 1)
    else:
        start, stop = months_in(window, block)
    mother = mothers_of(block)
    return np.asarray((block.births >= start[mother]) & (block.births < stop[mother]))


def _mothers_ages(window: Window | None, interview: int) -> range:
    """At the interview, of the women who were aged 20-44 in the middle of the window."""
    start, stop = bounds_of(window or YearsBefore(), np.zeros(1, int), np.array([interview]))
    years_ago = int(interview - (start[0] + stop[0]) / 2) // 12
    return range(20 + years_ago, 45 + years_ago)


def _by_age(measure: str, children: Array, women: Array, bases: Array) -> Figures:
    """Means from (group, age group) totals."""
    ages = {"all": slice(None), **{name: slice(i, i + 1) for i, name in enumerate(AGE_GROUPS)}}
    if bases[0, -2:].all():
        ages["40-49"] = slice(-2, None)
    return {
        (measure, key): (ratio(children[:, at].sum(1), women[:, at].sum(1)), bases[:, at].sum(1))
        for key, at in ages.items()
    }


class GeneralRate(Tally):
    name, n_cells = "The general fertility rate", 7  # the births, and the years in six age groups

    def __init__(self, period: Window, interview: int) -> None:
        self._period, self.window = period, period.label
        self._ages = _mothers_ages(period, interview)

    def ages_named(self, key: str) -> range:
        return self._ages

    def entries(self, block: Block) -> Iterator[Entry]:
        yield Entry(mothers_of(block)[_births_in(self._period, block)], 0)
        start, stop = (end - block.born for end in months_in(self._period, block))
        for cell, first in enumerate(range(15 * 12, 45 * 12, 60), 1):
            months = np.minimum(stop, first + 60) - np.maximum(start, first)
            yield Entry(np.flatnonzero(months > 0), cell, months[months > 0] / 12)

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        return {
            ("gfr", "all"): (1000 * ratio(sums[:, 0], sums[:, 1:].sum(1)), counts[:, 1:].sum(1))
        }

    def obstacle(self, counts: Array) -> Text | None:
        unseen = [AGE_GROUPS[i] for i in np.flatnonzero(counts[1:] == 0)]
        return Phrase("no woman was aged {} in {}", unseen[0], self.window) if unseen else None


class ChildrenEverBorn(Tally):
    name = "The number of children ever born"
    _shape = len(AGE_GROUPS), _MOST_CHILDREN + 2  # the women with each number, and their children
    n_cells = _shape[0] * _shape[1]

    def entries(self, block: Block) -> Iterator[Entry]:
        women, group = _age_group(block)
        first, parity = group[women] * self._shape[1], block.parity[women]
        yield Entry(women, first + np.minimum(parity, _MOST_CHILDREN))
        yield Entry(women, first + _MOST_CHILDREN + 1, parity)

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        sums = sums.reshape(-1, *self._shape)
        bases = counts.reshape(-1, *self._shape)[..., :-1].sum(2)
        women = sums[..., :-1].sum(axis=2)
        figures = dict(_by_age("children_ever_born", sums[..., -1], women, bases))
        for age, at in {
            "15-49": slice(None),
            **{a: slice(i, i + 1) for i, a in enumerate(AGE_GROUPS)},
        }.items():
            shares = ratio(sums[:, at, :-1].sum(axis=1), women[:, at].sum(axis=1, keepdims=True))
            base = bases[:, at].sum(axis=1)
            for n, number in enumerate(_NUMBERS):
                figures["children_distribution", f"{age} | {number}"] = shares[:, n], base
        return figures

    def ages_named(self, key: str) -> range:
        return _DISTRIBUTIONS.get(key) or _AGES.get(key, _AGES["15-49"])


class ChildrenLiving(Tally):
    name = "The number of living children"
    _shape = len(AGE_GROUPS), FATES + 1  # the children of each fate, and the women
    n_cells = _shape[0] * _shape[1]

    def entries(self, block: Block) -> Iterator[Entry]:
        (women, group), mother = _age_group(block), mothers_of(block)
        counted = np.isin(mother, women)
        yield Entry(mother[counted], (group[mother] * self._shape[1] + fate_of(block))[counted])
        yield Entry(women, group[women] * self._shape[1] + FATES)

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        alive, dead, unknown, women = np.moveaxis(sums.reshape(-1, *self._shape), 2, 0)
        living = alive + unknown * ratio(alive, alive + dead, 1)
        return _by_age("children_living", living, women, counts.reshape(-1, *self._shape)[..., -1])

    def ages_named(self, key: str) -> range:
        return _AGES.get(key, _AGES["15-49"])

    def obstacle(self, counts: Array) -> Text | None:
        *_, unknown = fates = counts.reshape(self._shape)[:, :FATES].sum(axis=0)
        if unknown == fates.sum():
            return "the histories do not say which children have died"
        if unknown > _FEW_UNKNOWN * fates.sum():
            return Phrase(
                "the survival of {:.0%} of the children is unknown", unknown / fates.sum()
            )
        return None


class TeenageMothers(Tally):
    name, n_cells = "Teenage motherhood", 10  # by single age: the childless, and the mothers

    def entries(self, block: Block) -> Iterator[Entry]:
        age = (block.interview - block.born) // 12 - 15
        women = np.flatnonzero((age >= 0) & (age < 5) & block.at_interview)
        yield Entry(women, 2 * age[women] + (block.parity[women] > 0))

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        ages = {"all": slice(None), **{str(15 + i): slice(2 * i, 2 * i + 2) for i in range(5)}}
        return {
            ("teenage_mothers", key): (
                ratio(sums[:, at][:, 1::2].sum(1), sums[:, at].sum(1)),
                counts[:, at].sum(1),
            )
            for key, at in ages.items()
        }

    def obstacle(self, counts: Array) -> Text | None:
        lacking = np.flatnonzero(counts.reshape(5, 2).sum(axis=1) == 0)
        return Phrase("the data have no women aged {}", 15 + lacking[0]) if len(lacking) else None


class FirstBirths(Tally):
    """A median is given only if it is below the age of the youngest women, who all had time."""

    name = "The median age at first birth"
    _first_age, _shape = (
        10,
        (len(AGE_GROUPS), 31),
    )  # by completed age at the birth; the last is open
    n_cells = _shape[0] * _shape[1]

    def entries(self, block: Block) -> Iterator[Entry]:
        women, group = _age_group(block)
        women = women[group[women] > 0]
        first = np.append(block.births, 0)[block.first_birth[women]]
        age = np.where(block.parity[women] > 0, (first - block.born[women]) // 12, 99)
        yield Entry(women, group[women] * self._shape[1] + np.clip(age - self._first_age, 0, 30))

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        def cells(table: Array, at: slice) -> Array:
            return np.asarray(table.reshape(-1, *self._shape)[:, at].sum(axis=1))

        ages = {"all": slice(2, None), "30-49": slice(3, None)}
        ages |= {name: slice(i, i + 1) for i, name in enumerate(AGE_GROUPS) if i}
        figures = {}
        for key, at in ages.items():
            age = self._first_age + median(
                cells(sums, at), None if anchor is None else cells(anchor, at)
            )
            known = np.where(age < 15 + 5 * at.start, age, np.nan)
            figures["median_age_at_first_birth", key] = known, cells(counts, at).sum(axis=1)
        return figures

    def ages_named(self, key: str) -> range:
        return _AGES.get(key, range(25, FULL_AGE))


class ClosedIntervals(Tally):
    """A twin has the interval since the delivery before."""

    name, n_cells = "The length of birth intervals", 122  # by completed months; the last is open

    def __init__(self, period: Window | None, interview: int) -> None:
        self._period, self.window = period, period.label if period else _LAST_60_MONTHS
        self._ages = _mothers_ages(period, interview)

    def ages_named(self, key: str) -> range:
        return self._ages

    def entries(self, block: Block) -> Iterator[Entry]:
        mother, place = mothers_of(block), np.arange(len(block.births))
        new = (np.diff(block.births, prepend=-1) != 0) | (np.diff(mother, prepend=-1) != 0)
        delivery = np.maximum.accumulate(np.where(new, place, 0))
        later = (delivery > block.first_birth[mother]) & _births_in(self._period, block)
        months = block.births[later] - block.births[delivery[later] - 1]
        by_day = interval_of(block)[later]
        months = np.where(by_day >= 0, by_day, months)
        yield Entry(mother[later], np.minimum(months, self.n_cells - 1))

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        base, whole = counts.sum(axis=1), sums.sum(axis=1)
        figures = {("median_birth_interval", "all"): (median(sums, anchor), base)}
        for low, high in pairwise((0, *_INTERVAL_EDGES, None)):
            key = f"{low}+" if high is None else f"{low}-{high - 1}" if low else f"under {high}"
            figures["interval_distribution", key] = (
                ratio(sums[:, low:high].sum(axis=1), whole),
                base,
            )
        return figures

    def obstacle(self, counts: Array) -> Text | None:
        if not counts.any():
            return "no second or later birth falls in the window"
        if counts[12:-1:12].sum() > 0.5 * counts.sum():
            return "most intervals are whole years, as when births are dated by the children's ages"
        return None


class SexRatio(Tally):
    name, n_cells = "The sex ratio at birth", SEXES

    def __init__(self, period: Window | None) -> None:
        self._period, self.window = period, period.label if period else _LAST_60_MONTHS

    def entries(self, block: Block) -> Iterator[Entry]:
        recent = _births_in(self._period, block)
        yield Entry(mothers_of(block)[recent], sex_of(block)[recent])

    def figures(self, sums: Array, counts: Array, anchor: Array | None) -> Figures:
        boys_per_100 = 100 * ratio(sums[:, 1], sums[:, 0])
        return {("sex_ratio_at_birth", "all"): (boys_per_100, counts[:, :2].sum(axis=1))}

    def obstacle(self, counts: Array) -> Text | None:
        if counts[-1] == counts.sum():
            return "the histories do not give the children's sex"
        if counts[-1] > _FEW_UNKNOWN * counts.sum():
            return Phrase("the sex of {:.0%} of the children is unknown", counts[-1] / counts.sum())
        return None
