"""`read_census`: from a row per person to birth histories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of, require_whole, warn
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.histories.findings import Finding, finding
from pplife.notes.record import note
from pplife.parallel import with_progress
from pplife.readers.assemble import assemble, reads
from pplife.readers.calendars import Calendars
from pplife.readers.census import columns, counts, linking
from pplife.readers.census.completing import Linked, exact
from pplife.readers.census.roles import roles_of
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    ids_of,
    numbers_of,
    optional_columns,
)
from pplife.readers.date_reader import read_month
from pplife.readers.dates import DateColumn, Dates, date_columns
from pplife.readers.draft import Draft
from pplife.wording import Count, Option, Phrase, counted, listing, name_it_with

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
    ever_born: str = "CHBORN",
    surviving: str = "CHSURV",
    marriage_age: Column = None,
    weight: Column = None,
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    calendar: str | None = None,
    impossible: Literal["raise", "drop"] = "raise",
    encoding: str | None = None,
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
    household, line, sex, ever_born, surviving
        Required. `household` may be several columns.
    age, born
        Completed age (AGE), or the date of birth (BIRTHYR, BIRTHMO), or both.
    mother, relationship
        The mother's line (MOMLOC, with STEPMOM); or else, and where that is blank, the
        relationship to the head (RELATED or RELATE).
    roles
        What your own relationship codes mean, as in ``{1: "head", 2: "spouse", 3: "child"}``.
    marriage_age, weight
        The age at first marriage (AGEMARR) and the person's weight (PERWT).
    psu, stratum, calendar, impossible, encoding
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
    table = read_table(persons, [*keys, line, sex, ever_born], encoding=encoding)
    for option, name in {"line": line, "ever_born": ever_born, "surviving": surviving}.items():
        table.column(name, name_it_with(option))
    table, ids, house, lines = _sorted(table, keys, line)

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
    low, high = columns.months_of_age(table, age, born or None, month, calendar)
    total, alive = (columns.children(table, name) for name in (ever_born, surviving))
    female = columns.is_female(table, sex)
    people = linking.Persons(
        house, lines, female, (low + high) // 24, counts.most_alive(total, alive)
    )
    pointer, related = optional(mother, "MOMLOC"), optional(relationship, "RELATED", "RELATE")
    link, findings = _links(table, people, ids, pointer, related, roles)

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
    mother_row, years = place[link[child]], people.age[rows].astype(np.int64)
    linked = np.bincount(mother_row, minlength=len(rows))
    count_names = ever_born, surviving
    doubts = counts.coding_doubts(total[rows], alive[rows], linked, years, count_names)
    if (link[people.age < 10] >= 0).sum() <= _FEW_LINKED * (people.age < 10).sum():
        doubts.append(note("few-linked-children"))
    for doubt in doubts:
        warn(doubt)

    women = replace(table, frame=table.frame.iloc[rows].reset_index(drop=True))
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
        notes=[*table.notes, of_links, *doubts, *changes],
        findings=findings,
        about=about_of(women, covariates),
        calendar=Calendars("gregorian" if calendar else None),
    )
    census = Linked(draft, women, years, total[rows], alive[rows], count_names, marriage_age)
    seeds = range(seed, seed + (imputations or 1))
    rebuilt = [
        assemble(census.completed(draw, pattern_by, survivors), impossible, draw)
        for draw in with_progress(seeds, len(seeds), "Imputations")
    ]
    return rebuilt[0] if imputations is None else rebuilt


def _sorted(
    table: LabelledFrame, keys: Sequence[str], line: str
) -> tuple[LabelledFrame, Array, Array, Array]:
    """The table by household and line; and its persons' ids, household numbers and lines."""
    for name in keys:
        table.column(name, name_it_with("household"))
    households, lines = ids_of(table, keys), columns.whole_numbers(table, line)
    house = pd.factorize(households, sort=True)[0]
    if not len(house) or (wrong := (house < 0) | (lines < 0)).any():
        rows = listing(np.flatnonzero(wrong) + 1) if len(house) else "1"
        raise DataError(
            f"{listing(keys)} or {line} is missing in row {rows}.", "Give every person both."
        )
    width = 10 ** max(3, len(str(lines.max())))
    key = house * width + lines
    if (np.diff(key) < 0).any():
        order = np.argsort(key, kind="stable")
        table = replace(table, frame=table.frame.iloc[order].reset_index(drop=True))
        households = households.iloc[order]
        house, lines, key = house[order], lines[order], key[order]
    if households.dtype != object and households.abs().max() < 2**62 // width:
        ids = households.to_numpy() * width + lines
    else:
        ids = np.array([f"{h}-{n}" for h, n in zip(households, lines, strict=True)], dtype=object)
    if len(twice := np.flatnonzero(np.diff(key) == 0)):
        raise DataError(
            f"{counted(len(twice), 'person')} repeat a line of their household ({listing(keys)} "
            f"{listing(households.iloc[twice].unique())}).",
            Phrase(
                "Read one census at a time, and name every column that identifies a household in "
                "{}.",
                Option("household"),
            ),
        )
    return table, ids, house, lines


def _links(
    table: LabelledFrame,
    people: linking.Persons,
    ids: Array,
    pointer: str | None,
    related: str | None,
    roles: Mapping[Any, str] | None,
) -> tuple[Array, list[Finding]]:
    if not pointer and not related:
        raise DataError(
            "Children are linked by their mother's line or by their relationship to the head.",
            Phrase(
                "Name one of those columns with {} or {}.", Option("mother"), Option("relationship")
            ),
        )
    link, open_, findings = np.full(len(ids), -1), np.ones(len(ids), dtype=bool), []
    if pointer:
        lines = columns.whole_numbers(table, pointer)
        open_ = lines < 0
        if step := table.find("STEPMOM"):
            lines = np.where(columns.is_step(table, step), 0, lines)
        link, refused = linking.by_line(people, lines)
        problem = "Mother's line is not that of a woman 12-50 years older with a child to spare"
        findings = finding(
            "suspicious", pointer, problem, ids[refused], "Not linked.", unit="person"
        )
    if related and open_.any():
        role = roles_of(table.frame[related], table.labels.get(related, {}), roles)
        link = linking.by_relationship(people, role, open_, link)
    return link, findings
