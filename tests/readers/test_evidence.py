"""Readers guess only on evidence, and say what they took."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pplife
from pplife import DataError, Period, PplifeWarning
from pplife.cli import main
from tests.helpers import as_dhs, as_mics, codes, one


def noted(histories):
    return {item.code for item in histories._notes}


def as_text(months, years_back=0, day="15"):
    year, month = divmod(months.astype("Int64") - 1 - 12 * years_back, 12)
    return (
        (year + 1900).astype("string") + "-" + (month + 1).astype("string").str.zfill(2) + "-" + day
    )


@pytest.fixture(scope="module")
def tables(survey):
    return survey.women[["id", "born", "interview", "married"]], survey.births[["id", "date"]]


def test_dates_of_the_sixteenth_century_give_the_same_table(tables):
    women, births = tables
    old = women.assign(
        **{name: as_text(women[name], 440) for name in ("born", "interview", "married")}
    )
    then = pplife.read_histories(old, births.assign(date=as_text(births.date, 440)))
    ours = pplife.compare(then, window=Period(1574, 1578)).to_frame()
    today = pplife.compare(
        pplife.read_histories(women, births), window=Period(2014, 2018)
    ).to_frame()
    np.testing.assert_allclose(ours.estimate, today.estimate)


def test_years_before_early_interviews_are_no_month_codes():
    women = pd.DataFrame({"id": [1, 2], "born": [1840, 1845]})
    h = pplife.read_histories(women, pd.DataFrame({"id": [1], "date": [1862]}), interview="1880-06")
    assert list(1900 + (h.women.born - 1) // 12) == [1840, 1845]
    assert "early-years" in noted(h)


@pytest.mark.parametrize("code", [-1, 23, 88, "spring"])
def test_a_code_for_the_month_keeps_the_year(tables, code):
    women, births = tables
    year, month = divmod(births.date - 1, 12)
    coded = births[["id"]].assign(
        year=1900 + year, month=(month + 1).astype(object).mask(births.index % 9 == 0, code)
    )
    h = pplife.read_histories(women.drop(columns="married"), coded, birth_date=("year", "month"))
    assert sorted((h.births.date - 1) // 12) == sorted(year)


def test_a_marriage_that_is_not_consummated_is_no_union(tables):
    women, births = tables
    h = pplife.read_histories(women.fillna({"married": 9996}), births)
    assert h.women.married.isna().sum() == women.married.isna().sum()
    assert "not-consummated" in noted(h)


def test_an_unknown_marriage_has_a_cure_that_keeps_the_women(survey):
    recode = as_dhs(survey).assign(v509=lambda w: w.v509.mask(w.index == 3, 9998))
    with pytest.raises(DataError, match="married=False") as error:
        pplife.read_dhs(recode)
    assert "impossible=" not in str(error.value)
    assert len(pplife.read_dhs(recode, married=False)) == len(survey)


@pytest.mark.parametrize("end", ["9999-12-31", "31/12/9999", "ongoing", pd.Timestamp("9999-12-31")])
def test_an_open_end_is_no_exit(end):
    first = pd.Timestamp("2014-01-20") if isinstance(end, pd.Timestamp) else "2014-01-20"
    women = pd.DataFrame(
        {"id": [1, 2], "born": "1990-03-02", "came": "2010-01-10", "left": [first, end]}
    )
    births = pd.DataFrame({"id": [1, 2], "date": ["2012-05-01", "2018-02-01"]})
    h = pplife.read_histories(women, births, interview="2020-01", entry="came", exit="left")
    blank = women.assign(left=["2014-01-20", None])
    assert h.stays.equals(
        pplife.read_histories(blank, births, interview="2020-01", entry="came", exit="left").stays
    )


def test_a_spell_that_ends_on_a_months_last_day_joins_the_next(survey):
    spells = pd.DataFrame(
        {
            "id": survey.women.id[0],
            "begin": ["2016-01-01", "2016-04-01"],
            "stop": ["2016-03-31", None],
            "job": ["a", "b"],
        }
    )
    for table in spells, spells.astype({"begin": "datetime64[s]", "stop": "datetime64[s]"}):
        h = survey.with_changes(table, initial={"job": "none"}, between="none")
        assert list(h.changes.value[h.changes.date.notna()]) == ["a", "b"]
    with pytest.warns(PplifeWarning["unused-ends"]):
        survey.with_changes(spells, initial={"job": "none"}, date="begin")
    with pytest.warns(PplifeWarning["unused-argument"]):
        survey.with_changes(spells.drop(columns="stop"), initial={"job": "none"}, between="none")


@pytest.mark.parametrize("sexes", [("Female", "Male"), (2, 1), ("mujer", "hombre")])
def test_men_are_noticed_until_they_are_left_out(tables, sexes):
    women, births = tables
    with pytest.warns(PplifeWarning["men-among-women"]):
        h = pplife.read_histories(women.assign(Gender=np.resize(sexes, len(women))), births)
    assert "men-among-women" not in noted(h.subset(lambda w: w.Gender == sexes[0]))


def test_adult_entrants_without_earlier_births_are_noticed(tables):
    women, births = tables
    women = women.assign(entry=(women.born + 330).where(lambda date: date < women.interview))
    assert "childless-entrants" not in noted(pplife.read_histories(women, births, entry="entry"))
    seen = births.merge(women).query("~(date < entry)")[["id", "date"]]
    with pytest.warns(PplifeWarning["childless-entrants"]):
        pplife.read_histories(women, seen, entry="entry")


def test_labelled_negative_codes_are_missing_unless_they_are_a_scale(tables, tmp_path):
    women, births = tables
    frame = women.assign(score=women.id % 12 - 1, balance=women.id % 11 - 5)
    labels = {"score": {-1: "ei osaa sanoa", 0: "low"}, "balance": {-5: "left", 5: "right"}}
    pyreadstat.write_dta(frame, str(tmp_path / "w.dta"), variable_value_labels=labels)
    read = pplife.read_histories(tmp_path / "w.dta", births).women
    assert (read.score.min(), read.balance.min()) == (0, -5)


def test_not_stated_goes_only_with_missing_drop(colombia):
    kept, dropped = (pplife.direct_rates(colombia, "v703", missing=m) for m in ("raise", "drop"))
    assert set(kept.sample.level) - set(dropped.sample.level) == {"Not stated"}
    assert "missing-covariate" in codes(dropped)


def test_a_dhs_in_two_files_is_the_recode(survey):
    recode = as_dhs(survey)
    dates = [name for name in recode if name.startswith("b3_")]
    births = recode.melt("caseid", dates, value_name="B3").dropna()[["caseid", "B3"]]
    apart = pplife.read_dhs(
        recode.drop(columns=dates), births=births.sample(frac=1, random_state=0)
    )
    pd.testing.assert_frame_equal(apart.births, pplife.read_dhs(recode).births)


def test_dhs_intervals_by_the_day_are_used(survey):
    recode = as_dhs(survey)
    days = {
        f"b11_{i:02d}": recode[f"b3_{i:02d}"] - recode[f"b3_{i + 1:02d}"] - 1 for i in range(1, 8)
    }
    medians = [
        one(
            pplife.survey_indicators(pplife.read_dhs(frame), se=None), "median_birth_interval"
        ).estimate
        for frame in (recode.assign(**days), recode.assign(**days, b18_01=40_000))
    ]
    assert medians[0] - medians[1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "flags",
    [
        (1, 5),
        ("Month and year", "Year only - month imputed"),
        ("Mois et année", "Année"),
        ("Not imputed", "Imputed"),
        ("Sin imputación", "Mes imputado"),
    ],
)
def test_flags_of_imputed_dates_are_counted(survey, flags):
    women, births = as_mics(survey)
    h = pplife.read_mics(women, births.assign(BH4F=np.resize([*flags, flags[0]], len(births))))
    counts = pplife.data_quality(h, se=None).completeness.set_index("item")
    assert counts.share["Children's dates of birth that were imputed"] == pytest.approx(
        1 / 3, abs=0.001
    )


def test_an_ipums_extract_with_two_calendars_and_only_clusters(survey):
    recode = as_dhs(survey)
    names = {"v011": "DOBCMC", "v008": "INTDATECMC"} | {
        n: f"KIDDOBCMC{n[2:]}" for n in recode if "b3_" in n
    }
    dates = recode[list(names)].rename(columns=names)
    afghan = (dates - 255).rename(columns=lambda name: name.replace("CMC", "CMC_AF"))
    extract = pd.concat(
        [dates.assign(SAMPLE=1, IDHSPSU=recode.v021), afghan.assign(SAMPLE=2)], ignore_index=True
    )
    h = pplife.read_ipums_dhs(extract.assign(CLUSTERNO=np.tile(recode.v021, 2)))
    first, second = (
        pplife.direct_rates(h, "sample")
        .to_frame()
        .query("measure == 'tfr' and key == 'all'")[1:]
        .itertuples()
    )
    assert (first.estimate, first.se) == pytest.approx((second.estimate, second.se))
    assert h.women.interview.nunique() == survey.women.interview.nunique()
    with pytest.raises(DataError, match=r"3,000 women(.|\n)*KIDDOBCMC_AF"):
        pplife.read_ipums_dhs(extract.drop(columns=extract.filter(like="KIDDOBCMC_AF")))


def test_a_fixed_width_file_is_named(tmp_path):
    (path := tmp_path / "idhs.dat.gz").write_bytes(gzip.compress(b"00011083144113809999\n" * 9))
    with pytest.raises(DataError, match="fixed-width"):
        pplife.read_ipums_dhs(path)


def test_where_takes_a_code(data, capsys):
    for level in "1", "Urban":
        main(
            [
                "rates",
                str(data / "wfs_colombia_1976.dta"),
                "--where",
                f"v702={level}",
                "--se",
                "none",
            ]
        )
    assert " ".join(capsys.readouterr().out.split()).count("A subset of 3,654") == 2


def test_displacement_between_calendar_years_reaches_the_verdict(large):
    women, births = large.women.head(15_000), large.births
    births = births[births.id.isin(women.id)]
    moved = ((births.date - 1) // 12 == 115) & (births.index % 7 == 0)
    h = pplife.read_histories(
        women[["id", "born", "interview"]], births.assign(date=births.date - 12 * moved)
    )
    assert "in 2014" in pplife.data_quality(h).verdict


def test_the_real_files_gain_no_notes(data):
    with warnings.catch_warnings(action="error"):
        read = [
            pplife.read_wfs(data / "wfs_colombia_1976.dta"),
            pplife.read_dhs(data / "dhs_model_women.dta"),
            pplife.read_dhs(data / "dhs_model_labelled.dta"),
            pplife.read_dhs(data / "dhs_ever_married.csv"),
            pplife.read_histories(data / "nsfg2002_women.csv", data / "nsfg2002_births.csv"),
        ]
    assert set().union(*map(noted, read)) <= {
        "labels-over-codes",
        "column-recoded",
        "factors-in-hundredths",
        "assumed-gregorian",
    }
