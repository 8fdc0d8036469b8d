"""`LifeCourse`: births, years and final shares by state."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from pplife.arrays import Array
from pplife.exposure.groups import Group, group_name
from pplife.exposure.windows import Window
from pplife.measures import BY_STATE
from pplife.models.control import named_values
from pplife.notes.language import marked, say
from pplife.notes.phrases import TOTAL
from pplife.report import plots, time_plots
from pplife.report.crossed import crossed
from pplife.report.layout import Layout
from pplife.report.names import column_name
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.estimates import Estimates
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, narrowed, rows_of_group
from pplife.results.view import Presentation, View
from pplife.transitions import START_AGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OF_SCENARIO = ["tfr_in_scenario", "scenario_effect"]


def _overview(view: View) -> list[Layout]:
    """The TFR, the whole sample's figures by state, and any scenario."""
    frame = view.frame
    rows = view.display.shown(frame[frame.measure.isin(BY_STATE) & (frame.covariate == TOTAL)])
    rows = rows.assign(heading=rows.measure.map(column_name))
    by_state = [
        crossed(
            part,
            "heading",
            "key",
            say("By state, in the whole sample, {window}", window=window),
            "se",
        )
        for window, part in rows.groupby("window", sort=False)
    ]
    scenario = [view.layout(name) for name in _OF_SCENARIO if name in view.measures]
    return [view.layout(), *by_state, *scenario]


class LifeCourse(Estimates):
    """The results of `life_course`."""

    _presentation = Presentation(
        subject=marked("Fertility over the life course"),
        main=[*BY_STATE, *_OF_SCENARIO],
        overview=_overview,
    )

    def __init__(
        self, _computed: EstimatesWithErrors, _shares: Mapping[Group, Callable[[], Array]]
    ) -> None:
        super().__init__(_computed)
        self._shares = _shares

    def shares(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        window: Window | str | None = None,
        **more: object,
    ) -> pd.DataFrame:
        """The share of the women in each state, by exact age: of the whole sample, or of one level.

        With several imputations it describes the first.
        """
        shares = self._shares[self._group(named_values(values, more), window)]()
        ages = pd.RangeIndex(START_AGE + 1, START_AGE + 1 + shares.shape[1], name="age")
        states = self._view.computed.index.key[
            self._view.computed.index.measure == "final_share"
        ].unique()
        return pd.DataFrame(shares.T, ages, states)

    @in_own_language
    def plot_states(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        window: Window | str | None = None,
        ax: Axes | None = None,
        **more: object,
    ) -> Axes:
        """The `shares`, stacked. By default of the first window."""
        window, values = window or next(iter(self.max_age)), named_values(values, more)
        group = self._view.display.labelled(pd.DataFrame([self._group(values, window)])).iloc[0]
        who = "" if group.covariate == TOTAL else f"; {group_name(group.covariate, group.level)}"
        legend = str(self._view.context.settings["state"])
        return time_plots.stacked_shares(
            self.shares(values, window=window), group.window + who, legend, ax
        )

    def _group(self, values: Mapping[str, object], window: Window | str | None) -> Group:
        rows = narrowed(rows_of_group(self._view.frame, window, values), "control", "none")
        return Group(*rows[KEYS[:4]].iloc[0])

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure != self._view.headline:
            return []
        by_level = super()._figures(measure) if self._view.covariates != [TOTAL] else []
        return [*(partial(self.plot_states, window=window) for window in self.max_age), *by_level]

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
        """One measure level by level. With no groups and no measure, `plot_states`."""
        by_state = measure is None and self._view.covariates == [TOTAL]
        if by_state and (window is None or isinstance(window, Window | str)):
            return self.plot_states(window=window, ax=ax)
        return super().plot(
            measure, key=key, covariate=covariate, window=window, control=control, ax=ax
        )
