"""How often 95% linearized intervals cover the truth, in simulated clustered surveys."""

import warnings

import joblib
import numpy as np

import pplife
from benchmarks.measuring import heading, row
from truths.outside import one

SURVEYS, WOMEN, LIVES = 1000, 5000, 4_000_000
LEVELS = [("education", "none"), ("education", "degree"), ("residence", "urban")]
COLUMNS = ["estimate", "se", "lower", "upper"]


def one_survey(seed):
    warnings.simplefilter("ignore", pplife.PplifeWarning)
    histories = pplife.simulate(WOMEN, seed=seed)
    result = pplife.compare(histories, ["education", "residence"], control="standardized")
    total = result.life_table().to_frame().set_index(["measure", "key"]).sort_index()
    gap = result.contrast("residence", "rural", "urban").query("control != 'none'").iloc[0]
    rows = [total.loc[key] for key in (("tfr", "all"), ("ppr", "2-3"), ("mac", "all"))]
    levels = [
        one(result, measure, level=level, control=control)
        for _, level in LEVELS
        for control in ("none", "standardized")
        for measure in ("tfr", "mac")
    ]
    return [item[COLUMNS].to_numpy(float) for item in (*rows, gap, *levels)]


def study(surveys):
    whole, rural, urban = joblib.Parallel(-1)(
        joblib.delayed(pplife.simulation.truth)(setting=setting, n=LIVES)
        for setting in (None, {"residence": "rural"}, {"residence": "urban"})
    )
    truths = {
        "TFR": whole.tfr,
        "PPR 2-3": whole.ppr["2-3"],
        "mean age at childbearing": whole.mac,
        "controlled gap in TFR, rural less urban": rural.tfr - urban.tfr,
    }
    kinds = {"uncontrolled": "among", "standardized": "setting"}
    groups = [(name, level, kind) for name, level in LEVELS for kind in kinds]
    of_levels = joblib.Parallel(-1)(
        joblib.delayed(pplife.simulation.truth)(**{kinds[kind]: {name: level}}, n=LIVES // 2)
        for name, level, kind in groups
    )
    for (name, level, kind), own in zip(groups, of_levels, strict=True):
        truths[f"TFR, {name} {level}, {kind}"] = own.tfr
        truths[f"mean age, {name} {level}, {kind}"] = own.mac
    found = np.array(joblib.Parallel(-1)(map(joblib.delayed(one_survey), range(1, SURVEYS + 1))))
    print(f"{SURVEYS:,} surveys of {WOMEN:,} women")
    heading("measure", "truth", "mean estimate", "sd of estimates", "mean se", "coverage")
    for (name, truth), (estimate, se, lower, upper) in zip(
        truths.items(), found.transpose(1, 2, 0), strict=True
    ):
        covered = ((lower <= truth) & (truth <= upper)).mean()
        row(
            name,
            *(f"{x:.3f}" for x in (truth, estimate.mean(), estimate.std(), se.mean())),
            f"{covered:.1%}",
        )
