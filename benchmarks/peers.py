"""The same job as a careful user would write it: person-years grouped into cells, and a GLM."""

import numpy as np
import pandas as pd
import patsy

import pplife

OPEN_PARITY = 4
LABELS = ["B-M", "M-1", "1-2", "2-3", "3-4", "4+"]


def statsmodels_fit(x, rows):
    import statsmodels.api as sm

    family = sm.families.Binomial(sm.families.links.CLogLog())
    model = sm.GLM(
        rows.event.to_numpy(float),
        x,
        family,
        offset=np.log(rows.share.to_numpy()),
        var_weights=rows.weight.to_numpy(),
    )
    return model.fit().params


def glum_fit(x, rows):
    from glum import GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(
        family="binomial", link="cloglog", alpha=0, fit_intercept=False, gradient_tol=1e-7
    )
    offset = np.log(rows.share.to_numpy())
    return model.fit(x, rows.event.to_numpy(float), rows.weight.to_numpy(), offset).coef_


def spells(women, births, marriage=True):
    """A row per spell that reaches the last five years, with its ends in months of age."""
    women = women.set_index("id")
    first_birth = births.groupby("id").date.min().reindex(women.index)
    wedding = np.fmin(women.married, first_birth).dropna() if marriage else first_birth[:0]
    starts = pd.concat(
        [
            pd.DataFrame({"id": women.index, "step": 0, "start": women.born.to_numpy() + 120}),
            pd.DataFrame({"id": wedding.index, "step": 1, "start": wedding.to_numpy(int)}),
            pd.DataFrame({"id": births.id, "step": births.order + marriage, "start": births.date}),
        ]
    ).sort_values(["id", "step"], ignore_index=True)
    starts["end"] = starts.groupby("id").start.shift(-1, fill_value=99_999)
    frame = starts.join(women, on="id")
    frame[["start", "end", "interview"]] = frame[["start", "end", "interview"]].sub(
        frame.born, axis=0
    )
    frame["opens"] = np.maximum(frame.start, frame.interview - 60)
    frame["closes"] = np.minimum(frame.interview, 600)
    return frame[(frame.end >= frame.opens) & (frame.opens < frame.closes)]


def person_years(frame, covariates):
    first, last = frame.opens // 12, np.minimum(frame.end, frame.closes - 1) // 12
    rows = frame.loc[frame.index.repeat(last - first + 1)]
    age = rows.opens // 12 + rows.groupby(level=0).cumcount()
    birthday = 12 * age + 12
    inside = np.minimum(rows.closes, birthday) - np.maximum(rows.opens, birthday - 12)
    return (
        rows[["weight", *covariates]]
        .assign(
            age=age,
            duration=age - rows.start // 12,
            event=(rows.end < rows.closes) & (rows.end // 12 == age),
            share=inside / (birthday - np.maximum(rows.start, birthday - 12)),
        )
        .reset_index(drop=True)
    )


def cells(rows, covariates):
    """Like person-years as one row, which leaves the likelihood exactly as it was.

    A trial without the event carries its share of the year in its weight, and not in its offset.
    """
    rows = rows.assign(
        weight=rows.weight * rows.share.where(~rows.event, 1), share=rows.share.where(rows.event, 1)
    )
    alike = [*covariates, "age", "duration", "event", "share"]
    return rows.groupby(alike, observed=True, as_index=False).weight.sum()


def with_time(rows, first):
    t = rows.duration if first else rows.duration.clip(upper=10)
    return rows.assign(t=t, u=t / (15 if first else 5) - 1, A=(rows.age - t - 25) / 10)


def tfr(solver, woman, tables, marriage=True):
    """The TFR of `woman`, a value for each covariate, from the women's and the births' tables."""
    frame, parts = spells(*tables, marriage), []
    labels = LABELS if marriage else ["0-1", "1-2", "2+"]  # a state has few later births
    for step, label in enumerate(labels):
        rows = person_years(frame[frame.step.clip(upper=len(labels) - 1) == step], list(woman))
        rows = with_time(cells(rows, list(woman)), step == 0)
        youngest, oldest = rows.A.min(), rows.A.max()
        rows = rows[rows.groupby("t").event.transform("any")]  # the others have probability 0
        terms = ["0", "C(t)", *woman, *["A", "I(A**2)"] * (step > 0)]
        x = patsy.dmatrix(" + ".join(terms), rows)
        n_bands = rows.t.nunique()

        def full(matrix, u, n_bands=n_bands):
            z, u = matrix[:, n_bands:], u.to_numpy()[:, None]
            return np.hstack([matrix, z * u, z * u**2])

        params = solver(full(np.asarray(x), rows.u), rows)
        states = [(a, t) for a in range(10, 50) for t in (range(a - 9) if step else [a - 10])]
        grid = with_time(pd.DataFrame(states, columns=["age", "duration"]), step == 0).assign(
            **woman
        )
        grid = grid[grid.t.isin(rows.t.unique())]
        grid["A"] = grid.A.clip(youngest, oldest)
        eta = (
            full(np.asarray(patsy.build_design_matrices([x.design_info], grid)[0]), grid.u) @ params
        )
        parts.append(grid.assign(transition=label, probability=-np.expm1(-np.exp(eta))))
    columns = ["transition", "age", "duration", "probability"]
    return pplife.LifeTable.from_probabilities(pd.concat(parts)[columns], fill=0).tfr
