"""Censuses made from birth histories whose truth is known."""

import numpy as np
import pandas as pd

import pplife
from pplife.readers.census import linking
from pplife.readers.census.roles import roles_of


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


def measures(histories):
    """By window: the conventional and the life-table TFR, the mean age and the first four PPRs."""
    found = {}
    for window in (pplife.YearsBefore(0, 5), pplife.YearsBefore(5, 10)):
        table = pplife.fit(histories, window=window, spec=pplife.Spec(marriage=False)).life_table()
        rates = pplife.direct_rates(histories, window=window, se=None).to_frame()
        found[window.label] = {
            "conventional TFR": rates.estimate[0],
            "life-table TFR": table.tfr,
            "mean age": table.mac,
            **table.ppr.iloc[:4],
        }
    return pd.DataFrame(found)


def wrong_links(persons):
    """Of the links by relationship, the share that are wrong; and of the true, the share missed."""
    line, age = persons.PERNUM.to_numpy(), persons.AGE.to_numpy()
    people = linking.Persons(
        persons.SERIAL.to_numpy(),
        line,
        (persons.SEX == 2).to_numpy(),
        age,
        persons.CHSURV.to_numpy(),
    )
    role, nobody = roles_of(persons.RELATED, {}, None), np.full(len(persons), -1)
    mother = linking.by_relationship(people, role, nobody < 0, nobody)
    true = persons.MOMLOC.to_numpy()
    return (line[mother] != true)[mother >= 0].mean(), (mother < 0)[true > 0].mean()
