"""The values that three real surveys must give: plain counts, and an independent trial."""

import numpy as np
import pytest

import pplife
from pplife import Cohort, Spec
from tests.helpers import one, pick, tfr
from truths.outside import COHORTS, EDUCATION, PERIODS


@pytest.mark.parametrize("name", COHORTS)
def test_empirical_cohort_equals_the_counts(request, name):
    ages, women, children, mac, p_b, pprs = COHORTS[name]
    h, window = request.getfixturevalue(name), Cohort(aged=ages)
    table = pplife.fit(h, window=window, spec=Spec(method="empirical", marriage=False)).life_table()
    assert table.max_age == ages[0]
    assert table.tfr == pytest.approx(children, abs=1e-6)
    assert table.mac == pytest.approx(mac, abs=1e-4)
    assert table.ppr.iloc[:4].tolist() == pytest.approx(pprs, abs=1e-6)
    result = pplife.compare(h, window=window, spec=Spec(method="empirical"))
    assert result.sample.women.tolist() == [women]
    assert one(result).estimate == pytest.approx(children, abs=1e-6)
    if p_b:
        assert one(result, "ppr", "B-M").estimate == pytest.approx(p_b, abs=1e-6)


@pytest.mark.parametrize("marriage", [None, False])
@pytest.mark.parametrize("name", COHORTS)
def test_modelled_cohort_is_close_to_the_counts(request, name, marriage):
    ages, _, children, mac, *_ = COHORTS[name]
    h = request.getfixturevalue(name)
    table = pplife.fit(h, window=Cohort(aged=ages), spec=Spec(marriage=marriage)).life_table()
    assert table.tfr == pytest.approx(children, rel=0.01)
    assert table.mac == pytest.approx(mac, abs=0.1)


@pytest.mark.parametrize(("method", "tolerance"), [("pait", 0.02), ("empirical", 5e-5)])
def test_nsfg_cohort_by_education(nsfg, method, tolerance):
    result = pplife.compare(
        nsfg, "education", window=Cohort(aged=(40, 44)), spec=Spec(method=method)
    )
    found = pick(result, covariate="education", control="none").set_index("level").estimate
    assert found.to_dict() == pytest.approx(EDUCATION, rel=tolerance)
    assert "cumulative to age 40" in str(result)


@pytest.mark.parametrize(("name", "marriage", "trial", "max_age"), PERIODS)
def test_five_year_period(request, name, marriage, trial, max_age):
    table = pplife.fit(request.getfixturevalue(name), spec=Spec(marriage=marriage)).life_table()
    assert table.tfr == pytest.approx(trial, rel=0.02)
    assert table.max_age == max_age


def test_ten_year_intervals_lose_a_few_percent_of_births(dhs):
    window = Cohort(aged=(45, 49))
    assert 0.02 < 1 - tfr(dhs, window=window, spec=Spec.published()) / 5.945076 < 0.08


def test_many_premarital_births_are_a_warning(nsfg):
    with pytest.warns(pplife.PplifeWarning, match=r"\(4\d%\).*marriage=False"):
        pplife.fit(nsfg)


@pytest.mark.parametrize("control", ["means", "standardized"])
def test_dhs_levels_are_sensible(dhs, control):
    result = pplife.compare(dhs, by=["v106", "v025", "v190"], control=control)
    frame = result.to_frame()
    assert np.isfinite(frame[["estimate", "se", "lower", "upper"]]).all(axis=None)
    assert pick(frame).estimate.between(1.3, 6.5).all()
    assert pick(frame, "mac").estimate.between(25, 33).all()
    education = pick(frame, covariate="v106", control="none")
    assert education.level.tolist() == ["no education", "primary", "secondary", "higher"]
    assert education.estimate.is_monotonic_decreasing
    assert not result.sample.thin.any()
    assert result.diagnostics.converged


def test_levels_of_one_and_four_women_are_finite_and_flagged(dhs):
    result = pplife.compare(dhs, by=["v130", "v025"])
    assert any("religion 4 (1 woman)" in note for note in result.notes)
    assert len(pick(result, covariate="v130")) == 12
    assert pick(result).estimate.between(1, 8).all()
    assert result.sample[result.sample.thin].women.sort_values().tolist() == [1, 4, 24, 27]
    assert next(line for line in str(result).splitlines() if "no religion" in line).endswith("*")


def test_separation_is_reported_without_a_penalty(dhs):
    with pytest.warns(pplife.PplifeWarning, match="infinite in .*5-6"):
        plain = pplife.fit(dhs, "v106", spec=Spec(penalty=0))
    assert np.isfinite(plain.life_table(v106="higher").tfr)
    penalized = pplife.fit(dhs, "v106")
    assert penalized.models["5-6"].params.abs().max() < 10
    row = penalized.diagnostics.to_frame().set_index("transition").loc["5-6"]
    assert row.levels_without_events == "v106=higher"


def test_published_rules_run_on_thin_data(dhs):
    result = pplife.compare(dhs, by=["v106", "v025", "v190"], spec=Spec.published(), se=None)
    assert pick(result).estimate.between(1, 7).all()
    assert result.diagnostics.converged
