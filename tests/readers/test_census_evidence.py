"""Censuses that are not what they seem."""

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError, PplifeWarning, YearsBefore
from pplife.readers.census.roles import ROLES, roles_of
from tests.helpers import one
from truths.outside import pando


@pytest.fixture(scope="module")
def town():
    return pplife.simulation.census(3000, seed=1)


@pytest.fixture(scope="module")
def persons(data):
    return pd.read_csv(data / "bolivia1976_pando.csv", sep=";")


@pytest.mark.parametrize(
    ("role", "labels"),
    [
        (
            "child-in-law",
            [
                "Son's wife",
                "Spouse of married child",
                "Épouse du fils",
                "Yerno/Nuera",
                "Gendre / Belle-fille",
            ],
        ),
        (
            "grandchild",
            [
                "Daughter's child",
                "Son of daughter",
                "Petit-fils/Petite-fille",
                "Nieto(a)",
                "Hija del hijo",
            ],
        ),
        (
            "child",
            ["Head's son", "Unmarried child", "Fils ou fille du chef de ménage", "Hijo/a del jefe"],
        ),
        ("spouse", ["Wife of head", "Epouse/Epoux/Partenaire", "Esposo(a) o compañero(a)"]),
        ("stepchild", ["Wife's son", "Hijastro(a)", "Enfant du conjoint"]),
        ("nephew", ["Brother's daughter", "Nièce/Neveu", "Sobrino/a"]),
        ("sibling-in-law", ["Brother's wife", "Beau-frère/Belle-sœur", "Cuñado(a)"]),
        ("parent-in-law", ["Husband's mother", "Beau-père/Belle-mère"]),
        (
            "non-relative",
            ["Servant's child", "Domestique (vivant dans le ménage)", "Empleado(a) doméstico(a)"],
        ),
        ("unknown", ["Enfant adopté/Confié/Enfant du conjoint"]),
    ],
)
def test_relationship_labels(role, labels):
    found = roles_of(pd.Series(labels, name="kin"), {}, None)
    assert [ROLES[place] for place in found] == [role] * len(labels)


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("one-sex", lambda p: p[(p.SEX == 2) | (p.AGE >= 15)]),
        ("several-censuses", lambda p: p.assign(YEAR=2000 + 10 * (p.SERIAL % 2))),
        ("counts-at-home", lambda p: p.assign(CHBORN=_at_home(p), CHSURV=_at_home(p))),
    ],
)
def test_a_file_that_is_no_whole_census_is_noticed(town, code, change):
    with pytest.warns(PplifeWarning[code]):
        h = pplife.read_census(change(town.persons), date=town.date)
    assert code in set(pplife.direct_rates(h, se=None).notes_frame().code)


def _at_home(persons):
    mothers = pd.MultiIndex.from_frame(persons[["SERIAL", "PERNUM"]])
    return persons.groupby(["SERIAL", "MOMLOC"]).size().reindex(mothers, fill_value=0).to_numpy()


def test_counts_that_are_all_blank_are_refused(town):
    with pytest.raises(DataError, match="ever_born=False"):
        pplife.read_census(town.persons.assign(CHBORN=np.nan), date=town.date, ages=(15, 34))


def test_own_children_rates_allow_for_dead_mothers():
    random, months = np.random.default_rng(1), np.arange(180)
    born = random.integers(15 * 12, 65 * 12, 12_000)  # months before the census
    age, death = (born[:, None] - months) / 12, 15 + random.exponential(1 / 0.007, len(born))
    fertile = (age >= 15) & (age < 45) & (age < death[:, None])
    mother, month = np.nonzero(fertile & (random.random(age.shape) < 0.2 / 12))
    alive = born / 12 < death
    women = pd.DataFrame(
        {"SERIAL": np.flatnonzero(alive), "SEX": 2, "AGE": born[alive] // 12, "MOMLOC": 0}
    )
    children = pd.DataFrame(
        {"SERIAL": mother, "SEX": 1 + month % 2, "AGE": month // 12, "MOMLOC": alive[mother] * 1}
    )
    persons = pd.concat([women, children])
    persons["PERNUM"] = persons.groupby("SERIAL").cumcount() + 1
    survivors = pd.Series(np.exp(-0.007 * (np.arange(91) - 15).clip(0)))
    h = pplife.read_census(persons, date="1980-06", ever_born=False, survivors=survivors)
    assert one(pplife.direct_rates(h, window=YearsBefore(10, 14))).estimate == pytest.approx(
        6, rel=0.025
    )
    with pytest.warns(PplifeWarning["dead-mothers"]):
        pplife.read_census(persons, date="1980-06", ever_born=False, survivors=survivors[:20])


def test_a_last_birth_takes_any_form_of_date(persons):
    persons = persons[persons.folio.isin(persons.folio.unique()[:300])]
    known = persons.p23a.between(20, 76) & persons.p23m.between(1, 12)
    dates = pd.to_datetime(
        {"year": 1900 + persons.p23a[known], "month": persons.p23m[known], "day": 5}
    )
    right = pando(persons.assign(last=dates), last_birth="last").births
    with pytest.raises(DataError, match="dayfirst="):
        pando(persons.assign(last=dates.dt.strftime("%d/%m/%Y")), last_birth="last")
    for column, options in [
        (dates.dt.strftime("%d/%m/%Y"), {"dayfirst": True}),
        ((dates - pd.Timestamp("1899-12-30")).dt.days, {"date_format": "excel"}),
    ]:
        assert pando(persons.assign(last=column), last_birth="last", **options).births.equals(right)


def test_a_bottom_coded_year_dates_no_birth(persons):
    early = persons.p23a.between(20, 71)
    coded = persons.assign(p23a=persons.p23a.mask(early, 71), p23m=persons.p23m.mask(early, 1))
    full, cut = (
        pplife.direct_rates(pando(p), window=YearsBefore(5, 10), se=None) for p in (persons, coded)
    )
    assert one(cut).estimate == pytest.approx(one(full).estimate, rel=0.05)
    assert set(cut.notes_frame().code) - set(full.notes_frame().code) == {"bottom-coded-year"}


def test_a_last_birth_that_is_the_last_living_child_is_noticed(persons):
    h = pando(persons)
    assert not {"last-living-child", "one-sex", "counts-at-home"} & {n.code for n in h._notes}
    ages = persons[persons.p02 == 3].groupby("folio").p04.min()
    youngest = persons.folio.map(ages).where(persons.p02 == 2)
    with pytest.warns(PplifeWarning["last-living-child"]):
        pando(persons.assign(last=youngest), last_birth=pplife.Age("last", at="interview"))
