"""Gaps between levels or windows, and their tests: all made of `Estimate`s."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pplife.errors import DataError, announce, warn
from pplife.inference.intervals import quantile
from pplife.notes.phrases import Level, Option, Phrase, choices, listing
from pplife.notes.record import Subject, note
from pplife.results.cautions import some_of
from pplife.results.computed import KEYS
from pplife.results.estimate import Estimate, errors_of, estimates_in, p_values
from pplife.results.picking import known_name, narrowed
from pplife.results.view import View
from pplife.results.wald import wald_tests


def sides_of(
    view: View, covariate: str, measure: str | None, key: str | None
) -> tuple[pd.DataFrame, str]:
    """The rows to compare, and the column in which they differ: "level", or else "window"."""
    frame = view.rows(measure, key)
    if covariate == "window":
        return frame, "window"
    return narrowed(frame, "covariate", covariate), "level"


def pairs_of(
    view: View,
    covariate: str,
    level: object,
    reference: object,
    measure: str | None,
    key: str | None,
) -> pd.DataFrame:
    """The keys and `row` of each estimate on one side, and the `other` row that it meets.

    Without a `level`, all the others meet the reference.
    """
    frame, side = sides_of(view, covariate, measure, key)
    if reference is None:
        raise DataError(f"Name the {side} to compare with. {choices('', frame[side].unique())}")
    reference = known_name(frame, side, reference)
    others = [name for name in frame[side].unique() if name != reference]
    levels = others if level is None else [known_name(frame, side, level)]
    if levels == [reference]:
        raise DataError(f"Both sides are {reference!r}.", f"Name two different {side}s.")
    if side == "window":
        warn_of_windows(view, levels, reference)
    frame = frame[KEYS].rename_axis("row").reset_index()
    theirs = frame[frame[side] == reference].rename(columns={"row": "other", side: "reference"})
    pairs = frame[frame[side].isin(levels)].merge(theirs, on=[key for key in KEYS if key != side])
    if pairs.empty:
        raise DataError(f"{listing([*levels, reference])} have no estimate in common.")
    return pairs


def warn_of_windows(view: View, windows: Sequence[str], reference: str) -> None:
    """A change between them may be no more than their ages, or what their notes warn of."""
    limits = {window: ages[1] for window, ages in view.context.ages.items()}
    if others := [window for window in windows if limits.get(window) != limits.get(reference)]:
        warn(note("different-age-limits", one=others[0], other=reference))
    sides = set(map(Subject, [*windows, reference]))
    announce(item for item in view.context.notes if sides & set(item.about))


def summary(estimates: Sequence[Estimate]) -> pd.DataFrame:
    """The columns estimate, se, lower, upper and p_value."""
    values, (se, df) = (
        np.array([one.value for one in estimates]),
        errors_of(estimates, insist=False),
    )
    se = np.where(np.isnan(values), np.nan, se)
    margin = quantile(df) * se
    limits = {"lower": values - margin, "upper": values + margin}
    return pd.DataFrame(
        {"estimate": values, "se": se, **limits, "p_value": p_values(values, se, df)}
    )


def differences_and_ratios(view: View, pairs: pd.DataFrame) -> pd.DataFrame:
    """A ratio has its interval and its test on the log scale."""
    estimates, ratios = [], []
    for one, other in zip(
        *(estimates_in(view.computed, pairs[x]) for x in ("row", "other")), strict=True
    ):
        positive = one.value > 0 and other.value > 0
        estimates += [one - other, (one / other).log() if positive else one * np.nan]
        ratios.append(one.value / other.value if other.value > 0 else np.nan)
    frame = summary(estimates)
    frame.loc[1::2, ["lower", "upper"]] = np.exp(
        frame.loc[1::2, ["lower", "upper"]].clip(upper=700)
    )
    frame.loc[1::2, "estimate"] = ratios
    frame.loc[1::2, "se"] *= ratios
    labels = pairs.loc[pairs.index.repeat(2), [*KEYS, "reference"]].reset_index(drop=True)
    return labels.assign(contrast=["difference", "ratio"] * len(pairs)).join(frame)


def holm(p_values: pd.Series) -> pd.Series:
    """Adjusted so that the chance of any false finding among them is no more than each says."""
    rising = p_values.dropna().sort_values()
    return (rising * np.arange(len(rising), 0, -1)).cummax().clip(upper=1).reindex(p_values.index)


def explained_shares(view: View, pairs: pd.DataFrame) -> pd.DataFrame:
    raw = pairs[pairs.control == "none"].drop(columns="control")
    on = [name for name in raw if name not in ("row", "other")]
    both = raw.merge(pairs[pairs.control != "none"], on=on, suffixes=("_raw", ""))
    if both.empty:
        raise DataError(
            "These results have no controlled tables.",
            Phrase("Call compare with {}.", Option("control")),
        )
    columns = (
        estimates_in(view.computed, both[x]) for x in ("row_raw", "other_raw", "row", "other")
    )
    gaps = [(a - b, c - d) for a, b, c, d in zip(*columns, strict=True)]
    shares = [1 - left / whole if whole.value else whole * np.nan for whole, left in gaps]
    labels = both[[*KEYS, "reference"]].assign(
        uncontrolled=[whole.value for whole, _ in gaps], controlled=[left.value for _, left in gaps]
    )
    return labels.join(summary(shares))


def equality_tests(
    view: View, covariate: str, measure: str | None, key: str | None
) -> pd.DataFrame:
    frame, side = sides_of(view, covariate, measure, key)
    if side == "window":
        warn_of_windows(view, list(frame.window.unique()), frame.window.iloc[0])
    left_out = view.computed.sizes(frame).withheld | (~(frame.se > 0) & frame.se.notna().any())
    if left_out.any():
        levels = dict.fromkeys(map(Level, frame.covariate[left_out], frame.level[left_out]))
        warn(note("levels-not-tested", groups=some_of(levels)))
    kept = frame.index[~left_out]
    estimates, sets = dict(zip(kept, estimates_in(view.computed, kept), strict=True)), {}
    columns = [name for name in KEYS if name != side]
    for labels, rows in frame.groupby(columns, sort=False):
        own = [estimates[row] for row in rows.index if row in estimates]
        sets[labels] = [b - a for a, b in pairwise(own)]
    return tests_frame(sets, columns)


def tests_frame(sets: Mapping[Any, Sequence[Estimate]], columns: Sequence[str]) -> pd.DataFrame:
    """The labels of each set of figures, and then wald, df and p_value."""
    rows = [
        (*labels, *test[:3])
        for labels, test in zip(sets, wald_tests(list(sets.values())), strict=True)
    ]
    return pd.DataFrame(rows, columns=[*columns, "wald", "df", "p_value"])
