"""A frame as it was read, with what its file says about the columns."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import pandas as pd

from pplife.arrays import Array
from pplife.labels.spelling import distinct_texts, find_name, fold, plain, require_name
from pplife.labels.vocabulary import is_no_value
from pplife.notes.phrases import Text
from pplife.notes.record import Note

ValueLabels = dict[Any, str]


@dataclass(frozen=True)
class LabelledFrame:
    frame: pd.DataFrame
    name: str  # for messages
    labels: dict[str, ValueLabels] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    titles: dict[str, str] = field(default_factory=dict)  # variable labels
    date_units: dict[str, str] = field(default_factory=dict)  # of the columns stored as dates
    extended: dict[str, list[str]] = field(default_factory=dict)  # Stata's .a to .z, now blank
    declared: dict[str, frozenset[Any]] = field(default_factory=dict)  # SPSS's missing values
    excel_days: str = "excel"  # the unit of a workbook's counts of days
    is_file: bool = False  # whether `name` is that of a file

    def find(self, *names: str) -> str | None:
        """The first of `names` that the table has, as the table spells it."""
        return next(filter(None, (find_name(name, self.frame.columns) for name in names)), None)

    def column(self, name: str, *cures: Text) -> pd.Series:
        return self.frame[require_name(name, self.frame.columns, self.name, *cures)]

    def take(self, rows: Array) -> LabelledFrame:
        return replace(self, frame=self.frame.iloc[rows].reset_index(drop=True))

    def missing_codes(self, name: str) -> list[Any]:
        """Those that the file declares missing, or labels so."""
        labelled = (code for code, text in self.labels.get(name, {}).items() if is_no_value(text))
        return list({*self.declared.get(name, ()), *labelled, *self._negative_codes(name)})

    def _negative_codes(self, name: str) -> list[Any]:
        """In any language, unless they are one side of a scale such as -2 to 2."""
        labels = self.labels.get(name, {})
        codes = [code for code in labels if isinstance(code, Real) and float(code) < 0]
        if not codes or not pd.api.types.is_numeric_dtype(column := self.frame[name]):
            return []
        is_scale = column.min() == -column.max() or not column[column < 0].isin(codes).all()
        return (
            []
            if is_scale
            else [code for code in codes if not re.fullmatch(r"[-\d. ]+", labels[code])]
        )

    def meanings(self, name: str) -> tuple[Array, list[str]]:
        """Each row's place in a list of folded texts: its label if it has one, else its value."""
        labels = {fold(plain(code)): fold(text) for code, text in self.labels.get(name, {}).items()}
        codes, texts = distinct_texts(self.frame[name])
        return codes, [labels.get(text, text) for text in texts]
