"""Simulated districts whose true figures are known."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import ndimage

from truths import known
from truths.known import JANUARY_2020
from truths.outside import pick

PSU_SPREAD, PSU_WOMEN = 0.1, 25
HABITS = known.Habits(21, (0.85, 0.55, 0.42, 0.35, 0.3))


@cache
def _truths():
    """TFR, MAC and the ratio 2-3 by a district's log factor, as a mean over its PSUs."""
    shifts = np.linspace(-1.6, 1.2, 57)
    births = np.array([known.exact(HABITS, lambda _, s=s: np.exp(s)) for s in shifts])
    births = ndimage.gaussian_filter1d(births, PSU_SPREAD / 0.05, axis=0, mode="nearest")
    by_order, ages = births.sum(axis=1), np.arange(births.shape[1]) // 12 + 0.5
    tfr = by_order.sum(axis=1)
    mac = births.sum(axis=2) @ ages / tfr
    return shifts, {"tfr": tfr, "mac": mac, "ppr": by_order[:, 2] / by_order[:, 1]}


def districts(seed, women=200, shape=(10, 12), spatial=True, spread=0.17, outlier=None):
    """Simulated districts on a grid: their histories, pairs of neighbours and true figures."""
    random, n = np.random.default_rng(seed), shape[0] * shape[1]
    field = ndimage.gaussian_filter(random.normal(size=shape), 2) if spatial else np.zeros(shape)
    field = field / (field.std() or 1) + random.normal(0, 0.3, shape)
    shift = spread * (field.ravel() - field.mean()) / field.std()
    if outlier:
        shift[n // 2] = outlier
    psu = np.arange(n * women) // PSU_WOMEN
    district = np.arange(n * women) // women
    factor = np.exp(shift[district] + random.normal(0, PSU_SPREAD, psu[-1] + 1)[psu])
    names = np.array([f"d{i}" for i in range(n)])
    born = JANUARY_2020 - random.integers(15 * 12, 50 * 12, n * women)
    columns = {
        "psu": psu,
        "district": names[district],
        "region": [f"r{i}" for i in district // (2 * shape[1])],
    }
    tables = known.frames(HABITS, born, JANUARY_2020, random, lambda _: factor, **columns)
    grid = names.reshape(shape)
    pairs = [
        *zip(grid[1:].flat, grid[:-1].flat, strict=True),
        *zip(grid[:, 1:].flat, grid[:, :-1].flat, strict=True),
    ]
    shifts, truths = _truths()
    truth = pd.DataFrame({m: np.interp(shift, shifts, v) for m, v in truths.items()}, names)
    return SimpleNamespace(histories=known.histories(tables), pairs=pairs, truth=truth)


def against_truth(result, truth, measure="tfr", key="all"):
    """By control: the squared errors, and whether the intervals cover."""
    frame = pick(result, measure, key, covariate="district")
    true = truth[measure][frame.level].to_numpy()
    return frame.assign(
        square=(frame.estimate - true) ** 2, covers=(frame.lower <= true) & (true <= frame.upper)
    )
