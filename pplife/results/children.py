"""The results of `sex_preference` and `child_loss`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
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
from pplife.report.layout import lay_out_measures, with_decimal_mark
from pplife.report.names import control_name
from pplife.report.page import Section
from pplife.report.table import Table
from pplife.results.computed import KEYS
from pplife.results.estimates import Estimates
from pplife.results.picking import narrowed, rows_of_level, without_copies

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        frame = narrowed(self._rows(measure, None), "window", window, 0)
        frame = narrowed(rows_of_level(frame, named_values(values, more)), "control", control)
        frame = self._display.shown(frame)
        first = frame.iloc[0]
        subtitle = first.window
        if first.covariate != TOTAL:
            subtitle += (
                f"; {group_name(first.covariate, first.level)}, {control_name(first.control)}"
            )
        return time_plots.by_state(frame, self._title(measure, {}), subtitle, legend, ax)

    def __repr__(self) -> str:
        return str(self._overview)

    def _repr_html_(self) -> str:
        return self._overview._repr_html_()

    @property
    def _overview(self) -> Table:
        """The totals side by side."""
        rows = self._with_references[self._with_references.measure.isin(self._summary_measures)]
        shown, title = self._display.shown(without_copies(rows)), self._title("tfr")
        return self._with_notes(lay_out_measures(shown, title))

    @property
    def _summary_measures(self) -> list[str]:
        """Those that are printed side by side."""
        return [name for name in self._measures if MEASURES[name].heading]

    @property
    def _main(self) -> list[str]:
        return [*self._summary_measures, self._by_state[0]]

    def _measure_sections(self) -> list[Section]:
        """The report opens with the totals side by side, and with the plot by state."""
        rest = [
            replace(section, folded=not section.figures)
            for section in super()._measure_sections()[1:]
        ]
        return [Section("", [self._overview._layout], [self.plot_states]), *rest]

    def _figures(self, measure: str) -> list[plots.Drawing]:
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
    _subject = "Fertility and the sex of children"

    @cached_property
    def _p_value(self) -> float:
        return float(self.test().p_value[0])

    @property
    def _remarks(self) -> list[str]:
        if np.isnan(p_value := self._p_value):
            return []
        shown = "< 0.001" if p_value < 0.0005 else f"= {p_value:.3f}"
        shown = with_decimal_mark(shown, self._style.decimal_mark)
        return [f"Test of no preference in the whole sample: p {shown}."]

    def test(self) -> pd.DataFrame:
        """For each group, a Wald test that the PPRs at each parity do not depend on the sons.

        Columns: window, covariate, level, control, wald, df and p_value.
        """
        groups, gaps = [], []
        for group, rows in self._rows("ppr", None).groupby(KEYS[:4], sort=False):
            place = rows.index.to_numpy()
            transition = rows.key.str.split(" | ", regex=False).str[0].to_numpy()
            same = np.flatnonzero(
                (transition[1:] == transition[:-1])
                & (rows.se > 0).to_numpy()[1:]
                & (rows.se > 0).to_numpy()[:-1]
            )
            pairs = np.column_stack([place[same + 1], place[same]])
            groups.append(group)
            gaps.append(
                combining(pairs, np.tile([1.0, -1.0], (len(same), 1)), len(self._computed.values))
            )
        with workers(self._context.n_jobs):
            tests = wald_tests(gaps, self._computed.values, self._computed.uncertainty)
        return pd.DataFrame(groups, columns=KEYS[:4]).join(tests)


class ChildLoss(_OfChildren):
    """The results of `child_loss`."""

    _subject = "Fertility after a child's death"
    _by_state = ("hazard_ratio", "years since\nthe birth")
