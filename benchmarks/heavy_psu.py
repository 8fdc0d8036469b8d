"""Which error is right where the linearized and the jackknife's part: in the DHS model design.

Its women keep their ages, weights, PSUs, strata and covariates, and live simulated lives.
"""

import warnings

import joblib
import numpy as np
import pandas as pd

import pplife
from benchmarks.measuring import heading, require_agreement, row
from pplife.simulation.lives import lives
from truths.outside import DHS, one, pick

BY = ["v106", "v025", "v190"]
COLUMNS = ["id", "born", "interview", "weight", "psu", "stratum", *BY]
SURVEYS, WITH_JACKKNIFE = 1000, 200
SPREAD = 0.15  # of PSUs' log fertility, as in `simulate`
SHOWN = ["total", "urban", "secondary", "richer"]


def one_survey(women, seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    random = np.random.default_rng(seed)
    codes = (women[name].cat.codes.to_numpy(int) for name in BY[:2])
    traits = dict(zip(["education", "residence"], codes, strict=True))
    local = random.normal(0, SPREAD, women.psu.max() + 1)[women.psu]
    born = women.born.to_numpy()
    _, mother, age = lives(random, traits, local, women.interview.to_numpy() - born)
    births = pd.DataFrame({"id": women.id.to_numpy()[mother], "date": born[mother] + age})
    histories = pplife.read_histories(women, births)
    result = pplife.compare(histories, BY)
    found = pick(result).assign(seed=seed, jackknife=np.nan)
    if seed < WITH_JACKKNIFE:
        found["jackknife"] = pick(pplife.compare(histories, BY, se="jackknife")).se
    return found.merge(result.sample).query("women > 1000")


def _from_definitions(histories):
    """The errors of one TFR from fresh fits, with each PSU nudged and with each deleted."""
    women, births = histories.women[COLUMNS], histories.births
    options = {"formula": "v106", "spec": pplife.Spec(open_parity=8)}

    def tfr(factor):
        changed = pplife.read_histories(women.assign(weight=women.weight * factor), births)
        return pplife.fit(changed, **options).life_table(v106="secondary").tfr

    whole, rows = tfr(1), []
    for (stratum, psu), _ in women.groupby(["stratum", "psu"]):
        own, peers = women.psu == psu, women.stratum == stratum
        n = women.psu[peers].nunique()
        scale = (n - 1) / n or 1  # a stratum's only PSU is taken as it is
        slope = (tfr(1 + 1e-5 * own) - whole) / 1e-5
        rows.append((stratum, scale, slope, tfr(np.where(peers, ~own / scale, 1)) - whole))
    psus = pd.DataFrame(rows, columns=["stratum", "scale", "slope", "shift"])
    centred = psus.slope - psus.groupby("stratum").slope.transform("mean") * (psus.scale < 1)
    defined = {
        "linearized": (centred**2 / psus.scale).sum(),
        "jackknife": (psus["shift"] ** 2 * psus.scale).sum(),
    }
    heading("error of the TFR, secondary", "pplife", "from fresh fits")
    for se, variance in defined.items():
        ours = one(pplife.fit(histories, se=se, **options).life_table(v106="secondary")).se
        require_agreement(ours, variance**0.5, 0.01)
        row(se, f"{ours:.4f}", f"{variance**0.5:.4f}")


def study(_):
    if not DHS.exists():
        print("Skipped: the DHS model survey is not in ../shared/data.")
        return
    histories = pplife.read_dhs(DHS)
    _from_definitions(histories)
    women = histories.women[COLUMNS]
    jobs = (joblib.delayed(one_survey)(women, seed) for seed in range(SURVEYS))
    _report(pd.concat(joblib.Parallel(-1)(jobs), ignore_index=True))


def _report(found):
    estimates = found.groupby(["level", "control"]).estimate
    centre, sd = estimates.transform("mean"), estimates.transform("std")
    found = found.assign(
        linear=found.se / sd,
        ratio=found.jackknife / found.se,
        covered=centre.between(found.lower, found.upper),
    )
    heading("TFR", "control", "linearized over sd", "jackknife over linearized", "coverage")
    groups = dict(list(found[found.level.isin(SHOWN)].groupby(["level", "control"], sort=False)))
    for names, own in {**groups, ("all over 1,000 women", "both"): found}.items():
        ratios = f"{own.linear.mean():.2f}", f"{own.ratio.mean():.2f}"
        row(*names, *ratios, f"{own.covered.mean():.1%}")
