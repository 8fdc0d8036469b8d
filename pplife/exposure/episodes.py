"""Lives cut into episodes: where a woman enters or leaves, and where a covariate changes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.histories.covariates import as_covariate
from pplife.histories.records import NEVER, Records, whole_lives


def episodes_of(records: Records, names: Sequence[str]) -> pd.DataFrame | None:
    """Like `Records.stays`, with ``stay_end``; None if every woman's life is one episode."""
    changing = [name for name in records.changing if name in names]
    if records.stays is None and not changing:
        return None
    if records.factors:
        raise DataError(
            "A sample of ever-married women has no dates for the single women that its all-women "
            "factors stand for, so it cannot have changing covariates, entries or exits.",
            "Use covariates that are fixed at the interview.",
        )
    stays = whole_lives(len(records)) if records.stays is None else records.stays
    stays = stays.assign(stay_end=stays.exit)
    cuts = [stays[["woman", "entry"]]]
    cuts += [
        records.changes[name][["woman", "date"]].rename(columns={"date": "entry"})
        for name in changing
    ]
    starts = pd.concat(cuts).drop_duplicates().sort_values(["woman", "entry"])
    stay = _latest(stays.woman, stays.entry, starts.woman, starts.entry)
    inside = (stay >= 0) & (
        starts.entry.to_numpy() < np.maximum(stays.exit, stays.entry + 1).to_numpy()[stay]
    )
    stay = stay[inside]
    episodes = stays.iloc[stay].reset_index(drop=True).assign(entry=starts.entry.to_numpy()[inside])
    goes_on = np.r_[stay[1:] == stay[:-1], False]
    return episodes.assign(exit=np.where(goes_on, np.roll(episodes.entry, -1), episodes.exit))


def covariates_in(episodes: pd.DataFrame, records: Records, names: Sequence[str]) -> pd.DataFrame:
    """A row for each episode."""
    frame = records.covariates[list(names)].iloc[episodes.woman].reset_index(drop=True)
    for name in set(names) & set(records.changing):
        changes, fixed = records.changes[name], frame[name]
        row = _latest(changes.woman, changes.date, episodes.woman, episodes.entry)
        values = changes.value.iloc[row].reset_index(drop=True)
        if isinstance(fixed.dtype, pd.CategoricalDtype):
            first = (
                changes.value.cat.categories
                if changes.value.dtype == "category"
                else changes.value.unique()
            )
            levels = pd.CategoricalDtype(list(dict.fromkeys([*first, *fixed.cat.categories])))
            values, fixed = (column.astype(object).astype(levels) for column in (values, fixed))
        frame[name] = as_covariate(values.where(row >= 0, fixed).rename(name))[0]
    return frame


def _latest(woman: pd.Series, date: pd.Series, of_woman: pd.Series, at_date: pd.Series) -> Array:
    """For each of the second pair, her last row of the first up to that date; -1 if none."""
    keys, wanted = (
        w.to_numpy(np.int64) * (4 * NEVER) + d.to_numpy(np.int64)
        for w, d in ((woman, date), (of_woman, at_date))
    )
    row = np.searchsorted(keys, wanted, side="right") - 1
    return np.where((row >= 0) & (woman.to_numpy()[row] == of_woman.to_numpy()), row, -1)
