"""The flags that pool files, keep some women, and merge or order levels."""

from __future__ import annotations

import operator
import re
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError
from pplife.exposure.population import has_levels
from pplife.labels.spelling import find_name, parse_numbers, require_name
from pplife.models.control import value_of
from pplife.notes.record import note
from pplife.readers.birth_histories import BirthHistories, notes_of, records_of

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.*?)\s*")
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def named(texts: list[str], flag: str, example: str) -> dict[str, str]:
    """Arguments of the form NAME=VALUE."""
    if wrong := [text for text in texts if "=" not in text]:
        raise DataError(f"{flag} {wrong[0]!r} has no '='.", f"Write it as {flag} {example}.")
    return dict(text.split("=", 1) for text in texts)


def names_used(args: Namespace) -> list[str]:
    """The covariates that these flags name, which a wide file must load."""
    conditions = [match[1] for match in map(_CONDITION.fullmatch, args.where) if match]
    names = [*conditions, *args.codes, *(name for name, *_ in args.merge)]
    return [name for name in names if name not in ("age", "survey")]


def selected(histories: BirthHistories, args: Namespace) -> BirthHistories:
    for condition in args.where:
        keep = _meets(histories, condition)
        if not keep.any():
            raise DataError(f"No woman meets --where {condition!r}.")
        earlier, histories = notes_of(histories), histories.subset(keep)
        notes = [n for n in notes_of(histories) if n.code != "condition" or n in earlier]
        histories = replace(histories, _notes=(*notes, note("condition", condition=condition)))
    for name in args.codes:
        histories = _recoded(histories, _covariate(histories, name).astype("category"))
    for name, *levels in args.merge:
        histories = _recoded(histories, _merged(_covariate(histories, name), levels))
    return histories


def _covariate(histories: BirthHistories, name: str) -> pd.Series:
    return histories.women[require_name(name, histories.covariates, "the covariates")]


def _recoded(histories: BirthHistories, column: pd.Series) -> BirthHistories:
    """Unlike `assign`, this keeps the variable's label."""
    changed = histories.assign(**{str(column.name): column})
    return replace(
        changed, _records=replace(records_of(changed), about=records_of(histories).about)
    )


def _merged(column: pd.Series, levels: list[str]) -> pd.Series:
    """`levels` has the new level, and then those that it replaces."""
    if len(levels) < 2 or not has_levels(column):
        raise DataError(
            "--merge takes a covariate with levels, a new level and old ones, as in --merge v106 "
            "'secondary+' secondary higher.",
            "Name a column of numeric codes in --codes too.",
        )
    new, old = levels[0], [value_of(column, level) for level in levels[1:]]
    order = dict.fromkeys(new if level in old else level for level in column.cat.categories)
    return (
        column.astype(object).mask(column.isin(old), new).astype(pd.CategoricalDtype(list(order)))
    )


def _meets(histories: BirthHistories, condition: str) -> pd.Series:
    if not (match := _CONDITION.fullmatch(condition)):
        raise DataError(f"--where {condition!r} is no condition.", "Write v025=urban or 'age>=20'.")
    women = histories.women
    if "age" not in women:
        women["age"] = (women.interview - women.born) // 12
    name, sign, text = match.groups()
    column = women[require_name(name, [*histories.covariates, "age"], "the covariates")]
    values: list[Any]
    if has_levels(column):
        if sign in _SIGNS:
            raise DataError(f"{name!r} has levels, so --where takes only = or != for it.")
        whole = find_name(text, column.cat.categories)  # a level may hold a comma
        labels = records_of(histories).about.codes.get(str(column.name), {})
        items = [whole] if whole else [item.strip() for item in text.split(",")]
        values = [
            find_name(x, column.cat.categories) or value_of(column, labels.get(x, x)) for x in items
        ]
    else:
        values = list(parse_numbers(pd.Series(text.split(",")))[0])
        if np.isnan(np.array(values, dtype=float)).any():
            raise DataError(f"{name!r} is a number, so --where cannot compare it with {text!r}.")
    if sign in _SIGNS:
        return _SIGNS[sign](column, values[0])
    return column.notna() & (column.isin(values) != (sign == "!="))
