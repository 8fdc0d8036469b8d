"""Which notes bear on which figures of a result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.notes.record import Note, Subject


def named_by(item: Note, rows: pd.DataFrame) -> Array:
    """(row,) whether the note is about it."""
    named = np.zeros(len(rows), dtype=bool)
    given: dict[tuple[str, ...], set[tuple[str, ...]]] = defaultdict(set)
    for subject in item.about:
        labels = {name: label for name, label in subject._asdict().items() if label is not None}
        given[tuple(labels)].add(tuple(labels.values()))
    if () in given:
        return ~named
    for columns, values in given.items():
        labelled = zip(*(rows[name].tolist() for name in columns), strict=True)
        named |= np.array([row in values for row in labelled], dtype=bool)
    return named


def bearing_on(notes: Iterable[Note], rows: pd.DataFrame, index: pd.DataFrame) -> list[Note]:
    """The notes about any of these `rows` of a result's `index`, without the other rows' levels."""
    known = {name: set(index[name].unique()) for name in Subject._fields}
    hidden = _levels(index) - _levels(rows)
    relevant = []
    for item in notes:
        own = rows[rows.measure.isin(measures)] if (measures := item.note_type.measures) else rows
        about = tuple(
            dict.fromkeys(_within(subject, known) for subject in item.about or [Subject()])
        )
        if named_by(replace(item, about=about), own).any() or (
            rows.empty and about == (Subject(),)
        ):
            relevant.append(item.without(hidden))
    return relevant


def _levels(rows: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(rows.covariate.tolist(), rows.level.tolist(), strict=True))


def _within(subject: Subject, known: dict[str, set[str]]) -> Subject:
    """What the result does not report, such as a control variable, may bear on any figure."""
    labels = {name: x if x in known[name] else None for name, x in subject._asdict().items()}
    if labels["covariate"] is None or subject.level is None:
        labels["covariate"] = labels["level"] = None
    if subject.measure is not None:
        labels["measure"], labels["key"] = subject.measure, subject.key
    return Subject(**labels)
