"""Names, labels and numbers as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.notes.phrases import Option, Phrase, Text, choices, listing

BLANKS = frozenset(
    {"", ".", "-", "na", "n/a", "#n/a", "#null!", "nan", "nat", "null", "none", "<na>"}
)
# What Stata, SPSS and Excel write for a missing value. Unlike "NA", none is ever a label.
MISSING_MARK = re.compile(r"\.[a-z]?|#(null!|n/a|div/0!|value!|ref!|num!|name\?)")

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"))
_DIGITS = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫−", "01234567890123456789.-", "٬")
# Arabic keyboards and code page 1256 have another yeh and kaf; a half space is a space.
_LETTERS = str.maketrans("يىك\u200c", "ییک ")
_STROKED = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_COLLATION = {
    ord(letter): 0xE000 + place
    for place, letter in enumerate("آاأإبپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی")
}
_GROUPED = r"-?[1-9]\d{0,2}(%s\d{3})+"


def tidy(value: object) -> str:
    """Text without stray spaces and invisible marks."""
    return " ".join(unicodedata.normalize("NFC", str(value)).translate(_INVISIBLE).split())


def fold(value: object) -> str:
    """A key under which spellings that differ only in case, spaces or digit script meet."""
    return tidy(tidy(value).translate(_DIGITS).translate(_LETTERS)).casefold()


def bare(value: object) -> str:
    """The words of a text, without case, accents or punctuation. Vowel signs are kept."""
    text = re.sub(
        "[\u0653-\u0655]", "", unicodedata.normalize("NFD", without_accents(fold(value)))
    )  # hamza and madda
    text = unicodedata.normalize("NFC", text).replace("ё", "е")
    return " ".join(
        "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text).split()
    )


def plain(value: object) -> str:
    """A value as a label: 2.0 reads '2'."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return tidy(value)


def natural_key(label: str) -> list[tuple[int, str]]:
    """Sorts 'region 2' before 'region 10'."""
    parts = re.split(r"(\d+)", fold(label))
    return [(int(part), "") if i % 2 else (0, part) for i, part in enumerate(parts)]


def dictionary_key(label: str) -> list[tuple[int, str]]:
    """As `natural_key`, whatever the accents, and with Persian's letters in their own order."""
    return natural_key(without_accents(fold(label)).translate(_COLLATION))


def without_accents(text: str) -> str:
    """Of Latin and Greek letters. In other scripts such signs are vowels, and tell words apart."""
    letters = unicodedata.normalize("NFD", text.translate(_STROKED))
    return unicodedata.normalize("NFC", re.sub(r"(?<=[A-Za-zΑ-ω])[\u0300-\u036f]+", "", letters))


def find_name(name: object, names: Iterable[str]) -> str | None:
    """The one of `names` that `name` means: itself, or itself in another case or spacing."""
    names = list(names)
    if name in names:
        return str(name)
    matches = [known for known in names if fold(known) == fold(name)]
    if len(matches) > 1:
        raise DataError(f"{name!r} could mean any of {listing(matches)}.", "Spell it exactly.")
    return matches[0] if matches else None


def require_name(name: object, names: Iterable[str], where: Text, *cures: Text) -> str:
    names = list(names)
    spelled = find_name(name, names)
    if spelled is None:
        raise DataError(
            Phrase("There is no column {!r} in {}. {}", name, where, choices(name, names)), *cures
        )
    return spelled


def distinct_texts(column: pd.Series) -> tuple[Array, list[str]]:
    """Each row's place in a list of folded texts, so that each text is parsed once."""
    codes, values = pd.factorize(column)
    return codes, [*(fold(plain(value)) for value in values), ""]  # code -1 finds the ""


def parse_numbers(
    column: pd.Series, *, whole: bool = False, decimal: str | None = None
) -> tuple[Array, Array]:
    """Floats (NaN where blank), and a mask of the entries that are not numbers.

    `whole` says that the column holds whole numbers, so '1,234' cannot be a fraction.
    """
    if pd.api.types.is_numeric_dtype(column.dtype):
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        unreadable = np.isinf(values)
        values[unreadable] = np.nan
        return values, unreadable
    codes, texts = distinct_texts(column)
    blank = np.array([text in BLANKS for text in texts])
    texts = [re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text) for text in texts]
    if (decimal or _decimal_mark(texts, whole, str(column.name))) == ",":
        texts = [_ungroup(text, ".", ",").replace(",", ".") for text in texts]
    else:
        texts = [_ungroup(text, ",", ".") for text in texts]
    values = np.array([_to_float(text) for text in texts])
    unreadable = ~np.isfinite(values) & ~blank
    return np.where(unreadable, np.nan, values)[codes], unreadable[codes]


def _to_float(text: str) -> float:
    try:
        return np.nan if "_" in text else float(text)
    except ValueError:
        return np.nan


def _ungroup(text: str, separator: str, mark: str) -> str:
    grouped = re.fullmatch(_GROUPED % re.escape(separator), text.split(mark)[0])
    return text.replace(separator, "") if grouped else text


def _decimal_mark(texts: list[str], whole: bool, name: str) -> str:
    numeric = [text for text in texts if re.fullmatch(r"-?[\d.,]+(e[-+]?\d+)?", text)]
    commas = [text for text in numeric if "," in text]
    if not commas:
        return "."
    for text in commas:
        if "." in text or text.count(",") > 1:
            return "," if text.count(",") == 1 and text.rfind(",") > text.rfind(".") else "."
    if not all(re.fullmatch(_GROUPED % ",", text) for text in commas):
        return ","
    if whole or any("." in text for text in numeric):
        return "."
    raise DataError(
        f"Column {name!r} has numbers such as {commas[0]!r}, where the comma may mark decimals or "
        "thousands.",
        Phrase("Pass {} or {}.", Option("decimal", ","), Option("decimal", ".")),
    )
