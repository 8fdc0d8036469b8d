"""Adjustments of the TFR by birth order: Bongaarts and Feeney's, and Zeng and Land's."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pplife.arrays import Array, ratio
from pplife.errors import DataError, announce, require_whole
from pplife.files.aggregates import numbers_in
from pplife.labels.spelling import parse_numbers, plain
from pplife.measures import IMPLAUSIBLE_TFR
from pplife.notes.phrases import listing
from pplife.notes.record import Note, note
from pplife.results.life_table import LifeTable
from pplife.tables import shifts
from pplife.tempo.adjustment import Adjustment
from pplife.tempo.schedules import ALL, Rates, cube_of, schedules_of, table_of, years_with_values
from pplife.transitions import order_labels

ByOrder: TypeAlias = Sequence[float] | pd.Series | Array
_FEW_BIRTHS = 0.005  # per woman
# No population on record has come near.


def bongaarts_feeney(
    data: ByOrder | Rates,
    *,
    r: ByOrder | None = None,
    mac: tuple[ByOrder, ByOrder] | None = None,
    years: float | None = None,
    open_parity: int | None = None,
) -> Adjustment:
    """The sum over birth orders of TFR / (1 - r), where r is the yearly change in the mean age.

    Parameters
    ----------
    data
        One period's TFRs by order, with `r` or `mac`. Or a table (a DataFrame or a file) with the
        columns ``year``, ``order`` and either ``age`` and ``asfr``, or ``tfr`` and ``mac``;
        without ``order``, all births count as one. Or life tables by year, in a dict.
    r
        The yearly change in each order's mean age.
    mac
        Each order's mean age in an earlier and in a later period, `years` apart.
    years
        With a table: take each change over this many years before, not by central differences.
    open_parity
        With a table: pool the births to women of this parity or more. For life tables it is 4
        by default.
    """
    return _adjust("Bongaarts-Feeney", data, r, mac, years, open_parity)


def zeng_land(
    data: ByOrder | Rates,
    *,
    r: ByOrder | None = None,
    mac: tuple[ByOrder, ByOrder] | None = None,
    years: float | None = None,
    open_parity: int | None = None,
) -> Adjustment:
    """The sum of TFR × (1 + r*), where r* = r / (1 - r) is the change free of its own distortion.

    The total equals that of `bongaarts_feeney`, whose arguments it takes. `to_frame()` adds
    ``r_star``.
    """
    result = _adjust("Zeng-Land", data, r, mac, years, open_parity)
    frame = result.to_frame()
    star = shifts.adjusted(frame.r.to_numpy(), frame.r.to_numpy())
    frame.insert(frame.shape[1] - 1, "r_star", star)
    return Adjustment(result._method, frame, result._notes)


def _adjust(
    method: str, data: Any, r: Any, mac: Any, years: float | None, open_parity: int | None
) -> Adjustment:
    of_tables = isinstance(data, Mapping) and any(isinstance(v, LifeTable) for v in data.values())
    if of_tables or isinstance(data, pd.DataFrame | str | os.PathLike):
        if r is not None or mac is not None:
            raise DataError("r= and mac= go with one period's TFRs. A table gives the ages.")
        frame, notes = _over_years(
            data, years, 4 if of_tables and open_parity is None else open_parity
        )
        notes = [shifts.method_note(years), *notes]
        names = "order " + frame.order + " in " + frame.year.map(plain)
    else:
        if open_parity is not None:
            raise DataError("open_parity= goes with a table.", "Pool a list of TFRs yourself.")
        frame, notes = _one_period(data, r, mac, years), []
        names = "order " + frame.order
    tfr, change = frame.tfr.to_numpy(), frame.r.to_numpy()
    frame["adjusted_tfr"] = shifts.adjusted(tfr, change)
    warnings = shifts.shift_warnings(tfr, change, names.to_numpy())
    whole = frame.adjusted_tfr.notna().groupby(frame.get("year", 0 * frame.index)).all()
    if not whole.any():
        raise DataError(replace(warnings[0], cures=()), *warnings[0].cures)
    if (thin := (tfr > 0) & (tfr < _FEW_BIRTHS)).any():
        orders = listing(frame.order[thin].unique(), 12)
        warnings.append(note("thin-order", orders=orders, limit=_FEW_BIRTHS))
    if (frame.order == ALL).all():
        notes.append(note("no-birth-orders"))
    return Adjustment(method, frame, (*notes, *announce(warnings)))


def _listed(values: Any, what: str, like: pd.Series | None = None) -> pd.Series:
    column = pd.Series(values) if np.ndim(values) < 2 else pd.Series([None])
    if (
        isinstance(values, pd.Series | Mapping)
        and like is not None
        and set(column.index) == set(like.index)
    ):
        column = column[like.index]
    if like is not None and len(column) != len(like):
        raise DataError(f"{what} has {len(column)} values, but there are {len(like)} orders.")
    numbers = parse_numbers(column)[0]
    if np.isnan(numbers).any() or not len(numbers):
        raise DataError(f"{what} must be a number for each birth order, not {values!r}.")
    return pd.Series(numbers, column.index)


def _one_period(data: Any, r: Any, mac: Any, years: float | None) -> pd.DataFrame:
    tfr = _listed(data, "The TFR")
    _require_children(numbers_in(tfr, "The TFR")[None])
    if (r is None) == (mac is None) or (mac is None) != (years is None):
        raise DataError(
            "Give either r=, the yearly changes in the mean ages, or mac=(earlier, later) with "
            "the years= between them."
        )
    if mac is None:
        change = _listed(r, "r=", tfr).to_numpy()
    elif len(mac) != 2 or not years or years < 0:
        raise DataError("mac= takes two lists of mean ages, and years= a positive number.")
    else:
        earlier, later = (_listed(ages, "mac=", tfr).to_numpy() for ages in mac)
        change = (later - earlier) / years
    numbered = isinstance(tfr.index, pd.RangeIndex)
    orders = order_labels(len(tfr), False) if numbered else list(map(plain, tfr.index))
    if ALL in orders and len(orders) > 1:
        raise DataError("The TFRs by order include their total, 'all'.", "Leave it out.")
    return pd.DataFrame({"order": orders, "tfr": tfr.to_numpy(), "r": change})


def _require_children(tfr: Array) -> None:
    if (most := tfr.sum(axis=1).max()) > IMPLAUSIBLE_TFR:
        raise DataError(f"The TFRs add up to {most:g}.", "If they are per 1,000, divide by 1000.")


def _over_years(
    data: Rates, years: float | None, open_parity: int | None
) -> tuple[pd.DataFrame, list[Note]]:
    table = table_of(data)
    if table.find("tfr") and not table.find("age"):
        cure = "A table of TFRs needs the columns year, order, tfr and mac."
        dates, orders, _, cube = cube_of(table, table.column("tfr"), None, cure)
        tfr, ages = cube[:, 0], cube_of(table, table.column("mac", cure), None, cure)[3][:, 0]
        moments = np.where(tfr == 0, 0, tfr * ages)
        if (gaps := np.isnan(moments).any(axis=1)).all():
            raise DataError(f"'tfr' or 'mac' is missing in {listing(dates)}.", "Give whole years.")
        kept, notes = years_with_values(dates, gaps)
        dates = dates[kept]
        tfr = tfr[kept]
        moments = moments[kept]
        notes = [*table.notes, *notes]
        _require_children(tfr)
    else:
        given = schedules_of(table)
        dates, orders, notes = given.years, given.orders, given.notes
        tfr, moments = given.width @ given.rates, (given.width * given.middle) @ given.rates
    if open_parity is not None:
        require_whole("open_parity", open_parity, 1, 30)
        orders = order_labels(open_parity) if len(orders) > open_parity else orders
        tfr, moments = shifts.pooled(tfr, open_parity), shifts.pooled(moments, open_parity)
    mean = ratio(moments, tfr)
    periods, r = shifts.yearly_change(mean, dates, years)
    index = pd.MultiIndex.from_product([dates[periods], orders], names=["year", "order"])
    columns = {"tfr": tfr[periods].ravel(), "mac": mean[periods].ravel(), "r": r.ravel()}
    return pd.DataFrame(columns, index).reset_index(), notes
