"""The regression table of a `Fit`: terms down, and transitions across."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pplife.errors import require_whole
from pplife.exposure.population import has_levels
from pplife.models.diagnostics import levels_without_events
from pplife.models.effects import Effects
from pplife.models.model import Model
from pplife.notes.estimates import BORROWED_MARK
from pplife.notes.phrases import counted
from pplife.report.layout import ERRORS, Cell, Layout, Panel, Row, with_errors
from pplife.report.table import Table
from pplife.transitions import FIRST_LABELS, START_AGE


def hazard_ratio_rows(
    effects: Mapping[str, Effects], age: int, duration: int, start_age: int
) -> pd.DataFrame:
    """The first transition's ratios are taken at `age`, and the others' at `duration`."""
    frames = []
    for label, own in effects.items():
        first, longest = label in FIRST_LABELS, own.transition.design_matrix.n_durations - 1
        low = START_AGE * first
        require_whole(
            "age" if first else "duration", age if first else duration, low, low + longest
        )
        rows = own.hazard_ratios([age - START_AGE if first else duration], start_age)
        frames.append(rows.assign(transition=label)[["transition", *rows]])
    return pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)


def hazard_ratio_layout(
    rows: pd.DataFrame, model: Model, titles: Mapping[str, str], errors: str | None
) -> Layout:
    errors, labels = errors if rows.se.notna().any() else None, [t.label for t in model.transitions]
    # A ratio for a small unit, such as a dollar, needs more decimals to differ from 1.
    cells, spread = {}, rows.se[rows.se > 0].groupby(rows.term).median()
    decimals = np.ceil(-np.log10(spread)).clip(2, 8).astype(int)
    for row in rows.itertuples():
        shown = tuple(getattr(row, name) for name in ERRORS[errors][0])
        cells[row.transition, row.term] = Cell(row.hazard_ratio, shown, decimals.get(row.term, 2))
    headings: dict[str, dict[str, Row]] = {}
    for transition in model.transitions:
        columns = transition.design_matrix.columns
        eventless = {(x.covariate, x.level) for x in levels_without_events(model, transition)}
        for term, places in columns.places.items():
            names = [columns.names[place] for place in places]
            lines, texts = headings.setdefault(term, {}), names
            if term in model.patterns and has_levels(model.patterns[term]):
                reference, *texts = model.patterns[term].cat.categories
                lines[""] = Row(f"{reference} (reference)", [Cell(1, (), 2)] * len(labels), True)
            elif len(names) == 1:
                texts = ["per unit"]
            for name, text in zip(names, texts, strict=True):
                key = transition.label, name
                if key in cells and "" in lines and eventless & {(term, text), (term, reference)}:
                    cells[key] = replace(cells[key], marks=BORROWED_MARK)
                lines[name] = Row(text, [cells.get((label, name)) for label in labels], True)
    body = [
        line
        for term, lines in headings.items()
        for line in (Row(titles.get(term, term), []), *lines.values())
    ]
    body.append(Row("Spells", [Cell(t.n_spells, (), 0) for t in model.transitions]))
    body.append(Row("Events", [Cell(t.n_events, (), 0) for t in model.transitions]))
    panel = Panel("", [("transition", label) for label in labels], body)
    return Layout(with_errors("Hazard ratios", errors), [panel])


def where_ratios_hold(rows: pd.DataFrame, layout: Layout, proportional: bool) -> list[str]:
    first, later = (
        rows[rows.transition.isin(FIRST_LABELS)],
        rows[~rows.transition.isin(FIRST_LABELS)],
    )
    places = [f"for {row.transition} at age {row.age:.0f}" for row in first.head(1).itertuples()]
    for row in later.head(1).itertuples():
        began = "" if np.isnan(row.start_age) else f" that began at age {row.start_age:.0f}"
        places.append(f"for later transitions {counted(row.duration, 'year')} into a spell{began}")
    sentences = [f"The ratios change with age and duration. These hold {', and '.join(places)}."]
    if proportional:
        sentences = ["Each ratio is taken to hold at all ages and durations."]
    if any(cell and cell.marks for row in layout.panels[0].rows for cell in row.cells):
        sentences.append(
            f"{BORROWED_MARK} This level or the reference has no events, so the penalty sets the "
            f"ratio."
        )
    return sentences


def joint_tests_layout(effects: Mapping[str, Effects], titles: Mapping[str, str]) -> Layout:
    tests = {label: own.wald_tests().set_index("term").p_value for label, own in effects.items()}
    frame = pd.DataFrame(tests)
    body = [
        Row(
            titles.get(str(term), str(term)),
            [None if np.isnan(p) else Cell(p, (), 3, is_p_value=True) for p in line],
        )
        for term, line in frame.iterrows()
    ]
    panel = Panel("", [("transition", label) for label in tests], body)
    return Layout("Joint tests that a covariate has no effect (p-values)", [panel] if body else [])


def regression_table(
    effects: Mapping[str, Effects],
    model: Model,
    titles: Mapping[str, str],
    at: tuple[int, int, int],
    errors: str | None,
    proportional: bool,
    with_tests: bool,
    notes: Sequence[str],
) -> Table:
    """`at` has the age, the duration and the starting age of `hazard_ratio_rows`."""
    rows = hazard_ratio_rows(effects, *at)
    layouts = [hazard_ratio_layout(rows, model, titles, errors)]
    if len(rows):
        notes = [*where_ratios_hold(rows, layouts[0], proportional), *notes]
    if with_tests and (tests := joint_tests_layout(effects, titles)).panels:
        layouts.append(tests)
    return Table(layouts, notes, notes, rows)
