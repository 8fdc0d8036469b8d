"""A census's persons in the order of their households, and the links to their mothers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.histories.findings import Finding, finding
from pplife.labels.spelling import plain
from pplife.notes.phrases import Option, Phrase, counted, listing, name_it_with
from pplife.notes.record import Note, note
from pplife.readers.census import columns, linking
from pplife.readers.census.roles import roles_of
from pplife.readers.columns import ids_of


def by_household(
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


def links(
    table: LabelledFrame,
    people: linking.Persons,
    ids: Array,
    pointer: str | None,
    related: str | None,
    roles: Mapping[Any, str] | None,
) -> tuple[Array, list[Finding], list[Note]]:
    if not pointer and not related:
        raise DataError(
            "Children are linked by their mother's line or by their relationship to the head.",
            Phrase(
                "Name one of those columns with {} or {}.", Option("mother"), Option("relationship")
            ),
        )
    link, open_, findings = np.full(len(ids), -1), np.ones(len(ids), dtype=bool), []
    notes: list[Note] = []
    if pointer:
        lines, notes = columns.mothers_lines(table, pointer, people.household, people.line)
        open_ = lines < 0
        link, refused = linking.by_line(people, lines)
        problem = "Mother's line is not that of a woman 12-50 years older with a child to spare"
        findings = finding(
            "suspicious", pointer, problem, ids[refused], "Not linked.", unit="person"
        )
    if related and open_.any():
        role = roles_of(table.frame[related], table.labels.get(related, {}), roles)
        link = linking.by_relationship(people, role, open_, link)
    return link, findings, notes


def population_doubts(table: LabelledFrame, people: linking.Persons) -> list[Note]:
    """Whether the file is one whole census."""
    doubts, girls = [], people.female[people.age < 15]
    if len(girls) >= 100 and not 0.1 < girls.mean() < 0.9:
        doubts.append(note("one-sex", share=girls.mean()))
    for name in filter(None, map(table.find, ("YEAR", "SAMPLE"))):
        counts = table.frame[name].value_counts()
        # A column of years of birth has many values, and none is common.
        if len(common := counts[counts > 0.05 * len(table.frame)]) > 1 and len(counts) < 20:
            values = listing(map(plain, sorted(common.index)))
            return [*doubts, note("several-censuses", column=name, values=values)]
    return doubts
