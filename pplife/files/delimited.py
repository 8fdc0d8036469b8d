"""CSV and TSV files as people save them: any encoding, separator or title rows."""

from __future__ import annotations

import codecs
import csv
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from pplife.errors import DataError
from pplife.labels.spelling import fold
from pplife.notes.phrases import Option, Phrase

# More than any title block that an office puts above its table.
HEADER_SEARCH_ROWS = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    guessed: bool  # it is, or has bytes of, a code page, which no file declares
    strays: bool  # it is UTF-8 but for a few bytes
    separator: str
    skip: int  # lines up to and including the header
    header: list[str]


def sniff(path: Path, expected: Collection[str], encoding: str | None) -> Dialect:
    """Find the encoding, the separator and the header, which holds `expected` names."""
    chosen, strays = (encoding, False) if encoding else _detect_encoding(path)
    try:
        with _opened(path, chosen, strays) as file:
            lines = [line.lstrip("\ufeff") for line in islice(file, HEADER_SEARCH_ROWS)]
        tables = {
            separator: [next(csv.reader([line], delimiter=separator), []) for line in lines]
            for separator in ",;\t|"
        }
    except (UnicodeError, LookupError, csv.Error) as error:
        raise DataError(
            f"{path.name} is not {chosen} text ({error}).", Phrase("Pass {}.", Option("encoding"))
        ) from None
    if not any(line.strip() for line in lines):
        raise DataError(f"{path.name} is empty.")

    if _is_fixed_width(lines):
        raise DataError(
            f"{path.name} seems to be a fixed-width file, whose columns only its codebook can "
            "tell.",
            "Ask for the extract as CSV or Stata, or convert it with the codebook's program.",
        )

    def merit(separator: str) -> tuple[int, int]:
        header = tables[separator][find_header(tables[separator], expected)]
        return matches(header, expected), len(header)

    separator = max(tables, key=merit)
    row = find_header(tables[separator], expected)
    guessed = strays or (encoding is None and chosen.startswith("cp"))
    return Dialect(chosen, guessed, strays, separator, row + 1, tables[separator][row])


def _is_fixed_width(lines: Sequence[str]) -> bool:
    """As IPUMS gives by default: no header and no separator, and long records of digits."""
    records = [line.rstrip("\r\n") for line in lines if line.strip()]
    digits = all(
        len(line) > 15
        and not re.search(r"[,;\t|]", line)
        and 2 * sum(map(str.isdigit, line)) > len(line.replace(" ", ""))
        for line in records
    )
    return digits and len(set(map(len, records))) <= 3  # a hierarchical file has a few kinds


def find_header(rows: Sequence[Sequence[object]], expected: Collection[str]) -> int:
    """The row with most of the expected names; failing that, the first of the fullest rows."""
    filled = [sum(cell not in (None, "") for cell in row) for row in rows]
    return max(range(len(rows)), key=lambda i: (matches(rows[i], expected), filled[i], -i))


def matches(row: Sequence[object], expected: Collection[str]) -> int:
    return len({fold(cell) for cell in row} & {fold(name) for name in expected})


def read_columns(path: Path, dialect: Dialect, keep: list[int], as_text: bool) -> pd.DataFrame:
    """The columns at the places `keep`. Only an empty field is missing: 'NA' may be a label."""
    width = len(dialect.header)
    try:
        with _opened(path, dialect.encoding, dialect.strays) as file, warnings.catch_warnings():
            for _ in range(dialect.skip):
                file.readline()
            # Columns of mixed types are parsed afterwards; surplus fields would be lost.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                file,
                sep=dialect.separator,
                header=None,
                names=range(width),
                index_col=False,
                usecols=keep if 2 * len(keep) < width else None,
                dtype=str if as_text else None,
                keep_default_na=False,
                na_values=[""],
                skipinitialspace=True,
            )
    except UnicodeError as error:
        raise DataError(
            f"{path.name} cannot be decoded ({error}).", Phrase("Pass {}.", Option("encoding"))
        ) from None
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        raise DataError(
            f"{path.name} has rows that do not fit its header of {width} columns "
            f"({str(error).strip()}; lines count from the header).",
            f"Put quotes around values that contain {dialect.separator!r}, and close every quote.",
        ) from None
    return frame[keep]


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _opened(path: Path, encoding: str, strays: bool) -> TextIO:
    codecs.register_error("pplife.cp1252", _as_cp1252)
    return path.open(encoding=encoding, errors="pplife.cp1252" if strays else "strict")


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            yield chunk


def _detect_encoding(path: Path) -> tuple[str, bool]:
    """The encoding, and whether it is UTF-8 with stray bytes."""
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked and marked != "utf-8-sig":
        return marked, False
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be", False
    if even + odd:
        raise DataError(f"{path.name} is not a text, xlsx, Stata, SPSS or Parquet file.")
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    sound, strays, example = 0, 0, b""
    for chunk in _chunks(path):
        if not (text := decoder.decode(chunk)).isascii():
            bad = len(text) - len(text.encode("utf-8", "ignore").decode())
            sound += len(text) - len(text.encode("ascii", "ignore")) - bad
            strays, example = strays + bad, example or (chunk if bad else b"")
    if marked or sound >= strays:
        return marked or "utf-8", strays > 0
    return _code_page(path, example), False


def _code_page(path: Path, chunk: bytes) -> str:
    """Western text has accents inside ASCII words; Persian text has whole words beyond ASCII.

    A data file has a few labels among many digits, which is too little for the libraries that
    guess encodings. charset-normalizer 3.5 and chardet 7.7 both take Spanish and French place
    names in cp1252 for cp1250, and so would silently turn Nariño into Narińo.
    """
    counts = Counter(re.findall(rb"[A-Za-z\x80-\xff]+", chunk))
    words = [word for word in counts if not word.isascii()]
    foreign = [word for word in words if len(word) > 2 and min(word) >= 0x80]
    if not foreign:
        return "cp1252"
    if all(
        re.fullmatch("[\u0600-\u06ff\u200c-\u200f\xa0«»]+", w.decode("cp1256")) for w in foreign
    ):
        return "cp1256"
    raise DataError(
        f"{path.name} is not UTF-8, and its code page cannot be told from words such as "
        f"{foreign[0]!r}.",
        Phrase("Pass {}, for example {}.", Option("encoding"), Option("encoding", "cp1251")),
    )
