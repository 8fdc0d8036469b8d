"""The children that parity progression ratios imply, and ratios that imply a given number."""

from __future__ import annotations

import numpy as np
from scipy import special

from pplife.arrays import Array
from pplife.transitions import Scheme

_HALVINGS, _FARTHEST = 60, 200  # of a shift in standard deviations


def children_of(ratios: Array, scheme: Scheme) -> Array:
    """(table,) from (table, step) ratios. An open last step is taken again and again."""
    reached: Array = np.cumprod(ratios, axis=1)
    if scheme.open:
        reached[:, -1] /= 1 - ratios[:, -1]
    return reached[:, int(scheme.marriage) :].sum(axis=1)


def reconciled(ratios: Array, se: Array, children: Array, scheme: Scheme) -> Array:
    """Nearby ratios that give these children.

    Each moves by its variance times its effect on the children, as least squares would have it.
    """
    logits, spread = special.logit(ratios), se / (ratios * (1 - ratios))
    steps = 1e-5 * np.eye(ratios.shape[1])
    effect = np.column_stack([children_of(special.expit(logits + step), scheme) for step in steps])
    direction = spread**2 * (effect - children_of(ratios, scheme)[:, None]).clip(1e-30)
    direction /= np.linalg.norm(direction / spread, axis=1, keepdims=True)

    def moved(shift: Array) -> Array:
        return special.expit(np.clip(logits + shift[:, None] * direction, -30, 30))

    low, high = np.full((2, len(ratios)), [[-_FARTHEST], [_FARTHEST]], dtype=float)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_many = children_of(moved(middle), scheme) > children
        low, high = np.where(too_many, low, middle), np.where(too_many, middle, high)
    return moved((low + high) / 2)
