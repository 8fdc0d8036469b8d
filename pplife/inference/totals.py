"""`Totals`: weighted sums over the women, and each cluster's part in them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, summing, totals
from pplife.exposure.blocks import Block
from pplife.exposure.population import Population
from pplife.inference.survey import Clusters

# What a block's women add: for each entry its woman, its place among the flattened totals, and
# its weighted value.
Entries = Callable[[Block], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class Totals:
    """A number of tables that have the same cells."""

    entries: Entries
    sums: Array  # (table, cell)

    @staticmethod
    def of(population: Population, entries: Entries, shape: tuple[int, int]) -> Totals:
        size = shape[0] * shape[1]
        sums = sum(population.map(partial(_sums, entries, size)), np.zeros(size))
        return Totals(entries, sums.reshape(shape))

    def shares(self, population: Population) -> Any:
        """The sparse (flat cell, cluster) matrix from the clusters' multipliers to totals."""
        task = partial(_by_cluster, self.entries, self.sums.size)
        clusters, parts = zip(*population.map(task), strict=True)
        adding = summing(np.concatenate(clusters), population.survey_design.n_clusters)
        return sparse.vstack(parts).T @ adding.T

    def in_clusters(self, block: Block, clusters: Clusters) -> Any:
        """The sparse (cluster, flat cell) totals, scaled as the clusters' scores are."""
        woman, cell, value = self.entries(block)
        where, shape = (clusters.place[woman], cell), (len(clusters), self.sums.size)
        return sparse.csr_array((value * clusters.scale[woman], where), shape)


def _sums(entries: Entries, size: int, block: Block) -> Array:
    return totals(*entries(block)[1:], size)


def _by_cluster(entries: Entries, size: int, block: Block) -> tuple[Array, Any]:
    """The block's clusters, and their sparse (cluster, flat cell) totals."""
    woman, cell, value = entries(block)
    clusters, place = np.unique(block.cluster, return_inverse=True)
    return clusters, sparse.csr_array((value, (place[woman], cell)), (len(clusters), size))
