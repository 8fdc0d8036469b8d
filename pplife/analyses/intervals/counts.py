"""A birth-interval table from the user's counts, or from a published birth function."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from pplife.analyses.intervals.bands import checked_edges, interval_measures, quartiles_among
from pplife.arrays import Array
from pplife.errors import DataError
from pplife.exposure.groups import thin_warnings
from pplife.files.labelled import LabelledFrame
from pplife.files.opening import read_table
from pplife.inference.intervals import Support
from pplife.inference.uncertainty import Deviations, NoErrors, Uncertainty, Withheld
from pplife.labels.spelling import fold, parse_numbers, plain
from pplife.measures import FEW_WOMEN
from pplife.notes.phrases import TOTAL, Said, listing
from pplife.notes.record import note
from pplife.results.computed import Context, EstimatesWithErrors, index_of
from pplife.results.intervals import IntervalTables
from pplife.tables.birth_function import INTERVAL_MEASURES, columns_of, summary_of
from pplife.tables.differences import jacobian

_WINDOW = "given table"


def from_counts(
    frame: pd.DataFrame, women: float | None, horizon: int, key: str, errors: str | None
) -> tuple[EstimatesWithErrors, IntervalTables]:
    if errors in ("jackknife", "bootstrap"):
        raise DataError(f"se={errors!r} needs histories. With counts, use 'linearized' or None.")
    named = frame.rename_axis("months").reset_index() if "months" not in map(fold, frame) else frame
    table = read_table(named)
    cure = "Counts come as months, open and closed. Histories come from read_histories."
    if not table.find("B*"):
        table.column("closed", cure)
    lasts = _last_months(table.column("months"))
    edges = checked_edges([last for last in lasts if last is not None], horizon)
    uncertainty: Uncertainty = NoErrors(len(INTERVAL_MEASURES))
    if table.find("closed"):
        counts = _counts(table, len(edges), women)
        columns = columns_of(counts[None], edges)
        statistic = partial(interval_measures, edges, horizon)
        women = counts.sum()
        if errors:
            uncertainty = Withheld(
                _multinomial(counts, statistic), quartiles_among(len(INTERVAL_MEASURES))
            )
    else:
        function = _numbers(table, "B*")[: len(edges)]
        if (np.diff(function) < 0).any() or function.max() > 1:
            raise DataError("Column 'B*' must hold shares from 0 to 1 that never fall.")
        columns = {"B*": function[None]}
    values = summary_of(columns["B*"], edges, horizon).ravel()
    if np.isnan(values[0]):
        raise DataError(f"Nobody in the table is followed for {horizon} months.", "Lower horizon=.")
    group = {"window": _WINDOW, "covariate": TOTAL, "level": TOTAL}
    size = {"women": round(women or 0), "share": 1.0, "thin": (women or 0) < FEW_WOMEN}
    sample = pd.DataFrame([group | size]).head(1 if women else 0)
    context = Context(sample, {}, [note("birth-intervals", horizon=horizon)], thin_warnings(sample))
    index = index_of(
        [((*group.values(), "none"), [(measure, key) for measure in INTERVAL_MEASURES])]
    )
    tables = IntervalTables(pd.DataFrame([group | {"key": key}]), columns, edges, horizon)
    return EstimatesWithErrors(
        index, values, uncertainty, context, Support.unknown(len(index))
    ), tables


def _multinomial(counts: Array, function: Callable[[Array], Array]) -> Deviations:
    """There are no women to linearize over, so each count stands for that many alike."""
    slopes = jacobian(function, counts[None])
    influence = slopes - (slopes @ counts / counts.sum())[:, None]
    kind = Said("as for a simple random sample")
    return Deviations((influence * np.sqrt(counts)).T, np.inf, str(kind), kind=kind)


def _last_months(column: pd.Series) -> list[int | None]:
    """Each band's last month; None for a final band such as '73+'."""
    lasts: list[int | None] = []
    for row, label in enumerate(column):
        match = re.fullmatch(r"(?:(\d+) ?[-–] ?)?(\d+)(\+?)", fold(plain(label)))
        first = match and (match[2] if match[3] else match[1])
        previous = lasts[-1] if lasts else -1
        if not match or previous is None or (first and row and int(first) != previous + 1):
            raise DataError(
                f"In 'months', {label!r} does not follow on from the band before it.",
                "Write the bands as 0-9, 10-12, ..., or give each one's end.",
            )
        lasts.append(None if match[3] else int(match[2]))
    return lasts


def _numbers(table: LabelledFrame, name: str) -> Array:
    values = parse_numbers(table.column(name))[0]
    if (wrong := ~(values >= 0)).any():
        bands = listing(table.column("months")[wrong])
        raise DataError(f"Column {name!r} must hold numbers, zero or more; see the bands {bands}.")
    return values


def _counts(table: LabelledFrame, n_bands: int, women: float | None) -> Array:
    opened, closed = _numbers(table, "open"), _numbers(table, "closed")
    listed = opened.sum() + closed.sum()
    if women is None and table.find("at_risk"):
        women = _numbers(table, "at_risk")[0]
    if women is None and len(opened) == n_bands:
        raise DataError(
            f"The counts add up to {listed:g}, but some intervals may outlast the table.",
            "Give the number of all intervals as women=, or end with a band such as '73+'.",
        )
    total = listed if women is None else women
    if not total >= listed * (1 - 1e-9) or not total:
        raise DataError(f"women={total:g} must be positive, and at least the {listed:g} listed.")
    counts = np.r_[opened[:n_bands], closed[:n_bands]]
    return np.r_[counts, max(total - counts.sum(), 0)]
