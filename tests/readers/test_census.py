from collections import Counter

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError, read_census
from pplife.readers.census import reader
from tests.helpers import one, pick
from truths.censuses import dhs_as_census, linked_only, measures, wrong_links

TFRS, PPRS = ["conventional TFR", "life-table TFR"], ["0-1", "1-2", "2-3", "3-4"]


@pytest.fixture(scope="module")
def small():
    return pplife.simulation.census(2500, seed=1)


@pytest.fixture(scope="module")
def rebuilt(small):
    return read_census(small.persons, date=small.date, seed=1)


def child_ages(histories):
    births = histories.births
    return Counter(zip(births.id, (histories.women.interview[0] - births.date) // 12, strict=True))


def test_women_keep_their_counts_and_children_their_ages(small, rebuilt):
    women = rebuilt.women.set_index("id")
    assert set(women.index) == set(small.histories.women.id)
    assert ((women.interview - women.born) // 12 == women.AGE).all()
    assert (
        rebuilt.births.id.value_counts().reindex(women.index, fill_value=0) == women.CHBORN
    ).all()
    linked = small.persons.query("MOMLOC > 0")
    assert Counter(
        zip(1000 * linked.SERIAL + linked.MOMLOC, linked.AGE, strict=True)
    ) <= child_ages(rebuilt)
    gaps = rebuilt.births.groupby("id").date.diff()
    assert not gaps.between(1, 8).any()
    assert (gaps == 0).mean() < 0.04


def test_the_dhs_model_survey_as_a_census(data, dhs):
    persons, true = dhs_as_census(data / "dhs_model_women.dta"), measures(dhs)
    ours = sum(measures(read_census(persons, date="2015-08", seed=seed)) for seed in range(5)) / 5
    np.testing.assert_allclose(ours.loc[TFRS], true.loc[TFRS], rtol=0.05)
    np.testing.assert_allclose(ours.loc[PPRS], true.loc[PPRS], atol=0.04)
    alone = measures(read_census(linked_only(persons), date="2015-08"))
    assert (alone.loc[TFRS] < 0.9 * true.loc[TFRS]).all(axis=None)


def test_simulated_households_linked_by_relationship():
    census = pplife.simulation.census(30_000, seed=2)
    ours = measures(read_census(census.persons.drop(columns="MOMLOC"), date=census.date))
    true = measures(census.histories)
    np.testing.assert_allclose(ours.loc[TFRS], true.loc[TFRS], rtol=0.02)
    np.testing.assert_allclose(ours.loc[PPRS], true.loc[PPRS], atol=0.02)
    np.testing.assert_allclose(ours.loc["mean age"], true.loc["mean age"], atol=0.15)
    wrong, missed = wrong_links(census.persons)
    assert 0 < wrong < 0.1
    assert missed < 0.03


def test_the_seed_decides_and_row_order_does_not(small, rebuilt):
    shuffled = small.persons.sample(frac=1, random_state=0)
    assert read_census(shuffled, date=small.date, seed=1).births.equals(rebuilt.births)
    assert not read_census(shuffled, date=small.date, seed=2).births.equals(rebuilt.births)


def test_own_names_labels_and_codes(small):
    persons = small.persons.drop(columns="MOMLOC")
    expected = read_census(persons, date=small.date).births
    words = {1000: "Head", 2000: "Wife", 3000: "Son/daughter", 4100: "Grandchild"}
    words |= {4300: "Daughter-in-law", 4000: "x"}
    labelled = persons.assign(
        RELATED=persons.RELATED.map(words),
        SEX=persons.SEX.map({1: "Male", 2: "Female"}),
        AGE=persons.AGE.astype(str).replace({"0": "Less than 1 year", "1": "1 year"}),
        CHBORN=persons.CHBORN.map("{} children".format).replace(
            {"0 children": "No children", "99 children": "NIU (not in universe)"}
        ),
    ).rename(columns={"RELATED": "tie", "SERIAL": "home"})
    options = {"date": small.date, "relationship": "tie", "household": "home"}
    with pytest.raises(DataError, match="relationships x.*roles="):
        read_census(labelled, **options)
    assert read_census(labelled, roles={"x": "relative"}, **options).births.equals(expected)


def test_months_of_birth_are_kept(small):
    months = 12 * small.persons.AGE + np.arange(len(small.persons)) % 12
    born = 1441 - months
    persons = small.persons.assign(BIRTHYR=1900 + (born - 1) // 12, BIRTHMO=(born - 1) % 12 + 1)
    got = read_census(persons.drop(columns=["AGE", "AGEMARR"]), date=small.date)
    child = persons.MOMLOC > 0
    linked = zip(1000 * persons.SERIAL[child] + persons.MOMLOC[child], born[child], strict=True)
    assert set(linked) <= set(zip(got.births.id, got.births.date, strict=True))


def test_unknown_and_contradictory_answers(small):
    persons = small.persons.copy()
    rows = persons.index[(persons.CHBORN == 3) & (persons.CHSURV == 3) & (persons.AGEMARR > 0)]
    persons.loc[rows[:4], ["CHBORN", "CHSURV"]] = 98
    persons.loc[rows[4:7], "CHSURV"] = 98
    persons.loc[rows[7:9], "CHSURV"] = 5
    persons.loc[rows[9:14], "AGEMARR"] = 99
    persons.loc[rows[14], ["CHBORN", "CHSURV"]] = 99
    got = read_census(persons, date=small.date)
    found = got.check().to_frame().set_index("problem")["count"]
    assert found["Children ever born unknown"] == 4
    assert found["Children surviving unknown"] == 3
    assert found["More children surviving than born"] == 2
    assert found["Age at marriage unknown or above her age"] == 5
    assert found["Children ever born not asked"] == 1
    ids = (1000 * persons.SERIAL + persons.PERNUM)[rows[4:14]]
    assert (got.births.id.value_counts()[ids] == 3).all()


def test_links_respect_ages_and_reported_children(small):
    home = pd.DataFrame(
        {
            "SERIAL": 9999,
            "PERNUM": range(1, 7),
            "SEX": [2, 1, 1, 1, 1, 1],
            "AGE": [30, 25, 9, 5, 2, 7],
            "MOMLOC": [0, 1, 1, 1, 1, 1],
            "STEPMOM": [0, 0, 0, 0, 1, 0],
            "CHBORN": [2, 99, 99, 99, 99, 99],
            "CHSURV": [2, 99, 99, 99, 99, 99],
        }
    )
    ages = child_ages(read_census(pd.concat([small.persons, home]), date=small.date))
    assert sorted(age for mother, age in ages if mother == 9999001) == [5, 7]


def test_a_life_table_moves_the_dead(small):
    def recent_births(survivors):
        options = {"date": small.date, "survivors": pd.Series(survivors)}
        runs = [read_census(small.persons, seed=seed, **options) for seed in range(3)]
        return [(run.births.date > 1441 - 60).sum() for run in runs]

    in_infancy, later = {0: 1, 1: 0.9, 60: 0.89}, {0: 1, 10: 0.999, 60: 0.5}
    assert min(recent_births(in_infancy)) > max(recent_births(later))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.drop(columns="CHSURV"), "surviving="),
        (lambda p: p.drop(columns=["MOMLOC", "RELATED"]), "mother= or relationship="),
        (lambda p: pd.concat([p, p.head(3)]), "3 persons repeat a line"),
        (lambda p: p.assign(SEX=p.SEX - 1), "'SEX' has the values 0"),
        (lambda p: p.assign(CHBORN=p.CHBORN.where(p.AGE < 50, 99)), r"ages=\(15, 49\)"),
        (lambda p: p[p.CHBORN < 99].assign(MOMLOC=0), "whole households"),
    ],
)
def test_bad_censuses(small, change, message):
    with pytest.raises(DataError, match=message):
        read_census(change(small.persons), date=small.date)


def test_imputations_combine_by_rubins_rules(small, rebuilt):
    sets = [rebuilt, *(read_census(small.persons, date=small.date, seed=seed) for seed in (2, 3))]
    apart = [pplife.compare(h, "residence") for h in sets]
    together = pplife.compare(sets, "residence")
    for read in (
        lambda result: one(result, level="total"),
        lambda result: result.contrast("residence", "rural", "urban").iloc[0],
    ):
        rows = pd.DataFrame(map(read, apart))
        assert read(together).estimate == pytest.approx(rows.estimate.mean())
        assert read(together).se ** 2 == pytest.approx(
            (rows.se**2).mean() + 4 / 3 * rows.estimate.var()
        )
    assert together.life_table().tfr == pytest.approx(one(together, level="total").estimate)
    with pytest.raises(DataError, match="own seed"):
        pplife.compare([rebuilt, rebuilt])


def test_groups_that_foster_differently_are_warned_of_and_get_their_own_pattern():
    census = pplife.simulation.census(40_000, seed=3)
    persons = census.persons.assign(g=lambda p: np.where(p.SERIAL % 2, "fostering", "other"))
    leaving_age = np.random.default_rng(0).uniform(2, 12, len(persons))
    leaves = np.random.default_rng(1).random(len(persons)) < 0.4
    gone = leaves & (persons.g == "fostering") & (leaving_age < persons.AGE) & (persons.MOMLOC > 0)
    options = {"window": pplife.YearsBefore(10, 15), "spec": pplife.Spec(marriage=False)}
    options |= {"control": "none", "se": None}
    true = pplife.compare(
        census.histories.assign(g=lambda w: np.where(w.id // 1000 % 2, "fostering", "other")),
        "g",
        **options,
    )
    with pytest.warns(pplife.PplifeWarning, match=r"fostering \(\d+ more absent.*pattern_by='g'"):
        together = pplife.compare(read_census(persons[~gone], date=census.date), "g", **options)
    apart = pplife.compare(
        read_census(persons[~gone], date=census.date, pattern_by="g"), "g", **options
    )
    assert not any("pattern_by" in note for note in apart.notes)
    misses = [
        (pick(own).estimate / pick(true).estimate - 1).abs().max() for own in (apart, together)
    ]
    assert misses[0] < min(0.025, misses[1])


def test_several_imputations_read_the_census_once(small, rebuilt, monkeypatch):
    calls, links = [], reader.links
    monkeypatch.setattr(reader, "links", lambda *given: calls.append(1) or links(*given))
    both = read_census(small.persons, date=small.date, imputations=2)
    assert len(calls) == 1
    pd.testing.assert_frame_equal(both[1].births, rebuilt.births)
    assert not both[0].births.equals(rebuilt.births)
