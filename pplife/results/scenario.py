"""`Scenario`: a comparison's figures under some changes, shown beside those as they are."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pplife.errors import DataError
from pplife.measures import MEASURES
from pplife.notes.language import marked, say
from pplife.notes.phrases import TOTAL, Option, Phrase, listing
from pplife.report import plots
from pplife.report.drawing import span_of
from pplife.report.names import control_name
from pplife.results.computed import EstimatesWithErrors
from pplife.results.estimate import p_values
from pplife.results.estimates import Estimates
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, among, narrowed
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DIFFERENCE = marked("difference")
SIDES = marked("as it is"), marked("scenario"), DIFFERENCE


def _three_sides(
    result: EstimatesWithErrors, difference: EstimatesWithErrors, view: View, rows: pd.DataFrame
) -> pd.DataFrame:
    """Rows as they are shown, for each side, with its name as their `heading`."""
    sides = []
    for name, computed in zip(SIDES, (result, view.computed, difference), strict=True):
        own = computed.frame.loc[rows.index.intersection(computed.frame.index, sort=False)]
        sides.append(replace(view.display, computed=computed).shown(own).assign(heading=say(name)))
    sides[2]["withheld"] = sides[0].withheld | sides[1].withheld
    sides[2]["decimals"] += sides[2].decimals == 1
    return pd.concat(sides).assign(women=np.nan)  # the result's own table has them


class Scenario(Estimates):
    """What `Comparison.scenario` returns. `to_frame()` and `estimate` give its own figures."""

    def __init__(
        self, _result: View, _scenario: EstimatesWithErrors, _difference: EstimatesWithErrors
    ) -> None:
        self._difference = _difference
        presentation = Presentation(shown=partial(_three_sides, _result.computed, _difference))
        self._view = replace(_result, computed=_scenario, presentation=presentation)

    def differences(self) -> pd.DataFrame:
        """The rows of `to_frame()` for the scenario less the result, with a ``p_value``."""
        frame = self._difference.frame
        frame = frame[frame.index.isin(self._view.frame.index)]
        tests = p_values(frame.estimate, frame.se, self._difference.degrees[frame.index])
        return frame.assign(p_value=tests).reset_index(drop=True)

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
        """Each level's figure as it is and in the scenario, with their difference in the margin.

        By default the first window, and uncontrolled. Without a `key`, "ppr", "asfr" and "parity"
        are drawn against their keys, for the whole sample.
        """
        view = self._view
        if isinstance(window, list | tuple):
            raise DataError("A scenario is plotted for one window at a time.", "Name one.")
        rows = narrowed(view.rows(measure, key), "window", window, 0)
        name = rows.measure.iloc[0]
        title = view.title(name, {w: view.context.ages[w] for w in rows.window.unique()})
        rows = narrowed(among(rows, "covariate", covariate), "control", control, 0)
        if rows.key.nunique() > 1 and MEASURES[name].curve and covariate is None:
            sides = view.shown(rows[rows.covariate == TOTAL])
            lines = sides.assign(level=sides.heading, covariate="")
            return plots.curves(lines, title, span_of(sides), ax)
        if rows.key.nunique() > 1:
            raise DataError(
                Phrase("Say which with {}: {}.", Option("key"), listing(rows.key.unique(), 20))
            )
        sides = view.shown(rows)
        is_difference = sides.heading == say(DIFFERENCE)
        if rows.control.iloc[0] != "none":
            title += f", {control_name(rows.control.iloc[0])}"
        return plots.levels(
            sides[~is_difference], title, span_of(sides[~is_difference]), ax, sides[is_difference]
        )

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure not in (self._view.headline, "ppr", "asfr"):
            return []
        return [partial(self.plot, measure, window=window) for window in self.max_age]
