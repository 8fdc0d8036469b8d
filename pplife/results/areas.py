"""`SmallAreas`: direct and smoothed figures by area, with ranks and maps."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.exposure.groups import SMOOTHED
from pplife.inference.intervals import LEVEL
from pplife.notes.language import language, say
from pplife.notes.phrases import Option, Phrase
from pplife.report import maps, plots
from pplife.report.layout import Cell, Layout
from pplife.report.writing import FilePath
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.results.estimates import Estimates
from pplife.results.languages import in_own_language
from pplife.results.picking import WindowNames, narrowed
from pplife.results.view import Presentation, View, levels_down

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ranks_of(draws: Array) -> tuple[Array, Array, Array]:
    """(area,) the rank of its mean, with 1 for the highest, and the limits of its true rank."""
    rank = (-draws.mean(axis=0)).argsort().argsort() + 1.0
    drawn = (-draws).argsort(axis=1).argsort(axis=1) + 1.0
    lower, upper = np.quantile(drawn, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0, method="nearest")
    return rank, np.minimum(lower, rank), np.maximum(upper, rank)


def probabilities_above(draws: Array, value: float) -> Array:
    return np.asarray((draws > value).mean(axis=0))


def _with_ranks(view: View, rows: pd.DataFrame, errors: str | None, sizes_apart: bool) -> Layout:
    """The TFR's table also has what is known of the smoothed TFR alone."""
    layout = levels_down(
        view, rows, "interval" if rows.measure.iloc[0] == "rank" else errors, sizes_apart
    )
    if rows.measure.iloc[0] != "tfr" or len(view.context.ages) > 1 or sizes_apart:
        return layout
    frame = view.frame[view.frame.measure.isin(["borrowed", "rank", "probability_above"])]
    panel = layout.panels[0]
    for (name, key), part in view.display.shown(frame).groupby(["measure", "key"], sort=False):
        cells = {
            row.level: Cell(
                row.estimate, (row.lower, row.upper) if name == "rank" else (), row.decimals
            )
            for row in part.itertuples()
        }
        headings = {"borrowed": say("borrowed"), "rank": say("rank (95%)")}
        heading = headings.get(str(name)) or say(
            "chance over {value}", value=language().number(str(key))
        )
        lines = [
            replace(row, cells=[*row.cells, cells.get(row.label) if row.is_level else None])
            if row.cells
            else row
            for row in panel.rows
        ]
        panel = replace(panel, columns=[*panel.columns, ("", heading)], rows=lines)
    return replace(layout, panels=[panel])


class SmallAreas(Estimates):
    """The results of `small_areas`."""

    _presentation = Presentation(main=["tfr"], figures_in_word=2, lay_out=_with_ranks)

    def __init__(
        self,
        _computed: EstimatesWithErrors,
        _draws: Mapping[str, Mapping[tuple[str, str], Array]],
        _areas: Sequence[str],
        _borders: Any,
    ) -> None:
        super().__init__(_computed)
        self._draws, self._areas, self._borders = _draws, _areas, _borders

    def ranks(self, measure: str = "tfr", *, key: str | None = None) -> pd.DataFrame:
        """Each area's smoothed ``rank``, from 1 for the highest, with its 95% interval."""
        return self._from_draws(
            measure,
            key,
            lambda draws: dict(
                zip(
                    ("rank", "lower", "upper"),
                    (x.astype(int) for x in ranks_of(draws)),
                    strict=True,
                )
            ),
        )

    def probability_above(
        self, value: float, measure: str = "tfr", *, key: str | None = None
    ) -> pd.DataFrame:
        """The ``probability`` that each area's true figure is above `value`."""
        return self._from_draws(
            measure, key, lambda draws: {"probability": probabilities_above(draws, value)}
        )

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
        """The areas in the order of their smoothed figures, each beside its direct one."""
        rows = narrowed(
            narrowed(self._view.rows(measure, key), "window", window, 0), "key", None, 0
        )
        if (
            control is not None
            or covariate not in (None, self._view.used[0])
            or not (rows.control == SMOOTHED).any()
        ):
            return super().plot(
                measure,
                key=key,
                covariate=covariate,
                window=window,
                control=control or "none",
                ax=ax,
            )
        shown = self._view.display.shown(rows[rows.covariate == self._view.used[0]])
        smoothed = shown.control == SMOOTHED
        return maps.ranked(
            shown[smoothed], shown[~smoothed], self._view.title(rows.measure.iloc[0]), ax
        )

    def to_map(
        self, path: FilePath, borders: Any = None, measure: str | None = None, **options: Any
    ) -> None:
        """As `Estimates.to_map`, by default with the borders that gave the neighbours."""
        if borders is None and self._borders is None:
            raise DataError(Phrase("A map needs {}.", Option("borders")))
        super().to_map(path, self._borders if borders is None else borders, measure, **options)

    def _from_draws(
        self, measure: str, key: str | None, columns: Callable[[Array], Mapping[str, Array]]
    ) -> pd.DataFrame:
        rows = narrowed(self._view.rows(measure, key), "control", SMOOTHED)
        frames = []
        for (window, name, label), part in rows.groupby(["window", "measure", "key"], sort=False):
            if (name, label) not in self._draws[window]:
                raise DataError(
                    f"{name!r} has no ranks or probabilities.",
                    "Use tfr, ppr, mac or conventional_tfr.",
                )
            frames.append(
                part[[*KEYS, "estimate"]].assign(**columns(self._draws[window][name, label]))
            )
        return pd.concat(frames, ignore_index=True)

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure not in ("tfr", "mac", "conventional_tfr"):
            return []
        figures: list[plots.Drawing] = []
        for window in self._draws:
            if self._borders is not None:
                figures.append(partial(self.plot_map, self._borders, measure, window=window))
            figures.append(partial(self.plot, measure, window=window))
        return figures
