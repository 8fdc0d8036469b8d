"""What a census asks beyond ages and counts, and what it leaves out."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife.cli import main
from pplife.simulation import census
from tests.helpers import one

RECENT = pplife.YearsBefore(0, 3)
# The simulator's own survival, for women of average education.
AGES = np.arange(60)
SURVIVORS = pd.Series(np.exp(-1.1 * (0.05 * AGES**0.25 + 0.002 * AGES)), index=AGES)


@pytest.fixture(scope="module")
def town():
    return census(4000, seed=1)


@pytest.fixture(scope="module")
def asked(town):
    """The persons, with the true date of each woman's last birth."""
    persons = town.persons
    last = (1000 * persons.SERIAL + persons.PERNUM).map(last_births(town.histories))
    months = town.histories.women.interview[0] - last
    return persons.assign(
        last=last,
        year=(1900 + (last - 1) // 12).fillna(0),
        month=((last - 1) % 12 + 1).fillna(99),
        recent=np.where(months < 12, 1, 2),
    )


def last_births(histories):
    return histories.births.groupby("id").date.max()


def tfr(histories, window=RECENT):
    return one(pplife.direct_rates(histories, window=window, se=None)).estimate


def test_the_reported_date_is_her_last_birth_and_the_rest_stay_right(town, asked):
    h = pplife.read_census(asked, date=town.date, last_birth="last")
    got = last_births(h)
    assert (got == last_births(town.histories)[got.index]).mean() > 0.99
    assert len(h.births) == h.women.CHBORN.sum()
    for window in (RECENT, pplife.YearsBefore(3, 8)):
        assert tfr(h, window) == pytest.approx(tfr(town.histories, window), rel=0.02)


@pytest.mark.parametrize("columns", [("year", "month"), ("month", "year"), ("month", "short")])
def test_a_year_and_a_month_give_the_same(town, asked, columns):
    persons = asked.assign(short=asked.year % 100)
    pair, one_column = (
        pplife.read_census(persons, date=town.date, last_birth=given) for given in (columns, "last")
    )
    pd.testing.assert_frame_equal(pair.births, one_column.births)


@pytest.mark.parametrize("coded", [{1: 1, 2: 2}, {1: 1, 2: 0}, {1: "Sí", 2: "No"}])
def test_births_in_the_past_year(town, asked, coded):
    persons = asked.assign(recent=asked.recent.map(coded))
    h = pplife.read_census(persons, date=town.date, births_last_year="recent")
    women = h.women.set_index("id")
    got = (women.interview - last_births(h)).reindex(women.index) < 12
    assert (got == (women.recent == coded[1])).mean() > 0.998


def test_contradictions_are_counted(town, asked):
    persons = asked.copy()
    infants = persons.index[(persons.recent == 1) & (persons.CHBORN == persons.CHSURV)]
    persons.loc[infants[:7], "last"] += 24
    persons.loc[persons.index[(persons.CHBORN == 0) & (persons.AGE == 30)][:3], "last"] = 1430
    counts = pplife.read_census(persons, date=town.date, last_birth="last").check().to_frame()
    counts = counts.set_index("problem")["count"]
    assert counts["Last birth after the census, or impossible at her age and parity"] >= 7
    assert counts["A last birth, but no children ever born"] == 3


def test_dates_of_another_census_are_doubted(town, asked):
    with pytest.warns(pplife.PplifeWarning["last-births-unmatched"]):
        pplife.read_census(
            asked.assign(last=asked["last"] - 100), date=town.date, last_birth="last"
        )


@pytest.mark.parametrize("survivors", [None, SURVIVORS])
def test_without_children_surviving(town, survivors):
    with pytest.warns(pplife.PplifeWarning["no-children-surviving"]):
        h = pplife.read_census(
            town.persons.drop(columns="CHSURV"),
            date=town.date,
            surviving=False,
            survivors=survivors,
        )
    assert tfr(h) == pytest.approx(tfr(town.histories), rel=0.07 if survivors is None else 0.03)


def test_without_any_count_the_own_children_method_gives_rates_alone(town):
    persons = town.persons.drop(columns=["CHBORN", "CHSURV"])
    with pytest.raises(pplife.DataError, match="ever_born=False"):
        pplife.read_census(persons, date=town.date)
    with pytest.raises(pplife.DataError, match="survivors="):
        pplife.read_census(persons, date=town.date, ever_born=False)
    lasting = SURVIVORS.clip(lower=SURVIVORS[15])  # none of these mothers dies
    with pytest.warns(pplife.PplifeWarning["own-children-method"]):
        h = pplife.read_census(persons, date=town.date, ever_born=False, survivors=lasting)
    for window in (RECENT, pplife.YearsBefore(5, 10)):
        assert tfr(h, window) == pytest.approx(tfr(town.histories, window), rel=0.03)
    with pytest.raises(pplife.DataError, match="direct_rates"):
        pplife.fit(h)


@pytest.mark.parametrize("code", [np.nan, 99])
def test_non_response_is_not_taken_for_not_asked(town, code):
    persons = town.persons.astype({"CHBORN": float, "CHSURV": float})
    persons.loc[np.random.default_rng(0).random(len(persons)) < 0.12, ["CHBORN", "CHSURV"]] = code
    with pytest.warns(pplife.PplifeWarning["unanswered-counts"]):
        h = pplife.read_census(persons, date=town.date)
    assert len(h.births) == pytest.approx(len(town.histories.births), rel=0.015)


def test_codes_in_the_mothers_line_are_no_bad_links(town):
    coded = town.persons.assign(MOMLOC=town.persons.MOMLOC.replace(0, 98))
    h, plain = (pplife.read_census(persons, date=town.date) for persons in (coded, town.persons))
    pd.testing.assert_frame_equal(h.births, plain.births)
    pd.testing.assert_frame_equal(h.check().to_frame(), plain.check().to_frame())


def test_sex_in_words_holds_and_reversed_codes_are_refused(town):
    persons = town.persons
    words = persons.assign(SEX=persons.SEX.map({1: "Hombre", 2: "Mujer"}))
    assert len(pplife.read_census(words, date=town.date).births) == len(town.histories.births)
    with pytest.raises(pplife.DataError, match="other way"):
        pplife.read_census(persons.assign(SEX=3 - persons.SEX), date=town.date)


@pytest.mark.parametrize(
    "label",
    [
        "Parent-in-law",
        "Father/Mother-in-law",
        "Mother or father in law",
        "Suegro(a)",
        "Parents-in-law",
    ],
)
def test_an_in_law_is_the_spouses_mother(label):
    home = [
        ("Head", 1, 30, 99),
        ("Spouse", 2, 26, 1),
        ("Son/Daughter", 1, 2, 99),
        (label, 2, 52, 1),
    ]
    rows = [(h, i + 1, *person, person[3]) for h in range(30) for i, person in enumerate(home)]
    persons = pd.DataFrame(
        rows, columns=["SERIAL", "PERNUM", "rel", "SEX", "AGE", "CHBORN", "CHSURV"]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        h = pplife.read_census(persons, date="2016-01", relationship="rel")
    births = h.births.merge(h.women)
    assert set(((births.interview - births.date) // 12)[births.AGE == 52]) == {26}


def test_the_command_takes_the_same_options(town, asked, tmp_path, capsys):
    asked.drop(columns="CHSURV").to_csv(tmp_path / "p.csv", index=False)
    line = ["census", str(tmp_path / "p.csv"), "--date", town.date, "--imputations", "1"]
    assert main(line) != 0
    assert "--surviving false" in " ".join(capsys.readouterr().err.split())
    more = ["--surviving", "false", "--last-birth", "month", "year", "--save", str(tmp_path)]
    assert main([*line, *more]) == 0
    saved = pd.read_csv(tmp_path / "rebuilt_births.csv").groupby("id").date.max()
    assert (saved == last_births(town.histories)[saved.index]).mean() > 0.99
