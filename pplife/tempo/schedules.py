"""Rates by year, age and birth order, from a user's table or from life tables."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array
from pplife.errors import DataError, warn
from pplife.files.aggregates import fertile_spans, numbers_in, require_rates
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import Source, read_table
from pplife.labels.spelling import fold, natural_key, plain
from pplife.notes.phrases import listing
from pplife.notes.record import Note, note
from pplife.results.life_table import LifeTable
from pplife.tables import shifts
from pplife.transitions import order_labels

Rates = Source | Mapping[Any, LifeTable]
ALL = "all"
# Births per year at risk: only a rate per 1,000 would be higher.
_HIGHEST_INTENSITY = 5


@dataclass(frozen=True)
class Schedules:
    years: Array
    start: Array  # (age,) exact
    width: Array  # (age,)
    orders: list[str]  # "1", "2", ..., of which the last may be open, as "5+"; or only "all"
    rates: Array  # (year, age, order)
    notes: list[Note]  # on what was left out or filled in

    @property
    def middle(self) -> Array:
        return self.start + self.width / 2


def table_of(rates: Rates) -> LabelledFrame:
    return read_table(_tidy(rates), ["year", "age", "order", "cohort"])


def schedules_of(table: LabelledFrame, column: str = "asfr") -> Schedules:
    """`column` is "asfr" (births per woman) or "intensity" (per woman of the parity before)."""
    cure = f"The table needs the columns year, age, {column} and, by birth order, order."
    if column == "intensity":
        cure += " Intensities are births per woman of the parity before, not per woman."
    values = table.column(column, cure)
    years, orders, ages, cube = cube_of(table, values, table.column("age", cure), cure)
    start, width = fertile_spans(ages, "the column 'age'")
    place = np.argsort(start)
    cube, ages = cube[:, place], [ages[i] for i in place]
    kept, notes = years_with_values(years, np.any(np.all(np.isnan(cube), axis=1), axis=1))
    years, cube = years[kept], cube[kept]
    if column == "intensity":
        # Before the first woman reaches a parity, and after the last leaves it, nobody is at risk.
        outer = (np.nancumsum(cube, axis=1) == 0) | ((start < 25) | (start >= 45))[place, None]
        if (nobody := np.isnan(cube) & outer).any():
            cube = np.where(nobody, 0, cube)
            notes.append(note("blank-intensities", count=nobody.sum()))
    if np.isnan(cube).any():
        gaps = (
            f"{plain(years[y])}, age {ages[a]}, order {orders[o]}"
            for y, a, o in np.argwhere(np.isnan(cube))
        )
        raise DataError(
            f"{column!r} has no value for {np.isnan(cube).sum():,} cells "
            f"({listing(map(repr, gaps), 3)}).",
            "Fill them in, with 0 where there are no births, or leave out those years.",
        )
    if column == "intensity":
        require_rates(cube, "'intensity'", _HIGHEST_INTENSITY)
    else:
        require_rates(cube.sum(axis=2), "'asfr'")
    return Schedules(years, start[place], width[place], orders, cube, [*table.notes, *notes])


def years_with_values(years: Array, empty: Any) -> tuple[Array, list[Note]]:
    """The years to keep, and a note. `empty` marks those in which an order has no values."""
    if not empty.any() or empty.all():
        return np.ones(len(years), dtype=bool), []
    return ~empty, [warn(note("empty-years", years=listing(map(plain, years[empty]), 10)))]


def cube_of(
    table: LabelledFrame, values: pd.Series, ages: pd.Series | None, cure: str
) -> tuple[Array, list[str], list[object], Array]:
    """The years, orders and ages of a long table, and its (year, age, order) values."""
    name = str(values.name)
    if (code := table.find("code")) and len(codes := table.frame[code].unique()) > 1:
        raise DataError(
            f"The table holds several populations ({listing(codes)}).",
            f"Give one at a time, as read_hfd(..., country={codes[0]!r}) does.",
        )
    rows = pd.Index([f"row {i + 1}" for i in range(len(values))])
    year = numbers_in(table.column("year", cure).set_axis(rows), "'year'")
    given = table.column("order") if table.find("order") else pd.Series(ALL, values.index)
    order = given.map(lambda label: fold(plain(label)))
    used = (order != ALL).to_numpy() | (order == ALL).all()  # a total beside its parts is spare
    orders = checked_orders(sorted(order[used].unique(), key=natural_key))
    years, y = np.unique(year[used], return_inverse=True)
    a, labels = pd.factorize(
        pd.Series(0, values.index)[used] if ages is None else ages[used], use_na_sentinel=False
    )
    o = pd.Index(orders).get_indexer(order[used])
    if (twice := pd.DataFrame({"y": y, "a": a, "o": o}).duplicated().to_numpy()).any():
        raise DataError(
            f"The table has several values of {name!r} for one year, age and order "
            f"({listing(rows[used][twice])}).",
            "Give one population at a time.",
        )
    cube = np.full((len(years), len(labels), len(orders)), np.nan)
    cube[y, a, o] = numbers_in(values.set_axis(rows), repr(name), gaps=True)[used]
    return years.astype(int) if (years % 1 == 0).all() else years, orders, list(labels), cube


def checked_orders(orders: list[str]) -> list[str]:
    numbers = [re.fullmatch(r"(\d+)\+?" if o == orders[-1] else r"(\d+)", o) for o in orders]
    if orders != [ALL] and [n and int(n[1]) for n in numbers] != list(range(1, len(orders) + 1)):
        raise DataError(
            f"Birth orders must run 1, 2, ..., and only the last may be open, as '5+'; these are "
            f"{listing(orders, 20)}."
        )
    return orders


def _tidy(rates: Rates) -> Any:
    if not isinstance(rates, Mapping):
        named = isinstance(rates, pd.DataFrame) and any(rates.index.names)
        return rates.reset_index() if named else rates  # type: ignore[union-attr]
    if not rates or not all(isinstance(table, LifeTable) for table in rates.values()):
        raise DataError("Give life tables by their years, as in {2005: first, 2010: second}.")
    if len(limits := {table.max_age for table in rates.values()}) > 1:
        raise DataError(
            "The life tables stop at different ages, which would pass for a change in timing.",
            f"Fit each with max_age={min(limits)}.",
        )
    by_year = {year: table.asfr_by_order for year, table in rates.items()}
    top = min(frame.shape[1] for frame in by_year.values()) - 1
    frames = [
        pd.DataFrame(shifts.pooled(frame.to_numpy(), top), frame.index, order_labels(top))
        .reset_index()
        .melt("age", var_name="order", value_name="asfr")
        .assign(year=year)
        for year, frame in by_year.items()
    ]
    return pd.concat(frames, ignore_index=True)
