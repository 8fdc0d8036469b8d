"""The results of `sex_preference` and `child_loss`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.exposure.groups import group_name
from pplife.exposure.windows import Window
from pplife.inference.intervals import FEW_CASES
from pplife.measures import MEASURES
from pplife.models.control import named_values
from pplife.notes.language import marked, say
from pplife.notes.phrases import TOTAL
from pplife.report import plots, time_plots
from pplife.report.layout import Layout
from pplife.report.names import control_name
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.estimate import Estimate, estimates_in
from pplife.results.estimates import Estimates
from pplife.results.gaps import tests_frame
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, narrowed, rows_of_level
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_TOTALS = [name for name, measure in MEASURES.items() if measure.heading]


def _side_by_side(view: View) -> list[Layout]:
    totals = [name for name in view.measures if name in _TOTALS]
    return [view.layout(totals, title=view.title("tfr"))]


def _presented(subject: str, by_state: str) -> Presentation:
    main = [*_TOTALS, by_state]
    return Presentation(subject=subject, main=main, overview=_side_by_side, opening=["tfr"])


def tests_of_no_preference(computed: EstimatesWithErrors, ratios: pd.DataFrame) -> pd.DataFrame:
    """The ratios are compared on the logit scale, where their errors hardly depend on them."""
    support = computed.support.take(ratios.index)
    cases = support.bases * np.minimum(ratios.estimate, 1 - ratios.estimate)
    kept = ratios.index[(ratios.se > 0) & (cases >= FEW_CASES)]
    logits = {
        row: (x / (1 - x)).log() for row, x in zip(kept, estimates_in(computed, kept), strict=True)
    }
    sets: dict[Any, list[Estimate]] = {}
    transition = ratios.key.str.split(" | ", regex=False).str[0]
    for (*group, _), rows in ratios.groupby([*KEYS[:4], transition], sort=False):
        own = [logits[row] for row in rows.index if row in logits]
        sets.setdefault(tuple(group), []).extend(b - a for a, b in pairwise(own))
    return tests_frame(sets, KEYS[:4])


class _OfChildren(Estimates):
    _by_state: tuple[str, str]  # the measure that `plot` draws by default, and its legend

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
        """By default the whole sample's `plot_states`. Other measures are drawn level by level."""
        by_state = key is None and covariate is None and measure in (None, self._by_state[0])
        if by_state and (window is None or isinstance(window, Window | str)):
            return self.plot_states(window=window, ax=ax)
        return super().plot(
            measure, key=key, covariate=covariate, window=window, control=control, ax=ax
        )

    @in_own_language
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
        return time_plots.by_state(frame, self._view.title(measure, {}), subtitle, say(legend), ax)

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

    _by_state = ("ppr", marked("sons"))
    _presentation = _presented(marked("Fertility and the sex of children"), "ppr")

    def test(self) -> pd.DataFrame:
        """For each group, a Wald test that the PPRs at each parity do not depend on the sons.

        Columns: window, covariate, level, control, wald, df and p_value.
        """
        return tests_of_no_preference(self._view.computed, self._view.rows("ppr"))


class ChildLoss(_OfChildren):
    """The results of `child_loss`."""

    _presentation = _presented(marked("Fertility after a child's death"), "hazard_ratio")
    _by_state = ("hazard_ratio", marked("years since\nthe birth"))
