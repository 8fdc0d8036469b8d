"""The covariance of totals under a stratified cluster design, with replacement."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pplife.arrays import Array, compress, summing, totals
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.population import Population
from pplife.exposure.selection import Job, run_jobs
from pplife.histories.records import SurveyDesign
from pplife.notes.phrases import Option, Phrase, listing
from pplife.notes.record import Note, note


class Survey:
    """A stratum with one PSU gives no estimate of its variance: that PSU is compared with the mean
    of all PSUs, which errs on the large side."""

    def __init__(self, survey_design: SurveyDesign) -> None:
        if survey_design.n_clusters < 2:
            raise DataError(
                "Standard errors need two PSUs or more.",
                Phrase("Check {}, or pass {}.", Option("psu"), Option("se", None)),
            )
        self.survey_design = survey_design
        self.sizes = survey_design.sizes  # (stratum,) PSUs
        self.lonely = self.sizes == 1
        self.df = float(survey_design.n_clusters - max((~self.lonely).sum(), 1) - self.lonely.sum())
        if self.df < 1:
            self.df = survey_design.n_clusters - 1.0

    @cached_property
    def stratum_scale(self) -> Array:
        """(stratum,) the root of n / (n - 1), by which its clusters' totals are multiplied."""
        return np.sqrt(self.sizes / np.maximum(self.sizes - 1, 1))

    @property
    def warnings(self) -> list[Note]:
        if not self.lonely.any():
            return []
        names = listing(self.survey_design.stratum_names[i] for i in np.flatnonzero(self.lonely))
        subject = f"Stratum {names} has" if self.lonely.sum() == 1 else f"Strata {names} each have"
        return [note("lone-psu", strata=subject)]

    def centred(self, moments: Moments) -> Array:
        """The covariance, from all the clusters' moments; from only squares, only the variances."""
        strata, cross, sums = moments

        def products(left: Array, right: Array) -> Array:
            return left.T @ right if cross.ndim == 2 else (left * right).sum(axis=0)

        covariance = cross - products(sums / self.sizes[strata, None], sums)
        if self.lonely.any():
            mean = ((1 / self.stratum_scale[strata]) @ sums / self.survey_design.n_clusters)[None]
            apart = sums[self.lonely[strata]] - mean
            absent = self.lonely.sum() - len(apart)  # their totals are 0
            covariance += products(apart, apart) + absent * products(mean, mean)
        return covariance


class Clusters:
    """A block's clusters, numbered from 0, and their strata."""

    def __init__(self, survey: Survey, block: Block) -> None:
        starts = np.r_[True, block.cluster[1:] != block.cluster[:-1]]
        self.place = np.cumsum(starts) - 1  # (woman,)
        stratum = survey.survey_design.stratum_of(block.cluster[starts])
        self.strata, self.stratum = compress(stratum)
        self.scale = survey.stratum_scale[stratum][self.place]  # (woman,)

    def __len__(self) -> int:
        return len(self.stratum)


class Moments(NamedTuple):
    """Of the scaled totals of a block's clusters."""

    strata: Array
    cross: Array  # their cross-products, or only their squares
    sums: Array  # by stratum

    @staticmethod
    def of_sparse(clusters: Clusters, by_cluster: Any) -> Moments:
        """Only the squares, of sparse (cluster, total) values."""
        squares = totals(by_cluster.indices, by_cluster.data**2, by_cluster.shape[1])
        sums = summing(clusters.stratum, len(clusters.strata)) @ by_cluster
        return Moments(clusters.strata, squares, sums.toarray())

    def plus(self, other: Moments) -> Moments:
        strata, row = compress(np.concatenate([self.strata, other.strata]))
        sums = summing(row, len(strata)) @ np.vstack([self.sums, other.sums])
        return Moments(strata, self.cross + other.cross, sums)


def covariances(population: Population, survey: Survey, jobs: Sequence[Job]) -> list[Array]:
    """For each job, add up the `Moments` that it gives and centre them."""
    by_job: dict[int, Moments] = {}
    for i, moments in run_jobs(population, jobs):
        by_job[i] = by_job[i].plus(moments) if i in by_job else moments
    return [survey.centred(by_job.pop(i)) for i in range(len(jobs))]
