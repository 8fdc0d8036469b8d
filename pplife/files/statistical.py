"""Stata and SPSS files, with their labels, date formats and missing values."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame, ValueLabels
from pplife.notes.phrases import Option, Phrase
from pplife.notes.record import Note, note

# Whatever follows these letters changes only how a date is shown.
_STATA_DATE = re.compile(r"%-?(?:t([cCdwmqhb])|(d))")
_STATA_UNITS = {
    "c": "stata_milliseconds",
    "d": "stata_days",
    "w": "stata_weeks",
    "m": "stata_months",
    "q": "stata_quarters",
    "h": "stata_halves",
    "b": "stata_business",
}
_SPSS_DATE = re.compile(r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)[\d.]*")


def read_statistical(
    path: Path, keep_of: Callable[[Sequence[str]], dict[int, str]], encoding: str | None
) -> LabelledFrame:
    import pyreadstat

    stata = path.suffix.lower() == ".dta"
    failures = pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError
    # Before version 14 a Stata file names no encoding, and later ones may break their word.
    attempts = [encoding] if encoding else [] if stata and _is_old_stata(path) else [None]
    for attempt in attempts:
        try:
            return _table(path, *_read(path, stata, keep_of, attempt), lambda text: text)
        except failures as error:
            failure = error
    notes: dict[Note, None] = {}

    def decoded(text: str) -> str:
        if text.isascii():
            return text
        try:
            return text.encode("latin-1").decode("utf-8")
        except UnicodeError:
            guess = note("guessed-encoding", file=f"Some text in {path.name}", encoding="cp1252")
            notes[guess] = None
            return text.encode("latin-1").decode("cp1252", "replace")

    if not encoding:
        try:
            table = _table(path, *_read(path, stata, keep_of, "ISO-8859-1"), decoded)
            return replace(table, notes=tuple(notes))
        except failures as error:
            failure = error
    raise DataError(
        f"{path.name} cannot be read as {'Stata' if stata else 'SPSS'} data ({failure}).",
        Phrase("If the file is whole, pass its {}.", Option("encoding")),
    )


def _is_old_stata(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(40)
    return not start.startswith(b"<stata_dta>") or b"<release>117" in start


def _read(
    path: Path,
    stata: bool,
    keep_of: Callable[[Sequence[str]], dict[int, str]],
    encoding: str | None,
) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read: Any = pyreadstat.read_dta if stata else pyreadstat.read_sav
    # Declared missing values stay codes: a blank date would mean "no such event".
    options = {"encoding": encoding, "user_missing": True, "disable_datetime_conversion": True}
    header = read(str(path), metadataonly=True, **options)[1].column_names
    return read(str(path), usecols=[header[i] for i in keep_of(header)], **options)


def _table(
    path: Path, frame: pd.DataFrame, meta: Any, decoded: Callable[[str], str]
) -> LabelledFrame:
    columns = {}
    labels = {}
    titles = {}
    units = {}
    extended = {}
    declared = dict[str, frozenset[Any]]()
    for raw, column in frame.items():
        name = decoded(raw)
        value_labels = {
            decoded(code) if isinstance(code, str) else code: decoded(text)
            for code, text in meta.variable_value_labels.get(raw, {}).items()
        }
        if meta.readstat_variable_types[raw] == "string":
            column = column.map({text: decoded(text) for text in column.dropna().unique()})
        elif not pd.api.types.is_numeric_dtype(column):
            if letters := [f".{x}" for x in column.dropna().unique() if isinstance(x, str)]:
                extended[name] = sorted(letters)
            column = pd.to_numeric(column, errors="coerce").astype(float)
        for span in meta.missing_ranges.get(raw, []):
            for code in column[column.between(span["lo"], span["hi"])].unique():
                value_labels.setdefault(code, "missing")
                declared[name] = declared.get(name, frozenset()) | {code}
        if _codes_hide_numbers(value_labels):
            value_labels |= dict.fromkeys(declared.pop(name, ()), "missing")
            column, value_labels = column.map(value_labels).astype(object).fillna(column), {}
        columns[name] = column
        if value_labels:
            labels[name] = value_labels
        if title := meta.column_names_to_labels.get(raw):
            titles[name] = decoded(title)
        if unit := _date_unit(meta.original_variable_types.get(raw) or ""):
            units[name] = unit
    frame = pd.DataFrame(columns, index=frame.index, copy=False)
    return LabelledFrame(frame, path.name, labels, (), titles, units, extended, declared)


def _codes_hide_numbers(labels: ValueLabels) -> bool:
    """R's factors are coded 1, 2, ... and IPUMS USA's counts from 1, so the label is the value."""
    numbers = {
        code: float(text)
        for code, text in labels.items()
        if re.fullmatch(r"-?\d+(\.\d+)?", text.strip()) and not isinstance(code, str)
    }
    return 2 * len(numbers) > len(labels) and any(code != x for code, x in numbers.items())


def _date_unit(display: str) -> str | None:
    if match := _STATA_DATE.match(display):
        return _STATA_UNITS[(match[1] or match[2]).lower()]
    if match := _SPSS_DATE.fullmatch(display):
        return "spss_quarters" if match[1] == "QYR" else "spss_seconds"
    return None
