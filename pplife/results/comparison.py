"""`Comparison`: the life tables of groups, and what separates them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import pandas as pd

from pplife.errors import announce
from pplife.exposure.groups import Group
from pplife.exposure.windows import Window
from pplife.models.control import Control, named_values
from pplife.models.diagnostics import Diagnostics, observed_and_fitted, rows_of
from pplife.notes.language import say
from pplife.notes.phrases import TOTAL
from pplife.parallel import workers
from pplife.report import model_plots, plots
from pplife.report.names import key_name
from pplife.report.page import Section
from pplife.results import gaps
from pplife.results.cautions import means_warnings
from pplife.results.changes import Borrow, Postpone, Recode, Scale
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.decomposition import parts_of_gaps
from pplife.results.fitted_tables import FittedTables
from pplife.results.given import Given, StartingState
from pplife.results.languages import in_own_language
from pplife.results.life_table import FittedLifeTable, LifeTable
from pplife.results.periods import FertilityEstimates
from pplife.results.picking import narrowed, rows_of_group
from pplife.results.scenario import Scenario
from pplife.results.what_if import under_changes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(FertilityEstimates):
    """The results of `compare`: `Estimates` that also hold the life tables behind them."""

    def __init__(self, _computed: EstimatesWithErrors, _tables: FittedTables) -> None:
        super().__init__(_computed)
        self._tables = _tables

    @property
    def diagnostics(self) -> Diagnostics:
        """Women, events, convergence, and what was pooled, penalized or aliased in each model.

        With several imputations it describes the first; the others' warnings are in the notes.
        """
        rows = [
            row
            for study in self._tables.studies[0]
            for model in study.models
            for row in rows_of(model, study.sample.exposure.window.label)
        ]
        return Diagnostics(tuple(rows), tuple(self.notes))

    def life_table(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        window: Window | str | None = None,
        control: Control | None = None,
        **more: object,
    ) -> LifeTable:
        """The whole sample's life table, or one level's: ``life_table(education="degree")``.

        A level's is the controlled one, unless ``control="none"``. `window` is needed if there are
        several. Awkward names go in a dict, as for `Fit.life_table`.
        """
        group = rows_of_group(self._view.frame, window, named_values(values, more))
        frame = narrowed(group, "control", control)
        tables = self._tables.of_group(Group(*frame[KEYS[:4]].iloc[0]))
        return FittedLifeTable(tables, partial(self._rows_at, frame.index))

    def _rows_at(self, rows: pd.Index) -> tuple[EstimatesWithErrors, pd.DataFrame]:
        return self._view.computed, self._view.computed.frame.loc[rows]

    def explained(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        measure: str | None = None,
        key: str | None = None,
    ) -> pd.DataFrame:
        """The share of an uncontrolled gap that the controls account for.

        The ``estimate`` is 1 - ``controlled`` / ``uncontrolled``. It is below 0 if control widens
        the gap and above 1 if it reverses it, and means little unless the gap is significant.
        """
        pairs = gaps.pairs_of(self._view, covariate, level, reference, measure, key)
        shares = gaps.explained_shares(self._view, pairs)
        tfrs = self._view.computed.frame.query("measure == 'tfr' and key == 'all'")
        groups = map(Group._make, tfrs[KEYS[:4]].itertuples(index=False))
        announce(means_warnings(dict(zip(groups, tfrs.estimate, strict=True))))
        return shares

    def scenario(self, *changes: Scale | Postpone | Borrow | Recode) -> Scenario:
        """Every figure again, with these changes made one after another.

        It is arithmetic on the life tables, and not a causal effect. It is printed beside the
        figures as they are. The difference is ``scenario.estimate() - result.estimate()``.
        """
        with workers(self._view.context.n_jobs):
            return Scenario(self._view, *under_changes(self._view, self._tables, changes))

    def given(
        self,
        *,
        age: int | Sequence[int],
        parity: int,
        duration: int | None = None,
        within: int | None = None,
    ) -> Given:
        """The chance of a next birth, and the births still to come, of the women in one state.

        Parameters
        ----------
        age
            Exact. With a list, each age is a key.
        parity
            The births that they have had.
        duration
            Their age less their age at the last birth, or at marriage if they have had none. By
            default they have the table's own mix of durations.
        within
            Count only the births of so many years, and not all up to the table's last age.
        """
        ages = list(dict.fromkeys(age)) if isinstance(age, Iterable) else [age]
        return Given(self._view, self._tables, StartingState(ages, parity, duration, within))

    def decompose(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        measure: str | None = None,
        key: str | None = None,
        by: Literal["transition", "age"] = "transition",
    ) -> pd.DataFrame:
        """Split a gap into the parts due to the probabilities of each transition, or age group.

        ``decompose("window", later, earlier)`` splits a change, for every group. The parts
        (``estimate``, by ``key``) add up to the gap, and swapping the sides changes their signs.
        They have errors by the method that `compare` was given; replicates are fitted again.
        By default the gap is that in the TFR.
        """
        pairs = gaps.pairs_of(self._view, covariate, level, reference, measure, key)
        return parts_of_gaps(self._view, self._tables, pairs, by)

    @in_own_language
    def plot_decomposition(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        measure: str | None = None,
        key: str | None = None,
        by: Literal["transition", "age"] = "transition",
        window: Window | str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The parts that `decompose` gives: in one window, or for the whole sample between two."""
        parts = self.decompose(covariate, level, reference, measure=measure, key=key, by=by)
        display, name = self._view.display, parts.measure.iloc[0]
        title = self._view.title(name) + key_name(name, key or "all")
        if covariate == "window":
            return plots.decomposition(parts[parts.covariate == TOTAL], title, "window", by, ax)
        parts = narrowed(parts, "window", window, 0)
        other = display.labelled(parts.assign(level=parts.reference)).level
        return plots.decomposition(
            display.labelled(parts).assign(reference=other), title, "level", by, ax
        )

    def _diagnostics(self) -> list[Section]:
        total = next(iter(self._tables.places))
        window, model = total.window, self._tables.of_group(total)[0][0]
        observed = observed_and_fitted([model], "age" if model.scheme.by_age else "duration")
        figures = [
            partial(model_plots.observed, observed, label, window)
            for label in model.scheme.labels[1:4]
        ]
        figures.append(partial(self.life_table(window=window).plot))
        frame = self.diagnostics.to_frame()
        frame = frame.loc[:, (frame != "").any()]
        if len(self.max_age) == 1:
            frame = frame.drop(columns="window")
        section = Section(say("Model diagnostics"), figures=figures, frames=[frame])
        return [replace(section, folded=self.diagnostics.converged)]
