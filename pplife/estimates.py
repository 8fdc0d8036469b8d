"""`Estimates`: the tidy results that `compare` and its companions return."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, choices, listing, warn
from pplife.histories.text import find_name, plain
from pplife.inference.contrasts import difference, quotient
from pplife.inference.uncertainty import Uncertainty, intervals, selecting
from pplife.models.windows import Window
from pplife.report.files import write_csv
from pplife.report.layout import Table, lay_out

KEYS = ["window", "covariate", "level", "control", "measure", "key"]
SUMMARY = ["estimate", "se", "lower", "upper", "p_value"]
Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Context:
    """What a reader needs to know beside the numbers."""

    sample: pd.DataFrame
    ages: dict[str, tuple[int, int]]  # by window: the first age, and the exact age at the end
    method: tuple[str, ...]  # how the numbers were made
    notes: tuple[str, ...]  # what was recoded or left out, and the warnings


class Estimates:
    """Measures by window and group, with their errors. Print it, or take `to_frame()`."""

    _headline = "tfr"

    def __init__(
        self, _index: pd.DataFrame, _values: Array, _uncertainty: Uncertainty, _context: Context
    ) -> None:
        self._index, self._values = _index, _values
        self._uncertainty, self._context = _uncertainty, _context

    @property
    def sample(self) -> pd.DataFrame:
        """The women behind each level: window, covariate, level, women, share and thin.

        ``share`` is weighted. ``thin`` marks levels with too few women or PSUs to be trusted.
        """
        return self._context.sample.copy()

    @property
    def notes(self) -> list[str]:
        """The method, what was recoded or left out, and every warning."""
        context = self._context
        return [*context.method, self._uncertainty.description, *context.notes]

    @property
    def max_age(self) -> dict[str, int]:
        """By window, the exact age at which the estimates stop."""
        return {window: ages[1] for window, ages in self._context.ages.items()}

    def to_frame(self) -> pd.DataFrame:
        """Columns: window, covariate, level, control, measure, key, estimate, se, lower, upper.

        The whole sample is ``covariate == level == "total"``. Intervals are 95%. A measure has no
        row where it has no value, like the mean age at a birth that nobody has.
        """
        return self._frame.reset_index(drop=True).copy()

    def table(
        self,
        measure: str | None = None,
        key: str | Sequence[str] | None = None,
        errors: Literal["se", "interval"] | None = "se",
    ) -> Table:
        """One measure in the papers' layout: levels down, windows and controls across.

        By default the headline measure, and the key "all" or else every key.
        """
        measure = self._named("measure", measure or self._headline)
        frame = self._frame[self._frame.measure == measure]
        if key is None:
            keys = ["all"] if (frame.key == "all").any() else list(frame.key.unique())
        else:
            asked = [key] if isinstance(key, str | int) else key
            keys = [self._named("key", item, frame) for item in asked]
        context = self._context
        return lay_out(
            frame[frame.key.isin(keys)], context.sample, context.ages, self.notes, errors
        )

    def contrast(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        measure: str | None = None,
        key: str | None = None,
    ) -> pd.DataFrame:
        """The difference and the ratio of a measure between two levels, with intervals and tests.

        ``contrast("window", later, earlier)`` compares two windows instead, for every group.
        By default the headline measure, and the key "all" or else every key.
        """
        pairs = self._pairs(covariate, level, reference, measure, key)
        rows = pairs[["row", "other"]].to_numpy()
        result = []
        for labels, pair, covariance in zip(
            self._labels(pairs), rows, self._covariances(rows), strict=True
        ):
            for name, function in (("difference", difference), ("ratio", quotient)):
                summary = function(self._values[pair], covariance, self._uncertainty.df)
                result.append(labels | {"contrast": name} | summary)
        return pd.DataFrame(result, columns=[*KEYS, "reference", "contrast", *SUMMARY])

    def to_csv(self, path: Path) -> None:
        """Write `to_frame()` as UTF-8 CSV."""
        write_csv(self._frame, path)

    def __repr__(self) -> str:
        return str(self.table())

    @cached_property
    def _frame(self) -> pd.DataFrame:
        """The rows that have a value, indexed by their place among all the estimates."""
        se = np.sqrt(np.maximum(self._uncertainty.variances, 0))
        measure = self._index.measure.to_numpy()
        lower, upper = intervals(measure, self._values, se, self._uncertainty.df)
        frame = self._index.assign(estimate=self._values, se=se, lower=lower, upper=upper)
        return frame[~np.isnan(self._values)]

    def _named(self, column: str, name: object, frame: pd.DataFrame | None = None) -> str:
        known = (self._frame if frame is None else frame)[column].unique()
        found = find_name(name.label if isinstance(name, Window) else plain(name), known)
        if found is None:
            raise DataError(f"These results have no {column} {name!r}. {choices(name, known)}")
        return found

    def _pairs(
        self, covariate: str, level: object, reference: object, measure: str | None, key: str | None
    ) -> pd.DataFrame:
        """The keys and `row` of each estimate on one side, and the `other` row that it meets."""
        frame = self._frame[
            self._frame.measure == self._named("measure", measure or self._headline)
        ]
        if key is not None or (frame.key == "all").any():
            frame = frame[frame.key == self._named("key", key or "all", frame)]
        side = "window" if covariate == "window" else "level"
        if side == "level":
            frame = frame[frame.covariate == self._named("covariate", covariate)]
        level, reference = (self._named(side, name, frame) for name in (level, reference))
        if level == reference:
            raise DataError(f"Both sides are {level!r}. Name two different {side}s.")
        if side == "window" and self.max_age[level] != self.max_age[reference]:
            warn(
                f"{level!r} and {reference!r} stop at different ages, so part of their gap is only "
                "that. Give them the same max_age."
            )
        frame = frame[KEYS].rename_axis("row").reset_index()
        others = frame[frame[side] == reference].rename(columns={"row": "other", side: "reference"})
        pairs = frame[frame[side] == level].merge(others, on=[key for key in KEYS if key != side])
        if pairs.empty:
            raise DataError(f"{listing([level, reference])} have no estimate in common.")
        return pairs

    @staticmethod
    def _labels(pairs: pd.DataFrame) -> list[dict[Any, Any]]:
        return list(pairs[[*KEYS, "reference"]].to_dict("records"))

    def _covariances(self, rows: Array) -> Iterable[Array]:
        """The covariance matrix of each group of rows, all from one pass over the data."""
        distinct, place = np.unique(rows.ravel(), return_inverse=True)
        covariance = self._uncertainty.covariance(selecting(distinct, len(self._values)))
        return [covariance[np.ix_(group, group)] for group in place.reshape(rows.shape)]


def index_of(groups: Sequence[tuple[Sequence[str], Sequence[tuple[str, str]]]]) -> pd.DataFrame:
    """The keys of tables, each given as (window, covariate, level, control) and its measures."""
    return pd.DataFrame([(*group, *key) for group, keys in groups for key in keys], columns=KEYS)


def announce(warnings: Iterable[str]) -> list[str]:
    """Issue each warning once, and return them for the notes."""
    distinct = list(dict.fromkeys(warnings))
    for message in distinct:
        warn(message)
    return distinct
