"""Columns as covariates: numbers, or levels with clean labels in their natural order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import partial, reduce

import numpy as np
import pandas as pd

from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame, ValueLabels
from pplife.labels.spelling import (
    BLANKS,
    MISSING_MARK,
    distinct_texts,
    fold,
    natural_key,
    parse_numbers,
    plain,
)
from pplife.labels.vocabulary import is_no_value
from pplife.notes.phrases import Count, Covariate, Phrase, Text, listing
from pplife.notes.record import Note, note

# More than any country has districts, so such a column is an id.
MAX_LEVELS = 5000
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_SPECIAL_CODES = [10**digits - less for digits in (2, 3, 4, 5) for less in (3, 2, 1)]


def as_covariate(
    column: pd.Series,
    labels: ValueLabels | None = None,
    *,
    levels: bool = False,
    decimal: str | None = None,
    missing: Collection[object] = (),
) -> tuple[pd.Series, list[Note]]:
    """A float or categorical copy of `column`, and at most one note on what was changed.

    `levels` says that numbers are codes, not quantities. `missing` codes are never quantities,
    but among levels they are levels.
    """
    column, changes = _without_marks(column.reset_index(drop=True), levels)
    column, more = _converted(column, labels or {}, levels, decimal, missing)
    return column, _recoded(column, changes + more)


def _recoded(column: pd.Series, changes: Sequence[Text]) -> list[Note]:
    if not changes:
        return []
    joined = reduce(partial(Phrase, "{}; {}"), changes)
    return [note("column-recoded", covariate=Covariate(str(column.name)), changes=joined)]


def _missing(count: int, how: str, values: Iterable[object]) -> Phrase:
    return Phrase("{} {} {} count as missing", Count(int(count), "value"), how, listing(values))


def as_quantity(table: LabelledFrame, name: str, highest: float) -> tuple[pd.Series, list[Note]]:
    """A column that a standard defines as a number, whose special codes lie above `highest`."""
    column, meant = table.frame[name], table.meanings(name)[1]
    codes, texts = distinct_texts(column)
    numbers = parse_numbers(pd.Series([text.rstrip("+") for text in texts]))[0]
    missing = [fold(plain(code)) for code in table.missing_codes(name)]
    special = (numbers > highest) | np.isin(texts, missing)
    special |= np.isnan(numbers) & ~np.isin(texts, list(BLANKS))
    result = pd.Series(np.where(special, np.nan, numbers)[codes], name=column.name)
    if not (count := special[codes].sum()):
        return result, []
    meanings = (meant[i] for i in np.flatnonzero(special))
    return result, _recoded(column, [_missing(count, "coded", meanings)])


def special_codes(column: pd.Series) -> list[int]:
    """Values such as 98 and 99 that stand far above all the others of a numeric column."""
    values = column.to_numpy()
    special = np.isin(values, _SPECIAL_CODES)
    if not special.any() or not (others := values[~special & ~np.isnan(values)]).size:
        return []
    return [int(code) for code in np.unique(values[special]) if others.max() < 0.7 * code]


def _without_marks(column: pd.Series, levels: bool) -> tuple[pd.Series, list[Text]]:
    """Blank the marks that programs write for missing values; among numbers, such words too."""
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return column, []
    codes, values = pd.factorize(column)
    if len(values) > 2 * MAX_LEVELS:
        marks = {value for value in values if isinstance(value, str) and value[:1] in ".#"}
        blank = [value in marks and bool(MISSING_MARK.fullmatch(fold(value))) for value in values]
    else:
        texts = [fold(plain(value)) for value in values]
        blank = [bool(MISSING_MARK.fullmatch(text)) for text in texts]
        words = [is_mark or is_no_value(text) for is_mark, text in zip(blank, texts, strict=True)]
        rest = [text for word, text in zip(words, texts, strict=True) if text and not word]
        if (
            not levels
            and column.dtype != "category"
            and len(rest) > 2
            and all(map(_NUMBER.fullmatch, rest))
        ):
            blank = words
    if not any(blank):
        return column, []
    rows = np.append(blank, False)[codes]
    return column.mask(rows), [_missing(rows.sum(), "written", map(repr, map(str, values[blank])))]


def _converted(
    column: pd.Series,
    labels: ValueLabels,
    levels: bool,
    decimal: str | None,
    missing: Collection[object],
) -> tuple[pd.Series, list[Text]]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        names = [plain(level) for level in column.cat.categories]
        return _levels(column, column.cat.codes.to_numpy(), names)
    if (
        not pd.api.types.is_bool_dtype(column)
        and (numbers := _numbers(column, decimal)) is not None
    ):
        column = numbers
        present = [x for x in column.dropna().unique() if x not in missing] if labels else []
        named = [x for x in present if x in labels and not _NUMBER.fullmatch(labels[x].strip())]
        if not levels and 2 * len(named) <= len(present):
            return _quantity(column, labels, missing)
        codes, values = pd.factorize(column, sort=True)
        return _levels(column, codes, _labelled(list(values), labels))
    codes, values = pd.factorize(column)
    names = _labelled(list(values), labels)
    if len(names) > 2 * MAX_LEVELS:  # names or ids, which no model will take: not worth tidying
        return column.astype("category"), []
    order = sorted(range(len(names)), key=lambda i: (natural_key(names[i]), names[i]))
    place = np.append(np.argsort(order), -1).astype(int)
    return _levels(column, place[codes], [names[i] for i in order])


def _numbers(column: pd.Series, decimal: str | None) -> pd.Series | None:
    if not pd.api.types.is_numeric_dtype(column):
        if parse_numbers(column.dropna().head(50), decimal=decimal or ",")[1].all():
            return None
        if {fold(value) for value in column.dropna().unique()} & {"none", "-"}:
            return None  # among numbers these may be answers, not gaps
    try:
        values, unreadable = parse_numbers(column, decimal=decimal)
    except DataError:
        return None
    if unreadable.any() and not pd.api.types.is_numeric_dtype(column):
        return None
    return pd.Series(values, name=column.name)


def _quantity(
    column: pd.Series, labels: ValueLabels, missing: Collection[object]
) -> tuple[pd.Series, list[Text]]:
    coded = column.isin(missing)
    if not coded.any():
        return column, []
    meanings = (f"{plain(code)} ({labels[code]})" for code in column[coded].unique())
    return column.mask(coded), [_missing(coded.sum(), "coded", meanings)]


def _labelled(values: list[object], labels: ValueLabels) -> list[str]:
    names = [plain(labels.get(value, value)) for value in values]
    if not labels:
        return names
    uses = Counter(map(fold, names))
    return [
        name if name and uses[fold(name)] == 1 else f"{name} ({plain(value)})".strip()
        for name, value in zip(names, values, strict=True)
    ]


def _levels(column: pd.Series, codes: np.ndarray, names: list[str]) -> tuple[pd.Series, list[Text]]:
    """Merge spellings of one label under the commonest, and leave out labels that nobody has."""
    counts = np.bincount(codes[codes >= 0], minlength=len(names))
    groups: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        if name and counts[i]:
            groups.setdefault(fold(name).replace(" ", ""), []).append(i)
    place = np.full(len(names) + 1, -1)
    chosen, merged = [], []
    for level, members in enumerate(groups.values()):
        place[members] = level
        chosen.append(names[max(members, key=lambda i: counts[i])])
        if len(members) > 1:
            merged.append(repr(chosen[-1]))
    change = f"spellings that differ only in case or spaces were merged as {listing(merged)}"
    result = pd.Series(pd.Categorical.from_codes(place[codes], chosen), name=column.name)
    return result, [change] if merged else []
