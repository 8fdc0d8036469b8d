"""A survey report's indicators and its tables on data quality."""

import numpy as np
import pandas as pd
import pytest

import pplife
from tests.helpers import as_dhs, codes, in_parts, one, pick


@pytest.fixture(scope="module")
def labelled(data):
    return pplife.read_dhs(data / "dhs_model_labelled.dta")


def test_the_model_survey_gives_the_counted_indicators(labelled):
    result = pplife.survey_indicators(labelled)
    for measure, key, counted, tolerance in (
        ("gfr", "all", 163.096, 1e-3),
        ("children_ever_born", "15-19", 0.2643, 1e-4),
        ("children_ever_born", "45-49", 6.0071, 1e-4),
        ("children_ever_born", "40-49", 5.679, 1e-3),
        ("teenage_mothers", "all", 0.22322, 1e-5),
        ("median_age_at_first_birth", "all", 19.46, 0.005),
        ("median_birth_interval", "all", 36.06, 0.005),
    ):
        assert one(result, measure, key).estimate == pytest.approx(counted, abs=tolerance)
    short = pick(result, "interval_distribution", None).estimate[:2].sum()
    assert short == pytest.approx(0.164, abs=5e-4)


def test_the_model_surveys_births_by_year_and_its_verdict(labelled):
    result = pplife.data_quality(labelled)
    births = pick(result, "births_in_year", None).set_index("key").estimate["2003":].round()
    assert list(births) == [
        906,
        804,
        1249,
        1014,
        1264,
        1202,
        1403,
        1166,
        1170,
        1239,
        1106,
        1250,
        816,
    ]
    assert one(result, "year_ratio", "2009").estimate == pytest.approx(200 * 1403 / 2368, abs=0.1)
    assert "rounded" in result.verdict


def test_sound_data_get_a_clean_verdict(survey):
    assert "no marked heaping" in pplife.data_quality(survey).verdict


def test_imputed_dates_are_counted(survey):
    flags = np.where(np.arange(len(survey)) < 600, 5, 1)
    result = pplife.data_quality(pplife.read_dhs(as_dhs(survey).assign(v014=flags)), se=None)
    assert result.completeness.iloc[0][["count", "of"]].tolist() == [600, 3000]
    assert "20%" in result.verdict


def test_standard_errors_agree_with_the_bootstraps(survey):
    linear, drawn = (
        pick(pplife.survey_indicators(survey, se=se), None) for se in ("linearized", "bootstrap")
    )
    np.testing.assert_allclose(linear.se, drawn.se, rtol=0.25)


def test_an_ever_married_sample_gives_the_figures_of_all_women(survey):
    women = survey.women.assign(weight=1.0)
    women["married"] = np.fmin(women.married, women.id.map(survey.births.groupby("id").date.min()))
    share = women.married.notna().groupby((women.interview - women.born) // 12).transform("mean")
    everyone = women[share > 0]
    married = everyone.assign(all_women_factor=1 / share).dropna(subset="married")
    whole, inflated = (
        pplife.survey_indicators(pplife.read_histories(w, survey.births), se=None)
        for w in (everyone, married)
    )
    for measure in ("children_ever_born", "median_age_at_first_birth"):
        assert one(inflated, measure).estimate == pytest.approx(one(whole, measure).estimate)


def test_a_census_leaves_out_what_it_cannot_date():
    h = pplife.read_census(pplife.simulation.census(1500, seed=1).persons, date="2020-01")
    result = pplife.survey_indicators(h)
    assert "indicator-left-out" in codes(result)
    measures = set(result.to_frame().measure)
    assert "gfr" in measures
    assert not measures & {"median_birth_interval", "median_age_at_first_birth"}


def test_parts_give_the_same_indicators(survey, tmp_path):
    parts = in_parts(survey.women, survey.births, survey.women.stratum // 3, tmp_path)
    pd.testing.assert_frame_equal(
        *(pplife.survey_indicators(h, "residence").to_frame() for h in (parts, survey))
    )


def test_rates_per_1000_and_a_decimal_comma_change_only_what_is_shown(survey):
    result = pplife.direct_rates(survey)
    styled = result.styled(per_1000=True, decimal_mark=",")
    assert f" {1000 * one(result, 'asfr', '20-24').estimate:.0f} (" in str(styled.table("asfr"))
    assert f"{one(result).estimate:.2f}".replace(".", ",") in str(styled)
    assert styled.to_frame().equals(result.to_frame())
