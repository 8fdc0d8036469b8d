"""A state that is known at the start of each trial: its year, or the children that she has.

Each value of the state is a layer of the grid of ages and durations. Models get terms in the
layers, and a life table either stays in one or moves between them. A covariate that changes with
age would be one more subclass.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pplife.arrays import Array
from pplife.exposure.population import Block


@dataclass(frozen=True)
class Spans:
    """(trial,) all that a state may depend on. Times are in the woman's months of age."""

    woman: Array
    parity: Array  # her births before the spell; 0 before marriage too
    duration: Array  # t
    start: Array  # of the trial: her birthday, or the event that began the spell
    middle: Array  # of the trial's part of the window, whether or not the event comes first


class Layers(ABC):
    least_open_parity = 1  # the births up to this one have separate transitions

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def of_trials(self, block: Block, spans: Spans) -> Array:
        """(trial,) its layer."""
