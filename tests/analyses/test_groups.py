"""A level's results: its own women, its own timing, its own ages, and honest errors."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Cohort, DataError, PplifeWarning, Spec, YearsBefore
from tests.helpers import one, pick, rebuilt
from truths import regimes
from truths.outside import COHORTS, counted_levels
from truths.regimes import confounded

TO_45 = {"window": YearsBefore(0, 5, max_age=45), "spec": Spec(marriage=False)}
RELEASED = [[3.23358990044, 0.10830752258], [3.25226821687, 0.11547633108]]  # by pplife 0.1


def noted(result, *words):
    return any(all(word in note for word in words) for note in result.notes)


@pytest.mark.parametrize("spec", [Spec(), Spec(method="pit"), Spec(penalty=0, open_parity=2)])
def test_a_level_equals_its_subset_whatever_the_others_weigh(survey, spec):
    h = rebuilt(
        survey, lambda w: w.assign(weight=w.weight * np.where(w.education == "none", 1e4, 1))
    )
    level = pplife.compare(h, "education", control="none", spec=spec).to_frame()
    alone = pplife.compare(h.subset(lambda w: w.education == "primary"), spec=spec).to_frame()
    both = level[level.level == "primary"].merge(alone, on=["measure", "key"])
    assert len(both) >= 20
    np.testing.assert_allclose(both.estimate_x, both.estimate_y, rtol=1e-6)
    np.testing.assert_allclose(both.se_x, both.se_y, rtol=1e-6)


@pytest.mark.parametrize("name", COHORTS)
def test_every_level_of_a_real_cohort_is_near_its_counts(name, request):
    found = counted_levels(request.getfixturevalue(name), COHORTS[name][0])
    assert len(found) >= 4
    assert (found.tfr / found.counted_tfr - 1).abs().max() < 0.01
    assert (found.mac - found.counted_mac).abs().max() < 0.1
    assert (found.ppr - found.counted_ppr).abs().max() < 0.03


def test_a_pooled_survey_keeps_its_own_tfr(colombia, nsfg):
    with pytest.warns(PplifeWarning, match="weights='equal'"):
        pooled = pplife.pool({"colombia": colombia, "nsfg": nsfg})
    alone = one(pplife.compare(colombia, **TO_45)).estimate
    assert alone == pytest.approx(4.14, abs=0.02)
    result = pplife.compare(pooled, "survey", **TO_45)
    np.testing.assert_allclose(pick(result, level="colombia").estimate, [alone] * 2)
    assert pplife.fit(pooled, "survey", **TO_45).life_table(survey="colombia").tfr == pytest.approx(
        alone
    )
    coin = np.arange(len(pooled)) % 2 == 0
    shared = pplife.compare(pooled.assign(coin=coin), ["survey", "coin"], se=None, **TO_45)
    assert noted(shared, "light weights", "survey = colombia")


@pytest.mark.parametrize(
    ("weights", "shares"), [("equal", [1, 1]), ([1, 3], [1, 3]), ({"b": 2e6, "a": 6e6}, [3, 1])]
)
def test_pool_weights(survey, weights, shares):
    other = rebuilt(pplife.simulate(500, seed=2), lambda w: w.assign(weight=w.weight * 1000))
    women = pplife.pool({"a": survey, "b": other}, weights=weights).women
    sums = women.groupby("survey", observed=True).weight.sum()
    np.testing.assert_allclose(sums / sums.sum(), np.divide(shares, sum(shares)))
    assert np.ptp(women.weight[: len(survey)] / survey.women.weight) < 1e-9


@pytest.mark.parametrize("weights", ["same", [1], [1, 0], {"a": 1, "c": 2}, [1, np.nan], None])
def test_pool_refuses_other_weights(survey, weights):
    with pytest.raises(DataError, match="weights="):
        pplife.pool({"a": survey, "b": survey}, weights=weights)


def test_standardized_levels_have_their_own_timing():
    kinds = {"stop by age": regimes.STOPPING, "start late": regimes.LATE}
    h, true = confounded(kinds, 150_000, seed=1)
    result = pplife.compare(h, ["kind", "place"], control="standardized", se=None)
    for level, (tfr, mac) in true.items():
        where = {"level": level, "control": "standardized"}
        assert one(result, **where).estimate == pytest.approx(tfr, rel=0.03)
        assert one(result, "mac", **where).estimate == pytest.approx(mac, abs=0.35)


def test_the_open_transition_does_not_run_away_beyond_the_data():
    kinds = {"stop by age": regimes.STOPPING, "start late": regimes.LATE}
    h = confounded(kinds, 3000, seed=24, alike=False)[0]
    result = pplife.compare(h, ["kind", "place"], control="standardized", se=None)
    assert pick(result).estimate.max() < 5


def test_a_woman_at_all_the_means_is_printed_and_warned_of(survey):
    h = regimes.survey([(3000, regimes.LARGE, {"g": "a"}), (3000, regimes.LATE, {"g": "b"})], 1)
    h = h.assign(coin=np.arange(len(h)) % 2 == 0)
    at_means, total = pplife.fit(h, "g + coin").life_table().tfr, pplife.fit(h).life_table().tfr
    figures = f"{at_means:.2f} against {total:.2f}.*control='standardized'"
    result = pplife.compare(h, "coin", formula="g")
    assert re.search(figures, " ".join(result.notes))
    line = next(line for line in str(result).splitlines() if line.startswith("At all the means"))
    assert f"{at_means:.2f}" in line
    assert len(pick(result, covariate="total")) == 1
    with pytest.warns(PplifeWarning, match=figures):
        result.explained("coin", True, False)
    with pytest.warns(PplifeWarning, match=figures):
        pplife.fit(h, "g + coin").life_table(coin=True)
    assert not noted(pplife.compare(h, "coin", formula="g", control="standardized"), "the means")


@pytest.fixture(scope="module")
def with_students(survey):
    women = survey.women
    young = (women.interview - women.born < 12 * 25) & (women.id % 4 > 0)
    return survey.assign(g=np.where(young, "student", "rest"))


def test_a_level_stops_where_its_women_do(with_students):
    alone = pplife.compare(with_students.subset(lambda w: w.g == "student"))
    assert alone.max_age == {"0-4 years before": 25}
    result = pplife.compare(with_students, ["g", "residence"])
    assert noted(result, "g = student (to age 25)")
    own, controlled = pick(result, level="student").estimate
    assert own == pytest.approx(one(alone).estimate, rel=0.01)
    assert controlled == pytest.approx(own, rel=0.1)
    assert pick(result, "asfr", "25-29", level="student").empty
    assert result.life_table(g="student").max_age == 25
    assert set(result.cautions.query("kind == 'cut'").level) == {"student"}
    assert "‡" in next(line for line in str(result).splitlines() if "student" in line)
    with pytest.warns(PplifeWarning, match="to age 25"):
        assert pplife.fit(with_students, "g + residence").life_table(g="student").max_age == 25
    assert noted(pplife.compare(with_students, "g", spec=Spec.published()), "extrapolation")


def test_a_level_without_young_women_is_marked(survey):
    h = survey.assign(g=lambda w: np.where(w.interview - w.born > 12 * 35, "older", "younger"))
    assert noted(pplife.compare(h, "g", se=None), "g = older (ages 17-29)")


@pytest.mark.parametrize("estimator", [pplife.compare, pplife.direct_rates, pplife.fit])
def test_schoolgirls_under_no_diploma_are_noticed(nsfg, estimator):
    with pytest.warns(PplifeWarning, match="education = no diploma has .* aged 15-19"):
        estimator(nsfg, "education")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "At the interview")
        estimator(nsfg, "education", window=Cohort(aged=(30, 44)))
        estimator(nsfg, "origin")


def test_thin_levels_borrow_and_their_intervals_hold():
    levels = {"g": [f"level {i % 60}" for i in range(60 * 60)]}
    h = regimes.survey(
        [(15_000, regimes.MIDDLING, {"g": "rest"}), (3600, regimes.LARGE, levels)], 1
    )
    result = pplife.compare(h, "g", control="none")
    found = pick(result).query("level.str.startswith('level')")
    tfr = regimes.truth(regimes.LARGE)[0]
    assert set(result.cautions.query("kind == 'borrowed'").level) == set(found.level)
    assert ((found.lower < tfr) & (tfr < found.upper)).mean() >= 0.8
    assert noted(result, "borrow", "60 in all")


def test_a_thin_window_is_near_the_truth_and_warned_of():
    surveys = [regimes.survey([(300, regimes.LARGE, {})], seed) for seed in range(100)]
    with pytest.warns(PplifeWarning, match=r"has only \d+ births"):
        found = [pplife.fit(h, window=YearsBefore(0, 1)).life_table().tfr for h in surveys]
    assert np.mean(found) == pytest.approx(regimes.truth(regimes.LARGE)[0], rel=0.06)


@pytest.mark.parametrize("se", ["linearized", "bootstrap"])
def test_a_level_without_births_has_no_error(survey, se):
    childless = ~survey.women.id.isin(survey.births.id) & (survey.women.id % 2 == 0)
    h = survey.assign(g=np.where(childless, "nuns", "rest"))
    options = {"se": se, "replicates": 5} if se == "bootstrap" else {}
    result = pplife.compare(h, ["g", "residence"], **options)
    assert pick(result, level="nuns").se.isna().tolist() == [True, True]
    assert pick(result, level="rest").se.gt(0).all()
    for printed in (result, pplife.direct_rates(h, "g")):
        for measure in ("tfr", "asfr"):
            assert "(0.00)" not in (text := str(printed.table(measure)))
            assert "(0.000)" not in text


def test_a_ppr_without_events_has_a_wide_interval(survey):
    few = survey.women.id.map(survey.births.groupby("id").size()).fillna(0) <= 3
    h = survey.assign(g=np.where(few & (survey.women.id % 40 == 0), "small", "rest"))
    new, old = (
        one(
            pplife.compare(h, ["g", "residence"], spec=Spec(flexible=own)),
            "ppr",
            "3-4",
            level="small",
            control="means",
        )
        for own in (True, False)
    )
    assert new.se / new.estimate > 2 * old.se / old.estimate
    assert new.upper > 0.3


def test_many_districts(survey, monkeypatch):
    h = survey.assign(district=pd.Categorical(survey.women.id % 601))
    assert len(pick(pplife.compare(h, "district", control="none", se=None))) == 602
    monkeypatch.setattr("pplife.models.capacity.free_memory", lambda: 1e8)
    h = survey.assign(district=pd.Categorical(survey.women.id % 200))
    with pytest.raises(DataError, match="GB, since 'district' has 200 levels.*control='none'"):
        pplife.compare(h, ["district", "residence"])


def test_the_papers_equation_gives_the_released_numbers(colombia):
    result = pplife.compare(colombia, ["v702", "v703"], spec=Spec(flexible=False))
    found = pick(result, covariate="v702")[["estimate", "se"]].to_numpy()[:2]
    np.testing.assert_allclose(found, RELEASED, rtol=1e-9)
