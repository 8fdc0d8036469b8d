"""Any table, from a file or a DataFrame. This is the one place that opens input."""

from __future__ import annotations

import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pplife.errors import DataError, import_extra
from pplife.files import delimited
from pplife.files.archives import unpacked
from pplife.files.inputs import input_path
from pplife.files.labelled import LabelledFrame
from pplife.files.statistical import read_statistical
from pplife.labels.spelling import fold, tidy
from pplife.notes.phrases import Option, Phrase, choices, listing
from pplife.notes.record import note

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | LabelledFrame
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|all ages|جمع( کل)?|مجموع)( ?[:(].*)?")
Selector = Callable[[list[str]], Collection[str]]


def read_table(
    source: Source,
    expected: Collection[str] = (),
    select: Selector = list,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> LabelledFrame:
    """Read the columns that `select` picks from the header, which holds `expected` names."""
    if isinstance(source, pd.DataFrame):
        source = LabelledFrame(source, "the DataFrame")
    if isinstance(source, LabelledFrame):
        keep = _kept(list(source.frame.columns), select, source.name)
        table = replace(source, frame=_named(source.frame.iloc[:, list(keep)], keep))
    else:
        with unpacked(input_path(source)) as path:
            table = replace(
                _read_file(path, expected, select, encoding, decimal, sheet), is_file=True
            )
    return _without_totals(replace(table, frame=_without_empty_rows(table.frame)))


def _read_file(
    path: Path,
    expected: Collection[str],
    select: Selector,
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
) -> LabelledFrame:
    suffix = path.suffix.lower()
    if suffix in (".dta", ".sav", ".zsav"):
        return read_statistical(path, partial(_kept, select=select, where=path.name), encoding)
    if suffix in (".xlsx", ".xlsm"):
        return _read_workbook(path, expected, select, sheet)
    if suffix in (".parquet", ".pq") or path.is_dir():
        return _read_parquet(path, select)
    if suffix in (".xls", ".ods", ".zip", ".gz", ".tar", ".7z", ".rar", ".sas7bdat", ".rds"):
        raise DataError(
            f"{path.name} is not a file that pplife reads.",
            "Unpack it, or save it as CSV, xlsx, Stata, SPSS or Parquet.",
        )
    return _read_text(path, expected, select, encoding, decimal)


def column_names(source: Source, expected: Collection[str] = (), **options: Any) -> list[str]:
    """A table's header, without its data."""

    class Seen(Exception):
        pass

    def stop(names: list[str]) -> list[str]:
        raise Seen(names)

    try:
        read_table(source, expected, stop, **options)
    except Seen as seen:
        return list(seen.args[0])
    return []


def _kept(header: Sequence[object], select: Selector, where: str) -> dict[int, str]:
    names = {i: tidy(cell) for i, cell in enumerate(header) if cell is not None and tidy(cell)}
    wanted = set(select(list(names.values())))
    keep = {i: name for i, name in names.items() if name in wanted}
    if repeated := [name for name, count in Counter(keep.values()).items() if count > 1]:
        raise DataError(
            f"In {where}, several columns are named {listing(repeated)}.", "Rename them."
        )
    return keep


def _named(frame: pd.DataFrame, keep: dict[int, str]) -> pd.DataFrame:
    return frame.set_axis(list(keep.values()), axis=1).reset_index(drop=True)


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.index
    for name in sorted(frame, key=lambda name: not pd.api.types.is_numeric_dtype(frame[name])):
        values = frame[name].loc[empty] if len(empty) < len(frame) else frame[name]
        blank = values.isna()
        if not pd.api.types.is_numeric_dtype(values):
            blank |= values.astype(str).str.strip() == ""
        empty = empty[blank.to_numpy()]
        if empty.empty:
            return frame
    return frame.drop(index=empty).reset_index(drop=True)


def _without_totals(table: LabelledFrame) -> LabelledFrame:
    """Leave out a last row that starts with "Total", unless that word is a value like any other."""
    frame = table.frame
    last = frame.iloc[-1].dropna() if len(frame) > 1 else pd.Series()
    last = last[[bool(fold(value)) for value in last]]
    if last.empty or not _TOTALS.fullmatch(fold(last.iloc[0])):
        return table
    if (frame[last.index[0]] == last.iloc[0]).sum() > 1:
        return table
    left_out = note("row-of-totals", file=table.name, word=tidy(last.iloc[0]))
    return replace(table, frame=frame.iloc[:-1].infer_objects(), notes=(*table.notes, left_out))


def _read_text(
    path: Path,
    expected: Collection[str],
    select: Selector,
    encoding: str | None,
    decimal: str | None,
) -> LabelledFrame:
    dialect = delimited.sniff(path, expected, encoding)
    keep = _kept(dialect.header, select, path.name)
    frame = delimited.read_columns(path, dialect, list(keep), as_text=decimal == ",")
    read_as = "UTF-8 with stray cp1252 bytes" if dialect.strays else dialect.encoding
    notes = (note("guessed-encoding", file=path.name, encoding=read_as),) if dialect.guessed else ()
    return LabelledFrame(_named(frame, keep), path.name, notes=notes)


def _read_workbook(
    path: Path, expected: Collection[str], select: Selector, sheet: str | None
) -> LabelledFrame:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not values
            with pd.ExcelFile(path, engine="openpyxl") as book:
                sheets = pd.read_excel(
                    book, sheet_name=None, header=None, dtype=object, na_filter=False
                )
                days = "excel_1904" if book.book.epoch.year == 1904 else "excel"
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise DataError(f"{path.name} cannot be read as a workbook ({error}).") from None
    sheets = {name: cells for name, cells in sheets.items() if cells.size}
    if sheet is not None:
        if sheet not in sheets:
            raise DataError(f"{path.name} has no sheet {sheet!r}. {choices(sheet, sheets)}")
        sheets = {sheet: sheets[sheet]}
    if not sheets:
        raise DataError(f"{path.name} is empty.")
    tops = {n: c.head(delimited.HEADER_SEARCH_ROWS).to_numpy().tolist() for n, c in sheets.items()}
    rows = {name: delimited.find_header(top, expected) for name, top in tops.items()}
    merit = {name: delimited.matches(tops[name][rows[name]], expected) for name in sheets}
    best = [name for name in sheets if merit[name] == max(merit.values())]
    if len(best) > 1:
        raise DataError(
            f"In {path.name}, the data may be on {listing(best)}.",
            Phrase("Pass {}.", Option("sheet")),
        )
    keep = _kept(tops[best[0]][rows[best[0]]], select, path.name)
    body = sheets[best[0]].iloc[rows[best[0]] + 1 :, list(keep)]
    columns = {i: pd.Series([None if cell == "" else cell for cell in body[i]]) for i in body}
    return LabelledFrame(_named(pd.DataFrame(columns), keep), path.name, excel_days=days)


def _read_parquet(path: Path, select: Selector) -> LabelledFrame:
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        dataset = parquet.ParquetDataset(path)
        header = ["" if n.startswith("__index_level_") else n for n in dataset.schema.names]
    except (ValueError, OSError, IndexError) as error:
        raise DataError(f"{path.name} cannot be read as Parquet ({error}).") from None
    keep = _kept(header, select, path.name)
    columns, pool = {}, import_extra("pyarrow", "parquet").default_memory_pool()
    for place, name in keep.items():  # one at a time, so that the file is never held twice
        columns[name] = (
            dataset.read(columns=[header[place]]).to_pandas(ignore_metadata=True).iloc[:, 0].copy()
        )
        pool.release_unused()
    return LabelledFrame(pd.DataFrame(columns, copy=False), path.name)
