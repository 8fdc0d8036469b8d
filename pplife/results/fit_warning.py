"""The warning of the fit check: where the models miss, by how much, and what to try."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pplife.exposure.spec import smoothed
from pplife.inference.misfit import Missed, Suspects, WithinErrors, misfit_of_statistic
from pplife.inference.statistic import Statistic
from pplife.measures import MEASURES
from pplife.models.years import Years
from pplife.notes.catalogue import NOTE_TYPES
from pplife.notes.phrases import Count, Level, Listed, Option, Phrase, Text, counted
from pplife.notes.record import Note, Subject, note
from pplife.report.names import key_name

_CELLS_NAMED = 2


def misfit_warnings(
    statistic: Statistic,
    index: pd.DataFrame,
    within_errors: WithinErrors,
    suspects: Suspects,
) -> list[Note]:
    """`index` has the six labels of each estimate."""
    misfit = misfit_of_statistic(statistic, index.measure.to_numpy(), within_errors, suspects)
    if misfit is None:
        return []
    figures = index.iloc[misfit.rows].assign(
        fitted=statistic.values[misfit.rows], counted=misfit.values[misfit.rows]
    )
    # A total is named before its parts, and of those the one that moves most.
    moves = (figures.counted - figures.fitted).abs() / figures.fitted.abs().clip(lower=0.01)
    worst = figures.iloc[np.lexsort((-moves, figures.measure != "tfr", figures.key != "all"))[0]]
    decimals = MEASURES[worst.measure].decimals
    more = len(misfit.cells) - _CELLS_NAMED
    who = "" if worst.control == "none" else "controlled; "
    return [
        note(
            "misfit",
            cells=Listed(map(_described, misfit.cells[:_CELLS_NAMED])),
            others=f", nor those of {counted(more, 'other cell')}" if more > 0 else "",
            figures=Count(len(figures), "figure"),
            measure=MEASURES[worst.measure].title.lower() + key_name(worst.measure, worst.key),
            group=Level(worst.covariate, worst.level, who + worst.window),
            fitted=f"{worst.fitted:.{decimals}f}",
            counted=f"{worst.counted:.{decimals}f}",
            about=map(Subject._make, index.iloc[misfit.rows].to_numpy()),
            cures=[_cure(misfit.cells[0]), *NOTE_TYPES["misfit"].cures],
        )
    ]


def _described(missed: Missed) -> Phrase:
    check, crosstab, level, cell = missed
    (by, label), scale = check.cells_of(crosstab)[cell], check.model.members.scale
    return Phrase(
        "{} with {} ({:,.0f} observed, {:,.0f} fitted)",
        Level(crosstab.rows.covariate, crosstab.rows.levels[level]),
        f"{by} = {label}" if crosstab.columns is None else Level(by, label),
        scale * crosstab.observed[level, cell],
        scale * crosstab.fitted[level, cell],
    )


def _cure(missed: Missed) -> Text:
    check, crosstab = missed.check, missed.crosstab
    exposure, by = check.exposure, check.cells_of(crosstab)[missed.cell][0]
    if crosstab.columns is not None:
        names = (
            name if name.isidentifier() else f"Q({name!r})"
            for name in (crosstab.rows.covariate, by)
        )
        return Phrase("Add their interaction, with {}.", Option("formula", " * ".join(names)))
    if not smoothed(exposure.spec) or exposure.spec.method == "pit":
        return "Try the default model, which lets timing differ more freely."
    if crosstab.rows.cuts is not None:
        return Phrase("Let its effect curve, with a logarithm or bs() in {}.", Option("formula"))
    if isinstance(exposure.layers, Years):
        return Phrase(
            "Try a lower {}, or compare with each year as a period.", Option("smoothness")
        )
    if by == "parity":
        return Phrase("Try a higher {}.", Option("open_parity", of="Spec"))
    if check.model.recipe.variables:
        return "Prefer the uncontrolled figures of those levels, or analyse each level separately."
    return Phrase("With enough women, try {}.", Option("method", "empirical", of="Spec"))
