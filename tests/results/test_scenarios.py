"""Scenarios, given states and decompositions."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Borrow, Cohort, DataError, Postpone, Recode, Scale, Spec, YearsBefore
from tests.helpers import codes, nudged_errors, one, pick
from truths import scenarios

NOW, THEN = YearsBefore(0, 5, max_age=45), YearsBefore(5, 10, max_age=45)
FIGURES = ["estimate", "se", "lower", "upper"]
SMALL_MODEL = {"control": "standardized", "spec": Spec(open_parity=3), "fit_check": False}


@pytest.fixture(scope="module")
def result(survey):
    return pplife.compare(
        survey, "residence", formula="education", window=[THEN, NOW], **SMALL_MODEL
    )


def test_colombia_without_marriage_before_18(colombia):
    r = pplife.compare(colombia)
    for change, expected in (Postpone("B-M", 18), 3.916), (Scale("B-M", 0, ages=(10, 17)), 3.540):
        effect = r.scenario(change).estimate() - r.estimate()
        assert effect.value == pytest.approx(expected - 4.083, rel=0.05)


@pytest.mark.parametrize(
    "changes", [(), (Scale("2-3", 1),), (Recode("education", {"none": "none"}),)]
)
def test_no_change_gives_the_result(result, changes):
    same = result.scenario(*changes)
    pd.testing.assert_frame_equal(same.to_frame(), result.to_frame(), rtol=1e-9)
    assert not same.differences().estimate.any()
    assert (same.estimate(window=NOW) - result.estimate(window=NOW)).se == 0


def test_borrowing_everything_gives_the_other_table(result):
    every = list(pick(result, "ppr", None).key.unique())
    for change, lender, borrower in [
        (Borrow(every, residence="urban"), {"level": "urban"}, {"level": "rural"}),
        (Borrow(every, window=THEN), {"window": THEN.label}, {"window": NOW.label}),
    ]:
        ours, theirs = (
            pick(result.scenario(change), None, None, **borrower),
            pick(result, None, None, **lender),
        )
        np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=1e-8, atol=1e-12)
        np.testing.assert_allclose(pick(ours).se, pick(theirs).se, rtol=0.02)


def test_effects_are_those_of_lives_lived_again():
    found = scenarios.estimated_effects(scenarios.survey(60_000, seed=0))
    for name, true in scenarios.true_effects().items():
        assert found[name].estimate == pytest.approx(true, rel=0.1, abs=2 * found[name].se), name


def test_errors_are_the_derivatives_by_each_psu(few_psus):
    changes = (
        Postpone("B-M", 20),
        Borrow("1-2", residence="urban"),
        Scale(["1-2", "2+"], 1.3, ages=range(25, 35)),
    )
    options = SMALL_MODEL | {
        "spec": Spec(open_parity=2),
        "formula": "wealth",
        "window": YearsBefore(0, 10, max_age=35),
    }

    def rows(h, se=None):
        r = pplife.compare(h, "residence", se=se, **options)
        given = r.given(age=25, parity=1, within=3).to_frame()
        parts = r.decompose("residence", "rural", "urban", measure="mac", by="age").iloc[2:5]
        return pd.concat([pick(r.scenario(*changes).differences()), given, parts])

    expected = nudged_errors(few_psus, lambda h: rows(h).estimate.to_numpy())
    found = rows(few_psus, "linearized")
    np.testing.assert_allclose(
        found.se[found.control == "none"], expected[found.control == "none"], rtol=0.03
    )


def test_linearized_errors_of_effects_agree_with_the_jackknife():
    h, errors = pplife.simulate(1500, seed=3), []
    changes = (
        Postpone("B-M", 20),
        Borrow("1-2", residence="urban"),
        Recode("education", {"none": "primary"}),
    )
    for se in ("linearized", "jackknife"):
        r = pplife.compare(
            h,
            "residence",
            formula="education",
            se=se,
            **SMALL_MODEL | {"spec": Spec(open_parity=2)},
        )
        errors.append(pick(r.scenario(*changes).differences()).se)
    np.testing.assert_allclose(*errors, rtol=0.15)


def test_recoding_a_number_is_measured_against_the_same_model(survey):
    h = survey.assign(schooling=4.0 * survey.women.education.cat.codes)
    r = pplife.compare(h, "residence", formula="schooling", **SMALL_MODEL)
    fitted = pplife.fit(h, "schooling + residence", spec=Spec(open_parity=3))
    tables = [fitted.life_table(x, control="standardized").tfr for x in ({"schooling": 8}, {})]
    s = r.scenario(Recode("schooling", lambda x: 8))
    assert (s.estimate() - r.estimate()).value == pytest.approx(tables[0] - tables[1], rel=1e-4)
    assert "unseen-values" not in codes(s)
    assert "‡" in r.scenario(Recode("schooling", lambda x: x + 10)).estimate().marks


def test_a_scenario_at_ages_that_nobody_has_is_marked(survey):
    r = pplife.compare(survey)
    assert not r.scenario(Postpone("B-M", 18)).estimate().marks
    assert "‡" in r.scenario(Postpone("B-M", 44)).estimate().marks


def test_a_lender_that_stops_early_leaves_the_older_ages(survey):
    early, late = YearsBefore(10, 15, max_age=40), YearsBefore(0, 5, max_age=50)
    s = pplife.compare(survey, window=[early, late]).scenario(Borrow("2-3", window=early))
    assert "lender-stops-early" in codes(s)
    assert one(s, "asfr", "40-44", window=late.label).estimate > 0.01


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda: Scale("2-3", -1), "0 or more"),
        (lambda: Scale("2-4", 2), "Did you mean"),
        (lambda: Scale("5-6", 2), "inside the open transition"),
        (lambda: Scale("2-3", 2, ages=[20, 30]), "may mean"),
        (lambda: Postpone("B-M", 45), "stop at age 45"),
        (lambda: Borrow("2-3", residence="town"), "no level 'town'"),
        (lambda: Recode("wealth", {}), "no column 'wealth'"),
        (lambda: Recode("education", {"none": "doctor"}), "no level 'doctor'"),
        (lambda: "2-3", "made of Scale"),
    ],
)
def test_impossible_changes_are_refused(result, changes, words):
    with pytest.raises(DataError, match=words):
        result.scenario(changes())


def test_a_scenario_is_shown_beside_the_result_in_every_output(result, tmp_path):
    s = pickle.loads(pickle.dumps(result.scenario(Recode("education", lambda level: "degree"))))
    text = " ".join(str(s).split())
    assert all(words in text for words in ("as it is", "difference", "not a causal effect"))
    assert [t.get_text() for t in s.plot().get_legend().texts] == ["as it is", "scenario"]
    for method, name in ("to_html", "s.html"), ("to_docx", "s.docx"), ("to_excel", "s.xlsx"):
        getattr(s, method)(tmp_path / name)
    assert "difference" in s.table(["ppr", "mean_interval"], key="1-2").to_latex()


def test_a_trend_takes_scenarios_and_given_states(survey):
    trend = pplife.trend(survey, years=(2014, 2017), spec=Spec(open_parity=2), fit_check=False)
    s = trend.scenario(Borrow(["B-M", "M-1", "1-2", "2+"], window="2014"))
    np.testing.assert_allclose(pick(s).estimate, pick(trend).estimate.iloc[0])
    assert len(pick(trend.given(age=30, parity=1), "next_birth")) == 4


def test_the_empirical_chance_is_the_counted_one(nsfg, colombia):
    for h, aged, limit, births in (nsfg, (40, 44), 40, 0.8355), (colombia, (40, 49), 40, 1.0758):
        r = pplife.compare(
            h,
            window=Cohort(aged=aged, max_age=limit),
            spec=Spec(method="empirical", marriage=False),
            se=None,
        )
        women = h.women[((h.women.interview - h.women.born) // 12).between(*aged)].set_index("id")
        ages = h.births.assign(age=(h.births.date - h.births.id.map(women.born)) // 12).dropna(
            subset="age"
        )
        ages = ages.assign(order=ages.groupby("id").cumcount()).pivot(
            index="id", columns="order", values="age"
        )
        first, second, third = (ages[k].reindex(women.index).fillna(99) for k in range(3))
        for state, inside, event in [
            ({"parity": 0}, first >= 30, first < limit),
            ({"parity": 2, "within": 5}, (second < 30) & (third >= 30), third < 35),
            ({"parity": 1, "duration": 2}, (first == 28) & (second >= 30), second < limit),
        ]:
            counted = np.average(event[inside], weights=women.get("weight", first * 0 + 1)[inside])
            assert one(r.given(age=30, **state), "next_birth").estimate == pytest.approx(
                counted, abs=1e-6
            )
        assert one(r.given(age=30, parity=0), "births_to_come").estimate == pytest.approx(
            births, abs=1e-4
        )


def test_the_youngest_women_have_the_whole_table_ahead(result):
    given = result.given(age=10, parity=0)
    np.testing.assert_allclose(pick(given, "births_to_come").estimate, pick(result).estimate)
    np.testing.assert_allclose(
        pick(given, "next_birth").estimate, pick(result, "tfr", "1").estimate
    )
    assert "approximate" in str(given)


def test_the_chance_is_plotted_by_age(result):
    chances = result.given(age=30, parity=0).plot().lines[0].get_ydata()
    assert len(chances) > 5
    assert (np.diff(chances) < 0).all()


@pytest.mark.parametrize("state", [{"parity": 7}, {"age": 45}, {"within": 30}, {"duration": 25}])
def test_impossible_states_are_refused(result, state):
    with pytest.raises(DataError):
        result.given(**{"age": 30, "parity": 1} | state)


@pytest.mark.parametrize("by", ["transition", "age"])
def test_the_parts_of_any_gap_add_up(result, by):
    which = {"measure": "ppr", "key": "2-3"}
    parts = result.decompose("residence", "rural", "urban", by=by, **which)
    gaps = result.contrast("residence", "rural", "urban", **which).query("contrast == 'difference'")
    np.testing.assert_allclose(
        parts.groupby(["window", "control"], sort=False).estimate.sum(), gaps.estimate
    )
