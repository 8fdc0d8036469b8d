"""Trends and completed cohorts, beside what real surveys counted."""

import pandas as pd

import pplife
from pplife import Cohort, Period, Spec
from truths.outside import one, pick


def colombia(histories):
    spec = Spec(marriage=False)
    for year, age in ((1971, 49), (1966, 44), (1961, 39)):
        window = pplife.fit(histories, window=Period(year, year + 4, max_age=age), spec=spec)
        yearly = pick(pplife.trend(histories, max_age=age, spec=spec, se=None)).set_index("window")
        yield year, age, window.life_table().tfr, yearly.estimate[str(year) : str(year + 4)].mean()


def cut_back(histories, years=10):
    """Each cohort's real children, ten years on: as counted, completed, and at frozen rates."""
    women, births = histories.women, histories.births[["id", "date"]]
    oldest = max(pplife.direct_rates(histories, se=None).max_age.values()) - years
    then = women.drop(columns="married", errors="ignore").assign(
        interview=women.interview - 12 * years
    )
    then = then[(then.interview - then.born).between(12 * 10, 12 * oldest - 1)]
    earlier = births[births.date <= births.id.map(then.set_index("id").interview)]
    past = pplife.read_histories(then, earlier)
    rates = (
        pick(pplife.direct_rates(past, se=None), "asfr", key=None).estimate.to_numpy().repeat(60)
        / 12
    )
    rows = []
    for age in range(15, oldest - 5, 5):
        stop = min(age + years, oldest)  # that all of them had reached by the real interview
        own = then[((then.interview - then.born) // 12).between(age, age + 4)].set_index("id")
        born = births[births.id.isin(own.index)]
        counted = born.id[born.date - born.id.map(own.born) < 12 * stop].map(own.weight).sum()
        so_far = earlier.id.map(own.weight).sum()
        to_come = [
            rates[months - 180 : 12 * stop - 180].sum() for months in own.interview - own.born
        ]
        completed = pplife.complete_cohorts(
            past, cohort=Cohort(aged=(age, age + 4), max_age=stop), se=None
        )
        total = own.weight.sum()
        rows.append(
            (
                f"{age}-{age + 4}",
                stop,
                counted / total,
                one(completed).estimate,
                (so_far + own.weight @ to_come) / total,
            )
        )
    return pd.DataFrame(rows, columns=["aged", "to", "counted", "completed", "frozen"])
