"""`read_histories`: two tables, one wide table or one long table."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.histories.findings import Finding, finding
from pplife.histories.roles import as_factors
from pplife.labels.spelling import distinct_texts, fold, natural_key
from pplife.notes.phrases import TOTAL, Option, Phrase, Text, listing, name_it_with
from pplife.notes.record import note
from pplife.readers.assemble import assemble, reads
from pplife.readers.birth_histories import BirthHistories
from pplife.readers.calendars import Calendars, surveys_of
from pplife.readers.children import children_of, deaths_in
from pplife.readers.codes import ever_married
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    ids_of,
    link_births,
    numbers_of,
    optional_columns,
    reported_children,
    row_ids,
    stack_births,
    units_in,
)
from pplife.readers.date_reader import DateReader, whole_dates
from pplife.readers.dates import Age, DateColumn, date_columns
from pplife.readers.draft import Draft, DraftStays

_YEAR_1970 = 841  # Stata's months, taken for century month codes, put today before it
_REPORTED = (
    "v201",
    "ceb",
    "children_ever_born",
    "parity",
    "cheb",
    "chborn",
    "birth_events",
    "v218",
)
_MARITAL = {"v501": "0", "v502": "0", "marital_status": None, "marstat": None, "mstatus": None}
_RARELY = 0.05  # share of women
_BIRTH_COLUMN = re.compile(r"(birth|date|birth_?date|child|b)[ _]?\d{1,2}")


@reads
def read_histories(
    women: Source,
    births: Source | None = None,
    *,
    id: str | Sequence[str] = "id",
    born: DateColumn = "born",
    interview: DateColumn = "interview",
    married: DateColumn | Literal[False] | None = None,
    birth_date: DateColumn | list[DateColumn] = "date",
    sex: str | list[str] | Literal[False] | None = None,
    died: DateColumn | list[DateColumn] | Literal[False] | None = None,
    weight: str | Literal[False] | None = None,
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    all_women_factor: str | Literal[False] | None = None,
    entry: DateColumn | None = None,
    exit: DateColumn | None = None,
    parity_at_entry: str | None = None,
    calendar: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    no_event: Collection[object] = (),
    seed: int = 0,
    impossible: Literal["raise", "drop"] = "raise",
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> BirthHistories:
    """Read birth histories from any table. Columns that play no other part are covariates.

    Parameters
    ----------
    women, births
        DataFrames, or CSV, TSV, xlsx, Stata, SPSS or Parquet files. Without `births`, `women` is
        wide (a column per birth) or long (a row per birth, and one for each childless woman).
    id
        The column, or columns, that identify a woman in both tables.
    born, interview, married, birth_date
        A column of dates, a ``(year, month)`` pair of columns, or an `Age`. `interview` may be
        one date for everyone (``"2011-10"``). For a wide table `birth_date` is a list, or a
        pattern such as ``"birth_*"``. A blank `married` means never married.
    sex, died
        Each child's sex, and its death: a date, an `Age`, or a band such as "1-2 months", blank if
        it is alive. By default the columns of these names, or ``sex_1``, ``died_1``, ... in a wide
        table, where a list or a pattern names others.
    weight, psu, stratum, all_women_factor
        Like `married`, each is taken from the column of that name if there is one; False
        ignores that column. `psu` and `stratum` may be several columns.
    entry, exit
        For registers and panels: the dates at which she came under observation and left it. The
        month of entry counts, and that of exit does not. Blanks mean her birth and the interview.
        With a table of births, she may have a row for each of several stays.
    parity_at_entry
        The number of her births before the entry, where they are not all listed.
    calendar
        ``"solar_hijri"``, ``"ethiopian"`` or ``"nepali"``. Solar Hijri is recognised by itself
        wherever a date has both a year and a month, and Nepali by interviews after 2049.
    dayfirst
        Whether 01/02/1990 is in February. Needed only if no date in the data settles it.
    date_format
        Needed only where the dates' form is in doubt. For numbers: ``"cmc"``, ``"years"`` (with
        decimals), ``"excel"``, ``"excel_1904"``, ``"stata_months"``, ``"stata_days"``,
        ``"r_days"`` or ``"spss_seconds"``. Or a pattern such as ``"%d/%m/%y"``.
    no_event
        Codes that mean "never married" or "no birth", such as ``[8888]``.
    seed
        For the imputation of missing months.
    impossible
        ``"drop"`` leaves out women with impossible records, and says how many.
    encoding, decimal, sheet
        Needed only where a file is ambiguous; the error says so.
    """
    require_one_of("calendar", calendar, [None, *CALENDARS])
    require_one_of("decimal", decimal, [None, ".", ","])
    id_columns = [id] if isinstance(id, str) else list(id)
    dated = birth_date if isinstance(birth_date, list) else [birth_date]
    expected = [*id_columns, *date_columns(born), *date_columns(interview)]
    table = read_table(women, expected, encoding=encoding, decimal=decimal, sheet=sheet)
    birth_table = table
    if births is not None:
        expected = [*id_columns, *(name for date in dated for name in date_columns(date))]
        birth_table = read_table(births, expected, encoding=encoding, decimal=decimal)
    notes = list(dict.fromkeys(table.notes + birth_table.notes))

    married = table.find("married") if married is None else married
    fixed_interview = _is_typed_date(table, interview)
    womens_dates = {
        "born": born,
        "interview": None if fixed_interview else interview,
        "married": married,
    }
    dates_by_role = {role: date for role, date in womens_dates.items() if date}
    design_columns = {
        role: optional_columns(table, given, role)
        for role, given in {
            "weight": weight,
            "psu": psu,
            "stratum": stratum,
            "all_women_factor": all_women_factor,
        }.items()
    }
    stay_dates = {role: date for role, date in {"entry": entry, "exit": exit}.items() if date}
    if parity_at_entry and not entry:
        raise DataError(
            Phrase("{} needs the dates of entry.", Option("parity_at_entry")), name_it_with("entry")
        )
    of_stays = [
        str(table.column(name, name_it_with(role)).name)
        for role, date in {**stay_dates, "parity_at_entry": parity_at_entry}.items()
        for name in (date_columns(date) if date else ())
    ]
    date_names = [
        str(table.column(name, name_it_with(role)).name)
        for role, date in dates_by_role.items()
        for name in date_columns(date)
    ]
    dated = _birth_columns(birth_table, dated, date_names + of_stays, births is None)
    birth_names = [str(birth_table.find(name)) for date in dated for name in date_columns(date)]
    no_event = [no_event] if np.isscalar(no_event) else list(no_event)
    reader = DateReader(calendar, dayfirst, no_event, date_format=date_format)
    reader.settle(
        whole_dates(table, [*dates_by_role.values(), *stay_dates.values()])
        + whole_dates(birth_table, dated)
        + ([pd.Series([interview])] if fixed_interview and not str(interview).isdecimal() else [])
    )
    if fixed_interview:
        reader.ends_at(reader.read_month(interview, "interview"))
    else:
        reader.settle_by_interview(table, interview, born)

    long = births is None and len(dated) == 1 and not isinstance(birth_date, list)
    needs_id = births is not None or long or id != "id"
    ids = ids_of(table, id_columns) if needs_id or table.find("id") else row_ids(table)
    by_column, dates = stack_births(birth_table, dated, reader, keep_blank=births is not None)
    rows, wide = np.concatenate(by_column), births is None and not long
    sexes = [str(name) for name in _child_columns(birth_table, sex, "sex", wide, len(dated))]
    deaths = _child_columns(birth_table, died, "died", wide, len(dated))
    children = children_of(
        birth_table, by_column, sexes, [deaths_in(birth_table, column, reader) for column in deaths]
    )
    of_children = [
        str(birth_table.find(name)) for column in (*sexes, *deaths) for name in date_columns(column)
    ]
    roles = date_names + [name for names in design_columns.values() for name in names]
    others = [name for name in table.frame if name not in (*roles, *of_stays, ids.name)]
    stays = None
    if stay_dates:
        came, left = (
            reader.read(table, stay_dates[r], r) if r in stay_dates else None
            for r in ("entry", "exit")
        )
        parity = numbers_of(table, of_stays[-1], decimal) if parity_at_entry else None
        stays = DraftStays(np.arange(len(ids)), came, left, parity)
    findings: list[Finding] = []
    refused = None
    if births is not None:
        mothers = ids_of(birth_table, id_columns)
        del birth_table  # of a census, it is as large as the histories
        linked, findings = link_births(ids, pd.Series(mothers.to_numpy()[rows], name=mothers.name))
        rows, dates = linked[linked >= 0], dates.take(linked >= 0)
        children = children.take(linked >= 0)
        del mothers, linked, by_column
    else:
        others = [name for name in others if name not in birth_names]
    if long or (stays and births is not None):
        woman, first = _women_of_long_table(ids)
        if stays:  # in a long table, each stay is repeated with her births
            repeated = table.frame[of_stays].set_index(woman).reset_index().duplicated().to_numpy()
            stays = replace(stays, woman=woman).take(np.flatnonzero(~repeated | (not long)))
        varying = {n: _varies(table.frame[n], woman, first) for n in (*roles, *others)}
        table = table.take(first)
        ids, rows = ids.iloc[first].reset_index(drop=True), woman[rows]
        refused = np.any([varying[name] for name in roles], axis=0)
        for name in roles:
            advice = "Repeat her own values in each row, and give each woman her own id."
            problem = "Her rows disagree"
            findings += finding("impossible", name, problem, ids.to_numpy()[varying[name]], advice)
        others = [name for name in others if name not in of_children or not varying[name].any()]
        if changing := [name for name in others if varying[name].any()]:
            notes.append(note("varying-columns", columns=listing(changing, 20)))
            others = [name for name in others if name not in changing]
        for name in changing:
            if varying[name].mean() < _RARELY:  # a slip, rather than a column about the births
                advice = "To use it as a covariate, give all her rows one value."
                slips = ids.to_numpy()[varying[name]]
                findings += finding("suspicious", name, "Her rows disagree", slips, advice)

    covariates, changes = covariates_of(table, others, decimal=decimal)
    read = {role: reader.read(table, date, role) for role, date in dates_by_role.items()}
    if fixed_interview:
        one_date = reader.read_month(interview, "interview")
        read["interview"] = one_date.take(np.zeros(len(ids), dtype=int))
    reader.require_one_calendar()
    numeric = {
        role: numbers_of(table, design_columns[role][0], decimal)
        for role in ("weight", "all_women_factor")
        if design_columns[role]
    }
    factor = numeric.get("all_women_factor")
    if factor is not None:
        factor, of_scale = as_factors(factor)
        notes += of_scale
    draft = Draft(
        id=ids,
        born=read["born"],
        interview=read["interview"],
        married=read.get("married"),
        mother=rows,
        births=dates,
        children=children,
        covariates=covariates,
        weight=numeric.get("weight"),
        psu=units_in(table, design_columns["psu"]),
        stratum=units_in(table, design_columns["stratum"]),
        factors={} if factor is None else {TOTAL: factor},
        notes=notes + reader.notes + changes,
        findings=findings,
        refused=refused,
        about=about_of(table, covariates),
        stays=stays,
        reported=reported_children(
            table, *(name for name in _REPORTED if table.find(name) not in of_stays)
        ),
        ever_married=ever_married(table, _MARITAL),
        calendar=_calendars(table, interview, calendar, date_format),
    )
    del table
    return assemble(draft, impossible, seed)


def _calendars(
    table: LabelledFrame, interview: DateColumn, calendar: str | None, date_format: str | None
) -> Calendars:
    if calendar is not None:  # the dates were converted as they were read
        return Calendars("gregorian")
    if isinstance(interview, str) and fold(interview) == "v008":
        return Calendars(None, surveys_of(table), "The table has no v000 to name its country")
    name = table.find(interview) if isinstance(interview, str) else None
    bare = name and not date_format and name not in table.date_units
    return Calendars(
        earliest=_YEAR_1970 if bare and table.frame[name].dtype.kind in "iuf" else None
    )


def _is_typed_date(table: LabelledFrame, interview: DateColumn) -> bool:
    if isinstance(interview, Age):
        raise DataError(Phrase("{} must be a date, not an Age.", Option("interview")))
    return isinstance(interview, str) and not table.find(interview) and interview[:1].isdecimal()


def _birth_columns(
    table: LabelledFrame, dated: list[DateColumn], taken: list[str], single: bool
) -> list[DateColumn]:
    """Expand patterns such as 'birth_*', and recognise the columns of a wide table."""
    names = sorted((n for n in table.frame if not (single and n in taken)), key=natural_key)
    if dated == ["date"] and not table.find("date"):
        wide = [name for name in names if _BIRTH_COLUMN.fullmatch(fold(name))]
        if len({re.sub(r"[ _\d]", "", fold(name)) for name in wide}) == 1:
            return list(wide)
    cure = Phrase(
        "Name the dates of the births with {}, or give a table of births.", Option("birth_date")
    )
    if not (expanded := _expanded(table, dated, names, cure)):
        raise DataError(Phrase("{} names no column.", Option("birth_date")), cure)
    return expanded


def _expanded(
    table: LabelledFrame, dated: list[DateColumn], names: list[str], cure: Text
) -> list[DateColumn]:
    expanded: list[DateColumn] = []
    names = sorted(names, key=natural_key)
    for date in dated:
        matching = [
            [name for name in names if "*" in pattern and fnmatchcase(fold(name), fold(pattern))]
            or [str(table.column(pattern, cure).name)]
            for pattern in date_columns(date)
        ]
        if len(set(map(len, matching))) > 1:
            raise DataError(f"{date!r} finds unequal numbers of year and month columns.")
        if isinstance(date, Age):
            expanded += [replace(date, column=name) for name in matching[0]]
        else:
            expanded += matching[0] if isinstance(date, str) else zip(*matching, strict=True)
    return expanded


def _child_columns(
    table: LabelledFrame, given: Any, role: str, wide: bool, count: int
) -> list[DateColumn]:
    """The `count` columns of the children's sex or death, or none."""
    if given is False:
        return []
    if given is None:
        pattern = re.compile(role + (r"[ _]?\d{1,2}" if wide else ""))
        matching = sorted(
            (name for name in table.frame if pattern.fullmatch(fold(name))), key=natural_key
        )
        return list(matching) if len(matching) == count else []
    cure = name_it_with(role)
    columns = _expanded(
        table, given if isinstance(given, list) else [given], list(table.frame), cure
    )
    if len(columns) != count:
        raise DataError(
            Phrase(
                "{} finds {} columns, but the births have {}.",
                Option(role, given),
                len(columns),
                count,
            )
        )
    return columns


def _women_of_long_table(ids: pd.Series) -> tuple[Array, Array]:
    """Each row's woman, and each woman's first row. Rows with no id stay apart."""
    woman = pd.factorize(ids)[0]
    woman[woman < 0] = woman.max(initial=-1) + 1 + np.arange((woman < 0).sum())
    return woman, np.unique(woman, return_index=True)[1]


def _varies(column: pd.Series, woman: Array, first: Array) -> Array:
    """(woman,) whether her rows differ in this column."""
    codes, texts = distinct_texts(column)
    values = pd.factorize(np.array(texts, dtype=object))[0][codes]
    return np.bincount(woman, values != values[first][woman], len(first)) > 0
