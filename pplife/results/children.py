"""The results of `sex_preference` and `child_loss`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pplife.exposure.groups import group_name
from pplife.exposure.windows import Window
from pplife.inference.contrasts import wald_tests
from pplife.inference.uncertainty import combining
from pplife.measures import MEASURES
from pplife.models.control import named_values
from pplife.notes.phrases import TOTAL
from pplife.parallel import workers
from pplife.report import plots, time_plots
from pplife.report.layout import Layout, lay_out_measures
from pplife.report.names import control_name
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.estimates import Estimates
from pplife.results.picking import narrowed, rows_of_level, without_copies
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_TOTALS = [name for name, measure in MEASURES.items() if measure.heading]


def _side_by_side(view: View) -> list[Layout]:
    rows = view.computed.frame[view.computed.frame.measure.isin(_TOTALS)]
    return [lay_out_measures(view.display.shown(without_copies(rows)), view.title("tfr"))]


def _presented(subject: str, by_state: str) -> Presentation:
    main = [*_TOTALS, by_state]
    return Presentation(subject=subject, main=main, overview=_side_by_side, opening=["tfr"])


def tests_of_no_preference(computed: EstimatesWithErrors, ratios: pd.DataFrame) -> pd.DataFrame:
    groups, gaps = [], []
    for group, rows in ratios.groupby(KEYS[:4], sort=False):
        place = rows.index.to_numpy()
        transition = rows.key.str.split(" | ", regex=False).str[0].to_numpy()
        same = np.flatnonzero(
            (transition[1:] == transition[:-1])
            & (rows.se > 0).to_numpy()[1:]
            & (rows.se > 0).to_numpy()[:-1]
        )
        pairs = np.column_stack([place[same + 1], place[same]])
        groups.append(group)
        gaps.append(combining(pairs, np.tile([1.0, -1.0], (len(same), 1)), len(computed.values)))
    with workers(computed.context.n_jobs):
        tests = wald_tests(gaps, computed.values, computed.uncertainty)
    return pd.DataFrame(groups, columns=KEYS[:4]).join(tests)


class _OfChildren(Estimates):
    _by_state: tuple[str, str]  # the measure that `plot` draws by default, and its legend

    def plot(
        self,
        measure: str | None = None,
        *,
        key: str | None = None,
        covariate: str | None = None,
        window: Window | str | None = None,
        control: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """By default the whole sample's `plot_states`. Other measures are drawn level by level."""
        if key is None and covariate is None and measure in (None, self._by_state[0]):
            return self.plot_states(window=window, ax=ax)
        return super().plot(
            measure, key=key, covariate=covariate, window=window, control=control, ax=ax
        )

    def plot_states(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        window: Window | str | None = None,
        control: str | None = None,
        ax: Axes | None = None,
        **more: object,
    ) -> Axes:
        """Each transition by the children's state, for the whole sample or for one level."""
        measure, legend = self._by_state
        frame = narrowed(self._view.rows(measure, None), "window", window, 0)
        frame = narrowed(rows_of_level(frame, named_values(values, more)), "control", control)
        frame = self._view.display.shown(frame)
        first = frame.iloc[0]
        subtitle = first.window
        if first.covariate != TOTAL:
            subtitle += (
                f"; {group_name(first.covariate, first.level)}, {control_name(first.control)}"
            )
        return time_plots.by_state(frame, self._view.title(measure, {}), subtitle, legend, ax)

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure == "tfr":
            return [self.plot_states]
        if measure == self._by_state[0]:
            return [partial(self.plot_states, window=window) for window in self.max_age]
        return [
            partial(self.plot, measure, window=w)
            for w in self.max_age
            if MEASURES[measure].no_effect == 0
        ]


class SexPreference(_OfChildren):
    """The results of `sex_preference`."""

    _by_state = ("ppr", "sons")
    _presentation = _presented("Fertility and the sex of children", "ppr")

    def test(self) -> pd.DataFrame:
        """For each group, a Wald test that the PPRs at each parity do not depend on the sons.

        Columns: window, covariate, level, control, wald, df and p_value.
        """
        return tests_of_no_preference(self._view.computed, self._view.rows("ppr"))


class ChildLoss(_OfChildren):
    """The results of `child_loss`."""

    _presentation = _presented("Fertility after a child's death", "hazard_ratio")
    _by_state = ("hazard_ratio", "years since\nthe birth")
