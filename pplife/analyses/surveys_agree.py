"""The ages that each year of a trend observes, and whether pooled surveys agree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from pplife.arrays import Array, totals
from pplife.exposure.sample import Sample
from pplife.histories.reporting import SURVEY
from pplife.inference.methods import Method, StandardErrors, estimate
from pplife.inference.statistic import Statistic
from pplife.models.model import Model, ModelRecipe
from pplife.notes.phrases import listing
from pplife.notes.record import Note, Subject, note
from pplife.prediction.requests import request_for, study_of
from pplife.prediction.targets import in_year
from pplife.transitions import START_AGE

# Further back, a survey of women under 50 sees nobody over 35.
YEARS_BACK = 15
_FEW_SEEN = 0.05  # of the exposure at a year's fullest age
# Many years are compared, so two surveys must differ by this many errors, and by this share.
_DISAGREE_ERRORS, _DISAGREE_SHARE = 2.8, 0.04


def trends_by_survey(
    sample: Sample, first: int, last: int, errors: StandardErrors
) -> tuple[pd.DataFrame, list[Note]]:
    """Each survey's trend, and warnings where two disagree at the ages that both observe."""
    names = [
        n
        for n, seen in zip(sample.ages[SURVEY].levels, sample.ages[SURVEY].seen, strict=True)
        if seen.any()
    ]
    requests = [request_for(sample, ModelRecipe(), SURVEY, name, "none") for name in names]
    study = study_of(sample, requests, sample.scheme, sandwich=False)
    reach = {}  # by survey and year: the exact age to which it sees women
    for number, (model, _) in enumerate(study.tables):
        seen = ages_observed(model)
        latest = np.flatnonzero(seen.any(axis=1)).max()
        for year in range(max(latest - YEARS_BACK, 0), min(latest, last - first + 1)):
            if seen[year].any():
                reach[number, year] = START_AGE + 1 + int(np.flatnonzero(seen[year]).max())
    pairs = [(a, b) for a, b in combinations(reach, 2) if a[1] == b[1]]
    wanted: list[tuple[int, int, int | None]] = [(*key, None) for key in reach]
    wanted += [(*key, min(reach[a], reach[b])) for a, b in pairs for key in (a, b)]
    targets = [
        replace(in_year(study.tables[number], year), stop=stop) for number, year, stop in wanted
    ]
    # The test needs errors, whatever the user chose for the results.
    method: Method = "linearized" if sample.population.survey_design.n_clusters > 1 else None
    statistic = Statistic.of_life_tables([replace(study, targets=targets)])
    values, uncertainty, _ = estimate([statistic], StandardErrors(method, None, 0))
    tfr, variance = (
        column.reshape(len(targets), -1)[:, 0] for column in (values, uncertainty.variances)
    )
    n = len(reach)
    frame = pd.DataFrame(
        [(names[i], str(first + year)) for i, year in reach], columns=[SURVEY, "window"]
    )
    frame = frame.assign(estimate=tfr[:n], se=np.sqrt(variance[:n]) if errors.method else np.nan)
    apart: dict[tuple[str, str], list[tuple[str, float]]] = {}
    for (a, b), both, variances in zip(
        pairs, tfr[n:].reshape(-1, 2), variance[n:].reshape(-1, 2), strict=True
    ):
        gap = both[0] - both[1]
        if abs(gap) > max(
            _DISAGREE_ERRORS * np.sqrt(variances.sum()), _DISAGREE_SHARE * both.mean()
        ):
            apart.setdefault((names[a[0]], names[b[0]]), []).append((str(first + a[1]), gap))
    return frame, [
        note(
            "surveys-disagree",
            one=one,
            other=other,
            years=years_named([year for year, _ in gaps]),
            gap=max(abs(gap) for _, gap in gaps),
            about=[Subject(window=year) for year, _ in gaps],
        )
        for (one, other), gaps in apart.items()
    ]


def ages_observed(model: Model, members: Array | None = None) -> Array:
    """(year, age) whether the model's women, or those of some of its patterns, were seen."""
    shape = model.transitions[0].design_matrix.grid.point.shape[1], model.scheme.n_ages
    exposure = np.zeros(shape[0] * shape[1])
    for transition in model.transitions:
        grid, cells = transition.design_matrix.grid, transition.cells
        cell = np.ravel_multi_index((grid.layer, grid.start + grid.duration), shape)[cells.point]
        counted = cells.at_risk if members is None else cells.at_risk * members[cells.pattern]
        exposure += totals(cell, counted, len(exposure))
    exposure = exposure.reshape(shape)
    return exposure > _FEW_SEEN * exposure.max(axis=1, keepdims=True)


def years_named(years: Sequence[str]) -> str:
    run = int(years[-1]) - int(years[0]) + 1 == len(years) > 1
    return f"{years[0]}-{years[-1]}" if run else listing(years, 6)
