"""Censuses made from birth histories whose truth is known."""

import numpy as np
import pandas as pd


def dhs_as_census(path, oldest_child=99):
    """Each woman heads a household with the children who live with her."""
    raw = pd.read_stata(path)
    women = pd.DataFrame(
        {
            "SERIAL": np.arange(1, len(raw) + 1),
            "PERNUM": 1,
            "SEX": 2,
            "AGE": raw.v012.astype(int),
            "MOMLOC": 0,
            "CHBORN": raw.v201.astype(int),
            "CHSURV": raw.v218.astype(int),
            "PERWT": raw.v005 / 1e6,
        }
    )
    parts = [women]
    for i, name in enumerate(name for name in raw if name.startswith("b8_")):
        home = (raw[name.replace("b8", "b9")] == "respondent") & (raw[name] <= oldest_child)
        child = {"PERNUM": i + 2, "SEX": 1, "MOMLOC": 1, "CHBORN": 99, "CHSURV": 99}
        parts.append(women[home].assign(AGE=raw[name][home].astype(int), **child))
    return pd.concat(parts, ignore_index=True)


def linked_only(persons):
    """The census as if the children at home were all that the women had had."""
    at_home = persons.groupby("SERIAL").PERNUM.transform("size") - 1
    counts = at_home.where(persons.PERNUM == 1, 99)
    return persons.assign(CHBORN=counts, CHSURV=counts)
