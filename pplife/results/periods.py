"""`FertilityEstimates`: results by birth order, whose periods can be adjusted for tempo."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pplife.arrays import Array, ratio
from pplife.errors import DataError, announce, require_whole
from pplife.exposure.groups import group_name
from pplife.inference.intervals import Support
from pplife.inference.uncertainty import Derived
from pplife.models.control import named_values
from pplife.notes.phrases import TOTAL, Call, Level, Option, Phrase, listing
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.report import plots
from pplife.report.names import control_name
from pplife.results.computed import EstimatesWithErrors, index_of
from pplife.results.estimates import Estimates, shown_as
from pplife.results.languages import in_own_language
from pplife.results.picking import narrowed, rows_of_level
from pplife.results.view import Presentation
from pplife.tables import shifts
from pplife.tables.differences import jacobian
from pplife.transitions import order_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GROUP = ["covariate", "level", "control"]


class FertilityEstimates(Estimates):
    """The results of `direct_rates` and `compare`, whose periods can be adjusted for tempo."""

    def tempo_adjusted(self, *, open_parity: int = 4) -> TempoEstimates:
        """Bongaarts and Feeney's adjusted TFR of every group, from two periods or more.

        The measures are ``adjusted_tfr`` and ``tfr`` (by "all" and birth order) and ``r``, the
        yearly change in each order's mean age. Births beyond `open_parity` are pooled.
        """
        require_whole("open_parity", open_parity, 1, 30)
        context, index = self._view.context, self._view.computed.index
        windows, dates = self._periods()
        orders = list(index.key[(index.measure == "tfr") & (index.key != "all")].unique())
        if not set(orders) <= set(index.key[index.measure == "mac"]):
            raise DataError(
                "A P_it table has no ages at birth.", Phrase("Use {}.", Option("method", "pait"))
            )
        top = min(open_parity, len(orders) - 1)
        labels = order_labels(top)
        keys = [(name, key) for name in ("adjusted_tfr", "tfr") for key in ("all", *labels)]
        keys += [("r", key) for key in labels]

        used = index[index.measure.isin(["tfr", "mac"]) & (index.key != "all")]
        groups, values, slopes, checks = [], [], [], []
        for group, rows in used.groupby(_GROUP, sort=False):
            periods = [window for window in windows if window in set(rows.window)]
            if len(periods) < 2:
                continue
            place = rows.index.to_numpy().reshape(len(periods), 2, len(orders))
            when = np.array([dates[window] for window in periods])
            measures = partial(_measures, dates=when, top=top)
            inputs = self._view.computed.values[place]
            result, slope = measures(inputs), jacobian(measures, inputs)
            row, column = np.nonzero(slope)
            shape = (len(slope), len(index))
            slopes.append(
                sparse.csr_array((slope[row, column], (row, place.ravel()[column])), shape)
            )
            groups += [(window, *group) for window in periods]
            values.append(result.ravel())
            covariate, level, control = group
            who = Level(covariate, level), "" if control == "none" else ", controlled"
            names = np.array(
                [[Phrase("order {} ({}{}; {})", k, *who, w) for k in labels] for w in periods],
                object,
            )
            checks.append((result[:, top + 3 : 2 * top + 4], result[:, -top - 1 :], names))
        tfr, r, described = map(np.concatenate, zip(*checks, strict=True))
        warnings = announce(shifts.shift_warnings(tfr, r, described))
        context = replace(
            context.with_notes(warnings),
            method=[note("bongaarts-feeney"), shifts.method_note(None), *context.method],
            settings={**context.settings, "tempo_open_parity": top},
        )
        new = index_of((group, keys) for group in groups)
        order = np.argsort(new.window.map(windows.index).to_numpy(), kind="stable")
        by_estimate = sparse.csr_array(sparse.vstack(slopes))[order]
        with workers(context.n_jobs):
            uncertainty = Derived(self._view.computed.uncertainty, by_estimate)
        new = new.iloc[order].reset_index(drop=True)
        tempo = TempoEstimates(
            EstimatesWithErrors(
                new, np.concatenate(values)[order], uncertainty, context, Support.unknown(len(new))
            )
        )
        style = replace(self._view.style, title=None)
        return shown_as(tempo, style=style, audience=self._view.audience)

    def _periods(self) -> tuple[list[str], dict[str, float]]:
        ages, dates = self._view.context.ages, dict(self._view.context.dates)
        if len(ages) < 2 or len(dates) < len(ages) or np.diff(sorted(dates.values())).min() < 0.25:
            raise DataError(
                Phrase(
                    "A tempo adjustment needs two or more successive periods, and no cohort, as "
                    "in {}.",
                    Call(
                        "window=[YearsBefore(0, 5), YearsBefore(5, 10)]",
                        "--years-before 0 5 --years-before 5 10",
                    ),
                )
            )
        if len(set(ages.values())) > 1:
            limits = sorted({stop for _, stop in ages.values()})
            raise DataError(
                f"The periods stop at different ages ({listing(limits)}), which would pass for a "
                "change in timing.",
                Phrase("Give every window {}.", Option("max_age", limits[0])),
            )
        return list(ages), dates


class TempoEstimates(Estimates):
    """The results of `tempo_adjusted`."""

    _presentation = Presentation("adjusted_tfr")

    @in_own_language
    def plot_adjustment(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        control: str | None = None,
        ax: Axes | None = None,
        **more: object,
    ) -> Axes:
        """Observed and adjusted TFR: the whole sample's, or one level's, as for `life_table`."""
        frame = rows_of_level(
            self._view.frame[self._view.frame.key == "all"], named_values(values, more)
        )
        frame = narrowed(frame, "control", control)
        first = frame.iloc[0]
        name = group_name(*self._view.display.labelled(frame)[["covariate", "level"]].iloc[0])
        if first.covariate != TOTAL:
            name += f", {control_name(first.control)}"
        name += f", to age {self.max_age[first.window]}"
        return plots.tempo(frame, name, self._view.context.dates, ax)

    def _figures(self, measure: str) -> list[plots.Drawing]:
        figures = super()._figures(measure)
        return [self.plot_adjustment, *figures] if measure == self._view.headline else figures


def _measures(inputs: Array, dates: Array, top: int) -> Array:
    """(period, measure) from (period, 2, order) TFRs and mean ages."""
    tfr = shifts.pooled(inputs[:, 0], top)
    mac = ratio(shifts.pooled(inputs[:, 0] * np.nan_to_num(inputs[:, 1]), top), tfr)
    _, r = shifts.yearly_change(mac, dates)
    adjusted = shifts.adjusted(tfr, r)
    return np.column_stack([adjusted.sum(axis=1), adjusted, tfr.sum(axis=1), tfr, r])
