"""Covariates that change during a life, and women who enter and leave observation."""

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Cohort, YearsBefore
from tests.helpers import codes, in_parts, one, pick
from truths import known, life_course

WOMEN = pd.DataFrame({"id": [1, 2], "born": [1000, 1010], "interview": 1400, "left": [16, None]})
BIRTHS = pd.DataFrame({"id": [1], "date": [1300]})
SINGLE = {"marital": "single"}


def changed(rows, columns=("id", "date", "marital"), **options):
    h = pplife.read_histories(WOMEN, BIRTHS)
    return h.with_changes(pd.DataFrame(rows, columns=columns), initial=SINGLE, **options)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), rtol=1e-8, atol=1e-10)


@pytest.fixture(scope="module")
def divorcing():
    return pplife.simulate(3000, seed=1, divorce=0.03)


def test_rows_are_sorted_and_the_lower_of_a_month_holds():
    h = changed([(1, "2010-05", "apart"), (1, "2005-01", "married"), (1, "2010-05", "again")])
    assert h.changes[["date", "value"]].to_numpy().tolist() == [[1261, "married"], [1325, "again"]]
    assert list(h.women.marital) == ["again", "single"]
    assert "overruled 1 change" in " ".join(h.notes)


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ((9, 1300, "married"), "unknown woman"),
        ((1, 9998, "married"), "unknown date"),
        ((1, None, "married"), "unknown date"),
        ((1, 900, "married"), "before her own birth"),
        ((1, 1401, "married"), "after the interview"),
        ((1, 1300, None), "no new value"),
    ],
)
def test_impossible_changes_are_reported(row, problem):
    rows = [row, (2, 1300, "married")]
    with pytest.raises(pplife.DataError, match=problem):
        changed(rows, date_format="cmc")
    with pytest.warns(pplife.PplifeWarning["impossible-records"]):
        assert list(changed(rows, date_format="cmc", impossible="drop").changes.id) == [2]


def test_spells_and_their_gaps_and_overlaps():
    columns = ("id", "start", "end", "marital")
    spells = [(1, 1250, 1280, "married"), (1, 1290, None, "married")]
    h = changed(spells, columns, between="apart")
    assert h.changes[["date", "value"]].to_numpy().tolist() == [
        [1250, "married"],
        [1280, "apart"],
        [1290, "married"],
    ]
    with pytest.raises(pplife.DataError, match="Gap after a spell"):
        changed(spells, columns)
    with pytest.raises(pplife.DataError, match="overlap"):
        changed([(1, 1250, 1295, "married"), spells[1]], columns, between="apart")


def test_an_age_at_leaving_school():
    h = pplife.read_histories(WOMEN, BIRTHS)
    h = h.with_changes(initial={"school": "in"}, date=pplife.Age("left"), to="out")
    assert (h.changes.date.item() - 1000) // 12 == 16
    assert list(h.women.school) == ["out", "in"]


@pytest.mark.parametrize(("lag", "state"), [(0, "married"), (9, "single")])
def test_a_birth_in_the_month_of_a_change(lag, state):
    result = pplife.direct_rates(
        changed([(1, 1300, "married")], lag=lag), "marital", window=YearsBefore(0, 15), se=None
    )
    assert one(result, "births", level=state).estimate == 1


def test_nsfgs_rates_by_status_at_the_time(data):
    result = pplife.direct_rates(life_course.nsfg_marital(data), "marital")
    assert one(result, level="married").estimate == pytest.approx(4.7307, abs=1e-4)
    assert one(result, level="never married").estimate == pytest.approx(1.2130, abs=1e-4)
    assert {"changing-covariate", "rare-state"} <= codes(result)


def test_levels_share_out_the_women_and_their_years(divorcing):
    result, whole = pplife.direct_rates(divorcing, "marital"), pplife.direct_rates(divorcing)
    years = pick(result, "exposure", covariate="marital").estimate.sum()
    assert years == pytest.approx(one(whole, "exposure").estimate)
    assert one(result, level="total").se == pytest.approx(one(whole).se)
    assert result.sample.women[0] == whole.sample.women[0]
    assert result.sample.women[0] == pytest.approx(result.sample.women[1:].sum(), abs=1)


def test_a_covariate_that_never_changes_gives_the_fixed_results(survey):
    rows = survey.women[["id"]].assign(date=survey.women.born + 150, place=survey.women.residence)
    h = survey.with_changes(rows, initial={"place": "residence"})
    fixed = survey.assign(place=h.women.place)
    for analysis in (pplife.compare, pplife.direct_rates):
        assert_same(analysis(h, "place"), analysis(fixed, "place"))


def test_a_change_that_follows_each_birth_does_not_raise_the_earlier_states_rate():
    women, births = known.group(30_000, known.LARGE, np.random.default_rng(0))
    h = pplife.read_histories(women, births, married=False, date_format="cmc")
    rows = (
        births.groupby("id", as_index=False)
        .date.min()
        .assign(date=lambda b: b.date + 1, state="after")
    )
    changing = h.with_changes(rows, initial={"state": "before"}, date_format="cmc")
    before = pplife.compare(changing, "state", se=None, fit_check=False)
    assert one(before, "mac", "1", level="before", control="none").estimate == pytest.approx(
        one(pplife.compare(h, se=None), "mac", "1").estimate, abs=0.02
    )


def test_subset_assign_and_pool_keep_the_changes(divorcing):
    rural = divorcing.subset(lambda w: w.residence == "rural").assign(x=lambda w: w.id % 2)
    expected = divorcing.changes[divorcing.changes.id.isin(rural.women.id)].reset_index(drop=True)
    pd.testing.assert_frame_equal(rural.changes, expected)
    pooled, alone = (
        pick(pplife.direct_rates(h, "marital", se=None)).set_index("level").estimate
        for h in (pplife.pool({"a": rural, "b": rural}), rural)
    )
    pd.testing.assert_series_equal(pooled.sort_index(), alone.sort_index())
    with pytest.warns(pplife.PplifeWarning["changes-replaced"]):
        assert divorcing.assign(marital=divorcing.women.marital).changes.empty


def test_the_other_analyses_take_it_or_refuse(divorcing):
    for result in (
        pplife.trend(divorcing, "marital", years=(2017, 2019), se=None),
        pplife.birth_intervals(divorcing, "marital"),
    ):
        assert "married" in set(result.to_frame().level)
    assert pplife.fit(divorcing, "marital").life_table(marital="never married").tfr < 0.5
    for analysis in (pplife.complete_cohorts, pplife.survey_indicators):
        with pytest.raises(pplife.DataError, match="changes during their lives"):
            analysis(divorcing, "marital")


@pytest.mark.parametrize(
    "analysis",
    [
        pplife.compare,
        pplife.direct_rates,
        pplife.birth_intervals,
        pplife.complete_cohorts,
        pplife.survey_indicators,
    ],
)
def test_whole_lives_as_stays_give_the_same_results(survey, analysis):
    women = survey.women.assign(came=lambda w: w.born, left=lambda w: w.interview)
    h = pplife.read_histories(women, survey.births, entry="came", exit="left")
    assert_same(analysis(h, "residence"), analysis(survey, "residence"))


def test_stays_count_from_the_entry_to_before_the_exit():
    women = pd.DataFrame(
        {
            "id": 1,
            "born": 1000,
            "interview": 1400,
            "in": [1350, 1300],
            "out": [None, 1324],
            "had": [4, 2],
        }
    )
    births = pd.DataFrame({"id": 1, "date": [1300, 1324, 1360]})
    h = pplife.read_histories(women, births, entry="in", exit="out", parity_at_entry="had")
    result = pplife.direct_rates(h, window=YearsBefore(0, 10), open_parity=5, se=None)
    assert one(result, "exposure").estimate == pytest.approx((24 + 50) / 12)
    orders = pick(result, "births_by_order", None).query("estimate > 0").key
    assert [key[-1] for key in orders] == ["3", "5"]
    assert len(h) == 1
    assert len(h.births) == 3


def test_such_columns_are_covariates_unless_they_are_named(survey):
    h = pplife.read_histories(survey.women.assign(entry=1, exit=2), survey.births)
    assert {"entry", "exit"} <= set(h.covariates)


@pytest.mark.parametrize(
    ("columns", "problem"),
    [
        ({"in": [1300, 1320], "out": [1330, None]}, "overlap"),
        ({"in": [1300, 1350], "out": [1290, None]}, "Exit before"),
        ({"in": [1310, 1350], "out": [1320, None], "had": [0, 0]}, "below her earlier births"),
        ({"in": [1310, 1350], "out": [1320, None], "had": [99, 1]}, "no number of births"),
    ],
)
def test_impossible_stays_are_reported(columns, problem):
    women = pd.DataFrame({"id": 1, "born": 1000, "interview": 1400, "had": 1} | columns)
    with pytest.raises(pplife.DataError, match=problem):
        pplife.read_histories(women, BIRTHS, entry="in", exit="out", parity_at_entry="had")


@pytest.mark.parametrize("dated", [True, False])
def test_random_entry_and_exit_leave_the_tfr_alone(dated):
    tables = known.group(40_000, known.LARGE, np.random.default_rng(0))
    h = life_course.coming_and_going(*tables, 1, dated)
    result = pplife.compare(h)
    assert one(result).estimate == pytest.approx(
        known.exact(known.LARGE).sum(), abs=3 * one(result).se
    )
    assert ("undated-births" in codes(result)) != dated
    assert pplife.direct_rates(h, window=Cohort(aged=(30, 34)), se=None).max_age == {
        "aged 30-34": 30
    }


def test_a_new_site_with_undated_births_is_warned_of(survey):
    women = survey.women.assign(came=lambda w: w.interview - 48)
    earlier = survey.births.date < survey.births.id.map(women.set_index("id").came)
    women["had"] = women.id.map(survey.births.id[earlier].value_counts()).fillna(0)
    h = pplife.read_histories(women, survey.births[~earlier], entry="came", parity_at_entry="had")
    assert "long-intervals-unseen" in codes(pplife.compare(h, se=None))
    assert_same(*(pplife.direct_rates(x, window=YearsBefore(0, 4)) for x in (h, survey)))


def test_parts_have_stays_too(survey, tmp_path):
    women = survey.women.assign(came=lambda w: w.interview - 20 - w.id % 60)
    parts = in_parts(women, survey.births, women.stratum // 3, tmp_path, entry="came")
    whole = pplife.read_histories(women, survey.births, entry="came")
    assert one(pplife.compare(parts)).se == pytest.approx(one(pplife.compare(whole)).se, rel=1e-6)
