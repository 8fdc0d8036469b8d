"""`Block`: women of whole clusters as plain arrays, which is how every analysis sees them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pplife.arrays import Array, offsets, runs
from pplife.histories.children import IN_USE
from pplife.histories.records import NEVER, UNKNOWN, Records

BLOCK_SIZE = 1 << 15  # women; small enough for a block's trials to stay in the cache


@dataclass(frozen=True)
class Block:
    """Women of whole clusters, each cluster's together.

    A woman whose life is cut into episodes has a row for each, in order, with all her births.
    """

    born: Array  # (woman,), like the next seven
    interview: Array
    married: Array | None
    parity: Array
    weight: Array
    cluster: Array
    pattern: Array
    interviewed: Array  # False for the never-married women that all-women factors imply
    births: Array  # (birth,) by woman and then by date
    child: Array | None = None  # (birth,) its sex or its date of death, if the analysis uses one
    id: Array | None = None  # only if the trials are to be listed
    # Only for episodes:
    woman: Array | None = None
    entry: Array | None = None
    exit: Array | None = None
    stay_end: Array | None = None  # when she leaves observation, if that is after this episode
    dated_from: Array | None = None  # her births before this month only stand in for undated ones

    @cached_property
    def first_birth(self) -> Array:
        """(woman,) the place in `births` at which hers start."""
        return offsets(self.parity)[:-1]

    @property
    def at_interview(self) -> Array:
        """(woman,) whether the row describes her at the interview."""
        return np.ones(len(self.born), dtype=bool) if self.exit is None else self.exit == NEVER

    def within_episodes(self, start: Array, stop: Array) -> tuple[Array, Array]:
        """The part of each span of months that the row's episode covers."""
        if self.entry is None or self.exit is None:
            return start, stop
        return np.maximum(start, self.entry), np.minimum(stop, self.exit)

    def part_of_woman(self, start: Array, stop: Array) -> Array:
        """(woman,) the row's share of her months in these spans, so that she counts once."""
        if self.woman is None:
            return (stop > start).astype(float)
        months, her = (stop - start).clip(0), np.cumsum(np.diff(self.woman, prepend=-1) != 0)
        return months / np.maximum(np.bincount(her, months), 1)[her]

    def take(self, rows: Array) -> Block:
        """These women, who must be in rising order."""
        births = runs(self.first_birth[rows], self.parity[rows])
        columns = {
            name: values[births if name in ("births", "child") else rows]
            for name, values in self._columns().items()
        }
        return replace(self, **columns)

    @staticmethod
    def joined(blocks: Sequence[Block]) -> Block:
        columns = [block._columns() for block in blocks]
        joined = {
            name: np.concatenate([of_block[name] for of_block in columns]) for name in columns[0]
        }
        return replace(blocks[0], **joined)

    def _columns(self) -> dict[str, Any]:
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values for name, values in columns.items() if values is not None}


def block_slices(cluster: Array) -> list[slice]:
    """Cut women, each cluster's together, into runs of whole clusters of about BLOCK_SIZE."""
    starts = np.flatnonzero(np.r_[True, cluster[1:] != cluster[:-1]])
    wanted = np.arange(0, len(cluster), BLOCK_SIZE)
    edges = np.unique([*starts[np.searchsorted(starts, wanted, side="right") - 1], len(cluster)])
    return [slice(*pair) for pair in pairwise(edges)]


def blocks_of(
    records: Records,
    pattern: Array,
    factors: Sequence[str],
    n_patterns: int,
    episodes: pd.DataFrame | None = None,
    with_ids: bool = False,
) -> Iterator[Block]:
    """Blocks of the women, or else of the `episodes`, whose `pattern` is not -1."""
    rows = np.flatnonzero(pattern >= 0)
    women = rows if episodes is None else episodes.woman.to_numpy()[rows]
    if records.survey_design.clustered and (np.diff(records.cluster[women]) < 0).any():
        order = np.argsort(records.cluster[women], kind="stable")
        rows, women = rows[order], women[order]
    first_birth = offsets(records.parity)
    for piece in block_slices(records.cluster[women]):
        part = women[piece]
        parity = records.parity.take(part)
        births = runs(first_birth.take(part), parity)
        block = Block(
            born=records.born.take(part),
            interview=records.interview.take(part),
            married=None if records.married is None else records.married.take(part),
            parity=parity,
            weight=records.weight.take(part),
            cluster=records.cluster.take(part),
            pattern=pattern.take(rows[piece]),
            interviewed=np.ones(len(part), dtype=bool),
            births=records.births.take(births),
            child=records.children[IN_USE][births] if IN_USE in records.children else None,
            id=records.id[part] if with_ids else None,
        )
        if episodes is not None:
            block = _in_episodes(block, episodes.iloc[rows[piece]])
        if factors:
            block = _with_never_married(
                block, [records.factors[f][part] for f in factors], n_patterns
            )
        yield block


def _in_episodes(block: Block, episodes: pd.DataFrame) -> Block:
    """Undated births are put just before `dated_from`, so that later ones have their order."""
    names = ["woman", "entry", "exit", "stay_end", "dated_from"]
    columns: dict[str, Any] = {name: episodes[name].to_numpy(np.int32) for name in names}
    rows, undated = np.arange(len(episodes)), episodes.undated.to_numpy()
    births = np.r_[block.births, np.repeat(columns["dated_from"] - 1, undated)]
    order = np.lexsort((births, np.r_[np.repeat(rows, block.parity), np.repeat(rows, undated)]))
    child = (
        None if block.child is None else np.r_[block.child, np.full(undated.sum(), UNKNOWN)][order]
    )
    parity = (block.parity + undated).astype(block.parity.dtype)
    return replace(block, parity=parity, births=births[order], child=child, **columns)


def _with_never_married(block: Block, factors: list[Array], n_patterns: int) -> Block:
    """Each ever-married woman stands for `factor - 1` childless single women of her age."""
    shares = np.column_stack([np.ones(len(block.born)), *(factor - 1 for factor in factors)])
    woman, kind = np.nonzero(shares > 0)
    return replace(
        block,
        born=block.born[woman],
        interview=block.interview[woman],
        married=None if block.married is None else np.where(kind, NEVER, block.married[woman]),
        parity=np.where(kind, 0, block.parity[woman]),
        weight=block.weight[woman] * shares[woman, kind],
        cluster=block.cluster[woman],
        pattern=block.pattern[woman] + kind * n_patterns,
        interviewed=kind == 0,
        id=None if block.id is None else block.id[woman],
    )
