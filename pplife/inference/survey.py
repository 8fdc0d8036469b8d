"""The covariance of totals under a stratified cluster design, with replacement."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, compress
from pplife.errors import DataError, listing
from pplife.histories.records import SurveyDesign


class Survey:
    """A stratum with one PSU has no variance of its own: that PSU is compared with the mean of
    all PSUs, which errs on the large side."""

    def __init__(self, design: SurveyDesign) -> None:
        if design.n_clusters < 2:
            raise DataError("Standard errors need two PSUs or more. Check psu=, or pass se=None.")
        self.design = design
        self.sizes = np.bincount(design.stratum)  # (stratum,) PSUs
        self.lonely = self.sizes == 1
        self.df = float(design.n_clusters - max((~self.lonely).sum(), 1) - self.lonely.sum())
        if self.df < 1:
            self.df = design.n_clusters - 1.0

    @cached_property
    def stratum_scale(self) -> Array:
        """(stratum,) the root of n / (n - 1), by which its clusters' totals are multiplied."""
        return np.sqrt(self.sizes / np.maximum(self.sizes - 1, 1))

    @property
    def warnings(self) -> list[str]:
        if not self.lonely.any():
            return []
        names = listing(self.design.stratum_names[i] for i in np.flatnonzero(self.lonely))
        subject = f"Stratum {names} has" if self.lonely.sum() == 1 else f"Strata {names} each have"
        return [
            f"{subject} one PSU. It is compared with the mean of all PSUs, which makes the errors "
            "slightly too large; to avoid that, merge strata with stratum=."
        ]

    def centred(self, cross: Array, stratum_totals: Array) -> Array:
        """The covariance, from the scaled cluster totals' cross-products and sums by stratum."""
        covariance = cross - (stratum_totals.T / self.sizes) @ stratum_totals
        if self.lonely.any():
            mean = (1 / self.stratum_scale) @ stratum_totals / self.design.n_clusters
            apart = stratum_totals[self.lonely] - mean
            covariance += apart.T @ apart
        return covariance

    def covariance(self, cluster_totals: Any) -> Array:
        """The covariance of the column sums of a (cluster, statistic) array, dense or sparse."""
        stratum = self.design.stratum
        scale = sparse.dia_array((self.stratum_scale[stratum], 0), shape=(len(stratum),) * 2)
        scaled = scale @ cluster_totals
        moments = scaled.T @ scaled, summing(stratum, len(self.sizes)) @ scaled
        return self.centred(*(m.toarray() if sparse.issparse(m) else m for m in moments))


def summing(group: Array, size: int) -> Any:
    """The sparse matrix that adds up rows by group."""
    return sparse.csc_array(
        (np.ones(len(group)), group, np.arange(len(group) + 1)), shape=(size, len(group))
    )


def grouping(keys: Array) -> tuple[Array, Any]:
    """The distinct keys, and the matrix that adds up rows by key."""
    distinct, place = compress(keys)
    return distinct, summing(place, len(distinct))
