"""`read_ipums_dhs`: an extract from IPUMS-DHS with women as its unit."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of, warn
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.labels.spelling import fold
from pplife.notes.phrases import TOTAL, listing
from pplife.notes.record import note
from pplife.readers.assemble import assemble, reads
from pplife.readers.birth_histories import BirthHistories, notes_of, records_of
from pplife.readers.calendars import Calendars
from pplife.readers.columns import ColumnNames, numbers_of, optional_columns
from pplife.readers.dhs_draft import Variables, draft_of, require_factors
from pplife.readers.pooling import pool
from pplife.readers.recodes import SIGNATURES, Impossible, in_lower_case, names_asked

_EXTRACT = Variables(
    id=["idhspid", "caseid"],
    born="dobcmc",
    interview="intdatecmc",
    married="mar1stcmc",
    of_children=("kiddobcmc", "kidsex", "kidalive", "kidagediedimp"),
    other_children=r"kid\w+|bidx",
    psu=["idhspsu", "psu", "clusterno"],
    stratum=["idhsstrata", "strata"],
    reported=["cheb"],
    marital={"marstat": "10"},
    factors={
        "awfactt": TOTAL,
        "awfactu": "urban",
        "awfactr": r"region|geo_[a-z]{2}\d{4}(_\d{4})?",
        "awfacte": "educlvl",
        "awfactw": "wealthq",
    },
    coded=["sample", "country", "urban", "educlvl", "wealthq", "marstat", "religion", "region"],
    quantities={"age": 95, "cheb": 95, "edyrtotal": 95},
    no_event=[9999, "NIU (not in universe)"],
)
_CALENDARS = {"af": "solar_hijri", "np": "nepali", "et": "ethiopian"}
_OWN_CALENDAR = re.compile(
    rf"(dobcmc|intdatecmc|mar1stcmc|kiddobcmc)_({'|'.join(_CALENDARS)})(?=$|[_$.]\d+$)"
)
_FIELDWORK = 24  # months that interviews may lie from the middle of the sample's YEAR


@reads
def read_ipums_dhs(
    source: Source,
    *,
    covariates: Sequence[str] = (),
    weight: str | Literal[False] | None = None,
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    calendar: str | None = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
    married: Literal[False] | None = None,
) -> BirthHistories:
    """Read an IPUMS-DHS extract of women. Variables keep their names, in lower case.

    It needs ``DOBCMC``, ``INTDATECMC`` and ``KIDDOBCMC_ALL``. Several values of ``SAMPLE`` make a
    pool, as `pool` does.

    Parameters
    ----------
    source
        The extract as it was downloaded: CSV, Stata or SPSS, compressed or not. Or a DataFrame.
    weight, psu, stratum
        By default ``PERWEIGHT``, ``IDHSPSU`` and ``IDHSSTRATA``, where the extract has them.
    calendar
        By default the one that puts each sample's interviews in its ``YEAR``.
    covariates, impossible, encoding
        As for `read_dhs`.
    """
    require_one_of("calendar", calendar, [None, *CALENDARS])
    require_one_of("married", married, [None, False])
    asked = names_asked(covariates, weight, psu, stratum)

    def select(names: list[str]) -> Collection[str]:
        _require_women({_OWN_CALENDAR.sub(r"\1", fold(name)) for name in names})
        usual = _EXTRACT.selector(["perweight", "year"], asked)(names)
        return {*usual, *(name for name in names if _OWN_CALENDAR.match(fold(name)))}

    table = in_lower_case(read_table(source, SIGNATURES, select, encoding=encoding))
    table, own_calendars = _with_own_calendars(table)
    weights = next(iter(optional_columns(table, weight, "perweight")), None)
    columns, changes = _EXTRACT.covariates(table, weights, asked)
    samples = {"": np.arange(len(columns))}
    if "sample" in columns and columns["sample"].nunique() > 1:
        if columns["sample"].hasnans:
            rows = listing(np.flatnonzero(columns["sample"].isna()) + 1)
            raise DataError(f"'sample' is blank in row {rows}.", "Give each woman her sample.")
        samples = columns.groupby("sample", observed=True).indices
    surveys = {}
    for name, women in samples.items():
        part = table.take(women)
        draft = draft_of(
            part,
            _EXTRACT,
            columns.iloc[women].reset_index(drop=True),
            weights,
            psu,
            stratum,
            married is None,
        )
        require_factors(draft, None)
        if psu is None and [column.name for column in draft.psu] == ["clusterno"]:
            draft.notes.append(note("psu-column", column="clusterno"))
        elif psu is None and not draft.psu and table.find(*_EXTRACT.psu):
            draft.notes.append(
                warn(note("blank-psus", columns=listing(n for n in _EXTRACT.psu if table.find(n))))
            )
        own = own_calendars[women[0]] if len(women) else None
        calendars = Calendars(calendar or own or _calendar_of(part, draft.interview.first))
        surveys[name] = assemble(replace(draft, calendar=calendars), impossible)
    histories = surveys[""] if "" in surveys else pool(surveys)
    records = records_of(histories)
    if "survey" in records.factors:
        records = replace(records, factors={**records.factors, "sample": records.factors[TOTAL]})
    return replace(histories, _records=records, _notes=(*notes_of(histories), *changes))


def _with_own_calendars(table: LabelledFrame) -> tuple[LabelledFrame, Array]:
    """Women without Gregorian dates take those that end in _AF, _NP or _ET; and their calendars."""
    own = {name: match for name in table.frame if (match := _OWN_CALENDAR.match(name))}
    frame, calendars = table.frame.drop(columns=list(own)), np.full(len(table.frame), None)

    def dated(name: str) -> Array:
        if name not in table.frame:
            return np.zeros(len(frame), dtype=bool)
        return (numbers_of(table, name) < 9000).to_numpy()

    gregorian = dated("intdatecmc") & dated("dobcmc")
    for ending, calendar in _CALENDARS.items():
        women = dated(f"intdatecmc_{ending}") & ~gregorian
        calendars[women] = calendar
        for name in (name for name, match in own.items() if match[2] == ending and women.any()):
            usual = _OWN_CALENDAR.sub(r"\1", name)
            frame = frame.assign(**{usual: table.frame[name].where(women, frame.get(usual))})
        stems = {match[1] for match in own.values() if match[2] == ending}
        births = (dated(name) for name in table.frame if name.startswith("kiddobcmc"))
        if women.any() and "kiddobcmc" not in stems and not any(b[women].any() for b in births):
            raise DataError(
                f"This IPUMS-DHS extract dates {women.sum():,} women by "
                f"INTDATECMC_{ending.upper()}, and has no dates for their births.",
                f"Add every KIDDOBCMC_{ending.upper()} variable to the extract.",
            )
    return replace(table, frame=frame), calendars


def _calendar_of(table: LabelledFrame, interview: Array) -> str | None:
    years = numbers_of(table, "year").dropna() if "year" in table.frame else pd.Series()
    if years.empty or np.isnan(interview).all():
        return None
    gap = CALENDARS["gregorian"].cmc(years.median(), 6) - np.nanmedian(interview)
    return next((name for name, c in CALENDARS.items() if abs(gap - c.shift) < _FIELDWORK), None)


def _require_women(names: set[str]) -> None:
    wide = _EXTRACT.birth_columns(names)
    if not wide and "kiddobcmc" in names:
        raise DataError(
            "This IPUMS-DHS extract has births or children as its unit, so it lacks childless "
            "women.",
            "Make an extract with women as the unit of analysis, and add KIDDOBCMC_ALL.",
        )
    lacking = [name.upper() for name in ("dobcmc", "intdatecmc") if name not in names]
    if lacking := lacking + ([] if wide else ["KIDDOBCMC_ALL"]):
        raise DataError(
            f"This IPUMS-DHS extract lacks {listing(lacking)}.", "Add that to the extract."
        )
