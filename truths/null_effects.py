"""Simulated surveys with levels that were dealt at random, so that every null is true."""

import warnings

import joblib
import numpy as np
import pandas as pd

import pplife

OF_PSUS = {"4 levels of 30 PSUs": 4, "12 levels of 10 PSUs": 12, "20 levels of 6 PSUs": 20}
OF_WOMEN = "8 levels within PSUs"


def _p_values(seed, with_models):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    h, random = pplife.simulate(3000, seed=seed, son_preference=0), np.random.default_rng(seed)
    psu = h.women.psu.factorize()[0]
    dealt = random.permutation(psu.max() + 1)[psu]
    levels = {name: dealt % count for name, count in OF_PSUS.items()}
    levels[OF_WOMEN] = random.integers(0, 8, len(psu))
    h = h.assign(**{name: [f"level {x}" for x in values] for name, values in levels.items()})
    rates = pplife.direct_rates(h, by=list(levels))
    found = {f"conventional TFR, {name}": rates.equality_test(name).p_value[0] for name in levels}
    if with_models:
        name = next(iter(levels))
        tables = pplife.compare(h, [name], control="none", fit_check=False)
        found[f"life-table TFR, {name}"] = tables.equality_test(name).p_value[0]
        found[f"PPR 2-3, {name}"] = tables.equality_test(name, measure="ppr", key="2-3").p_value[0]
        found["sex preference"] = pplife.sex_preference(h, fit_check=False).test().p_value[0]
    return found


def rejected(surveys, with_models=True, n_jobs=1):
    """For each test, the share of the surveys in which it rejects at 5%."""
    runs = (joblib.delayed(_p_values)(seed, with_models) for seed in range(surveys))
    return (pd.DataFrame(joblib.Parallel(n_jobs)(runs)) < 0.05).mean()
