"""`read_dhs`: the individual recode of the Demographic and Health Surveys."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal

import pandas as pd

from pplife.errors import DataError, require_one_of
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.labels.spelling import fold
from pplife.notes.phrases import TOTAL, Option, Phrase, listing
from pplife.readers.assemble import assemble, reads
from pplife.readers.birth_histories import BirthHistories
from pplife.readers.calendars import Calendars, surveys_of
from pplife.readers.codes import decoded
from pplife.readers.columns import ColumnNames, ids_of, link_births, numbers_of
from pplife.readers.dhs_draft import Variables, draft_of, require_factors
from pplife.readers.recodes import SIGNATURES, Impossible, in_lower_case, names_asked

_CODED = "v013 v024 v025 v101 v102 v103 v106 v130 v131 v149 v155 v190 v190a v501 v502 v701 v714"
_OTHER = "v000 v001 v005 v007 v020 v191"
_RECODE = Variables(
    id=["caseid"],
    born="v011",
    interview="v008",
    married="v509",
    of_children=("b3", "b4", "b5", "b7"),
    other_children=r"bidx|bord|b\d+",
    psu=["v021", "v001"],
    stratum=["v022", "v023"],
    reported=["v201", "v218"],
    marital={"v501": "0", "v502": "0"},
    factors={
        "awfactt": TOTAL,
        "awfactu": "v025|v102",
        "awfactr": "v024|v101",
        "awfacte": "v106",
        "awfactw": "v190",
    },
    coded=_CODED.split(),
    quantities={"v012": 95, "v133": 95, "v201": 95, "v218": 95},
    date_flags=("v014", "b10"),
    by_day=("b11", "b18", "b19"),
)
_UNDATED = 9998  # in a wide table a blank would be no birth
_KINDS_OF_SAMPLE = {"0": "all-women sample", "1": "ever-married sample"}  # in v020


@reads
def read_dhs(
    source: Source,
    *,
    covariates: Sequence[str] = (),
    weight: str = "v005",
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    calendar: str | None = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
    births: Source | None = None,
    married: Literal[False] | None = None,
) -> BirthHistories:
    """Read a DHS individual recode (the IR file). Variables keep their names, in lower case.

    Parameters
    ----------
    source
        A Stata, SPSS or CSV file, the zip that holds one, or a DataFrame, with labels or codes.
    covariates
        Variables to load beside the usual background ones (region, residence, education,
        religion, ethnicity, wealth, work). A file of up to 200 columns is loaded whole.
    weight
        Some surveys give a region weights of another name, such as ``sv005``.
    psu, stratum
        By default ``v021`` (else ``v001``) and ``v022`` (else ``v023``). Each may be several
        columns, as in ``stratum=["v024", "v025"]``, or False for none.
    calendar
        By default it follows the country in ``v000``: Ethiopia, Nepal and Afghanistan have
        their own. Pass ``"gregorian"`` if the dates have been converted already.
    impossible, encoding
        As for `read_histories`.
    births
        A table with a row for each birth, where the women's file has none, as in Peru's ENDES.
    married
        False leaves out the dates of marriage.
    """
    require_one_of("married", married, [None, False])
    require_one_of("calendar", calendar, [None, *CALENDARS])
    asked = names_asked(covariates, psu, stratum)

    def select(names: list[str]) -> Collection[str]:
        _require_individual_recode({fold(name) for name in names}, births is not None)
        return _RECODE.selector([*_OTHER.split(), fold(weight)], asked)(names)

    table = in_lower_case(read_table(source, SIGNATURES, select, encoding=encoding))
    if births is not None:
        table = _with_births(
            table, in_lower_case(read_table(births, ["caseid", "b3"], encoding=encoding))
        )
    columns, changes = _RECODE.covariates(table, fold(weight), asked)
    draft = draft_of(table, _RECODE, columns, weight, psu, stratum, married is None)
    flag = decoded(table, "v020", _KINDS_OF_SAMPLE).meaning if "v020" in table.frame else ()
    require_factors(draft, "v020" if "ever-married sample" in flag else None)
    calendars = Calendars(calendar, surveys_of(table), "The file has no v000 to name its country")
    return assemble(replace(draft, notes=draft.notes + changes, calendar=calendars), impossible)


def _with_births(women: LabelledFrame, births: LabelledFrame) -> LabelledFrame:
    """The individual recode: a column for each woman's latest birth, the one before, and so on."""
    mother, orphans = link_births(ids_of(women, ["caseid"]), ids_of(births, ["caseid"]))
    if orphans:
        raise DataError(
            f"Some births of {births.name} have no mother in {women.name}:",
            "Give the two files of one survey, with all their women.",
            details=[item.message for item in orphans],
        )
    stems = [name for name in births.frame if re.fullmatch(r"b\d+", name)]
    order = numbers_of(births, "bidx") if "bidx" in births.frame else -numbers_of(births, "b3")
    place = order.groupby(mother).rank(method="first", na_option="bottom").astype(int)
    rows = births.frame[stems].assign(b3=births.column("b3").fillna(_UNDATED))
    wide = rows.set_axis(pd.MultiIndex.from_arrays([mother, place])).unstack()
    names = {f"{stem}_{number:02d}": stem for stem, number in wide.columns}
    wide = wide.set_axis(list(names), axis=1).reindex(range(len(women.frame)))
    labels = {name: births.labels[stem] for name, stem in names.items() if stem in births.labels}
    return replace(women, frame=women.frame.join(wide), labels=women.labels | labels)


def _require_individual_recode(names: set[str], births_apart: bool) -> None:
    wide = _RECODE.birth_columns(names)
    if {"v008", "v011"} <= names and "b3" not in names:
        if wide and births_apart:
            raise DataError(
                "This individual recode has its own births.",
                Phrase("Leave out {}.", Option("births")),
            )
        if wide or births_apart:
            return
        raise DataError(
            "This DHS file is not a whole individual recode: it lacks b3_01.",
            "Use the individual recode, whose name has IR, as in ZZIR62FL.DTA.",
            Phrase("If the births are in a file of their own, give it as {}.", Option("births")),
        )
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
