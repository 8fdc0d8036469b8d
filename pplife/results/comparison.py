"""`Comparison`: the life tables of groups, and what separates them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from pplife.errors import DataError, announce
from pplife.exposure.groups import Group
from pplife.exposure.windows import Window
from pplife.inference.methods import StandardErrors, estimate
from pplife.inference.statistic import Statistic
from pplife.models.control import Control, named_values
from pplife.models.diagnostics import Diagnostics, observed_and_fitted, rows_of
from pplife.notes.phrases import TOTAL
from pplife.parallel import workers
from pplife.prediction.targets import FittedTable, WindowStudy, table_at
from pplife.report import plots
from pplife.report.page import Section
from pplife.results import gaps
from pplife.results.cautions import means_warnings
from pplife.results.computed import KEYS, EstimatesWithErrors, by_psus
from pplife.results.estimate import Estimate
from pplife.results.life_table import FittedLifeTable, LifeTable
from pplife.results.periods import FertilityEstimates
from pplife.results.picking import narrowed, rows_of_group

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(FertilityEstimates):
    """The results of `compare`: `Estimates` that also hold the life tables behind them."""

    def __init__(
        self,
        _computed: EstimatesWithErrors,
        _studies: Sequence[Sequence[WindowStudy]],
        _errors: StandardErrors,
    ) -> None:
        super().__init__(_computed)
        self._studies, self._errors = _studies, _errors  # by imputation and window
        groups = _computed.index[KEYS[:4]].drop_duplicates().itertuples(index=False)
        places = [(i, j) for i, study in enumerate(_studies[0]) for j in range(len(study.targets))]
        self._places = dict(zip(map(Group._make, groups), places, strict=True))

    def _tables(self, group: Group) -> list[FittedTable]:
        """A table per imputation."""
        return [table_at(studies, self._places[group]) for studies in self._studies]

    @property
    def diagnostics(self) -> Diagnostics:
        """Women, events, convergence, and what was pooled, penalized or aliased in each model.

        With several imputations it describes the first; the others' warnings are in the notes.
        """
        rows = [
            row
            for study in self._studies[0]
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
        tables = self._tables(Group(*frame[KEYS[:4]].iloc[0]))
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

    def decompose(self, covariate: str, level: object, reference: object) -> pd.DataFrame:
        """Split a gap in TFR into the part due to each transition's probabilities.

        ``decompose("window", later, earlier)`` splits a change, for every group. The parts
        (``estimate``, by ``key``) add up to the gap, and swapping the sides changes their signs.
        They have errors by the method that `compare` was given; replicates are fitted again.
        """
        frames, pairs = [], []
        for pair in gaps.pairs_of(self._view, covariate, level, reference, "tfr", "all").to_dict(
            "records"
        ):
            groups = self._view.computed.index.loc[[pair["row"], pair["other"]], KEYS[:4]]
            one, other = (Group(*group) for group in groups.to_numpy())
            scheme = self._tables(one)[0][1].scheme
            if scheme != self._tables(other)[0][1].scheme:
                raise DataError("The two windows stop at different ages.", "Give them one max_age.")
            pairs.append((self._places[one], self._places[other]))
            sides = {name: pair[name] for name in (*KEYS, "reference")}
            frames.append(pd.DataFrame(sides | {"key": scheme.labels}))
        with workers(self._view.context.n_jobs):
            statistics = [Statistic.of_decomposition(studies, pairs) for studies in self._studies]
            values, uncertainty, _ = estimate(statistics, self._errors)
            labels, psus = pd.concat(frames, ignore_index=True), self._view.context.psus
            for side in (labels, labels.assign(level=labels.reference)):
                uncertainty = by_psus(uncertainty, side, psus)
            parts = [Estimate(value, {(uncertainty, i): 1}) for i, value in enumerate(values)]
            return labels.join(gaps.summary(parts))

    def plot_decomposition(
        self,
        covariate: str,
        level: object,
        reference: object,
        *,
        window: Window | str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The parts that `decompose` gives: in one window, or for the whole sample between two."""
        parts = self.decompose(covariate, level, reference)
        if covariate == "window":
            return plots.decomposition(parts[parts.covariate == TOTAL], "window", ax)
        parts = narrowed(parts, "window", window, 0)
        other = self._view.display.labelled(parts.assign(level=parts.reference)).level
        return plots.decomposition(
            self._view.display.labelled(parts).assign(reference=other), "level", ax
        )

    def _diagnostics(self) -> list[Section]:
        total = next(iter(self._places))
        window, model = total.window, self._tables(total)[0][0]
        observed = observed_and_fitted([model], "age" if model.scheme.by_age else "duration")
        figures = [
            partial(plots.observed, observed, label, window) for label in model.scheme.labels[1:4]
        ]
        figures.append(partial(self.life_table(window=window).plot))
        frame = self.diagnostics.to_frame()
        frame = frame.loc[:, (frame != "").any()]
        if len(self.max_age) == 1:
            frame = frame.drop(columns="window")
        section = Section("Model diagnostics", figures=figures, frames=[frame])
        return [replace(section, folded=self.diagnostics.converged)]
