"""Tables with any column of a result down the side, and any other across the top."""

from __future__ import annotations

import pandas as pd

from pplife.measures import MEASURES
from pplife.notes.language import say
from pplife.notes.phrases import TOTAL
from pplife.report.layout import Cell, Layout, Panel, Row, cell_of, with_errors
from pplife.report.names import key_text


def crossed(
    frame: pd.DataFrame,
    down: str,
    across: str,
    title: str,
    errors: str | None = None,
    upper: str = "",
) -> Layout:
    """`frame` is as `Display.shown` gives it. Levels that go down stand under their covariates."""
    errors = errors if frame.se.notna().any() else None
    columns, rows = list(frame[across].unique()), []
    by_level = down == "level"
    for name, block in frame.groupby("covariate", sort=False) if by_level else [(TOTAL, frame)]:
        if name != TOTAL:
            rows.append(Row(str(name), []))
        lines = dict(list(block.groupby(down, sort=False)))
        # The fullest column gives the order, so that a row that lacks a figure keeps its place.
        fullest = max((part[down] for _, part in block.groupby(across, sort=False)), key=len)
        for label in dict.fromkeys([*fullest, *lines]):
            line = lines[label]
            cells = {getattr(row, across): cell_of(row, errors) for row in line.itertuples()}
            text = say("Total") if by_level and name == TOTAL else _text(line, down)
            rows.append(Row(text, [cells.get(column) for column in columns], name != TOTAL))
    return Layout(
        with_errors(title, errors),
        [Panel("", [(upper, _text(frame[frame[across] == c], across)) for c in columns], rows)],
    )


def _text(rows: pd.DataFrame, column: str) -> str:
    value = str(rows[column].iloc[0])
    if column != "key":
        return value
    text = key_text(rows.measure.iloc[0], value)
    is_order = MEASURES[rows.measure.iloc[0]].keyed_by == "birth order"
    return say("order {order}", order=text) if is_order else text


def listed(frame: pd.DataFrame, title: str) -> Layout:
    """Any frame: its numbers across, and its other columns joined as the labels of the rows."""
    numbers = frame.select_dtypes("number")
    words = frame.drop(columns=numbers.columns).astype(object).fillna("").astype(str)
    shared = [name for name in words if len(words) > 1 and words[name].nunique() == 1]
    labels = [", ".join(filter(None, row)) for row in words.drop(columns=shared).to_numpy()]
    if not any(labels):
        labels = (
            [""] * len(frame)
            if isinstance(frame.index, pd.RangeIndex)
            else list(map(str, frame.index))
        )
    decimals = [0 if (column.dropna() % 1 == 0).all() else 3 for _, column in numbers.items()]
    rows = [
        Row(
            label,
            [None if pd.isna(x) else Cell(x, (), n) for x, n in zip(line, decimals, strict=True)],
        )
        for label, line in zip(labels, numbers.to_numpy(float, na_value=float("nan")), strict=True)
    ]
    caption = ", ".join(filter(None, (words[name].iloc[0] for name in shared)))
    return Layout(title, [Panel(caption, [("", str(name)) for name in numbers], rows)])
