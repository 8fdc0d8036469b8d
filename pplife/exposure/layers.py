"""A state that is known in each trial: its year, or the children that she has.

Each value of the state is a layer of the grid of ages and durations. Models get terms in the
layers, and a life table either stays in one or moves between them. A trial in which the state
changes is split there, as the edge of a window would cut it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pplife.arrays import Array, offsets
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

    def split(self, trial: Array, month: Array, end: Array) -> Spans:
        """Cut at these months of these trials, up to the piece with each spell's event at `end`."""
        if not len(trial):
            return self
        pieces = np.bincount(trial, minlength=len(self.opens)) + 1
        opens, closes = np.repeat(self.opens, pieces), np.repeat(self.closes, pieces)
        after_cut = trial + np.arange(1, len(trial) + 1)
        opens[after_cut] = closes[after_cut - 1] = month
        counts = np.add.reduceat(pieces, offsets(self.counts)[:-1])
        reached = opens <= np.repeat(end, counts)
        counts = np.add.reduceat(reached, offsets(counts)[:-1], dtype=np.intp)
        return replace(self, opens=opens[reached], closes=closes[reached], counts=counts)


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

    def cuts(self, block: Block, spans: Spans) -> tuple[Array, Array]:
        """Where the state changes inside a trial: the trials and the months, both in order."""
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)

    @abstractmethod
    def of_trials(self, block: Block, spans: Spans) -> Array:
        """(trial,) its layer. The trials have been split at the `cuts`."""
