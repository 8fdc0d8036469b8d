"""`read_dhs`: the individual recode of the Demographic and Health Surveys."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, require_one_of
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.birth_histories import BirthHistories
from pplife.histories.calendars import CALENDARS
from pplife.histories.covariates import as_quantity
from pplife.histories.roles import as_factors
from pplife.notes.record import Subject
from pplife.readers.assemble import assemble, reads
from pplife.readers.calendars import Calendars, surveys_of
from pplife.readers.children import Children, children_of, recoded_deaths
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    ids_of,
    numbers_of,
    reported_children,
    row_ids,
    stack_births,
)
from pplife.readers.date_reader import DateReader
from pplife.readers.draft import Draft
from pplife.readers.recodes import (
    SIGNATURES,
    Impossible,
    design_columns,
    in_lower_case,
    names_asked,
    selector,
)
from pplife.text import fold, natural_key
from pplife.wording import TOTAL, listing

_BIRTH = re.compile(r"b3[_$.]\d+")
_CHILD_USED = re.compile(r"b[3457][_$.]\d+")
_CHILD = re.compile(r"(bidx|bord|b\d+)[_$.]\d+")
_CODED = "v013 v024 v025 v101 v102 v103 v106 v130 v131 v149 v155 v190 v190a v501 v502 v701 v714"
_OTHER = "v000 v001 v007 v012 v020 v021 v022 v023 v133 v191 v201 v218"
_FACTORS = {
    "awfactt": (TOTAL,),
    "awfactu": ("v025", "v102"),
    "awfactr": ("v024", "v101"),
    "awfacte": ("v106",),
    "awfactw": ("v190",),
}
_QUANTITIES = {"v012": 95, "v133": 95, "v201": 95, "v218": 95}  # higher values are special codes
_IMPLIED_DECIMALS = 1e6


@reads
def read_dhs(
    source: Source,
    *,
    covariates: Sequence[str] = (),
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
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
    needed = f"caseid v005 v008 v011 v509 {' '.join(_FACTORS)}".split()
    usual = f"{_CODED} {_OTHER}".split()
    asked = names_asked(covariates, psu, stratum)

    def select(names: list[str]) -> list[str]:
        _require_individual_recode({fold(name) for name in names})
        chosen = selector(needed + usual, asked)(names)
        others = [name for name in chosen if not _CHILD.fullmatch(fold(name))]
        return others + [name for name in names if _CHILD_USED.fullmatch(fold(name))]

    table = in_lower_case(read_table(source, SIGNATURES, select, encoding=encoding))
    frame = table.frame
    # The latest birth comes first in the file; reversed, twins keep their order.
    birth_columns = sorted((name for name in frame if _BIRTH.fullmatch(name)), key=natural_key)[
        ::-1
    ]
    reader = DateReader(only_cmc=True)
    interview, surveys = reader.read(table, "v008", "interview"), surveys_of(table)
    rows, births = stack_births(table, birth_columns, reader)

    ids = ids_of(table, ["caseid"]) if "caseid" in frame else row_ids(table)
    others = [name for name in frame if name not in needed and not _CHILD.fullmatch(name)]
    others = [name for name in others if frame[name].notna().any() or name in map(fold, asked)]
    columns, changes = covariates_of(table, others, _CODED.split())
    for name in filter(others.__contains__, _QUANTITIES):
        changes = [item for item in changes if Subject(covariate=name) not in item.about]
        columns[name], of_quantity = as_quantity(
            frame[name], table.labels.get(name, {}), _QUANTITIES[name]
        )
        changes += of_quantity
    weight = numbers_of(table.column("v005", "It holds the weights."))
    if weight.mean() > _IMPLIED_DECIMALS / 1000:
        weight /= _IMPLIED_DECIMALS
    has_marriage = "v509" in frame and frame["v509"].notna().any()
    draft = Draft(
        id=ids,
        born=reader.read(table, "v011", "born"),
        interview=interview,
        married=reader.read(table, "v509", "married") if has_marriage else None,
        mother=np.concatenate(rows),
        children=_children(table, rows, [name[2:] for name in birth_columns]),
        births=births,
        covariates=columns,
        weight=weight,
        psu=design_columns(table, psu, "v021", "v001"),
        stratum=design_columns(table, stratum, "v022", "v023"),
        factors=_factors(table),
        notes=[*table.notes, *reader.notes, *changes],
        about=about_of(table, columns),
        reported=reported_children(table, "v201", "v218"),
        complete="v201" in frame,
        calendar=Calendars(calendar, surveys, "The file has no v000 to name its country"),
    )
    return assemble(draft, impossible)


def _require_individual_recode(names: set[str]) -> None:
    wide = any(map(_BIRTH.fullmatch, names))
    if wide and {"v008", "v011"} <= names:
        return
    if "b3" in names:
        kind = "a births or children's recode (BR, KR), which lacks childless women"
    elif names & {"hv000", "hv001", "hv005", "hhid"}:
        kind = "a household recode (HR, PR), which has no birth histories"
    elif names & {"mv000", "mv005", "mcaseid"}:
        kind = "a men's recode (MR), which has no birth histories"
    else:
        lacking = [name for name in ("v008", "v011") if name not in names]
        if not wide:
            lacking.append("b3_01")
        kind = f"not a whole individual recode: it lacks {listing(lacking)}"
    raise DataError(
        f"This DHS file is {kind}.",
        "Use the individual recode, whose name has IR, as in ZZIR62FL.DTA.",
    )


def _children(table: LabelledFrame, rows: Sequence[Array], endings: Sequence[str]) -> Children:
    sexes = [name for ending in endings if (name := table.find(f"b4{ending}"))]
    deaths = [
        recoded_deaths(table, alive, table.find(f"b7{ending}"), no="0")
        for ending in endings
        if (alive := table.find(f"b5{ending}"))
    ]
    return children_of(table, rows, sexes, deaths)


def _factors(table: LabelledFrame) -> dict[str, pd.Series]:
    factors: dict[str, pd.Series] = {}
    for column, covariates in _FACTORS.items():
        if column in table.frame and table.frame[column].notna().any():
            factors |= dict.fromkeys(covariates, as_factors(numbers_of(table.frame[column]))[0])
    if TOTAL in factors and (factors[TOTAL] > 1).any():
        return factors
    flags = table.meanings("v020")[1] if "v020" in table.frame else []
    if any(flag == "1" or flag.startswith("ever") for flag in flags) or (
        TOTAL not in factors and any((values > 1).any() for values in factors.values())
    ):
        raise DataError(
            "This is a sample of ever-married women (v020), but it has no all-women factors, so "
            "its rates would be far too high.",
            "Keep the variable awfactt in the file, or take it from the full individual recode.",
        )
    return {}
