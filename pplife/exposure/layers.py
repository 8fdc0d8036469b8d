"""A state that is known in each trial: its year, or the children that she has.

Each value of the state is a layer of the grid of ages and durations. Models get terms in the
layers, and a life table either stays in one or moves between them. A trial in which the state
changes is split there, as the edge of a window would cut it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pplife.arrays import Array
from pplife.exposure.blocks import Block


@dataclass(frozen=True)
class Spans:
    """(trial,) all that a state may depend on. Times are in the woman's months of age."""

    woman: Array
    parity: Array  # her births before the spell; 0 before marriage too
    duration: Array  # t
    start: Array  # of the trial: her birthday, or the event that began the spell
    opens: Array  # its first month in the window
    closes: Array  # the month after its last, whether or not the event comes first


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
