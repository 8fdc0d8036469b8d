"""Columns whose codes a format fixes. The codes decide, unless known labels contradict them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.files.labelled import LabelledFrame
from pplife.labels.spelling import BLANKS, distinct_texts, fold, plain
from pplife.labels.vocabulary import is_no_value, meaning_of
from pplife.notes.phrases import listing
from pplife.notes.record import Note, note

SEX_CODES = {"1": "male", "2": "female"}
# Other words for an answer. Whether a child is alive is asked as a question.
_SAME = {"yes": ["alive"], "no": ["dead"]}


class Decoded(NamedTuple):
    meaning: Array  # (row,) "" where it is not known
    strange: dict[str, Array]  # the values that are neither known nor missing, and their rows
    notes: list[Note]


def decoded(table: LabelledFrame, name: str, codes: Mapping[str, str], called: str = "") -> Decoded:
    """`codes` gives the format's meanings. `called` names a set of like columns in a note."""
    known = {
        word: meaning for meaning in codes.values() for word in (meaning, *_SAME.get(meaning, ()))
    }

    def read(text: str) -> str | None:
        return known.get(meaning_of(text, known) or "")

    labels = {fold(plain(code)): text for code, text in table.labels.get(name, {}).items()}
    by_label = {code: meaning for code, text in labels.items() if (meaning := read(text))}
    contrary = {code for code, meaning in by_label.items() if codes.get(code, meaning) != meaning}
    by_code = dict(codes)
    if contrary and len(codes) == 2:  # if one of two answers has the other's code, both have
        by_code = dict(zip(codes, reversed(list(codes.values())), strict=True))
    rows, texts = distinct_texts(table.frame[name])
    missing = {fold(plain(code)) for code in table.missing_codes(name)}
    initials = _initials(texts) if codes == SEX_CODES else {}
    meanings = [
        by_label.get(text)
        or ("" if text in missing else by_code.get(text) or read(text) or initials.get(text, ""))
        for text in texts
    ]
    strange = {
        fold(labels.get(text, text)): rows == i
        for i, text in enumerate(texts)
        if not (meanings[i] or text in BLANKS or text in missing or is_no_value(text))
    }
    notes = []
    if contrary:
        said = listing(f"{code} is {labels[code]!r}" for code in by_label)
        notes.append(note("labels-over-codes", column=called or name, labels=said))
    return Decoded(np.array(meanings, dtype=object)[rows], strange, notes)


def _initials(texts: Collection[str]) -> dict[str, str]:
    """M is male beside F, but mujer or mulher beside H or V."""
    if {"h", "v"} & set(texts) and "f" not in texts:
        return {"h": "male", "v": "male", "m": "female"}
    return {"m": "male", "h": "male", "f": "female", "м": "male", "ж": "female"}


def ever_married(table: LabelledFrame, columns: Mapping[str, str | None]) -> pd.Series | None:
    """1, 0 or NaN, from the first of these columns of marital status that the table has.

    Each comes with its format's code for the never married, or with None if only words can tell.
    """
    if (name := table.find(*columns)) is None:
        return None
    never = columns[fold(name)]
    (rows, labels), values = table.meanings(name), distinct_texts(table.frame[name])[1]
    by_words = [meaning_of(label, ["never married", "ever married"]) for label in labels]
    missing = {fold(plain(code)) for code in table.missing_codes(name)} | {"9", "98", "99"}
    status = []
    for words, value in zip(by_words, values, strict=True):
        if words:
            status.append(float(words == "ever married"))
        elif never is None or not value.isdecimal() or value in missing:
            status.append(np.nan)
        else:
            status.append(float(value != never or "never married" in by_words))
    return pd.Series(np.array(status)[rows], name=name)
