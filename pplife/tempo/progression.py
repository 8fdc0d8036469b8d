"""Fertility from parity progression: Feeney's chain, and Kohler and Ortega's adjustment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from pplife.arrays import Array, ratio
from pplife.errors import DataError, announce
from pplife.files.aggregates import numbers_in
from pplife.files.opening import Source
from pplife.notes.phrases import listing
from pplife.notes.record import note
from pplife.tables import shifts
from pplife.tempo.adjustment import KOHLER_ORTEGA, Adjustment
from pplife.tempo.schedules import ALL, Schedules, schedules_of, table_of

# Far more than a schedule needs that settles at all.
_ROUNDS = 100
_FEW_AT_RISK = 0.01  # of the most women that a parity holds at any age


def feeney_tfr(
    ppr: Sequence[float] | pd.Series,
    *,
    marriage: bool | None = None,
    open_ended: bool | None = None,
) -> float:
    """The TFR that parity progression ratios imply: p0 + p0 p1 + p0 p1 p2 + ...

    Parameters
    ----------
    marriage
        Whether the first ratio is B-M, which gives no birth. By default, if it is labelled so.
    open_ended
        Whether the last ratio holds again and again. By default, if its label ends in "+".
    """
    column = pd.Series(ppr, dtype=object)
    ratios, labels = numbers_in(column, "The PPRs"), list(map(str, column.index))
    if not len(ratios) or (ratios > 1 + 1e-9).any():
        raise DataError(f"PPRs are shares from 0 to 1, not percentages: {listing(ratios)}.")
    reached = np.cumprod(ratios)
    if labels[-1].endswith("+") if open_ended is None else open_ended:
        if ratios[-1] >= 1:
            raise DataError("An open-ended last PPR must be below 1, or births never end.")
        reached[-1] /= 1 - ratios[-1]
    return float(reached[int(labels[0] == "B-M" if marriage is None else marriage) :].sum())


def feeney_tmfr(ppr: Sequence[float] | pd.Series, *, open_ended: bool | None = None) -> float:
    """The TFR if all women married. The ratios start with B-M, then M-1."""
    column = pd.Series(ppr, dtype=object)
    if len(column) < 2 or column.index[0] == "0-1":
        raise DataError("The TMFR needs ratios that start with B-M and M-1.")
    feeney_tfr(column, open_ended=open_ended)  # checks the first ratio too
    return feeney_tfr(column.iloc[1:], marriage=False, open_ended=open_ended)


def kohler_ortega(data: Source, *, years: float | None = None, variance: bool = True) -> Adjustment:
    """Tempo-adjusted parity progression, from intensities by year, age and birth order.

    Each intensity is divided by 1 - r - delta (age - mac), and a life table by age and parity
    gives the TFR. `to_frame()` has ``mac``, ``r`` and ``delta`` of the adjusted intensities, and
    ``ppr``, ``adjusted_ppr``, ``tfr`` and ``adjusted_tfr``. Before adjustment, that TFR is the
    parity- and age-adjusted one, `Adjustment.patfr`.

    Parameters
    ----------
    data
        A table with the columns ``year``, ``age``, ``order`` and ``intensity``: births of that
        order per year lived at the parity before. A last order such as "5+" repeats.
    years
        As for `bongaarts_feeney`.
    variance
        False sets delta, the yearly relative change in the schedule's standard deviation, to 0.
        It is 0 as well, with a note, for an order and year that have no adjustment otherwise.
    """
    given = schedules_of(table_of(data), "intensity")
    if given.orders == [ALL]:
        raise DataError("Intensities are by birth order.", "Add the column 'order'.")
    periods, before, after = shifts.neighbours(given.years, years)
    span = (given.years[after] - given.years[before])[:, None]
    rates = given.rates[[periods, before, after]]
    names = np.array([[f"order {k} in {y:g}" for k in given.orders] for y in given.years[periods]])
    notes = [shifts.method_note(years), note("patfr"), *given.notes]
    tempo = _shifts(given, rates, span, np.full(names.shape, variance))
    if variance and (broken := tempo.pace >= shifts.BREAKDOWN).any():
        tempo = _shifts(given, rates, span, ~broken)
        notes.append(note("no-variance-effect", orders=listing(names[broken], 8)))
    observed, tfr = _births(given, rates[0]), _births(given, tempo.adjusted)
    unsound = ~(tempo.pace < shifts.BREAKDOWN) & rates[0].any(axis=1)
    failed = np.logical_or.accumulate(unsound, axis=1)
    tfr[failed] = np.nan
    cures = ["Pool the higher orders in the table, or use longer periods."]
    warnings = shifts.shift_warnings(observed, tempo.pace, names, cures)
    if failed.any(axis=1).all():
        raise DataError(replace(warnings[0], cures=()), *cures)
    columns = {"mac": tempo.mac, "r": tempo.r, "delta": tempo.delta}
    columns |= {"ppr": _ratios(given, observed), "adjusted_ppr": _ratios(given, tfr)}
    columns |= {"tfr": observed, "adjusted_tfr": tfr}
    index = pd.MultiIndex.from_product(
        [given.years[periods], given.orders], names=["year", "order"]
    )
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    return Adjustment(KOHLER_ORTEGA, frame.reset_index(), (*notes, *announce(warnings)))


class _Shifts(NamedTuple):
    adjusted: Array  # (year, age, order) intensities
    mac: Array  # (year, order), like the rest
    r: Array
    delta: Array
    pace: Array  # by which the adjustment is judged: r, or more where it breaks down at some age


def _shifts(given: Schedules, rates: Array, span: Array, variance: Array) -> _Shifts:
    """`rates` holds each year's intensities, those before, and those after."""
    steady = _steady_cells(given, rates)
    mean, spread = _moments(given, rates * steady)
    # The observed moments are distorted too. All three years take the middle one's r and delta:
    # separate differences would amplify noise from round to round.
    for _ in range(_ROUNDS):
        r = (mean[2] - mean[1]) / span
        widening = ratio(spread[2], np.where(variance & (spread[2] > 0), spread[1], 0), 1)
        delta = np.log(widening) / (2 * span)
        shift = r[:, None] + delta[:, None] * (given.middle[:, None] - mean[:, :, None])
        adjusted = rates / np.maximum(1 - np.nan_to_num(shift), 1 - shifts.BREAKDOWN)
        previous, (mean, spread) = mean, _moments(given, adjusted * steady)
        if not (unsettled := (np.abs(mean - previous) > 1e-9).any(axis=0)).any():
            break
    # Ages with next to no births do not decide whether the adjustment holds.
    used = rates[0] * steady
    matters = used > 0.01 * used.max(axis=1, keepdims=True)
    highest = np.where(matters, shift[0], -np.inf).max(axis=1)
    pace = np.where(unsettled, 1, np.where(highest >= shifts.BREAKDOWN, highest, r))
    return _Shifts(adjusted[0], mean[0], r, delta, pace)


def _moments(given: Schedules, rates: Array) -> tuple[Array, Array]:
    """The (..., order) mean and variance of (..., age, order) rates."""
    level, first, second = ((given.width * given.middle**k) @ rates for k in range(3))
    mean = ratio(first, level)
    return mean, ratio(second, level) - mean**2


def _steady_cells(given: Schedules, rates: Array) -> Array:
    """(year, age, order) the weight of each cell in the moments.

    At young ages next to nobody has a high parity. Those intensities are large and erratic, and
    give no births to speak of, so they fade out.
    """
    women = np.min([_women(given, of_year)[:, 1:, :-1] for of_year in rates], axis=0)
    share = ratio(women, women.max(axis=1, keepdims=True), 0)
    young = np.arange(women.shape[1])[:, None] < women.argmax(axis=1)[:, None]
    return np.where(young, share**4 / (share**4 + _FEW_AT_RISK**4), 1)


def _women(given: Schedules, rates: Array) -> Array:
    """(year, exact age, parity) shares, with constant intensities within each age."""
    k = len(given.orders)
    step = np.arange(k)
    flow = np.zeros((*rates.shape[:2], k + 1, k + 1))
    flow[..., step, step], flow[..., step, step + 1] = -rates, rates
    if given.orders[-1].endswith("+"):
        flow[..., k - 1, k - 1] = 0  # she stays at risk, so the last state counts births
    states = [np.broadcast_to(np.eye(k + 1)[:1], (len(rates), 1, k + 1))]
    for age, width in enumerate(given.width):
        states.append(states[-1] @ linalg.expm(flow[:, age] * width))
    return np.concatenate(states, axis=1)


def _births(given: Schedules, rates: Array) -> Array:
    """(year, order) births per woman."""
    last, closed = _women(given, rates)[:, -1], len(given.orders) - given.orders[-1].endswith("+")
    reached = np.cumsum(last[:, closed:0:-1], axis=1)[:, ::-1]
    return np.hstack([reached, last[:, closed + 1 :]])


def _ratios(given: Schedules, births: Array) -> Array:
    at_risk = np.hstack([np.ones((len(births), 1)), births[:, :-1]])
    if given.orders[-1].endswith("+"):
        at_risk[:, -1] += births[:, -1]
    return ratio(births, at_risk)
