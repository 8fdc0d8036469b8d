"""The results of `survey_indicators` and `data_quality`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from pplife.measures import MEASURES
from pplife.notes.phrases import TOTAL, Text, worded
from pplife.notes.record import Note
from pplife.report import plots
from pplife.report.crossed import crossed
from pplife.report.layout import Cell, Layout, Panel, Row
from pplife.report.page import Section
from pplife.report.table import Table
from pplife.results.computed import EstimatesWithErrors
from pplife.results.estimates import Estimates

_BY_YEAR = ["births_in_year", "year_ratio", "sex_ratio_in_year"]


class SurveyIndicators(Estimates):
    """The results of `survey_indicators`."""

    _subject = "Fertility indicators"

    def __init__(self, _computed: EstimatesWithErrors) -> None:
        super().__init__(_computed)
        self._headline = self._frame.measure.iloc[0]

    def __repr__(self) -> str:
        return str(self._overview)

    def _repr_html_(self) -> str:
        return self._overview._repr_html_()

    @property
    def _main(self) -> list[str]:
        return [name for name in self._measures if name != "children_distribution"]

    @property
    def _overview(self) -> Table:
        rows = self._display.shown(self._frame[self._frame.key == "all"])
        several = rows.groupby("measure").window.transform("nunique") > 1
        names = rows.measure.map(lambda name: MEASURES[name].heading)
        rows = rows.assign(heading=names.mask(several, names + ", " + rows.window))
        title = self._style.title or self._subject
        if rows.covariate.nunique() == 1:
            return self._with_notes(
                crossed(rows.assign(column="estimate"), "heading", "column", title, "se")
            )
        return self._with_notes(crossed(rows, "level", "heading", title, "se"))


class DataQuality(Estimates):
    """The results of `data_quality`."""

    _subject = "Data quality"
    _headline = "births_in_year"

    def __init__(
        self,
        _computed: EstimatesWithErrors,
        _completeness: pd.DataFrame,
        _verdict: Sequence[Text | Note],
    ) -> None:
        super().__init__(_computed)
        self._completeness, self._verdict = _completeness, _verdict

    @property
    def verdict(self) -> str:
        """What the checks show, in plain words. It is about the whole sample."""
        return " ".join(self._remarks)

    @property
    def completeness(self) -> pd.DataFrame:
        """Imputed dates, and listed against reported births: item, count, of and share.

        The counts are unweighted. Those of dates describe the file as it was read.
        """
        return self._completeness.copy()

    def __repr__(self) -> str:
        *first, last = self._layouts
        tables = [*(Table(layout, (), ()) for layout in first), self._with_notes(last)]
        return "\n\n".join(map(str, tables))

    def _repr_html_(self) -> str:
        return self._with_notes(self._layouts[0])._repr_html_()

    @property
    def _remarks(self) -> list[str]:
        return [worded(sentence, self._display.reader) for sentence in self._verdict]

    @property
    def _layouts(self) -> list[Layout]:
        """The whole sample's tables."""
        frame = self._frame[self._frame.covariate == TOTAL]
        rows = self._display.shown(frame[frame.measure.isin(_BY_YEAR)])
        rows = rows.assign(heading=rows.measure.map(lambda name: MEASURES[name].heading))
        layouts = [
            crossed(
                rows.sort_values("key", kind="stable"), "key", "heading", "Births by calendar year"
            )
        ]
        if "whipple" in self._measures:
            rows = self._display.shown(frame[frame.measure == "whipple"]).assign(
                heading="weighted index"
            )
            layouts.append(crossed(rows, "level", "heading", self._title("whipple"), "se"))
        lines = [
            Row(item, [Cell(count, (), 0), Cell(of, (), 0), Cell(100 * share, (), 1)])
            for item, count, of, share in self._completeness.itertuples(index=False)
        ]
        panel = Panel("", [("", name) for name in ("number", "out of", "%")], lines)
        layouts.append(Layout("Imputed dates and incomplete lists of births", [panel]))
        return [self._display.marked(layout) for layout in layouts if layout.panels[0].rows]

    def _measure_sections(self) -> list[Section]:
        figures = [
            f
            for name in ("births_in_year", "age_share", "month_share")
            for f in self._figures(name)
        ]
        rest = super()._measure_sections() if self._covariates != [TOTAL] else []
        return [Section("", self._layouts, figures, paragraphs=[self.verdict]), *rest]

    @property
    def _main(self) -> list[str]:
        return []

    def _figures(self, measure: str) -> list[plots.Drawing]:
        return (
            [partial(self.plot, measure)]
            if MEASURES[measure].curve and measure in self._measures
            else []
        )
