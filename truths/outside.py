"""Published and counted values, the real surveys, and look-ups in results."""

from pathlib import Path

import numpy as np
import pandas as pd

import pplife

DHS = Path(__file__).resolve().parents[2] / "shared" / "data" / "dhs_model_women.dta"

# ages; women, children, MAC, p_B; PPRs 0-1 to 3-4
COHORTS = {
    "colombia": (
        (45, 49),
        406,
        6.694581,
        29.1015,
        0.940887,
        [0.918719, 0.951743, 0.952113, 0.905325],
    ),
    "dhs": ((45, 49), 717, 5.945076, 28.5869, None, [0.974163, 0.964551, 0.946044, 0.903433]),
    "nsfg": ((40, 44), 1209, 2.074460, 26.8014, 0.945234, [0.844831, 0.788934, 0.522404, 0.403787]),
}
EDUCATION = {"no diploma": 2.7534, "high school": 2.2382, "some college": 1.9431, "degree": 1.7134}
PERIODS = [
    ("colombia", True, 4.09, 50),
    ("colombia", False, 4.20, 50),
    ("dhs", False, 4.69, 50),
    ("nsfg", True, 2.165, 45),
    ("nsfg", False, 2.15, 45),
]
# Of the women with two children, the share who had a third: with no son, one and two.
THIRD_BIRTHS = {
    "NSFG": ((35, 44), [0.4730, 0.4048, 0.4987]),
    "DHS model": ((40, 49), [0.9072, 0.9115, 0.9431]),
    "Colombia": ((40, 49), [0.9556, 0.9365, 0.8940]),
}
# Tehran, first to second birth: Mohammad and Mahmoudi, table 1.
TEHRAN = pd.DataFrame(
    {
        "months": ["0-9", "10-12", "13-18", "19-24", "25-30", "31-36", "37-48", "49-60", "61-72"],
        "open": [35, 7, 3, 9, 1, 2, 5, 2, 4],
        "closed": [0, 43, 20, 67, 19, 43, 47, 26, 9],
    }
)
PRINTED = [0.0233, 0.1451, 0.2243, 0.4392, 0.5052, 0.6558, 0.8248, 0.9269, 0.9623]


def real_surveys():
    data = DHS.parent
    return {
        "colombia": pplife.read_wfs(data / "wfs_colombia_1976.dta"),
        "dhs": pplife.read_dhs(DHS),
        "nsfg": pplife.read_histories(data / "nsfg2002_women.csv", data / "nsfg2002_births.csv"),
    }


def pick(result, measure="tfr", key="all", **where):
    frame = result.to_frame() if hasattr(result, "to_frame") else result
    for column, value in {"measure": measure, "key": key, **where}.items():
        frame = frame if value is None else frame[frame[column] == value]
    return frame


def one(result, measure="tfr", key="all", **where):
    frame = pick(result, measure, key, **where)
    assert len(frame) == 1
    return frame.iloc[0]


def counted_levels(histories, ages):
    """Each level with 100 women or more in a cohort: the model's measures beside plain counts."""
    women, window = histories.women, pplife.Cohort(aged=ages)
    women = women[((women.interview - women.born) // 12).between(*ages)]
    births = histories.births.merge(women).assign(age=lambda b: (b.date - b.born) // 12)
    births = births[births.age < ages[0]]
    rows = []
    for name in women.select_dtypes("category"):
        options = {"window": window, "control": "none", "se": None, "missing": "drop"}
        result = pplife.compare(histories, name, **options)
        for level, own in women.groupby(name, observed=True):
            if len(own) >= 100:
                born = births[births[name] == level]
                by_order = born.groupby("order").weight.sum()
                rows.append(
                    {
                        "covariate": name,
                        "level": level,
                        "counted_tfr": born.weight.sum() / own.weight.sum(),
                        "counted_mac": np.average(born.age + 0.5, weights=born.weight),
                        "counted_ppr": by_order[3] / by_order[2],
                        "tfr": one(result, level=level).estimate,
                        "mac": one(result, "mac", level=level).estimate,
                        "ppr": one(result, "ppr", "2-3", level=level).estimate,
                    }
                )
    return pd.DataFrame(rows)


def ratios(histories, by, **options):
    linear = pplife.compare(histories, by, **options)
    jackknife = pplife.compare(histories, by, se="jackknife", n_jobs=2, **options)
    frame = pick(linear).assign(ratio=pick(jackknife).se / pick(linear).se).merge(linear.sample)
    return frame[frame.women > 1000].set_index(["level", "control"]).ratio


NAMES = {"colombia": "Colombia", "dhs": "DHS model", "nsfg": "NSFG"}


def enadid():
    folder = DHS.parent
    h = pplife.read_histories(folder / "enadid2014_women.csv", folder / "enadid2014_births.csv")
    names = pd.read_csv(folder / "enadid2014_states.csv").set_index("state").name
    return h.assign(state=h.women.state.map(names))


def pando(persons=DHS.parent / "bolivia1976_pando.csv", **options):
    """The department of Pando in Bolivia's census of 1976."""
    roles = [
        "unknown",
        "head",
        "spouse",
        "child",
        "child-in-law",
        "grandchild",
        "parent",
        "relative",
    ]
    columns = {
        "household": "folio",
        "line": "p00",
        "sex": "p03",
        "age": "p04",
        "relationship": "p02",
    }
    columns |= {"ever_born": "p20", "surviving": "p21", "last_birth": ("p23a", "p23m")}
    codes = dict(enumerate([*roles, "non-relative", "non-relative"]))
    return pplife.read_census(persons, date="1976-09", roles=codes, **columns | options)
