"""A covariate that changes, such as marital status, as the layers of a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pplife.arrays import Array
from pplife.exposure.blocks import Block
from pplife.exposure.layers import Spans
from pplife.exposure.trials import Grid
from pplife.models.terms import AGE_PATTERN_PENALTY, POWERS, Basis, ModelledLayers, age_splines


@dataclass(frozen=True, eq=False)
class States(ModelledLayers):
    """Lives have been cut where the state changes, so each row of a block is in one state."""

    levels: list[str]
    of_pattern: Array

    name, crossed_with = "state", ("parity", "age")
    least_open_parity = 2

    @property
    def labels(self) -> list[str]:
        return self.levels

    def of_trials(self, block: Block, spans: Spans) -> Array:
        return np.asarray(self.of_pattern[block.pattern[spans.woman]])

    def terms(self, grid: Grid, powers: Array, age: Array, parity: Array) -> tuple[Basis, Basis]:
        terms, modifiers = Basis.none(grid), Basis.none(grid)
        ages = grid.start + grid.duration
        splines, names = age_splines(int(ages.max()) + 1)
        for state, level in enumerate(self.levels):
            inside = (grid.layer == state)[:, None].astype(float)
            endings = [*POWERS, *[":A"] * age.shape[1]]
            terms += Basis.of(inside * np.hstack([powers, age]), [level + x for x in endings])
            terms += Basis.of(
                inside * splines[ages], [f"{level}:{x}" for x in names], AGE_PATTERN_PENALTY
            )
            modifiers += Basis.of(inside, [f":{level}"], AGE_PATTERN_PENALTY)
        return terms, modifiers
