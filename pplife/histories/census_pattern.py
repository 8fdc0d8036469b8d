"""Whether a census's pattern of deaths and absence suits the groups that are compared."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pplife.arrays import Array, distinct_pairs, ratio, totals
from pplife.histories.records import Records
from pplife.labels.spelling import plain
from pplife.notes.phrases import Covariate, Level, Listed, Option, Phrase
from pplife.notes.record import Note, Subject, note

_YOUNG = 40  # older women's children leave home because they are grown
_GAP = 0.04  # share of a level's children; it moves the TFR of past periods by about 1.5%
# Standard errors. Many levels are compared, so that chance must be ruled out firmly.
_ERRORS = 4


def misfit_of(age: Array, pattern: Array, missing: Array, linked: Array, weight: Array) -> Array:
    """`Records.misfit`, against the women of her age who share her pattern.

    `missing` is (woman, dead or absent); the others are (woman,).
    """
    children, cell = missing.sum(axis=1) + linked, distinct_pairs(pattern, age)[1]
    size = int(cell.max()) + 1
    born = totals(cell, weight * children, size)
    columns = [children] + [
        lost - children * ratio(totals(cell, weight * lost, size), born, 0)[cell]
        for lost in missing.T
    ]
    return (np.column_stack(columns) * (age < _YOUNG)[:, None]).astype(np.float32)


def pattern_warnings(records: Records, covariates: Iterable[str]) -> list[Note]:
    if records.misfit is None:
        return []
    warnings = []
    for name in covariates:
        code, levels = pd.factorize(records.covariates[name], use_na_sentinel=False)
        children, *excesses = (records.misfit * records.weight[:, None]).T
        born = totals(code, children, len(levels))
        odd = []
        for fate, excess in zip(("dead", "absent"), excesses, strict=True):
            gap = ratio(totals(code, excess, len(levels)), born, 0)
            error = ratio(np.sqrt(totals(code, excess**2, len(levels))), born, 0)
            for i in np.flatnonzero(np.abs(gap) > np.maximum(_GAP, _ERRORS * error)):
                more = "more" if gap[i] > 0 else "fewer"
                detail = f"{100 * abs(gap[i]):.0f} {more} {fate} per 100 born"
                odd.append(Level(name, plain(levels[i]), detail))
        if odd:
            cure = Phrase("Read the census with {}.", Option("pattern_by", name))
            warnings.append(
                note(
                    "census-pattern-misfit",
                    covariate=Covariate(name),
                    levels=Listed(odd),
                    about=[Subject(covariate=name)],
                    cures=[cure],
                )
            )
    return warnings
