"""`Trend`: a `Comparison` whose windows are calendar years."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from pplife.notes.language import marked
from pplife.notes.phrases import TOTAL
from pplife.report import plots, time_plots
from pplife.report.arranging import lay_out_years
from pplife.report.layout import Layout
from pplife.results.comparison import Comparison
from pplife.results.computed import EstimatesWithErrors
from pplife.results.fitted_tables import FittedTables
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, narrowed, rows_of_covariate
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED_PPRS = 7


def _by_year(view: View, rows: pd.DataFrame, errors: str | None, sizes_apart: bool) -> Layout:
    return lay_out_years(rows, view.title(rows.measure.iloc[0]), errors)


class Trend(Comparison):
    """The results of `trend`. Each year is a window."""

    _presentation = Presentation(subject=marked("Fertility by calendar year"), lay_out=_by_year)

    def __init__(
        self,
        _computed: EstimatesWithErrors,
        _tables: FittedTables,
        _unobserved: pd.DataFrame,
        _surveys: pd.DataFrame | None,
    ) -> None:
        super().__init__(_computed, _tables)
        self._unobserved, self._surveys = _unobserved, _surveys

    @property
    def unobserved(self) -> pd.DataFrame:
        """For each year and group, the ``share`` of its TFR from ages not observed in that year."""
        return self._unobserved.copy()

    @property
    def surveys(self) -> pd.DataFrame | None:
        """Of pooled surveys, each one's TFR in the 15 years before it; else None."""
        return None if self._surveys is None else self._surveys.copy()

    @in_own_language
    def plot(
        self,
        measure: str | None = None,
        *,
        key: str | None = None,
        covariate: str | None = None,
        window: WindowNames = None,
        control: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """One measure over the years, with its 95% band and a line per level of `covariate`.

        Without a `key`, "ppr", "asfr" and "parity" get a line per key instead. With a `window`,
        that year is drawn as `compare`'s results are.
        """
        if window is not None:
            return super().plot(
                measure, key=key, covariate=covariate, window=window, control=control, ax=ax
            )
        frame = rows_of_covariate(self._view.rows(measure, key), covariate, control)
        name, by_key = frame.measure.iloc[0], frame.key.nunique() > 1
        if by_key:
            frame = narrowed(frame, "level", None, 0)
            frame = frame[frame.key.isin(frame.key.unique()[: _PLOTTED_PPRS + (name != "ppr")])]
        surveys = self._surveys if name == "tfr" and key is None and covariate is None else None
        title = self._view.title(name, self._view.context.ages)
        return time_plots.yearly(
            self._view.display.shown(frame.assign(year=frame.window.astype(int))),
            title,
            by_key,
            surveys,
            ax,
        )

    @in_own_language
    def plot_trend(
        self,
        measure: str | None = None,
        *,
        key: str | None = None,
        covariate: str | None = None,
        control: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The same as `plot`."""
        return self.plot(measure, key=key, covariate=covariate, control=control, ax=ax)

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure in ("ppr", "asfr"):
            return [partial(self.plot, measure)]
        if measure not in ("tfr", "mac"):
            return []
        return [
            partial(self.plot, measure, covariate=c)
            for c in dict.fromkeys([None, *(c for c in self._view.covariates if c != TOTAL)])
        ]
