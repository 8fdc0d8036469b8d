"""`LifeTable`: probabilities by age, parity and duration, and what follows from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.inference.intervals import Support
from pplife.inference.uncertainty import NoErrors
from pplife.notes.phrases import TOTAL, Option, Phrase
from pplife.prediction.targets import FittedTable, probabilities_of
from pplife.report import model_plots
from pplife.results.computed import KEYS, Context, EstimatesWithErrors, index_of
from pplife.results.estimate import Estimate, estimates_in
from pplife.results.picking import narrowed, one_row
from pplife.tables.chain import Chain, spread, walk
from pplife.tables.measures import measures_of
from pplife.tables.user_probabilities import from_frame
from pplife.transitions import FULL_AGE, START_AGE, Scheme, require_transition

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NEGLIGIBLE = 1e-12  # share of women
# Only an open transition that has run away needs over 40.
_MOST_ORDERS = 400


class LifeTable:
    """A life table by age, parity and duration, for a cohort of one woman.

    Get one from `Fit.life_table`, `Comparison.life_table` or `LifeTable.from_probabilities`.
    """

    def __init__(
        self, _probabilities: Array, _scheme: Scheme, _shown: Scheme | None = None
    ) -> None:
        self._probabilities = _probabilities
        self._scheme = _scheme
        self._shown = _shown or _scheme  # the transitions worth printing
        self._by_parity = _probabilities, _scheme  # with every step that has separate probabilities

    @staticmethod
    def from_probabilities(frame: pd.DataFrame, *, fill: float | None = None) -> LifeTable:
        """Build a table from your own probabilities.

        Parameters
        ----------
        frame
            The columns of `probabilities`: ``transition`` ("B-M", "M-1" or "0-1", "1-2", ...,
            and optionally an open one such as "8+"), ``age``, ``duration`` and ``probability``.
            Without ``duration``, a probability holds at every duration, from 0 on. Without
            ``age`` the table is a P_it table, whose first transition counts from age 10.
        fill
            The probability of states that `frame` lacks. By default they are an error, except
            at ages below its youngest, where nothing happens.
        """
        return LifeTable(*from_frame(frame, fill))

    @property
    def max_age(self) -> int:
        """The exact age at which the table stops. Below 50, `tfr` is cumulative to this age.

        A P_it table stops only its first transition there.
        """
        return self._scheme.max_age

    @property
    def tfr(self) -> float:
        """Children per woman."""
        return self._value("tfr")

    @property
    def tmfr(self) -> float:
        """Children per woman if all married: TFR / p_B. NaN where marriage is not modelled."""
        return self._value("tmfr")

    @property
    def mac(self) -> float:
        """Mean age at childbearing. NaN in a P_it table, whose later births have no age."""
        return self._value("mac")

    @property
    def ppr(self) -> pd.Series:
        """Parity progression ratios by transition, on until a negligible share of women is left."""
        labels, reached = self._progression
        ratios = ratio(reached[1:], reached[:-1])
        return pd.Series(ratios, pd.Index(labels, name="transition"), name="ppr")

    @property
    def parity(self) -> pd.Series:
        """The share of women who end with each number of children."""
        at_least = np.r_[1, self._progression[1][1 + self._scheme.marriage :], 0]
        return pd.Series(-np.diff(at_least), name="parity").rename_axis("children")

    @property
    def asfr(self) -> pd.Series:
        """Births per woman by single year of age."""
        return self.asfr_by_order.sum(axis=1).rename("asfr")

    @property
    def asfr_by_order(self) -> pd.DataFrame:
        """Births per woman by single year of age (rows) and birth order (columns)."""
        scheme = self._scheme
        if not scheme.by_age:
            raise DataError(
                "A P_it table has no ages after its first transition.",
                Phrase("Use {}.", Option("method", "pait")),
            )
        return pd.DataFrame(
            self._chain.counts[0, int(scheme.marriage) :].T,
            pd.RangeIndex(START_AGE, scheme.max_age, name="age"),
            pd.Index(scheme.orders, name="order"),
        )

    @property
    def probabilities(self) -> pd.DataFrame:
        """P_ait: a row per transition, age and duration (in completed years of age).

        ``at_risk`` is the share of the cohort that takes the trial, and ``events`` the share
        that has the event. A P_it table has no ``age``.
        """
        scheme = self._scheme
        possible = np.triu(np.ones(self._probabilities.shape, dtype=bool))
        possible[: 1 if scheme.by_age else None, 1:] = False
        step, start, age = np.nonzero(possible)
        at_risk, chance = self._chain.at_risk[possible], self._probabilities[possible]
        frame = pd.DataFrame(
            {
                "transition": np.array(scheme.labels)[step],
                "age": age + START_AGE,
                "duration": age - start,
                "probability": chance,
                "at_risk": at_risk,
                "events": at_risk * chance,
            }
        )
        frame = frame.iloc[np.lexsort((age - start, age, step))].reset_index(drop=True)
        return frame if scheme.by_age else frame.drop(columns="age")

    def to_frame(self) -> pd.DataFrame:
        """Every measure: measure, key, estimate, se, lower, upper."""
        return self._finished[1].drop(columns=KEYS[:4]).reset_index(drop=True)

    def estimate(self, measure: str = "tfr", *, key: str | None = None) -> Estimate:
        """One figure that does arithmetic, as `Estimates.estimate` gives it."""
        computed, rows = self._finished
        return estimates_in(computed, one_row(narrowed(rows, "measure", measure), key, None).index)[
            0
        ]

    @cached_property
    def _finished(self) -> tuple[EstimatesWithErrors, pd.DataFrame]:
        """A result that has this table, and the table's rows in it."""
        index, size = (
            index_of([(("", TOTAL, TOTAL, "none"), list(self._values))]),
            len(self._values),
        )
        values, context = np.array(list(self._values.values())), Context(pd.DataFrame(), {}, [])
        computed = EstimatesWithErrors(
            index, values, NoErrors(size), context, Support.unknown(size)
        )
        return computed, computed.frame

    def plot(self, transition: str | None = None, *, ax: Axes | None = None) -> Axes:
        """The P_ait surface of one transition (by default 1-2), where women reach it.

        The first transition, and any in a P_it table, is a curve.
        """
        labels = self._shown.labels
        default = labels[min(1 + self._scheme.marriage, len(labels) - 1)]
        label = require_transition(transition or default, self._scheme)
        return model_plots.surface(self.probabilities, label, ax)

    def __repr__(self) -> str:
        ages = "cumulative to age" if self._scheme.by_age else "from women under"
        name = "TFR" if self.max_age >= FULL_AGE else f"TFR ({ages} {self.max_age})"
        headline = {name: self.tfr, "TMFR": self.tmfr, "Mean age at childbearing": self.mac}
        ratios = self.ppr.iloc[: self._shown.n_steps].to_dict()
        return "\n".join(
            [f"Life table, ages {START_AGE}-{self.max_age - 1}"]
            + [f"{label}: {value:.2f}" for label, value in headline.items() if not np.isnan(value)]
            + [pd.DataFrame(ratios, ["PPR"]).to_string(float_format="{:.3f}".format)]
        )

    @cached_property
    def _chain(self) -> Chain:
        return walk(self._probabilities, self._scheme)

    @cached_property
    def _values(self) -> dict[tuple[str, str], float]:
        measures = measures_of(self._scheme)
        return dict(zip(measures.keys, measures.values(self._chain.counts).tolist(), strict=True))

    def _value(self, measure: str) -> float:
        return self._values.get((measure, "all"), float("nan"))

    @cached_property
    def _progression(self) -> tuple[list[str], Array]:
        """Closed transitions, and the share that reaches the start of each and the last's end."""
        probabilities, scheme = self._by_parity
        for top in (40, _MOST_ORDERS):
            deep = scheme.through(top) if scheme.open else scheme
            counts = walk(spread(probabilities, scheme, deep), deep).counts
            reached = np.r_[1, counts[0].sum(axis=1)[: deep.n_steps - deep.open]]
            if reached[-1] <= NEGLIGIBLE:
                break
        wanted = (reached[:-1] > NEGLIGIBLE).sum()
        return deep.labels[:wanted], reached[: wanted + 1]


# In a standardized table, women differ in how they pass through the open transition, so it is
# written out for this many more births.
_EXTRA_ORDERS = 12


class FittedLifeTable(LifeTable):
    """A life table from a model, whose `to_frame` has errors."""

    def __init__(
        self,
        tables: Sequence[FittedTable],
        finish: Callable[[], tuple[EstimatesWithErrors, pd.DataFrame]],
    ) -> None:
        """The `tables` of imputations are averaged. `finish` gives a result, and its rows."""
        model, target = tables[0]
        scheme = target.scheme
        if target.profiles.averaged or len(tables) > 1:
            scheme = scheme.through(scheme.top + _EXTRA_ORDERS)

        def reached(scheme: Scheme) -> tuple[Array, Scheme]:
            short = replace(scheme, max_age=target.stop or scheme.max_age)
            return probabilities_of(tables, scheme)[:, : short.n_ages, : short.n_ages], short

        super().__init__(*reached(scheme), target.scheme)
        if model.walked(scheme) != scheme:
            self._by_parity = reached(model.walked(scheme))
        self._finish = finish

    @cached_property
    def _finished(self) -> tuple[EstimatesWithErrors, pd.DataFrame]:
        return self._finish()
