"""The results that a chapter is written from, and how its figures are looked up and quoted."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from pplife.exposure.windows import YearsBefore
from pplife.histories.calendars import years_between
from pplife.measures import MEASURES
from pplife.notes.language import language, marked, number, say
from pplife.notes.note_type import WARNING
from pplife.notes.phrases import TOTAL
from pplife.notes.record import Note
from pplife.report.layout import Layout
from pplife.report.page import Numbering
from pplife.results.computed import DataSummary
from pplife.results.estimates import Estimates, view_of
from pplife.results.footnotes import Footnotes
from pplife.results.view import View
from pplife.transitions import ages_from

PARTS = {
    "rates": marked("Conventional rates"),
    "reported": marked("The reported births of the past year"),
    "indicators": marked("Children ever born and other counted indicators"),
    "periods": marked("Rates by age and five-year period"),
    "life_tables": marked("Parity progression and controlled comparisons"),
    "trend": marked("The yearly trend"),
    "areas": marked("Small areas"),
    "intervals": marked("The life tables of birth intervals"),
    "quality": marked("The tables on data quality"),
}
IN_APPENDIX = {"lone-psu", "heaped-ages", "heaped-month", "indicator-left-out"}


@dataclass(frozen=True)
class Contents:
    results: Mapping[str, Estimates]  # by the keys of PARTS, of which only "rates" is always there
    covariates: Sequence[str]
    left_out: Mapping[str, str]
    numbers: Numbering  # of the tables so far
    area_measure: str = "tfr"
    simple_random: Estimates | None = None  # the rates, as if from a simple random sample
    defined: set[str] = field(default_factory=set)  # the measures that have been explained

    @cached_property
    def views(self) -> dict[str, View]:
        return {part: view_of(result) for part, result in self.results.items()}

    @property
    def data(self) -> DataSummary:
        data = self.views["rates"].context.data
        assert data is not None
        return data

    @property
    def has_control(self) -> bool:
        return bool((self.rows("life_tables", "tfr", covariate=None).control != "none").any())

    def rows(
        self, part: str, measure: str, key: str | None = "all", covariate: str | None = TOTAL
    ) -> pd.DataFrame:
        """Unlabelled rows, which may be none. None stands for every key or covariate."""
        frame = self.views.get(part, self.views["rates"]).frame
        wanted = (frame.measure == measure) & (part in self.results)
        for column, value in (("key", key), ("covariate", covariate)):
            wanted &= True if value is None else frame[column] == value
        return frame[wanted]

    def shown(self, part: str, rows: pd.DataFrame) -> pd.DataFrame:
        """With the columns ``part`` and ``row``, by which a table finds its notes."""
        shown = self.views[part].display.shown(rows) if len(rows) else rows
        return shown.assign(part=part, row=shown.index)

    def table_rows(
        self, part: str, measure: str, key: str | None = "all", covariate: str | None = TOTAL
    ) -> pd.DataFrame:
        """Uncontrolled rows as tables show them."""
        rows = self.rows(part, measure, key, covariate)
        return self.shown(part, rows[rows.control == "none"])

    def figure(self, part: str, measure: str, key: str = "all") -> Any:
        """The whole sample's row in the first window, or None if it is absent or withheld."""
        rows = self.table_rows(part, measure, key)
        return None if rows.empty or rows.withheld.iloc[0] else rows.iloc[0]

    def period(self, part: str, label: str | None = None) -> str:
        """A window, by default the first, as it stands in a sentence after "in"."""
        view = self.views[part]
        label, data = label or view.frame.window.iloc[0], view.context.data
        window = data.windows.get(label) if data else None
        if data is None or window is None:
            return say("the five years before the survey")  # of the indicators of recent births
        years = language().digits(years_between(*data.months[label], language().solar_hijri))
        fields: dict[str, Any] = {"years": years}
        if isinstance(window, YearsBefore) and window.start == 0 and window.stop in _SPELLED:
            fields["count"] = say(_SPELLED[int(window.stop)])
            if data.about.from_census:
                return say("the {count} years before the census ({years})", **fields)
            return say("the {count} years before the survey ({years})", **fields)
        return years

    def aged_from(self, first: int) -> str:
        """The ages from `first` to 49 that the women have."""
        return language().digits(ages_from(first, self.data.age_span))

    def explained(self, measure: str) -> list[str]:
        """What a measure is, where the chapter first uses it."""
        first_use = measure not in self.defined
        self.defined.add(measure)
        return [say(_DEFINITIONS.get(measure) or MEASURES[measure].explanation)] * first_use

    def doubts(self, part: str, rows: pd.Index) -> list[Note]:
        """The notes on these figures. Those on the data as a whole are in the appendix."""
        view = self.views[part]
        notes = [item for item in view.context.notes if item.code not in IN_APPENDIX]
        return Footnotes(view.computed, notes, view.computed.frame.loc[rows.unique()]).doubts

    def in_doubt(self, part: str, rows: pd.DataFrame) -> bool:
        shown = self.shown(part, rows)
        of_data = [item for item in self.data.notes if item.weight == WARNING]
        warned = [item for item in self.doubts(part, rows.index) if item.weight == WARNING]
        return bool((shown.thin | shown.withheld | (shown.marks != "")).any() or warned or of_data)

    def numbered(self, layout: Layout, rows: pd.DataFrame) -> tuple[Layout, str]:
        """The next table, with the notes on its `rows`; and how a sentence cites it."""
        notes = [
            text
            for part, own in rows.groupby("part", sort=False)
            for text in self.views[str(part)].display.for_readers(
                self.doubts(str(part), pd.Index(own.row)), in_a_report=True
            )
        ]
        return replace(layout, notes=list(dict.fromkeys(notes))), self.numbers.next("table")


def citing(sentences: Iterable[str], table: str | None) -> list[str]:
    """Each paragraph with the table that has its figures."""
    return [
        say("{paragraph} See {table}.", paragraph=text, table=table) if table else text
        for text in sentences
    ]


def quoted(row: Any) -> dict[str, str]:
    return {
        name: number(getattr(row, name), int(row.decimals))
        for name in ("estimate", "lower", "upper")
    }


_SPELLED = {
    2: marked("two"),
    3: marked("three"),
    4: marked("four"),
    5: marked("five"),
    10: marked("ten"),
}
_DEFINITIONS = {
    "tfr": marked(
        "The life-table TFR follows a woman from one birth to the next, at the period's chances "
        "of each birth by her age, her number of children and the time since her last birth."
    ),
}
