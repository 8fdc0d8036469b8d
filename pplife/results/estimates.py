"""`Estimates`: the tidy results that `compare` and its companions return."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

import pandas as pd

from pplife.errors import DataError, require_one_of
from pplife.exposure.windows import Window
from pplife.inference.fit_check import fit_check_frame, limit_for
from pplife.models.control import named_values
from pplife.notes.phrases import Message
from pplife.notes.record import Subject
from pplife.parallel import workers
from pplife.report import model_plots, plots
from pplife.report.document import write_document
from pplife.report.page import Section, write_page
from pplife.report.table import Table
from pplife.report.workbook import write_workbook
from pplife.report.writing import FilePath, write_csv
from pplife.results import figures, files, gaps
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.estimate import Estimate, estimates_in
from pplife.results.languages import LanguageName, chosen_language, in_own_language
from pplife.results.picking import WindowNames, among, narrowed, one_row, rows_of_group
from pplife.results.view import Presentation, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimates:
    """Measures by window and group, with their errors. Print it, or take `to_frame()`."""

    _presentation = Presentation()

    def __init__(self, _computed: EstimatesWithErrors) -> None:
        self._view = View(_computed, self._presentation)

    def styled(
        self,
        *,
        title: str | None = None,
        labels: Mapping[str | tuple[str, object], str] | None = None,
        order: Mapping[str, Sequence[object]] | None = None,
        decimals: int | Mapping[str, int] | None = None,
        per_1000: bool | None = None,
        decimal_mark: Literal[".", ","] | None = None,
        language: LanguageName | None = None,
        years: Literal["gregorian", "solar_hijri"] | None = None,
    ) -> Self:
        """A copy whose tables, plots and files look different. `to_frame()` stays the same.

        Parameters
        ----------
        title
            Of the headline table, its plot and the report.
        labels
            For covariates and levels: ``{"v106": "Education", ("v106", "higher"): "University"}``.
        order
            The levels that come first: ``{"v025": ["rural", "urban"]}``.
        decimals
            Of the headline measure; or by measure, as in ``{"tfr": 1, "ppr": 2}``.
        per_1000
            Show rates by age per 1,000 women.
        decimal_mark
            In place of the language's own. CSV files keep the point.
        language
            Of all that readers see: ``"es"``, ``"fr"`` or ``"fa"``, perhaps with a country as in
            ``"es_MX"``; or the path of a .po catalogue of your own.
        years
            The calendar in which years are shown.
        """
        require_one_of("per_1000", per_1000, [None, True, False])
        style = self._view.style.with_labels(labels or {}, self._view.frame, self._view.used)
        style = style.with_order(order or {}, self._view.frame)
        if decimals is not None:
            by_measure = (
                decimals if isinstance(decimals, Mapping) else {self._view.headline: decimals}
            )
            style = style.with_decimals(by_measure, self._view.frame)
        style = replace(
            style,
            title=title or style.title,
            per_1000=style.per_1000 if per_1000 is None else per_1000,
            language=chosen_language(style.language, language, decimal_mark, years),
        )
        return shown_as(self, style=style)

    @property
    def sample(self) -> pd.DataFrame:
        """The women behind each level: window, covariate, level, women, share and thin.

        ``share`` is weighted. ``thin`` marks levels with too few women or PSUs to be trusted.
        """
        return self._view.context.sample.copy()

    @property
    def cautions(self) -> pd.DataFrame:
        """The life tables that need care: window, covariate, level, control, kind, detail and mark.

        The kinds are "borrowed", "cut", "extrapolated", "gaps", "unobserved", "light" and
        "childless".
        """
        rows = [
            (*group, caution.kind, caution.detail, caution.mark)
            for group, cautions in self._view.context.cautions.items()
            for caution in cautions
        ]
        return pd.DataFrame(rows, columns=[*KEYS[:4], "kind", "detail", "mark"])

    @property
    def notes(self) -> list[str]:
        """The method, what was recoded or left out, and every warning."""
        return self._view.for_analyst(self._view.computed.notes)

    def notes_frame(self) -> pd.DataFrame:
        """The notes as records, with a row for each group of figures that a note is about.

        Columns: code, weight ("fact", "caution" or "warning"), window, covariate, level, control,
        measure, key, statement and cures. A blank window or covariate stands for all of them.
        """
        rows = [
            (
                item.code,
                item.weight.name.lower(),
                *subject,
                replace(item, cures=()).worded(self._view.analyst),
                Message("", item.cures).worded(self._view.audience),
            )
            for item in self._view.computed.notes
            for subject in item.about or [Subject()]
        ]
        return pd.DataFrame(rows, columns=["code", "weight", *KEYS, "statement", "cures"])

    @property
    def max_age(self) -> dict[str, int]:
        """By window, the exact age at which the estimates stop."""
        return {window: ages[1] for window, ages in self._view.context.ages.items()}

    def to_frame(self) -> pd.DataFrame:
        """Columns: window, covariate, level, control, measure, key, estimate, se, lower, upper.

        The whole sample is ``covariate == level == "total"``. Intervals are 95%. A measure has no
        row where it has no value, like the mean age at a birth that nobody has.
        """
        return self._view.frame.reset_index(drop=True).copy()

    @in_own_language
    def table(
        self,
        measure: str | Sequence[str] | None = None,
        *,
        key: str | Sequence[str] | None = None,
        errors: Literal["se", "interval"] | None = "se",
        covariate: str | Sequence[str] | None = None,
        window: WindowNames = None,
        control: str | Sequence[str] | None = None,
        windows: Literal["across", "down"] = "across",
    ) -> Table:
        """Measures in the papers' layout: levels down, windows and controls across.

        Parameters
        ----------
        measure
            One, or a list to set side by side. By default the headline measure. ``"sample"`` gives
            the numbers of women and their shares.
        key
            By default "all", or else every key.
        covariate, window, control
            Keep only this one, or those in a list.
        windows
            ``"down"`` lists the windows under each level.
        """
        require_one_of("errors", errors, ["se", "interval", None])
        require_one_of("windows", windows, ["across", "down"])
        view, chosen = self._view, {"covariate": covariate, "window": window, "control": control}
        if isinstance(measure, str) and measure == "sample":
            layout, sample = view.sample_layout(chosen), view.context.sample
            return view.table(
                layout, rows=among(among(sample, "covariate", covariate), "window", window)
            )
        return view.table(view.layout(measure, key, errors, chosen=chosen, down=windows == "down"))

    def fit_check(self) -> pd.DataFrame:
        """Observed against fitted births, in the cells that the figures rest on.

        Columns: window, model, covariate, level, by, cell, observed, fitted and z. Each level is
        split ``by`` age, parity, duration, year or the children's state, and by each other
        covariate. Births are weighted, and z follows the survey design. With several imputations
        it describes the first.
        """
        if not self._view.context.studies:
            raise DataError("These results are counts, with no model whose fit could be checked.")
        with workers(self._view.context.n_jobs):
            return fit_check_frame(self._view.context.studies)

    @in_own_language
    def plot_fit_check(self, *, ax: Axes | None = None) -> Axes:
        """Each cell's z against its fitted births, with the limits of chance."""
        frame = self.fit_check()
        return model_plots.fit_check(self._view.display.labelled(frame), limit_for(len(frame)), ax)

    def estimate(
        self,
        measure: str | None = None,
        values: Mapping[str, object] | None = None,
        /,
        *,
        key: str | None = None,
        window: Window | str | None = None,
        control: str | None = None,
        **more: object,
    ) -> Estimate:
        """One figure that does arithmetic: ``estimate("ppr", key="2-3", residence="rural")``.

        By default the headline measure, the key "all" and the whole sample. `window` and `control`
        are needed only where there are several. Awkward names go in a dict, after the measure.
        """
        view, chosen = self._view, named_values(values, more)
        frame = view.frame if control is None else view.computed.frame
        rows = narrowed(rows_of_group(frame, window, chosen), "measure", measure or view.headline)
        return estimates_in(view.computed, one_row(rows, key, control).index)[0]

    def contrast(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        measure: str | None = None,
        key: str | None = None,
    ) -> pd.DataFrame:
        """The difference and the ratio of a measure between two levels, with intervals and tests.

        ``contrast("window", later, earlier)`` compares two windows instead, for every group.
        With ``level=None``, every level meets the reference; ``p_holm`` allows for their number.
        By default the headline measure, and the key "all" or else every key.
        """
        pairs = gaps.pairs_of(self._view, covariate, level, reference, measure, key)
        frame = gaps.differences_and_ratios(self._view, pairs)
        if level is not None:
            return frame
        family = [name for name in KEYS if name != ("window" if covariate == "window" else "level")]
        return frame.assign(
            p_holm=frame.groupby([*family, "contrast"]).p_value.transform(gaps.holm)
        )

    def equality_test(
        self, covariate: str, *, measure: str | None = None, key: str | None = None
    ) -> pd.DataFrame:
        """Wald tests that a measure is the same in all the levels of a covariate.

        There is a row for each window, control and key, with ``wald``, ``df`` and ``p_value``.
        ``equality_test("window")`` tests the windows instead, for every group.
        """
        return gaps.equality_tests(self._view, covariate, measure, key)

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
        """One measure in one window (by default the first), with 95% intervals.

        A single key is drawn level by level, controlled against uncontrolled. "ppr", "asfr" and
        "parity" are drawn against their keys, with a line per level of `covariate`. A numeric
        `covariate` is drawn as a curve with a band. A list of windows gives each a line or marker.
        """
        return figures.in_windows(
            self._view, self._view.rows(measure, key), covariate, window, control, ax
        )

    @in_own_language
    def plot_trend(
        self,
        measure: str | None = None,
        *,
        key: str | None = None,
        covariate: str | None = None,
        control: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """One measure over the windows, with a line per level of `covariate`.

        By default the whole sample; with a covariate, its controlled estimates if there are any.
        """
        return figures.over_windows(
            self._view, self._view.rows(measure, key), covariate, control, ax
        )

    @in_own_language
    def plot_map(
        self,
        borders: Any,
        measure: str | None = None,
        *,
        key: str | None = None,
        covariate: str | None = None,
        window: Window | str | None = None,
        control: str | None = None,
        names: Any = None,
        name_column: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """One measure by area, darker where it is higher. It needs the ``maps`` extra.

        By default the first covariate and window, and any smoothed or controlled figures.

        Parameters
        ----------
        borders
            A GeoJSON file, a shapefile, a GeoPackage or a GeoDataFrame.
        names
            For names that differ by more than case and accents: ``{"in the data": "in the file"}``.
            Or a table with those two columns, such as the areas' codes and names.
        name_column
            The borders' column of names. By default the one that matches every area.
        """
        rows = figures.rows_to_map(self._view.rows(measure, key), covariate, window, control)
        return figures.on_map(self._view, rows, borders, names, name_column, ax)

    @in_own_language
    def to_map(
        self, path: FilePath, borders: Any, measure: str | None = None, **options: Any
    ) -> None:
        """Write the map as .png or .svg, or its shapes and figures as a GeoPackage (.gpkg).

        The other arguments are those of `plot_map`.
        """
        chosen = (options.pop(name, None) for name in ("covariate", "window", "control"))
        rows = figures.rows_to_map(self._view.rows(measure, options.pop("key", None)), *chosen)
        figures.write_map(self._view, rows, borders, path, **options)

    def to_csv(self, path: FilePath) -> None:
        """Write `to_frame()` as UTF-8 CSV. For a spreadsheet, use `to_excel`."""
        write_csv(self.to_frame(), path)

    @in_own_language
    def to_excel(self, path: FilePath) -> None:
        """Write a workbook: a sheet per measure, then the tidy rows and the settings."""
        write_workbook(
            files.sheets(self._view), self.to_frame(), self._view.record, self.notes, path
        )

    @in_own_language
    def to_docx(self, path: FilePath, *, template: FilePath | None = None) -> None:
        """Write the main tables and a figure for Word; `table` gives any other table.

        `template` is a .docx file whose page and styles are used. It needs the ``word`` extra.
        """
        write_document(
            [files.document_section(self._view, self._figures)],
            path,
            template,
            record=self._view.record,
        )

    def to_latex(self, path: FilePath | None = None) -> str:
        """The headline table as LaTeX; `table` gives any other."""
        return self.table().to_latex(path)

    @in_own_language
    def to_html(self, path: FilePath) -> None:
        """Write one self-contained report: the data, tables and plots, method and diagnostics."""
        headline, *sections = files.page_sections(self._view, self._figures, self._diagnostics())
        data = " ".join(
            self._view.display.for_readers(
                [self._view.context.data.note] if self._view.context.data else []
            )
        )
        write_page(self._view.report_title, data, headline, sections, path, self._view.record)

    @in_own_language
    def __str__(self) -> str:
        return str(self._view.table(*self._view.overview))

    @in_own_language
    def __repr__(self) -> str:
        return repr(self._view.table(*self._view.overview))

    @in_own_language
    def _repr_html_(self) -> str:
        return self._view.table(*self._view.overview)._repr_html_()

    def _figures(self, measure: str) -> list[plots.Drawing]:
        """The plots of a measure that a report shows."""
        view = self._view
        if measure == view.headline:
            drawings: list[plots.Drawing] = []
            drawings += [partial(self.plot, window=w) for w in view.rows(measure).window.unique()]
            if len(drawings) > 1:
                drawings += [partial(self.plot_trend, covariate=c) for c in view.covariates]
            return drawings
        if measure in ("ppr", "asfr"):
            return [partial(self.plot, measure, covariate=c) for c in view.covariates]
        return []

    def _diagnostics(self) -> list[Section]:
        """The sections of a report that follow its method."""
        return []


Result = TypeVar("Result", bound=Estimates)


def view_of(result: Estimates) -> View:
    return result._view


def figures_of(result: Estimates) -> files.Figures:
    return result._figures


def shown_as(result: Result, **changes: Any) -> Result:
    """A copy with another `style` or `audience`."""
    other = copy.copy(result)
    other._view = replace(view_of(result), **changes)
    return other
