"""Every analysis finishes its results alike, and takes lists of imputations."""

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError, Spec


@pytest.fixture(scope="module")
def imputed():
    """Three imputations of education, which 30% of the women lack."""
    h, random = pplife.simulate(1500, seed=1), np.random.default_rng(1)
    known = h.women.education.astype(str)
    lost = random.random(len(h)) < 0.3
    return [h.assign(education=known.where(~lost, random.choice(known, len(h)))) for _ in range(3)]


@pytest.mark.parametrize("method", ["pait", "empirical"])
def test_a_table_has_the_same_intervals_from_fit_and_from_compare(method):
    h = pplife.simulate(2000, seed=1)
    births = h.births.merge(h.women).query("date - born >= 180")[["id", "date"]]
    h, spec = pplife.read_histories(h.women, births), Spec(method=method)
    fitted, compared = (f(h, "residence", spec=spec) for f in (pplife.fit, pplife.compare))
    one, other = (r.life_table(residence="urban").to_frame() for r in (fitted, compared))
    pd.testing.assert_frame_equal(one, other, rtol=1e-6)
    assert one.query("measure == 'asfr' and key == '10-14'").upper.item() > 0


def test_fit_combines_imputations_of_a_covariate_as_compare_does(imputed):
    level = imputed[0].women.education.iloc[0]
    one, other = (
        analysis(imputed, ["education", "residence"]).life_table(education=level).to_frame()
        for analysis in (pplife.fit, pplife.compare)
    )
    pd.testing.assert_frame_equal(one, other, rtol=1e-6)


def test_the_coefficients_of_imputations_follow_rubins_rules(imputed):
    pooled = pplife.fit(imputed, "education").models["1-2"]
    each = [pplife.fit(h, "education").models["1-2"] for h in imputed]
    params, errors = np.array([m.params for m in each]), np.array([m.bse for m in each])
    np.testing.assert_allclose(pooled.params, params.mean(axis=0))
    variances = (errors**2).mean(axis=0) + 4 / 3 * params.var(axis=0, ddof=1)
    np.testing.assert_allclose(pooled.bse**2, variances)
    assert pooled.df_resid_inference.max() < each[0].df_resid_inference
    assert "imputations" in str(pooled.summary())
    assert pooled.hazard_ratios().notna().all(axis=None)


def test_equal_imputations_are_noticed_wherever_they_stand(imputed):
    with pytest.raises(DataError, match="numbers 2 and 4"):
        pplife.direct_rates([*imputed, imputed[1].assign()])


@pytest.mark.parametrize("mistake", [{"spec": "pait"}, {"fit_check": "no"}, {"missing": "x"}])
def test_a_mistake_in_the_call_of_a_chapter_is_an_error(imputed, mistake):
    with pytest.raises(DataError):
        pplife.fertility_report(imputed[0], se=None, **mistake)


def test_the_bic_counts_trials_whatever_the_covariates(imputed):
    h, cohort = imputed[0], pplife.Cohort(aged=(40, 49), max_age=40)
    women = h.women.set_index("id").query("40 <= (interview - born) // 12 <= 49")
    first_birth = h.births.groupby("id").date.min().reindex(women.index)
    trials = (((first_birth - women.born) // 12).fillna(39).clip(10, 39) - 9).sum()
    for formula in None, "education + wealth":
        model = pplife.fit(h, formula, window=cohort, spec=Spec(marriage=False)).models["0-1"]
        assert model.nobs == trials
        n_terms = model.df_model + 1
        assert model.bic_llf == pytest.approx(n_terms * np.log(trials) - 2 * model.llf)
