"""Readers for the standard files of the DHS, MICS and WFS programmes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pplife.errors import DataError, counted, listing, require_one_of
from pplife.histories.assemble import Draft, assemble, covariates_of, link_births, numbers_of
from pplife.histories.calendars import CALENDARS
from pplife.histories.core import BirthHistories
from pplife.histories.dates import DateReader, Dates
from pplife.histories.files import Selector, Source, Table, column_names, read_table
from pplife.histories.findings import Finding, finding
from pplife.histories.layouts import Columns, ids_of, optional_columns, row_ids, stack_births
from pplife.histories.records import TOTAL
from pplife.histories.text import distinct_texts, fold, parse_numbers, require_name

Impossible = Literal["raise", "drop"]

# A file this narrow is an extract, whose every column was chosen to be used.
EXTRACT_COLUMNS = 200

_DHS_BIRTH = re.compile(r"b3[_$.]\d+")
_DHS_CHILD = re.compile(r"(bidx|bord|b\d+)[_$.]\d+")
_DHS_CODED = "v013 v024 v025 v101 v102 v103 v106 v130 v131 v149 v155 v190 v190a v501 v502 v701 v714"
_DHS_OTHER = "v000 v001 v007 v012 v020 v021 v022 v023 v133 v191 v201 v218"
_DHS_FACTORS = {
    "awfactt": (TOTAL,),
    "awfactu": ("v025", "v102"),
    "awfactr": ("v024", "v101"),
    "awfacte": ("v106",),
    "awfactw": ("v190",),
}
_DHS_CALENDARS = {"et": "ethiopian", "np": "nepali", "af": "solar_hijri"}
_MICS_CODED = "hh6 hh7 welevel windex5 ethnicity religion language mstatus wage"
_WFS_BIRTH = re.compile(r"b\d\d2")
_SIGNATURES = ("v005", "v007", "v008", "v011", "caseid", "hv005", "mv005", "wdob", "wdoi", "b012")


def survey_kind(source: Source, encoding: str | None = None) -> str | None:
    """'dhs', 'mics' or 'wfs' if the header is that of such a file."""
    expected = (*_SIGNATURES, "id", "born", "interview")
    names = {fold(name) for name in column_names(source, expected, encoding=encoding)}
    if {"born", "interview"} <= names:
        return None
    if {"v008", "v011"} <= names or names & {"hv005", "mv005"}:
        return "dhs"
    if {"wdob", "wdoi"} <= names:
        return "mics"
    return "wfs" if {"v007", "v008", "b012"} <= names else None


def read_dhs(
    source: Source,
    *,
    covariates: Sequence[str] = (),
    psu: Columns = None,
    stratum: Columns = None,
    calendar: str | None = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
) -> BirthHistories:
    """Read a DHS individual recode (the IR file). Variables keep their names, in lower case.

    Parameters
    ----------
    source
        A Stata, SPSS or CSV file, or a DataFrame, with labels or codes.
    covariates
        Variables to load beside the usual background ones (region, residence, education,
        religion, ethnicity, wealth, work). A file of up to 200 columns is loaded whole.
    psu, stratum
        By default ``v021`` (else ``v001``) and ``v022`` (else ``v023``). Each may be several
        columns, as in ``stratum=["v024", "v025"]``, or False for none.
    calendar
        By default it follows the country in ``v000``: Ethiopia, Nepal and Afghanistan have
        their own. Pass ``"gregorian"`` if the dates have been converted already.
    impossible, encoding
        As for `read_histories`.
    """
    require_one_of("calendar", calendar, [None, *CALENDARS])
    needed = f"caseid v005 v008 v011 v509 {' '.join(_DHS_FACTORS)}".split()
    usual = f"{_DHS_CODED} {_DHS_OTHER}".split()
    asked = _asked(covariates, psu, stratum)

    def select(names: list[str]) -> list[str]:
        _require_individual_recode({fold(name) for name in names})
        chosen = _selector(needed + usual, asked)(names)
        others = [name for name in chosen if not _DHS_CHILD.fullmatch(fold(name))]
        return others + [name for name in names if _DHS_BIRTH.fullmatch(fold(name))]

    table = _lower(read_table(source, _SIGNATURES, select, encoding=encoding))
    frame = table.frame
    birth_columns = sorted(name for name in frame if _DHS_BIRTH.fullmatch(name))
    reader = DateReader(only_cmc=True)
    mother, births = stack_births(table, birth_columns, reader)
    shift, notes = _dhs_shift(table, reader.read(table, "v008", "interview"), calendar)

    def gregorian(dates: Dates, rows: np.ndarray | slice = slice(None)) -> Dates:
        return replace(dates, first=dates.first + shift[rows], last=dates.last + shift[rows])

    ids = ids_of(table, ["caseid"]) if "caseid" in frame else row_ids(table)
    others = [name for name in frame if name not in needed and name not in birth_columns]
    others = [name for name in others if frame[name].notna().any() or name in map(fold, asked)]
    columns, changes = covariates_of(table, others, _DHS_CODED.split())
    has_marriage = "v509" in frame and frame["v509"].notna().any()
    draft = Draft(
        id=ids,
        born=gregorian(reader.read(table, "v011", "born")),
        interview=gregorian(reader.read(table, "v008", "interview")),
        married=gregorian(reader.read(table, "v509", "married")) if has_marriage else None,
        mother=mother,
        births=gregorian(births, mother),
        covariates=columns,
        weight=numbers_of(table.column("v005", "It holds the weights."), scale=1e6),
        psu=_design_columns(table, psu, "v021", "v001"),
        stratum=_design_columns(table, stratum, "v022", "v023"),
        factors=_dhs_factors(table),
        notes=[*table.notes, *notes, *changes],
        findings=_parity_check(table, "v201", ids, mother),
    )
    return assemble(draft, impossible)


def _require_individual_recode(names: set[str]) -> None:
    wide = any(map(_DHS_BIRTH.fullmatch, names))
    if wide and {"v008", "v011"} <= names:
        return
    if "b3" in names:
        kind = "a births or children's recode (BR, KR), which lacks childless women"
    elif names & {"hv000", "hv001", "hv005", "hhid"}:
        kind = "a household recode (HR, PR), which has no birth histories"
    elif names & {"mv000", "mv005", "mcaseid"}:
        kind = "a men's recode (MR), which has no birth histories"
    else:
        lacking = [name for name in ("v008", "v011") if name not in names] + ["b3_01"] * (not wide)
        kind = f"not a whole individual recode: it lacks {listing(lacking)}"
    raise DataError(
        f"This DHS file is {kind}. Use the individual recode, whose name has IR, as in "
        "ZZIR62FL.DTA."
    )


def _dhs_shift(
    table: Table, interview: Dates, calendar: str | None
) -> tuple[np.ndarray, list[str]]:
    """(woman,) months to add to her dates to make them Gregorian."""
    names = np.full(len(table.frame), calendar or "gregorian", dtype=object)
    if calendar is None and "v000" in table.frame:
        codes, texts = distinct_texts(table.frame["v000"])
        names = np.array([_DHS_CALENDARS.get(t[:2], "gregorian") for t in texts], object)[codes]
    elif calendar is None:
        names[interview.first > 1800] = "nepali"  # as a Gregorian code, it would be after 2049
    shift = np.zeros(len(names))
    notes = []
    for name in pd.unique(names[names != "gregorian"]):
        shift[names == name] = CALENDARS[name].shift
        title = name.replace("_", " ").title()
        notes.append(f"Dates were converted from the {title} calendar to Gregorian months.")
    # Nepal's 1996 survey has two-digit years, so its codes count from 2000, not 1900.
    shift[(names == "nepali") & (interview.first < 900)] += 1200
    return shift, notes


def _dhs_factors(table: Table) -> dict[str, pd.Series]:
    factors: dict[str, pd.Series] = {}
    for column, covariates in _DHS_FACTORS.items():
        if column in table.frame and table.frame[column].notna().any():
            factors |= dict.fromkeys(covariates, numbers_of(table.frame[column], scale=100))
    if TOTAL in factors and (factors[TOTAL] > 1).any():
        return factors
    flags = distinct_texts(table.frame["v020"])[1] if "v020" in table.frame else []
    if any(flag == "1" or flag.startswith("ever") for flag in flags) or (
        TOTAL not in factors and any((values > 1).any() for values in factors.values())
    ):
        raise DataError(
            "This is a sample of ever-married women (v020), but it has no all-women factors, so "
            "its rates would be far too high. Keep the variable awfactt in the file, or take it "
            "from the full individual recode."
        )
    return {}


def read_mics(
    women: Source,
    births: Source,
    *,
    covariates: Sequence[str] = (),
    psu: Columns = None,
    stratum: Columns = None,
    calendar: str | None = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
) -> BirthHistories:
    """Read a MICS survey (round 4 or later) from ``wm.sav`` and ``bh.sav``.

    Women whose interview was not completed are left out and counted. Variables keep their names,
    in lower case. The PSU is ``psu`` (else ``hh1``), and the stratum is ``stratum`` (else ``hh7``
    by ``hh6``). The options are those of `read_dhs`.
    """
    keys = ["hh1", "hh2", "ln", "wm1", "wm2"]
    needed = [*keys, *["wdob", "wdoi", "wdom", "wmweight", "wm7", "wm17", "psu", "stratum"]]
    select = _selector([*needed, *_MICS_CODED.split(), "ceb"], _asked(covariates, psu, stratum))
    table = _lower(read_table(women, needed, select, encoding=encoding))
    if table.find("bh4c"):
        raise DataError(f"{table.name} is the births' file. Pass wm.sav first, then bh.sav.")
    birth_select = _selector([*keys, "bh4c"], [])
    birth_table = _lower(read_table(births, ["hh1", "bh4c"], birth_select, encoding=encoding))
    birth_table.column("bh4c", "It holds the births' dates in bh.sav; not every MICS has them.")
    notes = list(table.notes)
    # The interview's result is WM17 from round 6, when WM7 became its starting time.
    if result := table.find("wm17", "wm7"):
        codes, texts = distinct_texts(table.frame[result])
        done = np.array([text == "1" or text.startswith("compl") for text in texts])[codes]
        if not done.all():
            left_out = counted(int((~done).sum()), "woman")
            notes.append(f"Left out {left_out} whose interview was not completed ({result}).")
            table = replace(table, frame=table.frame[done].reset_index(drop=True))

    def ids_in(part: Table) -> pd.Series:
        return ids_of(
            part, [part.find("hh1", "wm1") or "hh1", part.find("hh2", "wm2") or "hh2", "ln"]
        )

    reader = DateReader(calendar, only_cmc=True)
    ids = ids_in(table)
    mother, findings = link_births(ids, ids_in(birth_table))
    others = [name for name in table.frame if name not in needed]
    columns, changes = covariates_of(table, others, _MICS_CODED.split())
    if stratum is None and not table.find("stratum"):
        stratum = [name for name in ("hh7", "hh6") if table.find(name)]
    draft = Draft(
        id=ids,
        born=reader.read(table, "wdob", "born"),
        interview=reader.read(table, "wdoi", "interview"),
        married=reader.read(table, "wdom", "married") if table.find("wdom") else None,
        mother=mother[mother >= 0],
        births=reader.read(birth_table, "bh4c", "birth_date").take(mother >= 0),
        covariates=columns,
        weight=numbers_of(table.column("wmweight", "It holds the weights.")),
        psu=_design_columns(table, psu, "psu", "hh1", "wm1"),
        stratum=_design_columns(table, stratum, "stratum"),
        notes=notes + changes,
        findings=findings + _parity_check(table, "ceb", ids, mother[mother >= 0]),
    )
    return assemble(draft, impossible)


def read_wfs(
    source: Source,
    *,
    weight: str | Literal[False] | None = None,
    psu: Columns = None,
    stratum: Columns = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
) -> BirthHistories:
    """Read a World Fertility Survey standard recode. Variables keep their names, in lower case.

    The weight is ``v006`` where the file has it. Name `psu` and `stratum` if the file has them.
    The label "Not stated" is a level like any other.
    """
    table = _lower(read_table(source, _SIGNATURES, encoding=encoding))
    frame = table.frame
    table.column("b012", "A WFS recode has the dates of the births in b012, b022 and so on.")
    reader = DateReader(no_event=[8888, "no birth", "no union"], only_cmc=True)
    mother, births = stack_births(table, sorted(filter(_WFS_BIRTH.fullmatch, frame)), reader)
    weights = optional_columns(table, weight, "v006")
    married = reader.read(table, "m012", "married") if "m012" in frame else None
    if married is not None and len(frame) >= 100 and not married.blank.any():
        raise DataError(
            "Every woman in this WFS file has married, so it is an ever-married sample and its "
            "rates would be far too high. Add all-women factors from the household schedule, "
            "and read it with read_histories(..., all_women_factor=, no_event=[8888])."
        )
    history = re.compile(r"[bm]\d{3}|v007|v008")
    others = [name for name in frame if not history.fullmatch(name) and name not in weights]
    columns, changes = covariates_of(table, others, ["v701", "v702", "v703", "v704"])
    draft = Draft(
        id=row_ids(table),
        born=reader.read(table, "v008", "born"),
        interview=reader.read(table, "v007", "interview"),
        married=married,
        mother=mother,
        births=births,
        covariates=columns,
        weight=numbers_of(frame[weights[0]]) if weights else None,
        psu=_design_columns(table, psu),
        stratum=_design_columns(table, stratum),
        notes=[*table.notes, *changes],
    )
    return assemble(draft, impossible)


def _asked(*groups: Columns) -> list[str]:
    return [n for group in groups if group for n in ([group] if isinstance(group, str) else group)]


def _selector(usual: Sequence[str], asked: Sequence[str]) -> Selector:
    def select(names: list[str]) -> list[str]:
        wanted = {*usual, *(fold(require_name(name, names, "the file")) for name in asked)}
        return [name for name in names if len(names) <= EXTRACT_COLUMNS or fold(name) in wanted]

    return select


def _lower(table: Table) -> Table:
    frame = table.frame.rename(columns=str.lower)
    if repeated := list(frame.columns[frame.columns.duplicated()]):
        raise DataError(
            f"In {table.name}, {listing(repeated)} comes in two letter cases. Drop one."
        )
    labels = {name.lower(): codes for name, codes in table.labels.items()}
    return replace(table, frame=frame, labels=labels)


def _design_columns(table: Table, given: Columns, *defaults: str) -> list[pd.Series]:
    """Standard recodes carry design variables that a survey did not use, blank or constant."""
    used = [name for name in defaults if name in table.frame and table.frame[name].nunique() > 1]
    return [table.frame[name] for name in optional_columns(table, given, *used)]


def _parity_check(table: Table, column: str, ids: pd.Series, mother: np.ndarray) -> list[Finding]:
    """Hold the listed births to the reported number, which shows columns or rows gone missing."""
    if column not in table.frame:
        return []
    reported = parse_numbers(table.frame[column])[0]
    differs = ~np.isnan(reported) & (reported != np.bincount(mother, minlength=len(ids)))
    if differs.mean() > 0.05:
        raise DataError(
            f"For {counted(int(differs.sum()), 'woman')} (id {listing(ids[differs])}), the listed "
            f"births do not add up to {column}, the children ever born. pplife needs full birth "
            "histories: keep all the births in the file."
        )
    problem = "Listed births differ from children ever born"
    return finding("suspicious", column, problem, ids.to_numpy()[differs], "The list is used.")
