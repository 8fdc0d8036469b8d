"""Simulated lives, and the true effects of living them again under each kind of change."""

from dataclasses import replace
from functools import cache

import numpy as np

import pplife
from truths import known
from truths.known import LARGE, SMALL

UNTIL = 20
CHANGES = {
    "Scale": pplife.Scale("2-3", 1.5),
    "Postpone": pplife.Postpone("B-M", until=UNTIL),
    "Borrow": pplife.Borrow("2-3", family="small"),
    "Recode": pplife.Recode("family", {"large": "small"}),
}
_EARLIER = 2  # years by which a woman marries earlier, for each standard deviation of frailty


def _postponed(habits, delay):
    """The monthly hazards of marriage, with the earlier weddings spread over the age `UNTIL`."""
    months = np.arange(known.LAST_MONTH)
    single = np.exp(-np.r_[0, known.hazard(habits, months, 0, 0, delay).cumsum()])
    waiting = (1 - single[12 * UNTIL]) * np.clip(UNTIL + 1 - np.arange(len(single)) / 12, 0, 1)
    return -np.diff(np.log(np.minimum(single + waiting, 1)))


def _children(habits, postponed=False, frailty=0.0):
    scores, weights = np.polynomial.hermite_e.hermegauss(7 if frailty else 1)
    children = []
    for z in scores:
        delay = -_EARLIER * z * bool(frailty)
        marrying = _postponed(habits, delay) if postponed else None
        factor = np.exp(frailty * z)
        children.append(known.exact(habits, lambda _, f=factor: f, delay, marrying=marrying).sum())
    return np.average(children, weights=weights)


@cache
def true_effects(frailty=0.0):
    """On the TFR of the women with large families."""

    def with_third(hazard):
        return replace(LARGE, births=(*LARGE.births[:2], hazard, *LARGE.births[3:]))

    changed = {
        "Scale": _children(with_third(1.5 * LARGE.births[2]), frailty=frailty),
        "Postpone": _children(LARGE, True, frailty),
        "Borrow": _children(with_third(SMALL.births[2]), frailty=frailty),
        "Recode": _children(SMALL, frailty=frailty),
    }
    return {
        name: children - _children(LARGE, frailty=frailty) for name, children in changed.items()
    }


def survey(women, seed, frailty=0.0):
    """With `frailty`, the log SD of fecundity, women who marry early are also more fertile."""
    random, groups = np.random.default_rng(seed), []
    for name, habits in ("large", LARGE), ("small", SMALL):
        z = random.normal(size=women // 2) * bool(frailty)
        traits = {
            "factor": lambda _, z=z: np.exp(frailty * z),
            "delay": lambda _, z=z: -_EARLIER * z,
        }
        groups.append(known.group(women // 2, habits, random, family=name, **traits))
    return known.histories(*groups)


def estimated_effects(histories):
    result = pplife.compare(histories, "family", control="standardized", fit_check=False)
    rows = {name: result.scenario(change).differences() for name, change in CHANGES.items()}
    query = "measure == 'tfr' and key == 'all' and level == 'large' and control == 'none'"
    return {name: frame.query(query).iloc[0] for name, frame in rows.items()}
