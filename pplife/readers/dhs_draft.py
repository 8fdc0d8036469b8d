"""What a DHS individual recode and an IPUMS extract of one share: all but their names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Selector
from pplife.histories.covariates import as_quantity
from pplife.histories.records import UNKNOWN
from pplife.histories.roles import as_factors
from pplife.labels.spelling import fold, natural_key
from pplife.notes.phrases import TOTAL
from pplife.notes.record import Note, note
from pplife.readers.children import Children, children_of, recoded_deaths
from pplife.readers.codes import ever_married
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    ids_of,
    numbers_of,
    reported_children,
    row_ids,
    stack_births,
    weights_of,
)
from pplife.readers.date_reader import DateReader
from pplife.readers.draft import Draft
from pplife.readers.recodes import design_columns, flagged_as_imputed, selector

_IMPLIED_DECIMALS = 1e6  # of the weights


@dataclass(frozen=True)
class Variables:
    """The names of one form of the recode, in lower case."""

    id: Sequence[str]  # the first that the file has is used, as for the other lists
    born: str
    interview: str
    married: str
    of_children: tuple[str, str, str, str]  # the stems of its date, sex, survival and age at death
    other_children: str  # a pattern for the stems of the columns about children that are not used
    psu: Sequence[str]
    stratum: Sequence[str]
    reported: Sequence[str]  # her children ever born, or else a lower bound
    marital: Mapping[str, str]  # columns of marital status, and their codes for never married
    factors: Mapping[str, str]  # each all-women factor, and a pattern for its covariates
    coded: Sequence[str]
    quantities: Mapping[str, int]  # the highest value of each that is no special code
    no_event: Sequence[object] = ()
    # Her column and the children's stem. A code over 1 says that the survey imputed the date.
    date_flags: Sequence[str] = ()
    # The stems of a child's interval, and of a column that only files with exact days have.
    by_day: Sequence[str] = ()

    def birth_columns(self, names: Iterable[str]) -> list[str]:
        """The latest birth comes first in the file; reversed, twins keep their order."""
        pattern = rf"{self.of_children[0]}[_$.]\d+"
        return sorted((n for n in names if re.fullmatch(pattern, n)), key=natural_key)[::-1]

    def selector(self, usual: Sequence[str], asked: Sequence[str]) -> Selector:
        roles = [
            *self._roles,
            *self.psu,
            *self.stratum,
            *self.marital,
            *self.reported,
            *self.date_flags[:1],
        ]

        def select(names: list[str]) -> list[str]:
            chosen = selector([*roles, *self.coded, *self.quantities, *usual], asked)(names)
            stems = [*self.of_children, *self.date_flags[1:], *self.by_day[:1]]
            used = rf"({'|'.join(stems)})[_$.]\d+"
            used += "".join(rf"|{stem}[_$.]0?1" for stem in self.by_day[1:])
            others = [name for name in chosen if not self._is_of_child(fold(name))]
            return others + [name for name in names if re.fullmatch(used, fold(name))]

        return select

    def covariates(
        self, table: LabelledFrame, weight: str | None, asked: Sequence[str]
    ) -> tuple[pd.DataFrame, list[Note]]:
        frame, wanted = table.frame, set(map(fold, asked))
        names = [n for n in frame if n not in (*self._roles, weight) and not self._is_of_child(n)]
        names = [name for name in names if frame[name].notna().any() or name in wanted]
        plain_names = [name for name in names if name not in self.quantities]
        columns, notes = covariates_of(table, plain_names, self.coded)
        for name in filter(names.__contains__, self.quantities):
            columns[name], changes = as_quantity(table, name, self.quantities[name])
            notes += changes
        return columns[names], notes

    @property
    def _roles(self) -> list[str]:
        return [*self.id, self.born, self.interview, self.married, *self.factors]

    def _is_of_child(self, name: str) -> bool:
        return bool(re.fullmatch(rf"({self.other_children})[_$.](\d+|all)", name))


def draft_of(
    table: LabelledFrame,
    names: Variables,
    covariates: pd.DataFrame,
    weight: str | None,
    psu: ColumnNames,
    stratum: ColumnNames,
    with_marriage: bool = True,
) -> Draft:
    frame, reader = table.frame, DateReader(no_event=names.no_event, only_cmc=True)
    birth_columns = names.birth_columns(frame)
    rows, births = stack_births(table, birth_columns, reader)
    married = (
        reader.read(table, names.married, "married")
        if with_marriage and names.married in frame
        else None
    )
    weights = None if weight is None else weights_of(table, weight)
    if weights is not None and weights.mean() > _IMPLIED_DECIMALS / 1000:
        weights /= _IMPLIED_DECIMALS
    endings = [name.removeprefix(names.of_children[0]) for name in birth_columns]
    return Draft(
        id=ids_of(table, [id_name]) if (id_name := table.find(*names.id)) else row_ids(table),
        born=reader.read(table, names.born, "born"),
        interview=reader.read(table, names.interview, "interview"),
        married=None if married is None or married.blank.all() else married,
        mother=np.concatenate(rows),
        children=_children(table, names, rows, endings),
        births=births,
        covariates=covariates,
        weight=weights,
        psu=design_columns(table, psu, *names.psu),
        stratum=design_columns(table, stratum, *names.stratum),
        factors=_factors(table, names, covariates),
        notes=[*table.notes, *reader.notes],
        about=about_of(table, covariates),
        reported=reported_children(table, *names.reported),
        complete=names.reported[0] in frame,
        ever_married=ever_married(table, names.marital),
        imputed=_flagged_dates(table, names.date_flags, endings),
    )


def _flagged_dates(
    table: LabelledFrame, flags: Sequence[str], endings: Sequence[str]
) -> dict[str, int]:
    counts = {}
    for date, stem, of_columns in zip(("born", "births"), flags, ([""], endings), strict=False):
        if columns := [name for ending in of_columns if (name := table.find(stem + ending))]:
            counts[date] = sum(int(flagged_as_imputed(table, name).sum()) for name in columns)
    return counts


def _children(
    table: LabelledFrame, names: Variables, rows: Sequence[Array], endings: Sequence[str]
) -> Children:
    _, sex, alive, months = names.of_children
    sexes = [name for ending in endings if (name := table.find(sex + ending))]
    columns = [(table.find(alive + ending), table.find(months + ending)) for ending in endings]
    deaths = [recoded_deaths(table, *pair, no="0") for pair in columns if any(pair)]
    notes = (item for _, said in deaths for item in said)
    children = children_of(table, rows, sexes, [dates for dates, _ in deaths], notes)
    if names.by_day and _has_days(table, names.by_day[1:], endings[-1]):
        parts = [
            numbers_of(table, name).to_numpy()[own]
            if (name := table.find(names.by_day[0] + ending))
            else np.full(len(own), np.nan)
            for ending, own in zip(endings, rows, strict=True)
        ]
        known = np.concatenate(parts)
        children.interval = np.where((known >= 0) & (known < 990), known, UNKNOWN).astype(np.int32)
        children.notes.append(note("intervals-by-day", column=names.by_day[0]))
    return children


def _has_days(table: LabelledFrame, stems: Sequence[str], ending: str) -> bool:
    return any(table.frame[name].notna().any() for s in stems if (name := table.find(s + ending)))


def _factors(
    table: LabelledFrame, names: Variables, covariates: pd.DataFrame
) -> dict[str, pd.Series]:
    """Those that inflate anything. A sample of all women has one value throughout, or none."""
    factors: dict[str, pd.Series] = {}
    for column, pattern in names.factors.items():
        if column not in table.frame:
            continue
        values = as_factors(numbers_of(table, column))[0]
        if (values > 1).any() and (values.nunique() > 1 or values.max() < 10):
            served = (name for name in (TOTAL, *covariates) if re.fullmatch(pattern, name))
            factors |= dict.fromkeys(served, values)
    return factors


def require_factors(draft: Draft, flagged: str | None) -> None:
    """`flagged` is the variable which says that only ever-married women were asked, if one does."""
    if TOTAL not in draft.factors and (flagged or draft.factors):
        raise DataError(
            f"This is a sample of ever-married women ({flagged or 'by its other factors'}), but it "
            "has no all-women factors, so its rates would be far too high.",
            "Keep the variable awfactt in the file, or take it from the full individual recode.",
        )
