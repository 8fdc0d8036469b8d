"""A gap between two TFRs, split among the transitions."""

from __future__ import annotations

import numpy as np

from pplife.arrays import Array
from pplife.tables.chain import remaining_value, walk
from pplife.transitions import Scheme


def stepwise_replacement(one: Array, other: Array, scheme: Scheme) -> Array:
    """(step,) parts of TFR(one) - TFR(other), from two sets of probabilities.

    One table's transitions replace the other's, from the first to the last, and each is credited
    with the change that it makes. Averaging the two directions makes the parts antisymmetric.
    """
    counts = walk(np.where(_replaced(scheme), one, other), scheme).counts
    tfr = counts[..., 0, int(scheme.marriage) :, :].sum(axis=(-2, -1))
    return (np.diff(tfr[0]) - np.diff(tfr[1])) / 2


def replacement_slopes(one: Array, other: Array, scheme: Scheme) -> Array:
    """(side, part, step, A, a) derivatives of those parts by the two sets of probabilities."""
    replaced = _replaced(scheme)
    mixtures = np.where(replaced, one, other)
    chain = walk(mixtures, scheme)
    is_birth = (np.arange(scheme.n_steps) >= scheme.marriage)[:, None, None]
    slopes = chain.at_risk * remaining_value(chain, mixtures, is_birth, np.zeros(()))[1]
    changes = np.diff([slopes * replaced, slopes * ~replaced], axis=2)
    return (changes[:, 0] - changes[:, 1]) / 2


def _replaced(scheme: Scheme) -> Array:
    """(direction, mixture, step, 1, 1) where the first table's probabilities apply."""
    forward = np.tri(scheme.n_steps + 1, scheme.n_steps, -1, dtype=bool)
    return np.stack([forward, ~forward])[..., None, None]
