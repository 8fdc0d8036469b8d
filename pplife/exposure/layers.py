"""A state that is known in each trial: its year, or the children that she has.

Each value of the state is a layer of the grid of ages and durations. Models get terms in the
layers, and a life table either stays in one or moves between them. A trial in which the state
changes is split there, as the edge of a window would cut it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pplife.arrays import Array, offsets, runs
from pplife.exposure.blocks import Block


@dataclass(frozen=True)
class Spans:
    """(trial,) all that a state may depend on. Times are in the woman's months of age."""

    opens: Array  # its first month in the window
    closes: Array  # the month after its last, whether or not the event comes first
    counts: Array  # (spell,) of trials, like the next three
    woman_of_spell: Array
    parity_of_spell: Array
    start_of_spell: Array

    @cached_property
    def woman(self) -> Array:
        return np.repeat(self.woman_of_spell, self.counts)

    @cached_property
    def parity(self) -> Array:
        """Her births before the spell; 0 before marriage too."""
        return np.repeat(self.parity_of_spell, self.counts)

    @cached_property
    def age(self) -> Array:
        return self.opens // 12

    @cached_property
    def duration(self) -> Array:
        return self.age - np.repeat(self.start_of_spell // 12, self.counts)

    @cached_property
    def start(self) -> Array:
        """Her birthday, or the event that began the spell."""
        return np.maximum(np.repeat(self.start_of_spell, self.counts), 12 * self.age)


class Layers(ABC):
    least_open_parity = 1  # the births up to this one have separate transitions
    name: ClassVar[str]
    crossed_with: ClassVar[tuple[str, ...]]  # in the fit check, such as "age"

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """Of the layers."""

    def groupings(self) -> list[tuple[str, Array, list[str]]]:
        """How the fit check groups them: a name, each layer's group, and the groups' labels."""
        return [(self.name, np.arange(len(self)), self.labels)]

    def __len__(self) -> int:
        return len(self.labels)

    def turns(self, block: Block) -> Array:
        """(woman,) the months after each birthday at which her state changes; 0 if it does not."""
        return np.zeros(len(block.born), dtype=int)

    @abstractmethod
    def of_trials(self, block: Block, spans: Spans) -> Array:
        """(trial,) its layer. The trials have been split at the `turns`."""


def split_years(
    turn: Array, opens: Array, last: Array, closes: Array
) -> tuple[Array, Array, Array]:
    """Each spell's months from `opens` on, cut at each birthday and `turn` months after it.

    The pieces run to the one with the month `last`, which ends by `closes`. This gives each piece's
    first month, the month after its last, and each spell's number of pieces.
    """
    # A year has one piece or two, which are numbered from her birth. Narrow numbers save memory.
    turn, is_split = turn.astype(np.int32), (turn > 0).astype(np.int32)

    def first_month(piece: Array, is_split: Array, turn: Array) -> Array:
        return 12 * (piece >> is_split) + (piece & is_split) * turn

    first, final = ((x // 12 << is_split) + is_split * (x % 12 >= turn) for x in (opens, last))
    counts = final - first + 1
    pieces, edges = runs(first, counts).astype(np.int32), offsets(counts)
    starts = first_month(pieces, np.repeat(is_split, counts), np.repeat(turn, counts))
    stops = np.roll(starts, -1)
    starts[edges[:-1]] = opens
    stops[edges[1:] - 1] = np.minimum(first_month(final + 1, is_split, turn), closes)
    return starts, stops, counts
