"""`read_wfs`: the standard recode of the World Fertility Survey."""

from __future__ import annotations

import re
from typing import Literal

import numpy as np

from pplife.errors import DataError, require_one_of
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.labels.spelling import distinct_texts
from pplife.notes.phrases import Call, Phrase
from pplife.readers.assemble import assemble, reads
from pplife.readers.birth_histories import BirthHistories
from pplife.readers.calendars import Calendars
from pplife.readers.children import banded, children_of
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    numbers_of,
    optional_columns,
    row_ids,
    stack_births,
)
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import Dates
from pplife.readers.draft import Draft
from pplife.readers.recodes import SIGNATURES, Impossible, design_columns, in_lower_case

_BIRTH = re.compile(r"b\d\d2")
_AGES_AT_DEATH = {
    "1": "0 months",
    "2": "1-2 months",
    "3": "3-5 months",
    "4": "6-11 months",
    "5": "1 year",
    "6": "2-4 years",
    "7": "5-9 years",
    "8": "10+ years",
    "88": "alive",
}


@reads
def read_wfs(
    source: Source,
    *,
    weight: str | Literal[False] | None = None,
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    calendar: str | None = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
    married: Literal[False] | None = None,
) -> BirthHistories:
    """Read a World Fertility Survey standard recode. Variables keep their names, in lower case.

    The weight is ``v006`` where the file has it. Name `psu` and `stratum` if the file has them.
    The label "Not stated" is a level like any other.
    """
    require_one_of("calendar", calendar, [None, *CALENDARS])
    table = in_lower_case(read_table(source, SIGNATURES, encoding=encoding))
    frame = table.frame
    table.column("b012", "A WFS recode has the dates of the births in b012, b022 and so on.")
    reader = DateReader(no_event=[8888, "no birth", "no union"], only_cmc=True)
    birth_columns = sorted(filter(_BIRTH.fullmatch, frame))
    rows, births = stack_births(table, birth_columns, reader)
    sexes, deaths = (
        [f"{name[:3]}{k}" for name in birth_columns if f"{name[:3]}{k}" in frame] for k in "35"
    )
    weights = optional_columns(table, weight, "v006")
    require_one_of("married", married, [None, False])
    unions = reader.read(table, "m012", "married") if "m012" in frame and married is None else None
    if unions is not None and len(frame) >= 100 and not unions.blank.any():
        raise DataError(
            "Every woman in this WFS file has married, so it is an ever-married sample and its "
            "rates would be far too high.",
            "Add all-women factors from the household schedule.",
            Phrase(
                "Then read it with {}.",
                Call(
                    "read_histories(..., all_women_factor=, no_event=[8888])",
                    "--born v008 --interview v007 --birth-date 'b*2' --no-event 8888 "
                    "--all-women-factor COLUMN",
                ),
            ),
        )
    history = re.compile(r"[bm]\d{3}|v007|v008")
    others = [name for name in frame if not history.fullmatch(name) and name not in weights]
    columns, changes = covariates_of(table, others, ["v701", "v702", "v703", "v704"])
    draft = Draft(
        id=row_ids(table),
        born=reader.read(table, "v008", "born"),
        interview=reader.read(table, "v007", "interview"),
        married=unions,
        mother=np.concatenate(rows),
        children=children_of(table, rows, sexes, [_deaths(table, name) for name in deaths]),
        births=births,
        covariates=columns,
        weight=numbers_of(table, weights[0]) if weights else None,
        psu=design_columns(table, psu),
        stratum=design_columns(table, stratum),
        notes=[*table.notes, *reader.notes, *changes],
        about=about_of(table, columns),
        calendar=Calendars(calendar),
    )
    return assemble(draft, impossible)


def _deaths(table: LabelledFrame, name: str) -> Dates:
    """By the codes. A table that has only labels must have English ones."""
    codes, texts = distinct_texts(table.frame[name])
    return banded(name, codes, [_AGES_AT_DEATH.get(text, text) for text in texts])
