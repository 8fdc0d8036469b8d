"""The covariance of figures from any results, from the sources of variation that they share.

Two results of one survey share its PSUs, so each PSU's influence on them, or each replicate, gives
their covariance. Results of different surveys share nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, product
from typing import Any, Literal

import numpy as np
from scipy import sparse

from pplife.arrays import Array, consecutive, offsets, summing
from pplife.errors import DataError, warn
from pplife.histories.origins import Origin
from pplife.histories.records import SurveyDesign
from pplife.inference.survey import Moments, Survey
from pplife.notes.record import note


class UnknownCovariance(DataError):
    """Two figures rest on the same women, in ways that cannot be matched."""


@dataclass(frozen=True)
class Variation:
    """Deviations of some figures, whose products add up to a part of their covariance."""

    cause: Literal["sampling", "imputation", "model"]
    method: str  # two variations of the same women have the same units only if this is equal
    # Each sparse (unit, figure). The units are clusters, replicates, draws or coefficients.
    by_imputation: Sequence[Any]
    origins: Sequence[Origin] = ()
    # If the units are its clusters, their deviations are still to be centred within its strata.
    centred_by: SurveyDesign | None = None

    def covariance(self, whole: bool) -> Array:
        """The (figure, figure) matrix, or else its diagonal."""
        parts = []
        for deviations in map(sparse.csr_array, self.by_imputation):
            cross = (
                (deviations.T @ deviations).toarray() if whole else deviations.power(2).sum(axis=0)
            )
            if (design := self.centred_by) is not None:
                sums = (summing(design.stratum, len(design.sizes)) @ deviations).toarray()
                cross = Survey(design).centred(Moments(np.arange(len(sums)), cross, sums))
            parts.append(cross)
        return np.mean(parts, axis=0)


def by_survey(method: str, by_cluster: Any, design: SurveyDesign, centred: bool) -> list[Variation]:
    """Sparse (cluster, figure) deviations, as a variation for each survey of a pool."""
    variations, edges = [], offsets(design.sizes)
    for origin, strata in zip(
        design.origins, consecutive(o.n_strata for o in design.origins), strict=True
    ):
        own = SurveyDesign(design.sizes[strata], design.stratum_names[strata], design.clustered)
        rows = sparse.csr_array(by_cluster)[edges[strata.start] : edges[strata.stop]]
        if len(design.origins) == 1 or rows.nnz:
            variations.append(
                Variation("sampling", method, [rows], [origin], None if centred else own)
            )
    return variations


def covariance_of(variations: Iterable[Variation], size: int, whole: bool) -> Array:
    merged: list[Variation] = []
    for variation in variations:
        for i, earlier in enumerate(merged):
            if _move_together(earlier, variation):
                merged[i] = _added(earlier, variation)
                break
        else:
            merged.append(variation)
    return sum((one.covariance(whole) for one in merged), np.zeros((size, size) if whole else size))


def share_women(one: Iterable[Origin], other: Iterable[Origin]) -> bool:
    return any(a.shares_women_with(b) for a, b in product(one, other))


def _move_together(one: Variation, other: Variation) -> bool:
    if one.cause != other.cause:
        return False
    same_women = len(one.origins) == len(other.origins) and all(
        map(Origin.is_same_as, one.origins, other.origins)
    )
    if same_women and one.method == other.method:
        return True
    if not share_women(one.origins, other.origins):
        if any(a.may_share_psus_with(b) for a, b in product(one.origins, other.origins)):
            warn(note("read-apart"))
        return False
    if one.method != other.method:
        raise UnknownCovariance(
            "These figures rest on the same women, but their covariance cannot be had: one has "
            f"its errors from {one.method}, and another from {other.method}.",
            "Give both analyses the same se=, replicates=, seed= and list of imputations.",
            "A smoothed figure goes only with those of the same measure and window.",
        )
    raise UnknownCovariance(
        "These figures have women in common, but their covariance cannot be had: their PSUs, "
        f"strata or pooled surveys differ, and their errors are from {one.method}.",
        "Read the survey once, set its design, and take any part of it with subset().",
        "A pool goes with its own surveys if the errors are linearized.",
    )


def _added(one: Variation, other: Variation) -> Variation:
    """A result without imputations is the same in each of the other's."""
    fewer, more = sorted((one.by_imputation, other.by_imputation), key=len)
    if len(fewer) not in (1, len(more)):
        raise UnknownCovariance(
            f"These figures are from {len(fewer)} and from {len(more)} imputations of one survey, "
            f"so "
            "their covariance cannot be had.",
            "Give both analyses the same list.",
        )
    return replace(one, by_imputation=[a + b for a, b in zip(more, cycle(fewer), strict=False)])
