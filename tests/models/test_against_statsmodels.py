"""Cells, solver and sandwich against statsmodels on plainly expanded person-years."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.genmod.generalized_linear_model import GLMResults

import pplife
from tests.helpers import design_matrix, person_years, rebuilt

STEPS = {"B-M": [0], "M-1": [1], "1-2": [2], "2-3": [3], "3+": range(4, 50)}
SPEC = pplife.Spec(penalty=0, open_parity=3)


@pytest.fixture(scope="module")
def histories():
    h = pplife.simulate(6000, seed=5)
    return h.assign(income=np.random.default_rng(0).normal(50, 10, len(h)))


@pytest.fixture(scope="module")
def rows(histories):
    return person_years(histories)


def outside_model(histories, rows, label):
    women = histories.women
    rows = rows[rows.step.isin(STEPS[label])]
    covariates = {
        "residence[T.rural]": rows.residence == "rural",
        "income": rows.income - np.average(women.income, weights=women.weight),
    }
    matrix, rows = design_matrix(rows, label == "B-M", covariates)
    assert (rows.share < 1).any()
    family = sm.families.Binomial(sm.families.links.CLogLog())
    offset = np.log(rows.share)
    return sm.GLM(rows.event * 1.0, matrix, family, offset, var_weights=rows.weight), rows


@pytest.mark.parametrize("label", STEPS)
def test_coefficients(histories, rows, label):
    ours = pplife.fit(histories, "residence + income", spec=SPEC).models[label]
    theirs = outside_model(histories, rows, label)[0].fit(tol=1e-12)
    assert set(ours.params.index) == set(theirs.params.index)
    assert (ours.params - theirs.params).abs().max() < 1e-5
    assert isinstance(ours._results, GLMResults)
    assert ours.llf == pytest.approx(theirs.llf)


def cubic_bump(x):
    """The uniform cubic B-spline that is centred on 0."""
    return ((2 - abs(x)).clip(0) ** 3 - 4 * (1 - abs(x)).clip(0) ** 3) / 6


@pytest.mark.parametrize("label", ["B-M", "1-2", "3+"])
def test_the_flexible_model_is_at_its_penalized_maximum(histories, rows, label):
    """statsmodels' score, on the documented terms written out, is the pull of the penalty."""
    ours = pplife.fit(histories, "residence", spec=pplife.Spec(open_parity=3)).models[label]
    rows, first = rows[rows.step.isin(STEPS[label])], label == "B-M"
    rural = rows.residence == "rural"
    matrix = design_matrix(rows.assign(event=True), first, {"residence[T.rural]": rural})[0]
    t = rows.t.clip(upper=10)
    start = (rows.A + rows.t - t - 25) / 10
    splines = {
        f"spline(age {k})": cubic_bump((rows.A + rows.t + 0.5 - k) / 5) for k in range(10, 50, 5)
    }
    own = splines if first else {"A": start, "A^2": start**2, "A:t": start * (t - 5) / 5}
    more = {f"residence[T.rural]:{name}": rural * x for name, x in own.items()}
    if not first:
        more |= splines
    if label == "3+":
        more |= {"parity>=4": rows.step >= 5, "parity>=5": rows.step >= 6}
    matrix = matrix.assign(**more).astype(float)
    assert set(matrix) == set(ours.params.index)
    family = sm.families.Binomial(sm.families.links.CLogLog())
    theirs = sm.GLM(
        rows.event * 1.0,
        matrix[ours.params.index],
        family,
        np.log(rows.share),
        var_weights=rows.weight,
    )
    pull = ours._results._transition.design_matrix.ridge @ ours.params
    assert np.abs(pull).max() > 0.1
    np.testing.assert_allclose(theirs.score(ours.params.to_numpy()), pull, atol=1e-5)


@pytest.mark.filterwarnings("ignore:cov_type not fully supported with var_weights")
@pytest.mark.parametrize("cluster", ["psu", "id"])
@pytest.mark.parametrize("label", ["B-M", "1-2", "3+"])
def test_covariance(histories, rows, label, cluster, monkeypatch):
    monkeypatch.setattr("pplife.exposure.blocks.BLOCK_SIZE", 2000)
    h = rebuilt(histories, stratum=False, psu=cluster == "psu" and "psu")
    ours = pplife.fit(h, "residence + income", spec=SPEC).models[label]
    model, rows = outside_model(histories, rows, label)
    options = {"groups": rows[cluster].to_numpy(), "use_correction": False}
    theirs = model.fit(tol=1e-12, cov_type="cluster", cov_kwds=options).cov_params()
    clusters = histories.women[cluster].nunique()
    theirs = theirs.loc[ours.params.index, ours.params.index] * clusters / (clusters - 1)
    scale = np.outer(ours.bse, ours.bse)
    np.testing.assert_allclose(ours.cov_params() / scale, theirs / scale, atol=1e-4)


def test_stratified_covariance(histories, rows):
    ours = pplife.fit(histories, "residence + income", spec=SPEC).models["1-2"]
    model, rows = outside_model(histories, rows, "1-2")
    params = model.fit(tol=1e-12).params
    psus = histories.women.groupby("psu").stratum.first()
    scores = model.data.orig_exog * 0 + model.score_obs(params.to_numpy())
    scores = scores.groupby(rows.psu).sum().reindex(psus.index, fill_value=0)
    filling = sum(len(part) * part.cov().to_numpy() for _, part in scores.groupby(psus))
    bread = np.linalg.inv(model.hessian(params.to_numpy()))
    expected = np.sqrt(np.diag(bread @ filling @ bread))
    np.testing.assert_allclose(ours.bse[params.index], expected, rtol=1e-4)


def test_diagnostics_count_the_rows(histories, rows):
    frame = pplife.fit(histories, spec=SPEC).diagnostics.to_frame().set_index("transition")
    for label, steps in STEPS.items():
        own = rows[rows.step.isin(steps)]
        assert frame.events[label] == own.event.sum()
        assert frame.women[label] == len(own.drop_duplicates(["id", "step"]))


def test_observed_against_fitted(histories, rows):
    frame = pplife.fit(histories, "residence", spec=SPEC).observed().query("transition == '1-2'")
    own = rows[rows.step == 2]
    by_duration = own.assign(e=own.event * own.weight, n=own.share * own.weight).groupby(
        own.t.clip(upper=10)
    )
    np.testing.assert_allclose(frame.observed, by_duration.e.sum() / by_duration.n.sum())
    np.testing.assert_allclose(frame.fitted, frame.observed, atol=0.02)


def test_control_at_the_means_of_the_women_at_risk(histories, rows):
    fit = pplife.fit(histories, "residence + income", spec=SPEC)
    b, women = fit.models["1-2"].params, histories.women
    at_risk = rows[(rows.step == 2) & (rows.t == 3)]
    income = np.average(at_risk.income, weights=at_risk.weight * at_risk.share)
    values = {
        "A": -0.3,
        "A^2": 0.09,
        "residence[T.rural]": 1,
        "income": income - np.average(women.income, weights=women.weight),
    }
    eta = b["t=3"] + sum(
        x * (b[n] - 0.4 * b[f"{n}:t"] + 0.16 * b[f"{n}:t^2"]) for n, x in values.items()
    )
    table = fit.life_table(residence="rural").probabilities.set_index(
        ["transition", "age", "duration"]
    )
    assert table.probability["1-2", 25, 3] == pytest.approx(1 - np.exp(-np.exp(eta)))


def test_summary_hazard_ratios_and_joint_tests(survey):
    model = pplife.fit(survey, "education + residence").models["1-2"]
    text = str(model.summary())
    assert "Joint tests" in text
    assert "120 PSUs" in text
    ratios = model.hazard_ratios([5]).set_index("term")
    name = "residence[T.rural]"
    assert ratios.hazard_ratio[name] == pytest.approx(np.exp(model.params[name]))
    assert ratios.loc[name, ["lower", "upper"]].tolist() == pytest.approx(
        np.exp(model.conf_int().loc[name]).tolist()
    )
    test = model.wald_tests().set_index("term").loc["education"]
    restriction = np.eye(len(model.params))[model.params.index.str.startswith("education")]
    assert test.df == 3 * 6
    assert test.wald == pytest.approx(
        model.wald_test(restriction, use_f=False, scalar=True).statistic
    )
