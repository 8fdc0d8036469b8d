"""`View`: the plain record of a result that tables, plots, files and the chapter are made from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from pplife.histories.records import About
from pplife.labels.spelling import find_name, plain
from pplife.measures import MEASURES
from pplife.notes.language import say
from pplife.notes.phrases import PYTHON, TOTAL, Audience, worded
from pplife.notes.record import Note
from pplife.report.arranging import lay_out, sizes_panel, windows_down
from pplife.report.layout import Layout
from pplife.report.names import column_name, with_and
from pplife.report.table import Table
from pplife.results.computed import Context, EstimatesWithErrors
from pplife.results.display import Display
from pplife.results.footnotes import Footnotes, with_window
from pplife.results.picking import among, known_name, narrowed, without_copies
from pplife.results.style import Style
from pplife.version import __version__


def levels_down(view: View, rows: pd.DataFrame, errors: str | None, sizes_apart: bool) -> Layout:
    return lay_out(rows, view.title_of(rows), errors, sizes_apart)


def as_displayed(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    return view.display.shown(rows)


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
    shown: Callable[[View, pd.DataFrame], pd.DataFrame] = as_displayed  # the rows of a table
    overview: Callable[[View], list[Layout]] = headline_table  # what is printed
    # If there are any, a report opens with the overview and with the figures of these measures.
    opening: Sequence[str] = ()


@dataclass(frozen=True)
class View:
    computed: EstimatesWithErrors
    presentation: Presentation
    style: Style = field(default_factory=Style)
    audience: Audience = PYTHON  # whom the notes advise
    command: str = ""  # the command line that made it, without folders
    all_notes: bool = False  # whether a printed table has them all, and in full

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

    def title_of(self, rows: pd.DataFrame) -> str:
        """Of a table of these rows, with the ages of its own windows."""
        windows = self.computed.index.window[rows.index].unique()
        ages = {name: span for name, span in self.context.ages.items() if name in windows}
        first, *others = rows.measure.unique()
        if not others:
            return self.title(first, ages or None)
        names = [self.display.title(name, {}, scoped=False) for name in (first, *others)]
        names[1:] = [name[0].lower() + name[1:] for name in names[1:]]
        lead = next((m for m in (first, *others) if MEASURES[m].cumulative), first)
        return self.display.with_ages(lead, ages, with_and(names))

    @property
    def report_title(self) -> str:
        title = say(self.presentation.subject) or self.display.title(self.headline, {})
        labels = self.display.covariates
        names = [labels.get(name, name) for name in self.covariates if name != TOTAL]
        by = (
            say("{title}, by {covariates}", title=title, covariates=with_and(names))
            if names
            else title
        )
        return self.style.title or by

    @property
    def record(self) -> dict[str, object]:
        """How it was made, for every file that it writes. It names no woman and no folder."""
        context = self.context
        about = context.data.about if context.data else About()
        columns = {
            role: ", ".join(name for own, name in about.design_columns if own == role) or None
            for role in ("weight", "psu", "stratum")
        }
        files = [f"{name} (SHA-256 {digest})" for name, digest in (*about.files, *context.files)]
        made = (
            {"pplife": __version__, "command": self.command}
            if self.command
            else {"pplife": __version__}
        )
        return {**made, "analysis": context.analysis, **context.settings, **columns, "files": files}

    @property
    def remarks(self) -> list[str]:
        return [worded(sentence, self.display.reader) for sentence in self.context.remarks]

    @property
    def notes(self) -> list[Note]:
        """All that bear on it, after a description of the data."""
        data = [self.context.data.note] if self.context.data else []
        return self.display.relevant([*data, *self.computed.notes])

    @property
    def analyst(self) -> Audience:
        """The audience, for whom levels are named as the tables name them."""
        return replace(
            self.audience, covariate_labels=self.display.covariates, level_labels=self.style.levels
        )

    def for_analyst(self, notes: Iterable[Note]) -> list[str]:
        windows = list(self.frame.window.unique())
        return [
            with_window(item, windows).worded(self.analyst) for item in self.display.relevant(notes)
        ]

    def shown(self, rows: pd.DataFrame) -> pd.DataFrame:
        return self.presentation.shown(self, rows)

    def layout(
        self,
        measure: str | Sequence[str] | None = None,
        key: str | Sequence[str] | None = None,
        errors: str | None = "se",
        sizes_apart: bool = False,
        *,
        chosen: Mapping[str, object] | None = None,
        down: bool = False,
        title: str | None = None,
    ) -> Layout:
        """`chosen` has the covariates, windows and controls to keep. The windows may run `down`."""
        rows = self._rows_of_table(measure, key, chosen or {})
        shown = self.shown(rows)
        if rows.measure.nunique() > 1:
            names = [column_name(name) for name in shown.measure]
            shown["heading"] = names + (
                ", " + shown.heading if "heading" in shown else pd.Series("", shown.index)
            )
        if down or "heading" in shown:
            title = title or self.title_of(rows)
            layout = lay_out(windows_down(shown) if down else shown, title, errors, sizes_apart)
        else:
            layout = self.presentation.lay_out(self, shown, errors, sizes_apart)
        return replace(layout, figures=rows)

    def sample_layout(self, chosen: Mapping[str, object]) -> Layout:
        rows = self._rows_of_table(None, None, chosen)
        panel = sizes_panel(self.display.shown(rows[rows.control == rows.control.iloc[0]]))
        return Layout(say("Women, and their weighted shares"), [panel], rows.iloc[:0])

    def _rows_of_table(
        self,
        measure: str | Sequence[str] | None,
        key: str | Sequence[str] | None,
        chosen: Mapping[str, object],
    ) -> pd.DataFrame:
        """With the row "At all the means". Of several measures, each has those keys that it can."""
        names = [measure] if measure is None or isinstance(measure, str) else list(measure)
        frame, parts = self.computed.frame, []
        if key is not None or not names:
            among(
                among(self.frame, "measure", [name or self.headline for name in names]), "key", key
            )
        for name in names:
            own = narrowed(self.frame, "measure", name or self.headline).key.unique()
            asked = [key] if isinstance(key, str | int) else key or []
            rows = self.rows(name, [item for item in asked if find_name(plain(item), own)] or None)
            if key is not None and len(names) > 1 and rows.key.nunique() > 1 and len(asked) == 1:
                known_name(rows, "key", asked[0])
            parts.append(frame[(frame.measure == rows.measure.iloc[0]) & frame.key.isin(rows.key)])
        rows = pd.concat(parts)
        rows = rows[~rows.index.duplicated()]
        if (covariates := chosen.get("covariate")) is not None:
            rows = pd.concat([rows[rows.covariate == TOTAL], among(rows, "covariate", covariates)])
            rows = rows[~rows.index.duplicated()]
        rows = among(rows, "window", chosen.get("window"))
        if (controls := chosen.get("control")) is None:
            return without_copies(rows)
        return among(rows, "control", controls)

    @property
    def overview(self) -> list[Layout]:
        return self.presentation.overview(self)

    def table(self, *layouts: Layout, rows: pd.DataFrame | None = None) -> Table:
        """With the key to their marks, and the notes. Its frame has their figures, or `rows`."""
        figures = pd.concat([self.frame if one.figures is None else one.figures for one in layouts])
        figures = figures[~figures.index.duplicated()]
        first = [*self.remarks, *dict.fromkeys(line for one in layouts for line in one.key)]
        footnotes = Footnotes(self.computed, self.notes, figures)
        key = [line for one in layouts for line in one.brief_key]
        return Table(
            layouts,
            [*first, *self.for_analyst(self.notes)]
            if self.all_notes
            else footnotes.in_brief(self.analyst, self.remarks, key),
            [*first, *footnotes.in_full(self.display.reader)],
            figures if rows is None else rows,
            self.style.language,
            self.record,
        )
