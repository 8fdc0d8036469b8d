"""The columns that every reader needs: ids, numbers, covariates and the dates of births."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.files.labelled import LabelledFrame
from pplife.histories.covariates import as_covariate, as_quantity
from pplife.histories.findings import Finding, finding
from pplife.histories.records import MAX_BIRTHS, About
from pplife.labels.spelling import fold, parse_numbers, plain
from pplife.notes.phrases import name_it_with
from pplife.notes.record import Note
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import DateColumn, Dates, date_columns, join_dates

ColumnNames = str | Sequence[str] | Literal[False] | None


def ids_of(table: LabelledFrame, columns: Sequence[str]) -> pd.Series:
    parts = [clean_ids(table.column(name, name_it_with("id"))) for name in columns]
    if len(parts) == 1:
        return parts[0]
    texts = [[str(int(v)) if str(v).isdecimal() else v for v in part] for part in parts]
    joined = [None if None in row else "-".join(row) for row in zip(*texts, strict=True)]
    return pd.Series(joined, name=", ".join(columns), dtype=object)


def row_ids(table: LabelledFrame) -> pd.Series:
    return pd.Series(np.arange(1, len(table.frame) + 1), name="row")


def stack_births(
    table: LabelledFrame,
    columns: Sequence[DateColumn],
    reader: DateReader,
    keep_blank: bool = False,
) -> tuple[list[Array], Dates]:
    """For each of `columns` the table's rows that have a birth, and all those births' dates.

    In a table of births a row with a blank date is a birth all the same: `keep_blank`.
    """
    rows, parts = [], []
    for column in columns:
        dates = reader.read(table, column, "birth_date")
        keep = ~dates.blank
        if keep_blank and len(columns) == 1:
            keep |= table.column(date_columns(column)[0]).isna().to_numpy() | (not reader.no_event)
        rows.append(np.flatnonzero(keep).astype(np.int32))
        parts.append(dates.take(rows[-1]))
    name = parts[0].name if len(parts) == 1 else f"{parts[0].name} ... {parts[-1].name}"
    return rows, join_dates(name, parts)


def optional_columns(table: LabelledFrame, given: ColumnNames, *defaults: str) -> list[str]:
    """The columns that the user named; else the first default that the table has."""
    if given is None:
        default = table.find(*defaults)
        return [default] if default else []
    names = [given] if isinstance(given, str) else list(given or [])
    return [str(table.column(name).name) for name in names]


def clean_ids(column: pd.Series) -> pd.Series:
    """Whole numbers where they are numbers, else tidy text; missing ids stay missing."""
    if pd.api.types.is_integer_dtype(column) and not column.hasnans:
        return column.astype(np.int64)
    codes, values = pd.factorize(column)
    texts = [plain(value) for value in values]
    texts = [fold(text) if text.isdecimal() else text for text in texts]
    if codes.min(initial=0) == 0 and all(_is_integer(text) for text in texts):
        return pd.Series(np.array(texts, dtype=np.int64)[codes], name=column.name)
    cleaned = np.array([text or None for text in [*texts, ""]], dtype=object)
    return pd.Series(cleaned[codes], name=column.name, dtype=object)


def _is_integer(text: str) -> bool:
    return text.isdecimal() and len(text) < 19 and text == str(int(text))


def link_births(women: pd.Series, births: pd.Series) -> tuple[Array, list[Finding]]:
    """Each birth's row among the women (-1 if none), and a finding if some have none."""
    if women.dtype != births.dtype:  # one file kept leading zeros, or has an odd id
        women, births = (_unpadded(ids) for ids in (women, births))
    rows = np.flatnonzero(~women.duplicated().to_numpy() & women.notna().to_numpy()).astype(
        np.int32
    )
    place = pd.Index(women if len(rows) == len(women) else women.iloc[rows]).get_indexer(births)
    orphans = finding(
        "impossible",
        str(births.name),
        "Birth with no mother in the women's table",
        births.to_numpy()[place < 0],
        "Use the same ids in both tables, and include every mother.",
        unit="birth",
    )
    return np.append(rows, np.int32(-1))[place], orphans


def _unpadded(ids: pd.Series) -> pd.Series:
    return ids.map(lambda id: str(int(id)) if str(id).isdecimal() else id).astype(object)


def numbers_of(table: LabelledFrame, name: str, decimal: str | None = None) -> pd.Series:
    """Floats, without the missing codes. A few values that were lost are kept in `attrs`."""
    column = table.frame[name]
    values, unreadable = parse_numbers(column, decimal=decimal)
    unreadable |= column.isin(table.missing_codes(name)).to_numpy()
    numbers = pd.Series(np.where(unreadable, np.nan, values), name=name)
    numbers.attrs["unreadable"] = tuple(map(plain, column[unreadable].unique()[:3]))
    return numbers


def weights_of(table: LabelledFrame, name: str) -> pd.Series:
    return numbers_of(table, str(table.column(name, "It holds the weights.").name))


def units_in(table: LabelledFrame, names: Iterable[str]) -> list[pd.Series]:
    """Columns that name PSUs or strata, without the codes that the file declares missing."""
    columns = (table.frame[name] for name in names)
    return [
        column.mask(column.isin(table.declared[column.name]))
        if column.name in table.declared
        else column
        for column in columns
    ]


def reported_children(table: LabelledFrame, *names: str) -> pd.Series | None:
    """The women's counts of their children, from the first of these columns that there is."""
    if (name := table.find(*names)) is None:
        return None
    return as_quantity(table, name, MAX_BIRTHS)[0]


def about_of(table: LabelledFrame, covariates: pd.DataFrame) -> About:
    titles = {name: table.titles[name] for name in covariates if name in table.titles}
    numeric = covariates.select_dtypes("number")
    labelled = (n for n in numeric if n in table.labels or table.frame[n].dtype.kind not in "iuf")
    codes = {
        name: {plain(code): plain(label) for code, label in table.labels[name].items()}
        for name in covariates
        if name in table.labels
    }
    return About(table.name if table.is_file else "", titles, frozenset(labelled), codes=codes)


def covariates_of(
    table: LabelledFrame,
    names: Iterable[str],
    coded: Iterable[str] = (),
    decimal: str | None = None,
) -> tuple[pd.DataFrame, list[Note]]:
    """The named columns as covariates; those in `coded` are levels even without labels."""
    columns, notes, coded = {}, [], set(coded)
    for name in names:
        columns[name], changes = as_covariate(
            table.frame[name],
            table.labels.get(name),
            levels=name in coded,
            decimal=decimal,
            missing=table.missing_codes(name),
        )
        notes += changes
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table.frame))), notes
