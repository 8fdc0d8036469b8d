"""The text files of the Human Fertility Database."""

from __future__ import annotations

import os
import re

import pandas as pd

from pplife.errors import DataError
from pplife.files.archives import unpacked
from pplife.files.inputs import input_path
from pplife.labels.spelling import find_name, parse_numbers
from pplife.notes.phrases import choices, listing

_MEASURES = {
    "asfr": "asfr",
    "tfr": "tfr",
    "mab": "mac",
    "m": "intensity",
    "adjtfr": "adjusted_tfr",
    "patfr": "patfr",
}
# An order has one digit: TFR40 and MAB40_1 are measures by age 40.
_COLUMN = re.compile(r"(asfr|tfr|mab|adjtfr|patfr)(\d)?(p)?|(m)(\d+)(p)?x")


def read_hfd(*paths: str | os.PathLike[str], country: str | None = None) -> pd.DataFrame:
    """Read Human Fertility Database text files by calendar year, as the other functions take them.

    The columns are ``year``, ``age`` (where the file has it), ``order`` ("all", "1", ..., "5+")
    and ``asfr``, ``intensity``, ``tfr``, ``mac``, ``adjusted_tfr`` or ``patfr``. A file of several
    countries has ``code`` too; `country` keeps one of them. Measures by age 40 are not read.
    Several files are joined, such as those of the TFR and of the mean age. The open ages ``12-``
    and ``55+`` become 12 and 55, and ``.`` becomes NaN.
    """
    if not paths:
        raise DataError("read_hfd takes one or more files.")
    first, *others = map(_read, paths)
    for frame in others:
        if set(frame.index.names) != set(first.index.names) or set(frame) & set(first):
            raise DataError("Files that are read together must differ only in their measure.")
        first = first.join(frame, how="inner")
    table = first.reset_index()
    if country is None or "code" not in table:
        return table
    if (code := find_name(country, table.code.unique())) is None:
        raise DataError(f"There is no country={country!r}. {choices(country, table.code.unique())}")
    return table[table.code == code].reset_index(drop=True)


def _read(source: str | os.PathLike[str]) -> pd.DataFrame:
    with unpacked(input_path(source)) as path:
        data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "latin-1")
    rows = [
        (i + 1, line.lower().split()) for i, line in enumerate(text.splitlines()) if line.strip()
    ]
    top = next((i for i, (_, row) in enumerate(rows[:6]) if _is_header(row)), None)
    if top is None:
        raise DataError(
            f"{path.name} has no header such as 'Year Age ASFR' below its title.",
            "Use a file of rates, intensities, TFRs or mean ages by calendar year.",
        )
    header, body = rows[top][1], dict(rows[top + 1 :])
    if "cohort" in header:
        raise DataError(
            f"{path.name} is by cohort.", "Use the file by year and age, with RR in its name."
        )
    if wrong := [line for line, row in body.items() if len(row) != len(header)]:
        raise DataError(f"In {path.name}, line {listing(wrong)} does not fit the header.")
    frame = pd.DataFrame(list(body.values()), list(body), header).rename(columns={"x": "age"})
    keys = [name for name in ("code", "year", "age") if name in frame]
    matches = [match for match in map(_COLUMN.fullmatch, header) if match]
    for name in [*(key for key in keys if key != "code"), *(match[0] for match in matches)]:
        values, unreadable = parse_numbers(frame[name].str.rstrip("+-"))
        if unreadable.any() or (name in keys and pd.isna(values).any()):
            lines = listing(frame.index[unreadable | (pd.isna(values) & (name in keys))])
            raise DataError(f"In {path.name}, {name!r} is not a number in line {lines}.")
        frame[name] = values.astype(int) if name in keys else values
    if "code" in frame:
        frame["code"] = frame.code.str.upper()
    parts = []
    for match in matches:
        measure, order, is_open = match.groups()[:3] if match[1] else match.groups()[3:]
        label = f"{order}+" if is_open else order or "all"
        parts.append(frame[keys].assign(order=label, **{_MEASURES[measure]: frame[match[0]]}))
    return pd.concat(parts).sort_index(kind="stable").set_index([*keys, "order"])


def _is_header(row: list[str]) -> bool:
    return bool({"year", "cohort"} & set(row[:2])) and any(map(_COLUMN.fullmatch, row))
