"""What the standard files of the DHS, MICS and WFS programmes have in common."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Selector, Source, column_names
from pplife.labels.spelling import BLANKS, bare, distinct_texts, fold, require_name
from pplife.notes.phrases import listing
from pplife.readers.columns import ColumnNames, optional_columns, units_in

Impossible = Literal["raise", "drop"]

# A file this narrow is an extract, whose every column was chosen to be used.
EXTRACT_COLUMNS = 200

_WHOLE_DATE = re.compile(r"\bcomplet|^(day )?(month|mois|mes) (and |et |y |e )?(year|annee|ano)")
_NOT_IMPUTED = re.compile(r"\b(not?|non|sin|sans|sem|nao|without) imp")
SIGNATURES = (
    "v005",
    "v007",
    "v008",
    "v011",
    "caseid",
    "hv005",
    "mv005",
    "wdob",
    "wdoi",
    "b012",
    "dobcmc",
    "intdatecmc",
)


def survey_kind(source: Source, encoding: str | None = None) -> str | None:
    """'dhs', 'ipums_dhs', 'mics' or 'wfs' if the header is that of such a file."""
    expected = (*SIGNATURES, "id", "born", "interview")
    names = {fold(name) for name in column_names(source, expected, encoding=encoding)}
    if {"born", "interview"} <= names:
        return None
    if {"v008", "v011"} <= names or names & {"hv005", "mv005"}:
        return "dhs"
    if "idhspid" in names or any(name.startswith(("dobcmc", "intdatecmc")) for name in names):
        return "ipums_dhs"
    if {"wdob", "wdoi"} <= names:
        return "mics"
    return "wfs" if {"v007", "v008", "b012"} <= names else None


def names_asked(*groups: ColumnNames) -> list[str]:
    return [n for group in groups if group for n in ([group] if isinstance(group, str) else group)]


def selector(usual: Sequence[str], asked: Sequence[str]) -> Selector:
    def select(names: list[str]) -> list[str]:
        wanted = {*usual, *(fold(require_name(name, names, "the file")) for name in asked)}
        return [name for name in names if len(names) <= EXTRACT_COLUMNS or fold(name) in wanted]

    return select


def in_lower_case(table: LabelledFrame) -> LabelledFrame:
    frame = table.frame.rename(columns=str.lower)
    if repeated := list(frame.columns[frame.columns.duplicated()]):
        raise DataError(
            f"In {table.name}, {listing(repeated)} comes in two letter cases.", "Drop one."
        )
    by_column = {
        name: {column.lower(): value for column, value in getattr(table, name).items()}
        for name in ("labels", "titles", "date_units", "extended", "declared")
    }
    return replace(table, frame=frame, **by_column)  # type: ignore[arg-type]


def design_columns(table: LabelledFrame, given: ColumnNames, *defaults: str) -> list[pd.Series]:
    """Standard recodes carry design variables that a survey did not use, blank or constant."""
    used = [name for name in defaults if name in table.frame and table.frame[name].nunique() > 1]
    return units_in(table, optional_columns(table, given, *used))


def flagged_as_imputed(table: LabelledFrame, name: str) -> Array:
    """(row,) by a flag of DHS or MICS. A known label decides; else any code over 1 says so."""
    rows, labels = table.meanings(name)
    imputed = []
    for code, label in zip(distinct_texts(table.frame[name])[1], map(bare, labels), strict=True):
        if "imp" in label or _WHOLE_DATE.search(label):
            imputed.append("imp" in label and not _NOT_IMPUTED.search(label))
        else:
            imputed.append(int(code) > 1 if code.isdecimal() else code not in BLANKS)
    return np.array(imputed)[rows]
