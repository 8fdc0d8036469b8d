"""`BirthIntervals`: quintums and trimeans, and the tables behind them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.exposure.windows import Window
from pplife.models.control import named_values
from pplife.notes.language import marked
from pplife.notes.phrases import TOTAL
from pplife.report import plots
from pplife.report.layout import Layout
from pplife.results.computed import EstimatesWithErrors
from pplife.results.estimates import Estimates
from pplife.results.languages import in_own_language
from pplife.results.picking import narrowed, rows_of_group
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class IntervalTables:
    groups: pd.DataFrame  # window, covariate, level and key of the tables that have intervals
    columns: dict[str, Array]  # each (table, band)
    edges: Array
    horizon: int

    def frame(self, row: int) -> pd.DataFrame:
        columns = {name: values[row] for name, values in self.columns.items()}
        quintum = columns["B*"][self.edges == self.horizon]
        standardized = np.where(self.edges <= self.horizon, ratio(columns["B*"], quintum), np.nan)
        return pd.DataFrame({"months": self.edges, **columns, "standardized": standardized})


def _quintum_and_trimean(view: View) -> list[Layout]:
    return [view.layout(name) for name in ("quintum", "trimean") if name in view.measures]


class BirthIntervals(Estimates):
    """The results of `birth_intervals`: `Estimates` that also hold the tables behind them."""

    _presentation = Presentation(
        "quintum", marked("Birth intervals"), overview=_quintum_and_trimean
    )

    def __init__(self, _computed: EstimatesWithErrors, _tables: Sequence[IntervalTables]) -> None:
        super().__init__(_computed)
        self._tables = _tables  # one set per imputation

    def life_table(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        order: int | None = None,
        window: Window | str | None = None,
        **more: object,
    ) -> pd.DataFrame:
        """The whole sample's table, or one level's: ``life_table(residence="rural", order=2)``.

        It has a row per band. `order` and `window` are needed if there are several.

        Columns: ``months`` (the band's end), ``at_risk``, ``open``, ``closed``, ``exposed``
        (N* = at_risk - open), ``P``, ``E``, ``B``, ``B*`` and ``standardized`` (B* over the
        quintum). Counts are weighted; with several imputations each column is their mean.
        """
        groups = rows_of_group(self._groups, window, named_values(values, more))
        if order is None and len(groups) > 1:
            raise DataError(f"Say which order with order=: {', '.join(groups.key)}.")
        return self._life_table(narrowed(groups, "key", order).index[0])

    @in_own_language
    def plot_birth_function(
        self,
        *,
        covariate: str | None = None,
        order: int | None = None,
        window: Window | str | None = None,
        standardized: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """B* by month: a line per order, or in one order (by default the first) per level."""
        groups = narrowed(narrowed(self._groups, "window", window, 0), "covariate", covariate, 0)
        if covariate is not None or order is not None:
            groups = narrowed(groups, "key", order, 0)
        column = "standardized" if standardized else "B*"
        curves = [
            self._life_table(row).assign(estimate=lambda t: t[column], **labels)
            for row, labels in groups.to_dict("index").items()
        ]
        return plots.birth_functions(
            self._view.display.labelled(pd.concat(curves)), standardized, ax
        )

    @property
    def _groups(self) -> pd.DataFrame:
        """The tables that have intervals, indexed by their place among all the tables."""
        return self._tables[0].groups

    def _life_table(self, row: int) -> pd.DataFrame:
        first, *others = (tables.frame(row) for tables in self._tables)
        return (sum(others, first) / len(self._tables)).astype({"months": int})

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure != self._view.headline:
            return []
        draw = self.plot_birth_function
        by_level = [partial(draw, covariate=c) for c in self._view.covariates if c != TOTAL]
        return [partial(draw), partial(draw, standardized=True), *by_level]
