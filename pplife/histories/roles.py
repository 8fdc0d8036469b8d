"""New weights, factors, PSUs or strata for histories that have been read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.histories.records import Records
from pplife.histories.survey_design import numbered_clusters, units_of
from pplife.notes.phrases import TOTAL, counted, listing
from pplife.notes.record import Note, note

ROLES = ("weight", "all_women_factor", "psu", "stratum", "id", "born", "interview", "married")


def as_factors(column: pd.Series) -> tuple[pd.Series, list[Note]]:
    """All-women factors, which files hold as 1.06 or, with two implied decimals, as 106."""
    if not column[column > 0].min() >= 50:
        return column, []
    return column / 100, [note("factors-in-hundredths", column=column.name)]


def with_role(records: Records, column: pd.Series) -> Records:
    """The records with `column` in the role of its name."""
    role = column.name
    if role not in ROLES[:4]:
        raise DataError(
            f"assign() cannot change {role!r}.",
            "For a covariate, choose another name.",
            f"To change the data, use read_histories(h.women.assign({role}=...), h.births).",
        )
    if role in ("psu", "stratum"):
        _require(records, column, column.notna().to_numpy(), "a value")
        survey_design = records.survey_design
        given = {
            "psu": [pd.Series(records.cluster)] if survey_design.clustered else [],
            "stratum": [
                pd.Series(
                    np.array(survey_design.stratum_names)[survey_design.stratum_of(records.cluster)]
                )
            ]
            if len(survey_design.stratum_names) > 1
            else [],
        } | {role: [column]}
        units = units_of(given["psu"]), units_of(given["stratum"])
        cluster, survey_design = numbered_clusters(records.id, *units, np.arange(len(records)))
        survey_design = replace(survey_design, origins=records.survey_design.origins)
        return replace(records, cluster=cluster, survey_design=survey_design).with_own_origin()
    column = column.astype(float)
    if role == "weight":
        values = column.to_numpy(copy=True)
        _require(records, column, np.isfinite(values) & (values >= 0) & values.any(), "0 or more")
        return replace(records, weight=values, about=replace(records.about, unbalanced=False))
    values = as_factors(column)[0].to_numpy(copy=True)
    _require(records, column, np.isfinite(values) & (values >= 1), "1 or more")
    return replace(records, factors={TOTAL: values})


def _require(records: Records, column: pd.Series, sound: Array, wanted: str) -> None:
    if not sound.all():
        women = counted(int((~sound).sum()), "woman")
        raise DataError(
            f"{column.name}= has {column[~sound].iloc[0]} for {women} (id "
            f"{listing(records.id[~sound])}).",
            f"Give each woman {wanted}.",
        )
