"""Wider errors, and marks, for the figures that rest on what a model has filled in."""

from __future__ import annotations

from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy import sparse

from pplife.arrays import Array
from pplife.inference.statistic import Statistic
from pplife.inference.uncertainty import Uncertainty, WithDoubt
from pplife.measures import described, noticeable
from pplife.notes.record import Note, Subject, note

# A move of under this many standard errors would widen an interval by about a tenth, or less.
_SLIGHT = 0.5
_MUCH = 0.1  # a move of this share marks a figure, however large its standard error


class Doubts(NamedTuple):
    """What `WithDoubt` adds to a result's errors."""

    deviations: Any  # sparse (doubt, estimate)
    models: str

    def added_to(self, uncertainty: Uncertainty) -> Uncertainty:
        return WithDoubt(uncertainty, *self) if self.deviations.nnz else uncertainty


def doubts_of(statistic: Statistic, index: pd.DataFrame, moves: Array, variances: Array) -> Doubts:
    """A move counts as one standard deviation. The figures of one table move together."""
    table = index.groupby(list(Subject._fields[:4]), sort=False).ngroup().to_numpy()
    se, last_digit = np.sqrt(variances.clip(0)), 10.0 ** -described(index.measure, "decimals")
    cause, rows = np.nonzero(np.abs(moves) > _SLIGHT * np.maximum(se, last_digit))
    count = table.max(initial=0) + 1
    where, shape = (cause * count + table[rows], rows), (len(moves) * count, len(index))
    models = [model.fingerprint for study in statistic.studies for model in study.models]
    return Doubts(
        sparse.csr_array((moves[cause, rows], where), shape), str(joblib.hash((models, count)))
    )


def unseen_notes(index: pd.DataFrame, values: Array, unseen: Array, variances: Array) -> list[Note]:
    """A figure that moves by more than its error gets a mark."""
    se = np.sqrt(variances.clip(0))
    large = np.where(np.isnan(se), 0, np.minimum(se, _MUCH * np.abs(values)))
    marked = index[np.abs(unseen) > np.maximum(large, noticeable(index.measure, values))]
    return (
        [note("unseen-cells", about=map(Subject._make, marked.to_numpy()))] if len(marked) else []
    )
