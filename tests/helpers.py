"""Look-ups in tidy results, and a plain person-year expansion that shares no code with pplife."""

import numpy as np
import pandas as pd

import pplife
from truths.outside import one, pick  # noqa: F401


def tfr(histories, **options):
    return pplife.fit(histories, **options).life_table().tfr


def codes(result):
    return set(result.notes_frame().code)


def rebuilt(histories, change=lambda women: women, **options):
    return pplife.read_histories(change(histories.women), histories.births, **options)


def nudged_errors(histories, values):
    """Linearized errors without strata, from fresh fits with each PSU's weight nudged."""
    women, base = histories.women, values(histories)
    slopes = [
        values(
            pplife.read_histories(
                women.assign(weight=women.weight * (1 + 1e-4 * (women.psu == psu))),
                histories.births,
            )
        )
        - base
        for psu in women.psu.unique()
    ]
    return np.sqrt(len(slopes) * np.var(slopes, axis=0, ddof=1)) / 1e-4


def person_years(histories, months=60, max_age=50):
    """A row per trial in the `months` before the interview, by loops over sets of months."""
    births = histories.births.groupby("id").date.agg(list).to_dict()
    rows = []
    for woman in histories.women.itertuples():
        dates = births.get(woman.id, [])
        wedding = min([date for date in (woman.married, *dates) if date == date], default=None)
        events = [max(int(date), woman.born + 120) for date in [wedding, *dates] if date]
        window = set(range(woman.interview - months, woman.interview))
        start = woman.born + 120
        for step, end in enumerate([*events, None]):
            first = (start - woman.born) // 12
            for age in range(first, max_age):
                year = set(range(max(woman.born + 12 * age, start), woman.born + 12 * age + 12))
                inside = year & window
                if inside and (end is None or end >= min(inside)):
                    share = len(inside) / len(year)
                    rows.append((woman.id, step, first, age - first, end in inside, share))
                if end in year:
                    break
            start = end
    frame = pd.DataFrame(rows, columns=["id", "step", "A", "t", "event", "share"])
    women = histories.women
    return frame.merge(women.assign(weight=women.weight / women.weight.mean()), on="id")


def design_matrix(rows, first, covariates):
    """The documented model, written out. `covariates` maps column names to values."""
    t = rows.t if first else rows.t.clip(upper=10)
    u = (t - 15) / 15 if first else (t - 5) / 5
    names = {k: f"age={k + 10}" if first else f"t={k}" + "+" * (k == 10) for k in map(int, set(t))}
    columns = {name: t == k for k, name in names.items()}
    age = (rows.A + rows.t - t - 25) / 10
    covariates = covariates if first else {"A": age, "A^2": age**2, **covariates}
    for name, values in covariates.items():
        columns |= {name: values, f"{name}:t": values * u, f"{name}:t^2": values * u**2}
    matrix = pd.DataFrame(columns).astype(float)
    # A band without events has probability 0, and no coefficient.
    dead = [name for name in names.values() if not rows.event[matrix[name] > 0].any()]
    alive = np.asarray(matrix[dead].sum(axis=1) == 0)
    return matrix.drop(columns=dead)[alive], rows[alive]


def as_dhs(histories):
    """Simulated women as a DHS individual recode, with the latest birth first."""
    women, births = histories.women, histories.births
    births["place"] = births.groupby("id").cumcount(ascending=False) + 1
    dates = births.pivot(index="id", columns="place", values="date").rename(
        columns="b3_{:02d}".format
    )
    names = {"id": "caseid", "born": "v011", "interview": "v008", "married": "v509"}
    names |= {"psu": "v021", "stratum": "v022", "residence": "v025", "education": "v106"}
    frame = women.rename(columns=names)[list(names.values())].join(dates, on="caseid")
    return frame.assign(v005=(women.weight * 1e6).round(), v201=frame[dates.columns].count(axis=1))


def as_mics(histories):
    """Simulated women as the tables of MICS's wm.sav and bh.sav."""
    women = histories.women.assign(
        HH1=lambda w: w.psu, HH2=lambda w: w.id // 2, LN=lambda w: w.id % 2 + 1
    )
    names = {"born": "WDOB", "interview": "WDOI", "married": "WDOM", "weight": "wmweight"}
    wm = women.rename(columns=names)[["HH1", "HH2", "LN", *names.values(), "stratum"]]
    bh = histories.births.merge(women, on="id").rename(columns={"date": "BH4C"})
    return wm.assign(WM17=1, HH6=women.residence.cat.codes + 1), bh[["HH1", "HH2", "LN", "BH4C"]]


def in_parts(women, births, part, folder, **options):
    """Write a Parquet file of women, and one of their births, for each value of `part`."""
    for name in ("women", "births"):
        (folder / name).mkdir(parents=True)
    for number, own in women.groupby(part):
        own.to_parquet(folder / "women" / f"{number}.parquet")
        births[births.id.isin(own.id)].to_parquet(folder / "births" / f"{number}.parquet")
    return pplife.read_parts(folder / "women", folder / "births", **options)
