"""The results of `explain_change` and `complete_cohorts`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from pplife.notes.language import marked, say
from pplife.notes.phrases import TOTAL
from pplife.report import plots, time_plots
from pplife.report.arranging import lay_out_list
from pplife.report.drawing import drawable
from pplife.report.layout import Layout
from pplife.results.estimates import Estimates
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, rows_of_covariate
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {
    "all": marked("Whole change"),
    "rates": marked("Rates within groups"),
    "earlier": marked("Earlier"),
    "later": marked("Later"),
}


def _names(view: View, rows: pd.DataFrame) -> list[str]:
    known = list(_NAMES)[:2] if rows.measure.iloc[0] == "change" else list(_NAMES)
    labels = view.display.covariates
    return [
        say(_NAMES[key])
        if key in known
        else say("Composition: {covariate}", covariate=labels.get(key, key))
        for key in rows.key
    ]


def _list_of_parts(view: View, rows: pd.DataFrame, errors: str | None, sizes_apart: bool) -> Layout:
    sides, windows = (
        view.context.sample[view.context.sample.covariate == TOTAL],
        view.display.windows,
    )
    women = {windows.get(side, side): n for side, n in zip(sides.window, sides.women, strict=True)}
    title = f"{view.title(rows.measure.iloc[0])}: {rows.window.iloc[0]}"
    return lay_out_list(rows, _names(view, rows), title, errors, women)


class Change(Estimates):
    """The results of `explain_change`. Its table and its plot show every part."""

    _presentation = Presentation("change", lay_out=_list_of_parts, every_key=True)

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
        """A bar for each part, with its 95% interval."""
        frame = self._view.rows(measure, key)
        title = self._view.title(frame.measure.iloc[0], self._view.context.ages)
        return time_plots.parts(
            self._view.display.shown(frame), _names(self._view, frame), title, ax
        )

    def _figures(self, measure: str) -> list[plots.Drawing]:
        return [self.plot] if measure == self._view.headline else []


class Completion(Estimates):
    """The results of `complete_cohorts`."""

    _presentation = Presentation(subject=marked("A scenario for cohorts' completed fertility"))

    @in_own_language
    def plot_completion(self, *, covariate: str | None = None, ax: Axes | None = None) -> Axes:
        """The children born so far and those projected, by cohort and level of `covariate`."""
        total, so_far = (
            rows_of_covariate(self._view.rows(name, "all"), covariate, None)
            for name in ("tfr", "observed")
        )
        frame = drawable(
            self._view.display.shown(total.assign(observed=so_far.estimate.to_numpy()))
        )[0]
        frame = frame.assign(
            label=frame.window + (", " + frame.level).where(frame.covariate != TOTAL, "")
        )
        period = str(self._view.context.settings["window"])
        subtitle = say(
            "A scenario: the probabilities of {window} hold",
            window=self._view.display.windows.get(period, period),
        )
        return time_plots.completion(
            frame, self._view.title("tfr", self._view.context.ages), subtitle, ax
        )

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure == self._view.headline:
            return [partial(self.plot_completion, covariate=name) for name in self._view.covariates]
        if measure in ("ppr", "parity"):
            return [partial(self.plot, measure, covariate=name) for name in self._view.covariates]
        return []
