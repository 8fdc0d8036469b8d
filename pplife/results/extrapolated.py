"""Wider errors, and marks, for the figures that rest on what a model has filled in."""

from __future__ import annotations

import joblib
import numpy as np
import pandas as pd
from scipy import sparse

from pplife.inference.extrapolation import moves_if_unseen_were_halved, moves_to_single_years
from pplife.inference.statistic import Statistic
from pplife.inference.uncertainty import Uncertainty, WithDoubt
from pplife.measures import described, noticeable
from pplife.notes.record import Note, Subject, note

# A move of under this many standard errors would widen an interval by about a tenth, or less.
_SLIGHT = 0.5
_MUCH = 0.1  # a move of this share marks a figure, however large its standard error


def allowing_for_extrapolation(
    statistic: Statistic, index: pd.DataFrame, uncertainty: Uncertainty
) -> tuple[Uncertainty, list[Note]]:
    """A move counts as one standard deviation. One that exceeds the error also gets a mark."""
    if not statistic.studies:
        return uncertainty, []
    se, least = np.sqrt(uncertainty.variances.clip(0)), noticeable(index.measure, statistic.values)
    unseen, of_years = moves_if_unseen_were_halved(statistic), moves_to_single_years(statistic)
    table = index.groupby(list(Subject._fields[:4]), sort=False).ngroup().to_numpy()
    doubts, last_digit = [], 10.0 ** -described(index.measure, "decimals")
    for moves in unseen, of_years:
        rows = np.flatnonzero(np.abs(moves) > _SLIGHT * np.maximum(se, last_digit))
        doubts.append(
            sparse.csr_array((moves[rows], (table[rows], rows)), (table.max() + 1, len(index)))
        )
    if any(part.nnz for part in doubts):
        models = [model.fingerprint for study in statistic.studies for model in study.models]
        uncertainty = WithDoubt(
            uncertainty, sparse.vstack(doubts), str(joblib.hash((models, table.max())))
        )
    large = np.where(np.isnan(se), 0, np.minimum(se, _MUCH * np.abs(statistic.values)))
    marked = index[np.abs(unseen) > np.maximum(large, least)]
    if marked.empty:
        return uncertainty, []
    return uncertainty, [note("unseen-cells", about=map(Subject._make, marked.to_numpy()))]
