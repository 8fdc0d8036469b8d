"""A woman's children as layers: how many are sons, and whether the last one has died."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pplife.arrays import Array, offsets
from pplife.exposure.blocks import Block
from pplife.exposure.layers import Spans
from pplife.exposure.trials import Grid
from pplife.histories.children import SON
from pplife.histories.records import NEVER
from pplife.models.terms import AGE_PATTERN_PENALTY, POWERS, Basis, ModelledLayers

MOST_SONS = 4  # more count as this many
GESTATION = 9  # months


@dataclass(frozen=True)
class Sons(ModelledLayers):
    least_open_parity = 3

    name, crossed_with = "sons", ("parity",)

    @property
    def labels(self) -> list[str]:
        return [*map(str, range(MOST_SONS)), f"{MOST_SONS}+"]

    def of_trials(self, block: Block, spans: Spans) -> Array:
        return sons_among(block, spans.woman, spans.parity)

    def terms(self, grid: Grid, powers: Array, age: Array, parity: Array) -> tuple[Basis, Basis]:
        terms = modifiers = Basis.none(grid)
        if not parity.any():
            return terms, modifiers
        changing, endings = np.hstack([powers[:, 1:], age]), [*POWERS[1:], ":A"]
        for sons in range(min(parity.max(), MOST_SONS) + 1):
            has_sons = (grid.layer == sons)[:, None]
            terms += Basis.of(
                has_sons * changing, [f"sons={sons}{x}" for x in endings], AGE_PATTERN_PENALTY
            )
            for children in np.unique(parity[parity >= sons]):
                column = has_sons * (parity == children)[:, None]
                terms += Basis.of(column.astype(float), [f"sons={sons} of {children}"])
        lacking = np.column_stack([grid.layer == 0, grid.layer >= parity]).astype(float)
        return terms, Basis.of(lacking, [":no son", ":no daughter"], AGE_PATTERN_PENALTY)


def sons_among(block: Block, woman: Array, children: Array) -> Array:
    """The sons among each of these women's first `children`."""
    assert block.child is not None
    so_far, first = offsets(block.child == SON), block.first_birth[woman]
    return np.minimum(so_far[first + children] - so_far[first], MOST_SONS)


@dataclass(frozen=True)
class LastChildDead(ModelledLayers):
    name, crossed_with = "last child", ("parity", "duration")

    @property
    def labels(self) -> list[str]:
        return ["alive", "dead"]

    def of_trials(self, block: Block, spans: Spans) -> Array:
        return ((spans.duration > 0) & (last_death(block, spans) < spans.start)).astype(np.intp)

    def terms(self, grid: Grid, powers: Array, age: Array, parity: Array) -> tuple[Basis, Basis]:
        if not parity.any():
            return Basis.none(grid), Basis.none(grid)
        dead = grid.layer[:, None].astype(float)
        terms = Basis.of(dead * powers, ["dead" + power for power in POWERS])
        return terms, Basis.of(dead, [":dead"], AGE_PATTERN_PENALTY)


def last_death(block: Block, spans: Spans) -> Array:
    """(trial,) her month of age when her last child died; NEVER if that does not count.

    A short interval causes deaths too, so a death after the next conception does not count.
    """
    assert block.child is not None
    following = block.first_birth[spans.woman] + spans.parity
    died = np.where(spans.parity > 0, np.append(block.child, NEVER)[following - 1], NEVER)
    has_next = spans.parity < block.parity[spans.woman]
    conceived = np.where(has_next, np.append(block.births, NEVER)[following] - GESTATION, NEVER)
    return np.where(died <= conceived, died - block.born[spans.woman], NEVER)
