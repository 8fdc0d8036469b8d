"""What a paper needs beside the life tables: crossed groups, models side by side, regressions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pplife
from pplife import DataError, Spec, YearsBefore
from tests.helpers import codes, one, person_years, pick

CROSSED = "education:residence"


@pytest.mark.parametrize(
    "analysis",
    [pplife.compare, pplife.direct_rates, pplife.birth_intervals, pplife.survey_indicators],
)
def test_crossed_groups_are_those_of_a_column_that_joins_them(survey, analysis):
    women = survey.women
    joined = survey.assign(both=women.education.astype(str) + ", " + women.residence.astype(str))
    crossed, plain = (analysis(joined, by).to_frame() for by in (CROSSED, "both"))
    assert set(crossed.covariate) == {"total", CROSSED}
    both = crossed.merge(plain, on=["window", "level", "control", "measure", "key"])
    assert len(both) == len(plain)
    np.testing.assert_allclose(both.estimate_x, both.estimate_y, rtol=1e-5, atol=1e-8)


def test_a_column_with_a_colon_in_its_name_comes_first(survey):
    h = survey.assign(**{CROSSED: survey.women.wealth})
    assert set(pplife.direct_rates(h, CROSSED).to_frame().level) == {"total", *h.women.wealth}


def test_the_controlled_model_of_crossed_groups_has_their_interaction(survey):
    options = {"control": "standardized", "se": None, "fit_check": False}
    result = pplife.compare(survey, CROSSED, formula="education + wealth", **options)
    fitted = pplife.fit(survey, "education * residence + wealth", se=None, fit_check=False)
    table = fitted.life_table(education="none", residence="urban", control="standardized")
    assert one(result, level="none, urban", control="standardized").estimate == pytest.approx(
        table.tfr, rel=1e-4
    )


def test_results_stand_side_by_side_and_say_where_they_differ(survey):
    a = pplife.compare(survey, "residence", spec=Spec(open_parity=3))
    b = pplife.compare(survey, "residence", window=YearsBefore(0, 5, max_age=40))
    with pytest.warns(pplife.PplifeWarning["combined-ages"]):
        both = pplife.combine({"Model 1": a, "Model 2": b})
    frame = both.to_frame()
    assert frame.columns[-1] == "result"
    own = frame[frame.result == "Model 2"].drop(columns="result").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, b.to_frame(), check_dtype=False)
    assert "combined-parities" in codes(both)
    assert "Model 1" in str(both)
    assert "Model 2" in both.to_latex()
    assert both.plot().get_legend() is not None
    gap = both.estimate(result="Model 1") - both.estimate(result="Model 2")
    assert gap.se == pytest.approx((a.estimate() - b.estimate()).se)


def _cloglog(rows, columns):
    family = sm.families.Binomial(sm.families.links.CLogLog())
    model = sm.GLM(rows.event, rows[columns], family, offset=rows.offset, var_weights=rows.weight)
    return model.fit(tol=1e-12)


@pytest.mark.parametrize("proportional", [False, True])
def test_a_plain_cloglog_on_the_person_years_gives_the_coefficients(survey, proportional):
    fitted = pplife.fit(
        survey, "residence", spec=Spec(penalty=0, open_parity=3, proportional=proportional)
    )
    for label in ("B-M", "1-2", "3+"):
        rows, params = fitted.person_years(label, columns=True), fitted.models[label].params
        columns = [name for name in params.index if name in rows and rows[name].any()]
        np.testing.assert_allclose(_cloglog(rows, columns).params, params[columns], atol=1e-4)


def test_the_person_years_are_those_of_a_plain_expansion(survey):
    ours, plain = pplife.fit(survey, "residence").person_years(), person_years(survey)
    assert list(ours)[:9] == [
        "id",
        "transition",
        "age",
        "duration",
        "event",
        "offset",
        "weight",
        "psu",
        "stratum",
    ]
    assert (len(ours), ours.event.sum()) == (len(plain), plain.event.sum())
    assert np.exp(ours.offset).sum() == pytest.approx(plain.share.sum())


def test_a_proportional_model_has_one_ratio_for_each_level_and_transition(survey, tmp_path):
    fitted = pplife.fit(survey, "education + residence", spec=Spec(proportional=True))
    table = fitted.hazard_ratios()
    rows = table.to_frame().set_index(["transition", "term"]).hazard_ratio
    later = fitted.hazard_ratios(age=30, duration=6).to_frame().hazard_ratio
    np.testing.assert_allclose(rows, later)
    assert rows["1-2"].to_numpy() == pytest.approx(
        np.exp(fitted.models["1-2"].params[rows["1-2"].index])
    )
    table.to_excel(tmp_path / "ratios.xlsx")
    table.to_docx(tmp_path / "ratios.docx")
    assert "all ages and durations" in table.to_latex()
    assert "Joint tests" in str(fitted.summary())


def test_ratios_that_change_say_where_they_hold(survey):
    text = " ".join(str(pplife.fit(survey, "residence").hazard_ratios(age=22, duration=3)).split())
    assert "at age 22" in text
    assert "3 years into a spell" in text
    with pytest.raises(DataError, match="no covariates"):
        pplife.fit(survey).hazard_ratios()


def test_a_numeric_covariate_is_a_curve_on_its_own_scale(survey):
    h = survey.assign(income=np.random.default_rng(0).integers(0, 100, 3000) * 10.0)
    at = {"income": [100, 200, 800]}
    result = pplife.compare(h, "income", formula="bs(income, df=3)", at=at, fit_check=False)
    assert "collinear" not in codes(result)
    axes = result.plot()
    assert list(axes.lines[0].get_xdata()) == at["income"]
    assert axes.collections


def test_replacement_by_group_matches_each_groups_own_rates(survey):
    survivors = {0: 1.0, 15: 0.9, 50: 0.8}
    rates = pplife.direct_rates(survey, "residence")
    by_group = pplife.replacement_level(rates, survivors=survivors)
    alone = pplife.replacement_level(
        pick(rates, "asfr", None, level="rural").set_index("key").estimate, survivors=survivors
    )
    assert one(by_group, "nrr", level="rural").estimate == pytest.approx(alone.nrr)
    tfr = one(rates, level="rural")
    assert one(by_group, "grr", level="rural").se == pytest.approx(
        tfr.se * alone.grr / tfr.estimate
    )
