"""A section that is being written."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pplife.analyses.chapter.contents import Contents, citing
from pplife.notes.language import say
from pplife.notes.phrases import TOTAL
from pplife.report.crossed import crossed
from pplife.report.layout import Layout
from pplife.report.plots import Drawing

Column = tuple[str, str, str | None]  # a part, a measure and a key


class SectionDraft:
    """A section that is being written, and what the key findings take from it."""

    def __init__(self, contents: Contents, title: str) -> None:
        self.contents, self.title = contents, title
        self.tables: list[Layout] = []
        self.figures: list[Drawing] = []
        self.paragraphs: list[str] = []
        self.findings: list[str] = []

    def add(self, layout: Layout, rows: pd.DataFrame) -> str:
        """Returns how a sentence cites the table."""
        table, cited = self.contents.numbered(layout, rows)
        self.tables.append(table)
        return cited

    def add_columns(
        self, columns: Mapping[str, Column], down: str, title: str, with_women: bool = False
    ) -> str | None:
        """A table of those columns that the data give, if they give any."""
        covariate = None if down == "level" else TOTAL
        parts = [
            self.contents.table_rows(*column, covariate).assign(column=name)
            for name, column in columns.items()
        ]
        if not (parts := [part for part in parts if len(part)]):
            return None
        rows = pd.concat(parts)
        women = [as_plain(parts[0], parts[0].women, 0).assign(column=say("women"))] * with_women
        return self.add(crossed(pd.concat([rows, *women]), down, "column", title, "se"), rows)

    def tell(self, paragraphs: list[str], table: str | None, is_key: bool = False) -> None:
        self.paragraphs += citing(paragraphs, table)
        self.findings += citing(paragraphs, table) * is_key


def as_plain(rows: pd.DataFrame, values: Any, decimals: Any) -> pd.DataFrame:
    """Other numbers in the rows' places, with no errors and no marks."""
    plain = {"se": np.nan, "marks": "", "thin": False, "withheld": False}
    return rows.assign(estimate=values, decimals=decimals, **plain).dropna(subset="estimate")
