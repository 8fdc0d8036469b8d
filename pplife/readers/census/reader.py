"""`read_census`: from a row per person to birth histories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, announce, require_one_of, require_whole
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.histories.findings import finding
from pplife.notes.phrases import Count, Option, Phrase, listing, name_it_with
from pplife.notes.record import note
from pplife.parallel import with_progress
from pplife.readers.assemble import assemble, reads
from pplife.readers.calendars import Calendars
from pplife.readers.census import columns, counts, linking
from pplife.readers.census.columns import exact
from pplife.readers.census.completing import Linked
from pplife.readers.census.last_births import read_last_births
from pplife.readers.census.own_children import OwnChildren
from pplife.readers.census.persons import by_household, links, population_doubts
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    numbers_of,
    optional_columns,
)
from pplife.readers.date_reader import DateReader, read_month, whole_dates
from pplife.readers.dates import DateColumn, Dates, date_columns
from pplife.readers.draft import Draft

Column = str | Literal[False] | None
# Nearly everywhere, far more than this live with their mothers.
_FEW_LINKED = 0.5  # share of the children under 10


@reads
def read_census(
    persons: Source,
    *,
    date: str,
    seed: int = 0,
    imputations: int | None = None,
    ages: tuple[int, int] = (15, 64),
    survivors: pd.Series | None = None,
    pattern_by: str | Sequence[str] | None = None,
    household: str | Sequence[str] = "SERIAL",
    line: str = "PERNUM",
    sex: str = "SEX",
    age: Column = None,
    born: DateColumn | Literal[False] | None = None,
    mother: Column = None,
    relationship: Column = None,
    roles: Mapping[Any, str] | None = None,
    ever_born: str | Literal[False] = "CHBORN",
    surviving: str | Literal[False] = "CHSURV",
    last_birth: DateColumn | None = None,
    births_last_year: str | None = None,
    marriage_age: Column = None,
    weight: Column = None,
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    calendar: str | None = None,
    impossible: Literal["raise", "drop"] = "raise",
    encoding: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
) -> Any:
    """Rebuild birth histories: link own children, and impute the dates of the dead and the absent.

    Parameters
    ----------
    persons
        A DataFrame or a file with a row per person. Columns default to their IPUMS International
        names and codes; False ignores an optional one. The others are covariates.
    date
        The month of the census, as "2011-10".
    seed
        Each seed gives another imputation. Give a list of them to `compare`.
    imputations
        Return a list of this many, from `seed` on, and read and link the census only once.
    ages
        The women to keep, both ends included.
    survivors
        The children's l(x), by age from 0. By default mortality is fitted to the proportions dead.
    pattern_by
        Columns whose groups each get their own pattern of births, deaths and absence. Name those
        that you will compare, if their children die or live elsewhere at different rates.
    household, line, sex
        Required. `household` may be several columns.
    ever_born, surviving
        Her counts of children. Pass False, with `survivors`, if the census did not ask. Without
        `ever_born`, the histories give only conventional rates for the past 15 years.
    last_birth, births_last_year
        The date of her last birth, in one column or as a year and a month; and her births in the
        past 12 months, as a count or as yes and no. They are used only if they are named.
    age, born
        Completed age (AGE), or the date of birth (BIRTHYR, BIRTHMO), or both.
    mother, relationship
        The mother's line (MOMLOC, with STEPMOM); or else, and where that is blank, the
        relationship to the head (RELATED or RELATE).
    roles
        What your own relationship codes mean, as in ``{1: "head", 2: "spouse", 3: "child"}``.
    marriage_age, weight
        The age at first marriage (AGEMARR) and the person's weight (PERWT).
    psu, stratum, calendar, impossible, encoding, dayfirst, date_format
        As for `read_histories`.
    """
    require_whole("seed", seed, 0, 2**32)
    require_one_of("calendar", calendar, [None, *CALENDARS])
    if np.shape(ages) != (2,):
        raise DataError(
            Phrase("{} must be the first and the last age, as in (15, 64).", Option("ages", ages))
        )
    require_whole("ages", ages[0], linking.YOUNGEST, 49, "The first age")
    require_whole("ages", ages[1], ages[0], 74, "The last age")
    if imputations is not None:
        require_whole("imputations", imputations, 1, 100)
    month = read_month(date, "date", calendar)
    keys = [household] if isinstance(household, str) else list(household)
    table = read_table(persons, [*keys, line, sex], encoding=encoding)
    table.column(line, name_it_with("line"))
    if ever_born is False:
        surviving = False
        _require_own_children(survivors, last_birth or births_last_year or pattern_by)
    table, ids, house, lines = by_household(table, keys, line)

    def optional(given: Column, *defaults: str) -> str | None:
        return next(iter(optional_columns(table, given, *defaults)), None)

    age, marriage_age = optional(age, "AGE"), optional(marriage_age, "AGEMARR")
    if born is None and (year := table.find("BIRTHYR")):
        born = (year, "BIRTHMO") if table.find("BIRTHMO") else year
    if not age and not born:
        raise DataError(
            "The census needs ages or dates of birth.",
            Phrase("Name them with {} or {}.", Option("age"), Option("born")),
        )
    reader = DateReader(calendar, dayfirst, date_format=date_format)
    reader.settle(whole_dates(table, [born or None, last_birth]))
    reader.ends_at(exact("date", np.array([month])))
    low, high = columns.months_of_age(table, age, born or None, month, reader)
    total, alive = _count(table, ever_born, "ever_born"), _count(table, surviving, "surviving")
    female, of_sex = columns.is_female(table, sex, total)
    people = linking.Persons(
        house, lines, female, (low + high) // 24, counts.most_alive(total, alive)
    )
    pointer, related = optional(mother, "MOMLOC"), optional(relationship, "RELATED", "RELATE")
    link, findings, of_lines = links(table, people, ids, pointer, related, roles)

    rows = np.flatnonzero(female & (people.age >= ages[0]) & (people.age <= ages[1]))
    if not len(rows):
        raise DataError(
            f"The census has no women aged {ages[0]}-{ages[1]}.",
            Phrase("Check {} and {}.", Option("sex"), Option("age")),
        )
    place = np.full(len(ids) + 1, -1)
    place[rows] = np.arange(len(rows))
    child = np.flatnonzero(place[link] >= 0)
    child = child[np.argsort(link[child], kind="stable")]
    women, years, last = table.take(rows), people.age[rows].astype(np.int64), None
    recent = None
    if last_birth or births_last_year:
        last, of_last = read_last_births(women, last_birth, births_last_year, date, reader)
        of_last += last.doubts(place[link[child]], low[child], high[child])
        of_last += last.omitted_deaths(
            place[link[child]], low[child], years, total[rows], alive[rows]
        )
        of_lines += announce(of_last)
        recent, of_recent = last.in_past_year()
        of_lines += of_recent
        last, of_dates = last.plausible(years, total[rows], ids[rows])
        late = last.too_young(place[link[child]], high[child])
        problem = "Born over a year after the last birth of the woman who seems to be the mother"
        findings += of_dates + finding(
            "suspicious", last.column, problem, ids[child[late]], "Not linked.", unit="person"
        )
        link[child[late]], child = -1, child[~late]
    elif asked := table.find("LASTBYR", "BIRTHSLYR"):
        of_lines.append(note("unused-last-birth", column=asked))
    mother_row = place[link[child]]
    linked = np.bincount(mother_row, minlength=len(rows))
    count_names, doubts = (str(ever_born), surviving or str(ever_born)), []
    if ever_born:
        doubts = counts.coding_doubts(total[rows], alive[rows], linked, years, count_names)
    if ever_born and not surviving:
        treated = "all dated as if alive" if survivors is None else "dead as the life table says"
        doubts.append(note("no-children-surviving", treated=treated))
    if (link[people.age < 10] >= 0).sum() <= _FEW_LINKED * (people.age < 10).sum():
        doubts.append(note("few-linked-children"))
    if roles and not related:
        why = Phrase("no column of relationships was named with {}", Option("relationship"))
        doubts.append(note("unused-argument", option=Option("roles"), why=why))
    doubts = announce([*doubts, *population_doubts(table, people)])

    weight = optional(weight, "PERWT", "weight")
    design_columns = [
        optional_columns(women, given, name) for given, name in ((psu, "psu"), (stratum, "stratum"))
    ]
    used = [
        sex,
        pointer,
        weight,
        *design_columns[0],
        *design_columns[1],
        *(date_columns(born) if born else []),
    ]
    spent = {women.find(name) for name in used if name}
    covariates, changes = covariates_of(women, [name for name in women.frame if name not in spent])
    young, advice = people.age < 15, "They are left out; a child among them counts as absent."
    findings += finding(
        "suspicious", age or "born", "Age unknown", ids[np.isnan(low)], advice, unit="person"
    )
    of_links = note(
        "linked-children",
        children=Count(len(child), "child"),
        linked=(link[young] >= 0).sum(),
        young=Count(int(young.sum()), "child"),
    )
    draft = Draft(
        id=pd.Series(ids[rows], name=f"{listing(keys)}, {line}"),
        born=Dates("born", month - high[rows], month - low[rows], np.zeros(len(rows), dtype=bool)),
        interview=exact("date", np.full(len(rows), month)),
        mother=mother_row,
        births=Dates(
            "births", month - high[child], month - low[child], np.zeros(len(mother_row), dtype=bool)
        ),
        covariates=covariates,
        weight=numbers_of(women, weight) if weight else None,
        psu=[women.frame[name] for name in design_columns[0]],
        stratum=[women.frame[name] for name in design_columns[1]],
        notes=[*table.notes, *reader.notes, *of_sex, *of_lines, of_links, *doubts, *changes],
        findings=findings,
        recent_births=recent,
        about=replace(about_of(women, covariates), from_census=True),
        calendar=Calendars("gregorian" if calendar else None),
    )
    census: Linked | OwnChildren
    if ever_born:
        still_alive = alive[rows] if surviving else None
        census = Linked(
            draft,
            women,
            years,
            total[rows],
            still_alive,
            count_names,
            marriage_age,
            last,
            pattern_by,
            survivors,
        )
    else:
        size = np.nan_to_num(numbers_of(table, weight)) if weight else np.ones(len(ids))
        everyone = people.age, size, link >= 0
        census = OwnChildren.of(draft, people.age[child], years[mother_row], everyone, survivors)
        draft.notes += announce(census.notes)
    seeds = range(seed, seed + (imputations or 1))
    rebuilt = [
        assemble(census.completed(draw), impossible, draw)
        for draw in with_progress(seeds, len(seeds), "Imputations")
    ]
    return rebuilt[0] if imputations is None else rebuilt


def _count(table: LabelledFrame, name: str | Literal[False], option: str) -> Array:
    if name is False:
        return np.full(len(table.frame), columns.UNKNOWN)
    not_asked = Phrase("If the census did not ask, pass {}.", Option(option, False))
    table.column(name, name_it_with(option), not_asked)
    return columns.children(table, name)


def _require_own_children(survivors: pd.Series | None, more: object) -> None:
    if survivors is None:
        raise DataError(
            "Without children ever born, only a life table can tell how many children have died.",
            Phrase("Give the children's l(x) with {}.", Option("survivors")),
        )
    if more:
        raise DataError(
            "Without children ever born, no births are imputed that a date or a pattern could "
            "place.",
            Phrase(
                "Leave out {}, {} and {}.",
                Option("last_birth"),
                Option("births_last_year"),
                Option("pattern_by"),
            ),
        )
