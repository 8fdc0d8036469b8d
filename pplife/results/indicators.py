"""The results of `survey_indicators` and `data_quality`."""

from __future__ import annotations

from functools import partial

import pandas as pd

from pplife.measures import MEASURES
from pplife.notes.language import marked, say
from pplife.notes.phrases import TOTAL
from pplife.report import plots
from pplife.report.crossed import crossed
from pplife.report.layout import Cell, Layout, Panel, Row
from pplife.report.names import column_name
from pplife.results.computed import EstimatesWithErrors
from pplife.results.estimates import Estimates
from pplife.results.view import Presentation, View

_BY_YEAR = ["births_in_year", "year_ratio", "sex_ratio_in_year"]


def _all_ages(view: View) -> list[Layout]:
    rows = view.display.shown(view.frame[view.frame.key == "all"])
    several = rows.groupby("measure").window.transform("nunique") > 1
    names = rows.measure.map(column_name)
    rows = rows.assign(heading=names.mask(several, names + ", " + rows.window))
    title = view.style.title or say(view.presentation.subject)
    if rows.covariate.nunique() == 1:
        return [crossed(rows.assign(column=say("estimate")), "heading", "column", title, "se")]
    return [crossed(rows, "level", "heading", title, "se")]


def _quality_tables(completeness: pd.DataFrame, view: View) -> list[Layout]:
    """The whole sample's tables."""
    frame = view.frame[view.frame.covariate == TOTAL]
    rows = view.display.shown(frame[frame.measure.isin(_BY_YEAR)])
    rows = rows.assign(heading=rows.measure.map(column_name))
    layouts = [
        crossed(
            rows.sort_values("key", kind="stable"), "key", "heading", say("Births by calendar year")
        )
    ]
    if "whipple" in view.measures:
        rows = view.display.shown(frame[frame.measure == "whipple"]).assign(
            heading=say("weighted index")
        )
        layouts.append(crossed(rows, "level", "heading", view.title("whipple"), "se"))
    lines = [
        Row(say(item), [Cell(count, (), 0), Cell(of, (), 0), Cell(100 * share, (), 1)])
        for item, count, of, share in completeness.itertuples(index=False)
    ]
    panel = Panel("", [("", name) for name in (say("number"), say("out of"), say("%"))], lines)
    layouts.append(Layout(say("Imputed dates and incomplete lists of births"), [panel]))
    return [layout for layout in layouts if layout.panels[0].rows]


class SurveyIndicators(Estimates):
    """The results of `survey_indicators`."""

    _presentation = Presentation(
        None,
        marked("Fertility indicators"),
        set(MEASURES) - {"children_distribution"},
        overview=_all_ages,
    )


class DataQuality(Estimates):
    """The results of `data_quality`."""

    def __init__(self, _computed: EstimatesWithErrors, _completeness: pd.DataFrame) -> None:
        self._completeness = _completeness
        presentation = Presentation(
            "births_in_year",
            marked("Data quality"),
            main=(),
            figures_in_word=3,
            overview=partial(_quality_tables, _completeness),
            opening=("births_in_year", "age_share", "month_share"),
        )
        self._view = View(_computed, presentation)

    @property
    def verdict(self) -> str:
        """What the checks show, in plain words. It is about the whole sample."""
        return " ".join(self._view.remarks)

    @property
    def completeness(self) -> pd.DataFrame:
        """Imputed dates, and listed against reported births: item, count, of and share.

        The counts are unweighted. Those of dates describe the file as it was read.
        """
        return self._completeness.copy()

    def _figures(self, measure: str) -> list[plots.Drawing]:
        return (
            [partial(self.plot, measure)]
            if MEASURES[measure].curve and measure in self._view.measures
            else []
        )
