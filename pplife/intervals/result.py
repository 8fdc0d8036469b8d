"""`birth_intervals` and its result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from pplife.computed import Computed, Histories, combined, imputations_of
from pplife.errors import DataError, require_one_of, require_whole
from pplife.estimates import Estimates
from pplife.histories.records import TOTAL
from pplife.inference.methods import Errors, Method
from pplife.intervals.counts import from_counts
from pplife.intervals.spells import Rules, from_population
from pplife.intervals.tables import Tables, checked_edges
from pplife.models.control import named_values
from pplife.models.gathering import population_of
from pplife.models.groups import group_names
from pplife.models.population import Missing
from pplife.models.windows import Window, Windows, YearsBefore, as_windows
from pplife.report import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def birth_intervals(
    histories: Histories | pd.DataFrame,
    by: str | Sequence[str] | None = None,
    *,
    order: int | Sequence[int] | None = None,
    window: Windows = None,
    start_ages: Sequence[int] = (),
    bands: Sequence[int] | None = None,
    horizon: int = 60,
    twins: Literal["drop", "keep"] = "drop",
    women: float | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
) -> BirthIntervals:
    """Life tables of the intervals to the next birth, with their quintum and trimean.

    The measures are ``quintum`` (the share who have the birth within `horizon` months), and
    ``first_quartile``, ``median``, ``third_quartile`` and ``trimean`` of those births' intervals.
    The key is the birth order.

    Parameters
    ----------
    histories
        As for `compare`; or a DataFrame with a row per band and the columns ``months`` (its
        end, or a label such as "10-12"), ``open`` and ``closed``. A column ``B*`` may replace
        the counts.
    order
        The order of the birth that closes the interval: one or several. Order 1 runs from
        marriage. By default 2 to 6.
    window
        The intervals that began in it, followed to the interview. By default the ten years before.
    start_ages
        Exact ages that cut the mother's age at the start of the interval into groups: ``[20, 25]``
        adds the covariate ``start_age``, with the levels "under 20", "20-24" and "25+".
    bands
        The exact months at which bands end, as in ``[9, 12, 18, 24, 36, 48, 60, 72]``. By default
        single months, to a year past the horizon.
    horizon
        In months. It must end a band.
    twins
        ``"drop"`` leaves out intervals of zero months; ``"keep"`` closes them in the first band.
    women
        With counts: all the intervals, including those that outlast the table.
    by, se, replicates, seed, missing, n_jobs
        As for `compare`.

    References
    ----------
    Rodríguez and Hobcraft (1980), as set out by Mohammad and Mahmoudi for Tehran (in Persian).
    """
    errors = Errors(se, replicates, seed, n_jobs)
    require_whole("horizon", horizon, 1, 600)
    require_one_of("twins", twins, ["drop", "keep"])
    orders = list(dict.fromkeys(np.ravel(range(2, 7) if order is None else order).tolist()))
    for item in orders or [None]:
        require_whole("order", item, 1, 30)
    if isinstance(histories, pd.DataFrame):
        if by or window or len(start_ages) or bands is not None or (order and len(orders) > 1):
            raise DataError(
                "A table of counts is one group with its own bands, so it takes no by=, window=, "
                "start_ages=, bands= or list of orders. For histories, use read_histories first."
            )
        key = "all" if order is None else str(orders[0])
        computed, tables = from_counts(histories, women, horizon, key, errors.method)
        return BirthIntervals(combined([computed]), [tables])
    if women is not None:
        raise DataError("women= goes with a table of counts. Leave it out for histories.")

    imputations = imputations_of(histories)
    if 1 in orders and not imputations[0]._has_marriage:
        raise DataError(
            "The interval to the first birth starts at marriage, and these histories have no "
            "marriage dates. Use order=2 or more."
        )
    names = group_names(by, imputations[0].covariates)
    edges = checked_edges(range(1, horizon + 13) if bands is None else bands, horizon)
    windows = as_windows(window or YearsBefore(0, 10))
    rules = Rules(windows, orders, edges, horizon, tuple(start_ages), twins == "keep")
    populations = (population_of(h, names, missing, names, n_jobs) for h in imputations)
    parts, all_tables = zip(
        *(from_population(p, names, rules, errors) for p in populations), strict=True
    )
    computed = combined(parts)
    settings: dict[str, object] = {
        "by": names,
        "window": [w.label for w in windows],
        "order": orders,
    }
    settings |= {"start_ages": start_ages, "bands": bands, "horizon": horizon, "twins": twins}
    settings |= {"missing": missing, **errors.settings}
    context = replace(computed.context, settings=settings, checks=imputations[0].check)
    return BirthIntervals(replace(computed, context=context), all_tables)


class BirthIntervals(Estimates):
    """The results of `birth_intervals`: `Estimates` that also hold the tables behind them."""

    _headline = "quintum"

    def __init__(self, _computed: Computed, _tables: Sequence[Tables]) -> None:
        super().__init__(_computed)
        self._tables = _tables  # one set per imputation

    def life_table(
        self,
        values: Mapping[str, object] | None = None,
        /,
        *,
        order: int | None = None,
        window: Window | str | None = None,
        **more: object,
    ) -> pd.DataFrame:
        """The whole sample's table, or one level's: ``life_table(residence="rural", order=2)``.

        It has a row per band. `order` and `window` are needed if there are several.

        Columns: ``months`` (the band's end), ``at_risk``, ``open``, ``closed``, ``exposed``
        (N* = at_risk - open), ``P``, ``E``, ``B``, ``B*`` and ``standardized`` (B* over the
        quintum). Counts are weighted; with several imputations each column is their mean.
        """
        groups = self._group(self._groups, window, named_values(values, more))
        if order is None and len(groups) > 1:
            raise DataError(f"Say which order with order=: {', '.join(groups.key)}.")
        return self._life_table(self._narrowed(groups, "key", order).index[0])

    def plot_birth_function(
        self,
        *,
        covariate: str | None = None,
        order: int | None = None,
        window: Window | str | None = None,
        standardized: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """B* by month: a line per order, or in one order (by default the first) per level."""
        groups = self._narrowed(
            self._narrowed(self._groups, "window", window, 0), "covariate", covariate, 0
        )
        if covariate is not None or order is not None:
            groups = self._narrowed(groups, "key", order, 0)
        column = "standardized" if standardized else "B*"
        curves = [
            self._life_table(row).assign(estimate=lambda t: t[column], **labels)
            for row, labels in groups.to_dict("index").items()
        ]
        return plots.birth_functions(pd.concat(curves), standardized, ax)

    def __repr__(self) -> str:
        measures = [name for name in ("quintum", "trimean") if name in set(self._frame.measure)]
        tables = [self.table(name) for name in measures]
        return "\n\n".join([*(str(t._without_notes()) for t in tables[:-1]), str(tables[-1])])

    @property
    def _groups(self) -> pd.DataFrame:
        """The tables that have intervals, indexed by their place among all the tables."""
        return self._tables[0].groups

    def _life_table(self, row: int) -> pd.DataFrame:
        first, *others = (tables.frame(row) for tables in self._tables)
        return (sum(others, first) / len(self._tables)).astype({"months": int})

    def _figures(self, measure: str) -> list[plots.Drawing]:
        if measure != self._headline:
            return []
        draw = self.plot_birth_function
        by_level = [partial(draw, covariate=c) for c in self._covariates if c != TOTAL]
        return [partial(draw), partial(draw, standardized=True), *by_level]
