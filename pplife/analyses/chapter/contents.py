"""The results that a chapter is written from, and how its figures are looked up and quoted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pplife.exposure.windows import name_for_readers
from pplife.notes.note_type import FACT, WARNING
from pplife.notes.phrases import TOTAL
from pplife.notes.record import Note
from pplife.report.layout import with_decimal_mark
from pplife.results.estimates import Estimates, view_of
from pplife.results.relevance import named_by
from pplife.results.view import View
from pplife.transitions import FULL_AGE, ages_from

PARTS = {
    "rates": "Conventional rates",
    "indicators": "Children ever born and other counted indicators",
    "periods": "Rates by age and five-year period",
    "life_tables": "Parity progression and controlled comparisons",
    "trend": "The yearly trend",
    "areas": "Small areas",
    "intervals": "The life tables of birth intervals",
    "quality": "The tables on data quality",
}
_HARMLESS = {"lone-psu"}  # it can only make a test too cautious
_IN_APPENDIX = {"lone-psu", "heaped-ages", "heaped-month"}


@dataclass(frozen=True)
class Contents:
    results: Mapping[str, Estimates]  # by the keys of PARTS, of which only "rates" is always there
    covariates: Sequence[str]
    left_out: Mapping[str, str]

    @property
    def views(self) -> dict[str, View]:
        return {part: view_of(result) for part, result in self.results.items()}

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
        return self.views[part].display.shown(rows) if len(rows) else rows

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

    def period(self, part: str) -> str:
        """The first window, as a sentence has it."""
        data = self.views[part].context.data
        label = self.views[part].frame.window.iloc[0]
        if data is None or label not in data.years:
            return str(label)
        return f"{data.years[label]} ({name_for_readers(data.windows[label])} the interview)"

    def aged_from(self, first: int) -> str:
        """The ages from `first` to 49 that the women have."""
        data = self.views["rates"].context.data
        return ages_from(first, data.age_span if data else range(FULL_AGE))

    def number(self, value: float, decimals: int = 2) -> str:
        mark = self.views["rates"].style.decimal_mark
        return with_decimal_mark(f"{value:z,.{decimals}f}", mark)

    def warnings(self, part: str, rows: pd.DataFrame) -> list[Note]:
        """Those without a mark that bear on these unlabelled rows, or on the whole result."""
        return [
            item
            for item in self.views[part].computed.notes
            if item.weight == WARNING and item.code not in _HARMLESS
            if not item.note_type.mark  # the mark shows just which figures it is about
            if not item.about or named_by(item, rows).any()
        ]

    def in_doubt(self, part: str, rows: pd.DataFrame) -> bool:
        shown = self.shown(part, rows)
        marked = shown.thin | shown.withheld | (shown.marks != "")
        return bool(marked.any() or self.warnings(part, rows))

    def footnotes(self, *parts: str) -> list[str]:
        """What to beware of in these results. Notes on the data as a whole are in the appendix."""
        views = [self.views[part] for part in parts if part in self.results]
        texts = (
            text
            for view in views
            for text in view.display.for_readers(
                item
                for item in view.context.notes
                if item.weight > FACT and item.code not in _IN_APPENDIX
            )
        )
        return list(dict.fromkeys(texts))
