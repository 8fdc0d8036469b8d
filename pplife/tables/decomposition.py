"""A gap between two TFRs, split among the transitions."""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array
from pplife.tables.chain import walk
from pplife.transitions import Scheme


def stepwise_replacement(one: Array, other: Array, scheme: Scheme) -> Array:
    """(step,) parts of TFR(one) - TFR(other), from two sets of probabilities.

    One table's transitions replace the other's, from the first to the last, and each is credited
    with the change that it makes. Averaging the two directions makes the parts antisymmetric.
    """
    replaced = np.tri(scheme.n_steps + 1, scheme.n_steps, -1, dtype=bool)[..., None, None]
    mixtures = np.stack([np.where(replaced, one, other), np.where(replaced, other, one)])
    tfr = walk(mixtures, scheme).counts[..., 0, int(scheme.marriage) :, :].sum(axis=(-2, -1))
    return (np.diff(tfr[0]) - np.diff(tfr[1])) / 2
