"""`Totals`: weighted sums over the women, and each cluster's part in them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pplife.arrays import Array, summing, totals
from pplife.exposure.blocks import Block
from pplife.exposure.groups import Groups
from pplife.exposure.population import Population
from pplife.inference.survey import Clusters


class Entry(NamedTuple):
    """What some women of a block add to their groups' totals, before their weights."""

    woman: Array
    cell: Array | int
    value: Array | float = 1
    also_in: Array | None = None  # a further group for each, which no covariate defines


Entries = Callable[[Block], Iterable[Entry]]


@dataclass(frozen=True)
class Scatter:
    """Sends entries to a table for each set of entries and each group."""

    sets: Sequence[Entries]
    membership: Array  # (covariate, pattern) its group, or -1
    shape: tuple[int, int, int]  # sets, groups and cells

    def __call__(self, block: Block) -> tuple[Array, Array, Array]:
        """For each entry in each of its groups: the woman, the flat cell and the value."""
        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for number, entries in enumerate(self.sets):
            for woman, cell, value, also_in in entries(block):
                groups = self.membership[:, block.pattern[woman]]
                groups = groups if also_in is None else np.vstack([groups, also_in])
                entry = np.nonzero(groups >= 0)[1]
                cell, value = (np.broadcast_to(x, woman.shape)[entry] for x in (cell, value))
                flat = np.ravel_multi_index((number, groups[groups >= 0], cell), self.shape)
                parts.append((woman[entry], flat, value))
        woman, flat, value = map(np.concatenate, zip(*parts, strict=True))
        return woman, flat, value


@dataclass(frozen=True)
class Totals:
    """A table of cells for each set of entries and each group, set after set."""

    scatter: Scatter
    sums: Array  # (table, cell) weighted
    counts: Array  # (table, cell) unweighted, of the interviewed women

    @staticmethod
    def by_group(
        population: Population,
        groups: Groups,
        sets: Sequence[Entries],
        n_cells: int,
        more_groups: int = 0,
    ) -> Totals:
        shape = len(sets), len(groups.names) + more_groups, n_cells
        scatter = Scatter(sets, groups.membership, shape)
        both = sum(population.map(partial(_sums, scatter)), np.zeros(()))
        return Totals(scatter, *both.reshape(2, -1, n_cells))

    def shares(self, population: Population) -> Any:
        """The sparse (flat cell, cluster) matrix from the clusters' multipliers to totals."""
        task = partial(_by_cluster, self.scatter)
        clusters, parts = zip(*population.map(task), strict=True)
        adding = summing(np.concatenate(clusters), population.survey_design.n_clusters)
        return sparse.vstack(parts).T @ adding.T

    def in_clusters(self, block: Block, clusters: Clusters) -> Any:
        """The sparse (cluster, flat cell) totals, scaled as the clusters' scores are."""
        woman, cell, value = self.scatter(block)
        where, shape = (clusters.place[woman], cell), (len(clusters), self.sums.size)
        return sparse.csr_array((value * (block.weight * clusters.scale)[woman], where), shape)


def _sums(scatter: Scatter, block: Block) -> Array:
    woman, cell, value = scatter(block)
    size = math.prod(scatter.shape)
    return np.array(
        [totals(cell, value * x[woman], size) for x in (block.weight, block.interviewed)]
    )


def _by_cluster(scatter: Scatter, block: Block) -> tuple[Array, Any]:
    """The block's clusters, and their sparse (cluster, flat cell) totals."""
    woman, cell, value = scatter(block)
    clusters, place = np.unique(block.cluster, return_inverse=True)
    shape = len(clusters), math.prod(scatter.shape)
    return clusters, sparse.csr_array((value * block.weight[woman], (place[woman], cell)), shape)
