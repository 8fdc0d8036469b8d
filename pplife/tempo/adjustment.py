"""`Adjustment`: the result of a tempo adjustment."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from pplife.errors import DataError
from pplife.notes.phrases import bullet
from pplife.notes.record import Note
from pplife.report import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


KOHLER_ORTEGA = "Kohler-Ortega"


@dataclass(frozen=True, repr=False, eq=False)
class Adjustment:
    """Observed and tempo-adjusted fertility, by year and birth order."""

    _method: str
    _frame: pd.DataFrame
    _notes: tuple[Note, ...]

    @property
    def tfr(self) -> Any:
        """The adjusted TFR: a float for one period, and otherwise a Series by year."""
        return self._total("adjusted_tfr")

    @property
    def observed_tfr(self) -> Any:
        """The TFR before adjustment, in the same form."""
        return self._total("tfr")

    @property
    def patfr(self) -> Any:
        """The parity- and age-adjusted TFR, as HFD publishes it. None but from `kohler_ortega`."""
        return self.observed_tfr if self._method == KOHLER_ORTEGA else None

    @property
    def notes(self) -> list[str]:
        """How the changes were measured, and every warning."""
        return list(map(str, self._notes))

    def to_frame(self) -> pd.DataFrame:
        """A row per order, and per year if years were given, with ``tfr`` and ``adjusted_tfr``."""
        return self._frame.copy()

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """The observed and the adjusted TFR by year."""
        if len(totals := self._totals) < 2:
            raise DataError("A plot needs several years.", "For one, see to_frame().")
        frame = totals.rename_axis("window").reset_index()
        frame = frame.melt("window", var_name="measure", value_name="estimate")
        return plots.tempo(frame, self._method, {}, ax)

    def __repr__(self) -> str:
        totals, title = self._totals, f"{self._method} adjustment"
        if len(totals) == 1:
            title += f": TFR {self.observed_tfr:.3f}, adjusted {self.tfr:.3f}"
        shown = self._frame if len(totals) == 1 else totals.reset_index()
        table = shown.to_string(index=False, max_rows=20, float_format="{:.3f}".format)
        return "\n".join([title, table, *map(bullet, self.notes)])

    @property
    def _totals(self) -> pd.DataFrame:
        frame = self._frame if "year" in self._frame else self._frame.assign(year=0)
        by_year = frame.groupby("year")[["tfr", "adjusted_tfr"]]
        return by_year.sum(min_count=frame.order.nunique())

    def _total(self, column: str) -> Any:
        totals = self._totals[column]
        return float(totals.iloc[0]) if len(totals) == 1 else totals
