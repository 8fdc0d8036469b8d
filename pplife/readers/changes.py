"""`BirthHistories.with_changes`: covariates that change during a life."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of, require_whole, warn
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import month_label
from pplife.histories.covariates import as_covariate
from pplife.histories.findings import Finding, finding, refusal
from pplife.histories.records import NEVER, Records
from pplife.labels.spelling import fold, plain
from pplife.notes.phrases import (
    ASSIGN,
    Count,
    Covariate,
    Option,
    Phrase,
    Text,
    listing,
    name_it_with,
)
from pplife.notes.record import Note, note
from pplife.readers.columns import covariates_of, ids_of, link_births
from pplife.readers.date_reader import DateReader
from pplife.readers.dates import Age, DateColumn, joined_to_next
from pplife.readers.draft import MonthDrawer

_STREAM = 5  # of the draws; a woman's changes share one, which keeps them in order
_RESERVED = ("id", "born", "interview", "married", "weight", "psu", "stratum", "all_women_factor")
# By chance, one change in a hundred falls in the month of a birth. Weddings make it two or three.
_WITH_BIRTH = 0.1
_STARTS = ("start", "start_date", "startdate", "begin", "from")
_ENDS = ("end", "end_date", "enddate", "date_end", "stop", "stop_date", "until", "finish", "fin")


@dataclass(frozen=True)
class ChangeColumns:
    id: str | Sequence[str]
    date: DateColumn | None
    end: DateColumn | None
    to: object
    between: object


class _Faults:
    """The impossible rows, and the women whom they rule out."""

    def __init__(self, records: Records) -> None:
        self._ids, self.refused = records.id, np.zeros(len(records), dtype=bool)
        self.findings: list[Finding] = []

    def add(
        self,
        column: str,
        problem: str,
        women: Any,
        values: Any,
        *advice: Text,
        has_cure: bool = False,
    ) -> None:
        self.refused[women] = True
        example = [f"It has values such as {text}." for text in [listing(values, 3)] if text]
        self.findings += finding(
            "impossible",
            column,
            problem,
            self._ids[np.unique(women)],
            *example,
            *advice,
            has_cure=has_cure,
        )


def with_changes(
    records: Records,
    source: Source | None,
    initial: Mapping[str, object],
    columns: ChangeColumns,
    dating: Mapping[str, Any],
    file: Mapping[str, Any],
    lag: int,
    impossible: str,
    seed: int,
) -> tuple[Records, list[Note], list[Finding]]:
    require_one_of("impossible", impossible, ["raise", "drop"])
    require_whole("lag", lag, 0, 120)
    if not isinstance(initial, Mapping) or not initial:
        raise DataError(
            Phrase(
                "{} takes each covariate's first value, as in {{'marital': 'single'}}.",
                Option("initial"),
            )
        )
    faults = _Faults(records)
    table, woman = _table(source, records, columns, file, faults)
    rows, vague, notes = _dated(
        table, woman, records, columns, dating, seed, faults, source is None
    )
    changes, covariates = {}, records.covariates.copy()
    for name, first in initial.items():
        if name in _RESERVED:
            raise DataError(
                f"{name!r} is one of the women's own columns.", "Give the covariate another name."
            )
        values, of_values = _values(table, name, columns.to)
        of_name = rows.assign(value=values.array[rows.row])
        if len(initial) > 1:  # a row changes only the covariates that it fills in
            of_name = of_name[of_name.value.notna()]
        faults.add(
            name, "Change with no new value", of_name.woman[of_name.value.isna()], (), "Fill it in."
        )
        if "end" in of_name:
            of_name = _from_spells(of_name, name, columns.between, records, faults)
        start = _initial(records, first)
        faults.add(
            name,
            "No initial value",
            np.flatnonzero(start.isna()),
            (),
            Phrase("Fill in the column named in {}.", Option("initial")),
        )
        changes[name], of_changes = _history(name, start, of_name, values)
        notes += [*of_values, *of_changes]
        covariates[name] = as_covariate(
            changes[name].groupby("woman").value.last().reindex(range(len(records))).rename(name)
        )[0]
        dated = changes[name].date > -NEVER
        changes[name] = changes[name].assign(date=changes[name].date + lag * dated)
        notes += [
            note(
                "changes-read",
                covariate=Covariate(name),
                changes=Count(int(dated.sum()), "change"),
                lag=f" Each counts from {lag} months later." * bool(lag),
            )
        ]
        notes += [] if lag else _coinciding(records, changes[name][dated], name)
    about = replace(
        records.about,
        vague_changes={**records.about.vague_changes, **dict.fromkeys(initial, vague)},
    )
    records = replace(
        records, covariates=covariates, changes={**records.changes, **changes}, about=about
    )
    if faults.findings:
        records = _without_faults(records, faults, impossible, notes)
    return records, notes, faults.findings


def _table(
    source: Source | None,
    records: Records,
    columns: ChangeColumns,
    file: Mapping[str, Any],
    faults: _Faults,
) -> tuple[LabelledFrame, Array]:
    """The rows, and each one's woman, or -1."""
    if source is None:
        if columns.date is None:
            raise DataError(
                "There is no table of changes.",
                Phrase("Give one, or name the women's column of dates with {}.", Option("date")),
            )
        return LabelledFrame(records.covariates, "the women's covariates"), np.arange(len(records))
    names = [columns.id] if isinstance(columns.id, str) else list(columns.id)
    table = read_table(source, names, **file)
    woman, orphans = link_births(pd.Series(records.id), ids_of(table, names))
    advice = (
        "Use the same ids in both tables.",
        "Add the changes before taking a subset or pooling.",
    )
    faults.findings += [
        replace(item, problem="Change of an unknown woman", unit="change", advice=advice)
        for item in orphans
    ]
    return table, woman


def _date_columns(
    table: LabelledFrame, columns: ChangeColumns, of_women: bool
) -> tuple[DateColumn, DateColumn | None, list[Note]]:
    """Those of the starts and of any ends. Ends need evidence that the rows are spells."""
    date = columns.date or table.find("date", *_STARTS) or "date"
    if columns.end:
        return date, columns.end, []
    ends = [] if of_women else [name for name in map(table.find, _ENDS) if name and name != date]
    are_spells = columns.between is not None or (columns.date is None and fold(date) in _STARTS)
    if len(ends) > 1 and are_spells:
        raise DataError(f"Any of {listing(ends)} may end the spells.", name_it_with("end"))
    if ends and are_spells:
        usual = (fold(date), fold(ends[0])) == ("start", "end")
        return date, ends[0], [] if usual else [note("spell-ends", column=ends[0])]
    if ends:
        return date, None, [warn(note("unused-ends", column=ends[0]))]
    if columns.between is not None:
        why = Phrase("the changes have no ends. Name their column with {}", Option("end"))
        return date, None, [warn(note("unused-argument", option=Option("between"), why=why))]
    return date, None, []


def _dated(
    table: LabelledFrame,
    woman: Array,
    records: Records,
    columns: ChangeColumns,
    dating: Mapping[str, Any],
    seed: int,
    faults: _Faults,
    blank_is_none: bool,
) -> tuple[pd.DataFrame, float, list[Note]]:
    """The columns row, woman, date and, for spells, end; in order of woman, date and row."""
    date, end, of_columns = _date_columns(table, columns, blank_is_none)
    given = {"date": date} | ({"end": end} if end else {})
    no_event = dating["no_event"]
    reader = DateReader(
        **{**dating, "no_event": [no_event] if np.isscalar(no_event) else list(no_event)}
    )
    whole = [
        table.column(name, name_it_with(role))
        for role, name in given.items()
        if isinstance(name, str)
    ]
    reader.settle(column for column in whole if column.name not in table.date_units)
    drawer = MonthDrawer(
        records.id, records.born.astype(float), records.interview.astype(float), seed
    )
    rows = pd.DataFrame({"row": np.flatnonzero(woman >= 0), "woman": woman[woman >= 0]})
    who, vague = rows.woman.to_numpy(), 0.0
    for role, column in given.items():
        dates = reader.read(table, column, role).take(rows.row.to_numpy())
        rows[role] = months = drawer.draw(dates, who, _STREAM)
        vague = max(vague, dates.vague_share)
        if role == "end":
            rows["month_end"] = False if dates.month_end is None else dates.month_end
        may_be_blank = role == "end" or blank_is_none or isinstance(column, Age)
        unknown = dates.unknown if may_be_blank else np.isnan(months)
        forms = Phrase("For another form of date, pass {}.", Option("date_format"))
        faults.add(
            dates.name,
            "Change with an unknown date",
            who[unknown],
            map(repr, dates.unreadable),
            "Give each a date.",
            forms,
            *[Phrase("If that means no end yet, name it in {}.", Option("no_event"))]
            * (role == "end"),
            has_cure=role == "end",
        )
        for problem, wrong in (
            ("Change before her own birth", months < records.born[who]),
            ("Change after the interview", (months > records.interview[who]) & (role == "date")),
        ):
            faults.add(
                dates.name,
                problem,
                who[wrong],
                map(month_label, months[wrong][:1]),
                "Check both dates.",
            )
    rows = rows[rows.date.notna()].sort_values(["woman", "date", "row"])
    return rows, vague, [*table.notes, *of_columns, *reader.notes, *drawer.notes]


def _values(table: LabelledFrame, name: str, to: object) -> tuple[pd.Series, list[Note]]:
    if to is not None:
        return as_covariate(pd.Series([to] * len(table.frame), name=name))
    cure = Phrase("If every change is to one value, give it as {}.", Option("to"))
    column = str(table.column(name, cure).name)
    frame, notes = covariates_of(table, [column])
    return frame[column], notes


def _initial(records: Records, first: object) -> pd.Series:
    if isinstance(first, str) and first in records.covariates:
        return records.covariates[first]
    if pd.api.types.is_list_like(first):
        raise DataError(
            Phrase("In {}, give one value or the name of a column.", Option("initial")),
            Phrase("Add a column with {}.", ASSIGN),
        )
    return pd.Series([first] * len(records))


def _from_spells(
    spells: pd.DataFrame, name: str, between: object, records: Records, faults: _Faults
) -> pd.DataFrame:
    """A spell's start is a change, and so is its end, unless the next spell starts then."""
    following = spells.groupby("woman").date.shift(-1).fillna(NEVER)
    spells = spells.assign(end=joined_to_next(spells.end, following, spells.month_end))
    end = spells.end.where(spells.end < records.interview[spells.woman], NEVER)
    for problem, wrong, advice in (
        ("Spell that ends before it starts", end < spells.date, "Check both dates."),
        (
            "Spells that overlap",
            (end > following) & (spells.end != following),
            "End each spell by the month in which her next begins.",
        ),
    ):
        faults.add(
            name, problem, spells.woman[wrong], map(month_label, spells.date[wrong][:1]), advice
        )
    gaps = spells[end < following]
    if between is None:
        cure = Phrase("Say with {} which value holds when no spell does.", Option("between"))
        faults.add(
            name,
            "Gap after a spell",
            gaps.woman,
            map(month_label, gaps.end[:1]),
            cure,
            has_cure=True,
        )
        return spells
    both = [gaps.assign(date=gaps.end, value=between), spells]
    return pd.concat(frame.astype({"value": object}) for frame in both).sort_values(
        ["woman", "date", "row"], kind="stable"
    )


def _history(
    name: str, start: pd.Series, rows: pd.DataFrame, values: pd.Series
) -> tuple[pd.DataFrame, list[Note]]:
    """As in `Records.changes`. The levels are in the order in which women tend to reach them."""
    first = pd.DataFrame(
        {"woman": np.arange(len(start)), "date": -NEVER, "value": start.to_numpy(object)}
    )
    frame = pd.concat(
        [first, rows[["woman", "date", "value"]].astype({"value": object})], ignore_index=True
    )
    frame = frame.astype({"date": np.int64}).sort_values(
        ["woman", "date"], kind="stable", ignore_index=True
    )
    if (
        all(isinstance(value, Real) for value in frame.value.dropna().unique())
        and values.dtype != "category"
    ):
        column = frame.value.astype(float)
    else:
        labels = frame.value.map({value: plain(value) for value in frame.value.dropna().unique()})
        order = (
            frame.groupby("woman")
            .cumcount()
            .groupby(labels)
            .agg(["min", "mean"])
            .sort_values(["min", "mean"])
        )
        column = labels.astype(pd.CategoricalDtype(order.index))
    column, notes = as_covariate(column.rename(name))
    frame = frame.assign(value=column)
    if overruled := int((same_month := frame.duplicated(["woman", "date"], keep="last")).sum()):
        notes.append(
            note(
                "changes-in-one-month",
                covariate=Covariate(name),
                changes=Count(overruled, "change"),
            )
        )
    frame = frame[~same_month]
    repeats = (frame.woman == frame.woman.shift()) & (frame.value == frame.value.shift())
    return frame[~repeats].reset_index(drop=True), notes


def _coinciding(records: Records, changes: pd.DataFrame, name: str) -> list[Note]:
    births = pd.MultiIndex.from_arrays([records.mother, records.births])
    with_birth = pd.MultiIndex.from_frame(changes[["woman", "date"]]).isin(births)
    if with_birth.sum() < 20 or with_birth.mean() < _WITH_BIRTH:
        return []
    return [warn(note("changes-with-births", covariate=Covariate(name), share=with_birth.mean()))]


def _without_faults(
    records: Records, faults: _Faults, impossible: str, notes: list[Note]
) -> Records:
    details = [item.message for item in faults.findings]
    if faults.refused.all():
        raise DataError("No woman has usable changes:", details=details)
    if impossible == "raise":
        raise refusal(
            "The changes have impossible records:", faults.findings, "those women and rows"
        )
    orphans = sum(item.count for item in faults.findings if item.unit == "change")
    also = Phrase(", and {} of unknown women", Count(orphans, "change")) if orphans else ""
    notes.append(
        warn(
            note(
                "impossible-records", women=Count(int(faults.refused.sum()), "woman"), orphans=also
            )
        )
    )
    return records.take(np.flatnonzero(~faults.refused))
