"""`View`: the plain record of a result that tables, plots, files and the chapter are made from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from pplife.notes.phrases import PYTHON, TOTAL, Audience, worded
from pplife.notes.record import Note
from pplife.report.layout import Layout, lay_out
from pplife.report.table import Table
from pplife.results.computed import Context, EstimatesWithErrors
from pplife.results.display import Display
from pplife.results.picking import known_name, narrowed, without_copies
from pplife.results.style import Style


def levels_down(view: View, rows: pd.DataFrame, errors: str | None, sizes_apart: bool) -> Layout:
    return lay_out(rows, view.title(rows.measure.iloc[0]), errors, sizes_apart)


def headline_table(view: View) -> list[Layout]:
    return [view.layout()]


@dataclass(frozen=True)
class Presentation:
    """How the results of one analysis are shown."""

    headline: str | None = "tfr"  # the measure that is shown by default; None for the first
    subject: str = ""  # what the report is about, where the headline measure does not say it
    main: Collection[str] = ("ppr", "asfr", "trimean")  # shown with the headline in a report
    every_key: bool = False  # whether the other keys are shown by default, beside "all"
    every_window: bool = False  # whether a plot shows them all by default, and not only the first
    figures_in_word: int = 1  # of the headline measure
    lay_out: Callable[[View, pd.DataFrame, str | None, bool], Layout] = levels_down
    overview: Callable[[View], list[Layout]] = headline_table  # what is printed
    # If there are any, a report opens with the overview and with the figures of these measures.
    opening: Sequence[str] = ()


@dataclass(frozen=True)
class View:
    computed: EstimatesWithErrors
    presentation: Presentation
    style: Style = field(default_factory=Style)
    audience: Audience = PYTHON  # whom the notes advise

    @property
    def context(self) -> Context:
        return self.computed.context

    @cached_property
    def display(self) -> Display:
        return Display(self.computed, self.style, self.used)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The rows of `to_frame()`, indexed by their place among all the estimates."""
        frame = self.computed.frame
        return frame[(frame.covariate != TOTAL) | (frame.control == "none")]

    @property
    def headline(self) -> str:
        return self.presentation.headline or self.frame.measure.iloc[0]

    @property
    def measures(self) -> list[str]:
        return sorted(self.frame.measure.unique(), key=lambda name: name != self.headline)

    @property
    def main(self) -> list[str]:
        return [m for m in self.measures if m in (self.headline, *self.presentation.main)]

    @property
    def used(self) -> list[str]:
        """The covariates that the result is by."""
        by = self.context.settings.get("by")
        by = by if isinstance(by, list) else []
        return list(dict.fromkeys([*by, *self.frame.covariate.unique()[1:]]))

    @property
    def covariates(self) -> list[str]:
        """Those compared, or else the whole sample."""
        names = list(self.frame.covariate.unique())
        return names[1:] or names

    def rows(self, measure: str | None, key: str | Sequence[str] | None = None) -> pd.DataFrame:
        """By default the headline measure, and the key "all" or else every key."""
        frame = narrowed(self.frame, "measure", measure or self.headline)
        if key is None:
            alone = (frame.key == "all").any() and not self.presentation.every_key
            return frame[frame.key == "all"] if alone else frame
        asked = [key] if isinstance(key, str | int) else key
        return frame[frame.key.isin([known_name(frame, "key", item) for item in asked])]

    def title(self, measure: str, ages: Mapping[str, tuple[int, int]] | None = None) -> str:
        users_title = self.style.title if measure == self.headline else None
        return self.display.title(measure, ages, users_title)

    @property
    def report_title(self) -> str:
        title = self.presentation.subject or self.display.title(self.headline, {})
        labels = self.display.covariates
        names = [labels.get(name, name) for name in self.covariates if name != TOTAL]
        if len(names) > 1:
            names = [f"{', '.join(names[:-1])} and {names[-1]}"]
        return self.style.title or ", by ".join([title, *names])

    @property
    def remarks(self) -> list[str]:
        return [worded(sentence, self.display.reader) for sentence in self.context.remarks]

    @property
    def notes(self) -> list[Note]:
        """All that bear on it, after a description of the data."""
        data = [self.context.data.note] if self.context.data else []
        return self.display.relevant([*data, *self.computed.notes])

    def for_analyst(self, notes: Iterable[Note]) -> list[str]:
        return [item.worded(self.audience) for item in self.display.relevant(notes)]

    def layout(
        self,
        measure: str | None = None,
        key: str | Sequence[str] | None = None,
        errors: str | None = "se",
        sizes_apart: bool = False,
    ) -> Layout:
        frame, chosen = self.computed.frame, self.rows(measure, key)
        rows = frame[(frame.measure == chosen.measure.iloc[0]) & frame.key.isin(chosen.key)]
        shown = self.display.shown(without_copies(rows))
        return self.display.marked(self.presentation.lay_out(self, shown, errors, sizes_apart))

    @property
    def overview(self) -> list[Layout]:
        return list(map(self.display.marked, self.presentation.overview(self)))

    def table(self, *layouts: Layout) -> Table:
        """With the key to their marks, and the notes."""
        first = [*self.remarks, *dict.fromkeys(line for one in layouts for line in one.key)]
        return Table(
            layouts,
            [*first, *self.for_analyst(self.notes)],
            [*first, *self.display.for_readers(self.notes)],
        )
