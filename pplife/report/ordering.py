"""The order of the levels and the keys that several windows or groups have."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd


def levels_in_order(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Each covariate's levels, of which the first window may lack some."""
    rows = frame[["window", "covariate", "level"]].drop_duplicates()
    return {
        str(covariate): interleaved(own.groupby("window", sort=False)["level"].agg(list))
        for covariate, own in rows.groupby("covariate", sort=False)
    }


def keys_in_order(frame: pd.DataFrame) -> list[str]:
    """The keys of all the windows, such as age groups, of which the first window may lack some."""
    return interleaved(list(rows.key.unique()) for _, rows in frame.groupby("window", sort=False))


def interleaved(lists: Iterable[Sequence[str]]) -> list[str]:
    """What the earlier lists lack goes after its predecessor."""
    ordered: list[str] = []
    for items in lists:
        place = 0
        for item in items:
            if item not in ordered:
                ordered.insert(place, item)
            place = ordered.index(item) + 1
    return ordered
