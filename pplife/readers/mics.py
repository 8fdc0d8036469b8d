"""`read_mics`: the women's and the births' files of the Multiple Indicator Cluster Surveys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pplife.errors import DataError, require_one_of
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.histories.calendars import CALENDARS
from pplife.labels.spelling import fold
from pplife.notes.phrases import Count
from pplife.notes.record import Note, note
from pplife.readers.assemble import assemble, reads
from pplife.readers.birth_histories import BirthHistories
from pplife.readers.calendars import Calendars
from pplife.readers.children import children_of, recoded_deaths
from pplife.readers.codes import decoded, ever_married
from pplife.readers.columns import (
    ColumnNames,
    about_of,
    covariates_of,
    ids_of,
    link_births,
    reported_children,
    weights_of,
)
from pplife.readers.date_reader import DateReader
from pplife.readers.draft import Draft
from pplife.readers.recodes import (
    Impossible,
    design_columns,
    flagged_as_imputed,
    in_lower_case,
    names_asked,
    selector,
)

_ROUND_THREE = 1260  # January 2005; Solar Hijri codes of the 2020s look earlier
_CODED = "hh6 hh7 welevel windex5 ethnicity religion language mstatus wage"


@reads
def read_mics(
    women: Source,
    births: Source,
    *,
    covariates: Sequence[str] = (),
    weight: str = "wmweight",
    psu: ColumnNames = None,
    stratum: ColumnNames = None,
    calendar: str | None = None,
    impossible: Impossible = "raise",
    encoding: str | None = None,
    married: Literal[False] | None = None,
) -> BirthHistories:
    """Read a MICS survey (round 4 or later) from ``wm.sav`` and ``bh.sav``.

    Women whose interview was not completed are left out and counted. Variables keep their names,
    in lower case. The PSU is ``psu`` (else ``hh1``), and the stratum is ``stratum`` (else ``hh7``
    by ``hh6``). The options are those of `read_dhs`.
    """
    require_one_of("calendar", calendar, [None, *CALENDARS])
    require_one_of("married", married, [None, False])
    keys = ["hh1", "hh2", "ln", "wm1", "wm2"]
    needed = [*keys, *["wdob", "wdoi", "wdom", fold(weight), "wm7", "wm17", "psu", "stratum"]]
    select = selector(
        [*needed, *_CODED.split(), "ceb", "wdobf"], names_asked(covariates, psu, stratum)
    )
    table = in_lower_case(read_table(women, needed, select, encoding=encoding))
    if table.find("bh4c"):
        raise DataError(f"{table.name} is the births' file.", "Pass wm.sav first, then bh.sav.")
    birth_select = selector([*keys, "bh4c", "bh4f", "bh3", "bh5", "bh9c", "bhln", "brthord"], [])
    birth_table = in_lower_case(
        read_table(births, ["hh1", "bh4c"], birth_select, encoding=encoding)
    )
    birth_table.column("bh4c", "It holds the births' dates in bh.sav; not every MICS has them.")
    notes = list(table.notes)
    # The interview's result is WM17 from round 6, when WM7 became its starting time.
    if result := table.find("wm17", "wm7"):
        outcome, _, of_labels = decoded(table, result, {"1": "completed", "2": "not completed"})
        done, notes = outcome == "completed", notes + of_labels
        if not done.all():
            left_out = Count(int((~done).sum()), "woman")
            notes.append(note("incomplete-interviews", women=left_out, column=result))
            table = table.take(np.flatnonzero(done))

    def ids_in(part: LabelledFrame) -> pd.Series:
        return ids_of(
            part, [part.find("hh1", "wm1") or "hh1", part.find("hh2", "wm2") or "hh2", "ln"]
        )

    reader = DateReader(only_cmc=True)
    ids = ids_in(table)
    mother, findings = link_births(ids, ids_in(birth_table))
    others = [name for name in table.frame if name not in needed]
    columns, changes = covariates_of(table, others, _CODED.split())
    if stratum is None and not table.find("stratum"):
        stratum = [name for name in ("hh7", "hh6") if table.find(name)]
    sexes = ["bh3"] if birth_table.find("bh3") else []
    deaths, of_deaths = [], list[Note]()
    if birth_table.find("bh5"):
        died, of_deaths = recoded_deaths(birth_table, "bh5", birth_table.find("bh9c"), no="2")
        deaths = [died]
    draft = Draft(
        id=ids,
        born=reader.read(table, "wdob", "born"),
        interview=reader.read(table, "wdoi", "interview"),
        married=reader.read(table, "wdom", "married")
        if table.find("wdom") and married is None
        else None,
        mother=mother[mother >= 0],
        births=reader.read(birth_table, "bh4c", "birth_date").take(mother >= 0),
        children=children_of(birth_table, [np.flatnonzero(mother >= 0)], sexes, deaths, of_deaths),
        covariates=columns,
        weight=weights_of(table, weight),
        psu=design_columns(table, psu, "psu", "hh1", "wm1"),
        stratum=design_columns(table, stratum, "stratum"),
        notes=notes + reader.notes + changes,
        findings=findings,
        about=about_of(table, columns),
        reported=reported_children(table, "ceb"),
        complete=True,
        imputed={
            date: int(flagged_as_imputed(own, flag).sum())
            for date, own, flag in (("born", table, "wdobf"), ("births", birth_table, "bh4f"))
            if flag in own.frame
        },
        ever_married=ever_married(table, {"mstatus": "3"}),
        calendar=Calendars(calendar, None, "A MICS file does not name its calendar", _ROUND_THREE),
    )
    return assemble(draft, impossible)
