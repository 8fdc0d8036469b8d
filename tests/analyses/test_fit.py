import pickle

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import DataError, Spec
from tests.helpers import one, rebuilt, tfr


def test_twins_and_early_events_by_hand():
    # Four women aged 45: twins; a birth at age 8; a birth before marriage; nothing.
    women = pd.DataFrame(
        {"id": [1, 2, 3, 4], "born": 600, "interview": 1145, "married": [830, None, 950, None]}
    )
    births = pd.DataFrame({"id": [1, 1, 2, 3], "date": [850, 850, 700, 905]})
    fit = pplife.fit(
        pplife.read_histories(women, births),
        window=pplife.Cohort(aged=(45, 49)),
        spec=Spec(method="empirical"),
    )
    table = fit.life_table()
    assert table.tfr == pytest.approx(1)
    assert table.tmfr == pytest.approx(4 / 3)
    assert table.asfr[table.asfr > 0].to_dict() == pytest.approx({10: 0.25, 20: 0.5, 25: 0.25})
    assert table.parity.iloc[:3].tolist() == pytest.approx([0.25, 0.5, 0.25])
    assert one(table, "mean_age_at_marriage").estimate == pytest.approx((19.5 + 10.5 + 25.5) / 3)
    assert one(table, "mean_interval", "M-1").estimate == pytest.approx(1 / 3)
    assert "1 woman, an event before age 10" in " ".join(fit.diagnostics.notes)
    assert "2 of 3 mothers" in " ".join(fit.diagnostics.notes)


def test_pit_is_feeneys_chain_of_ten_year_intervals(survey):
    table = pplife.fit(survey, spec=Spec(method="pit")).life_table()
    chances = table.probabilities.query("probability > 0")
    assert chances.query("transition != 'B-M'").duration.max() == 9
    assert chances.duration.max() < 30
    pprs = 1 - (1 - chances.probability).groupby(chances.transition, sort=False).prod()
    closed, last = pprs.iloc[:-1].cumprod(), pprs.iloc[-1]
    assert table.tfr == pytest.approx(closed.iloc[1:].sum() + closed.iloc[-1] * last / (1 - last))
    with pytest.raises(DataError, match="no ages"):
        _ = table.asfr


def test_age_keeps_running_in_the_open_duration_band(survey):
    table = pplife.fit(survey).life_table().probabilities.query("transition == '1-2'")
    chance = table.set_index(["age", "duration"]).probability
    assert chance[35, 10] == pytest.approx(chance[35, 15], rel=1e-12)
    assert chance[35, 15] != pytest.approx(chance[40, 15], rel=0.01)


def test_standardized_averages_the_womens_own_tables(survey):
    fit = pplife.fit(survey, "education + residence")
    shares = (
        survey.women.groupby("residence", observed=True).weight.sum() / survey.women.weight.sum()
    )
    tables = {level: fit.life_table(education="degree", residence=level) for level in shares.index}
    expected = sum(shares[level] * table.asfr for level, table in tables.items())
    table = fit.life_table(education="degree", control="standardized")
    np.testing.assert_allclose(table.asfr, expected, atol=1e-12)
    assert one(table).estimate == pytest.approx(expected.sum())


def test_no_control_is_the_model_of_that_covariate_alone(survey):
    both = pplife.fit(survey, ["education", "residence"]).life_table(
        education="none", control="none"
    )
    assert both.tfr == pytest.approx(
        pplife.fit(survey, "education").life_table(education="none").tfr
    )


def test_units_and_reference_level_change_nothing(survey):
    income = np.random.default_rng(3).gamma(2, size=len(survey))
    h = survey.assign(
        income=income,
        cents=income * 1e6 + 1e9,
        reverse=lambda w: w.education.cat.reorder_categories(w.education.cat.categories[::-1]),
    )
    plain = pplife.fit(h, "education + income").life_table(education="degree", income=2)
    other = pplife.fit(h, "reverse + cents").life_table(reverse="degree", cents=2e6 + 1e9)
    assert other.tfr == pytest.approx(plain.tfr, rel=1e-7)


def test_formulas_and_interactions(survey):
    h = survey.assign(income=lambda w: 1 + w.id % 50, code=lambda w: w.id % 3)
    spec = Spec(formulas={"B-M": "residence"})
    fit = pplife.fit(h, "education * residence + np.log(income) + C(code)", spec=spec)
    names = fit.models["1-2"].params.index
    assert {
        "np.log(income):t^2",
        "C(code)[T.2.0]",
        "education[T.degree]:residence[T.rural]",
    } <= set(names)
    assert not names.str.contains("]:residence.*:t").any()
    assert not fit.models["B-M"].params.index.str.contains("education").any()
    tables = [fit.life_table(education=level, residence="rural") for level in ("none", "degree")]
    assert tables[0].ppr["B-M"] == tables[1].ppr["B-M"]
    assert tables[0].tfr > tables[1].tfr
    published = pplife.fit(h, ["education", "residence"], spec=Spec.published())
    assert "education[T.degree]:residence[T.rural]" in published.models["M-1"].params


def test_names_and_levels_are_never_run_as_code(survey):
    name = "1/0 + exit(') ~"
    h = survey.assign(**{name: survey.women.residence.cat.rename_categories(["a'b", "=1+1"])})
    expected = pplife.fit(h, "residence").life_table(residence="rural").tfr
    for formula in (name, [name], f"Q({name!r})"):
        assert pplife.fit(h, formula).life_table({name: "=1+1"}).tfr == pytest.approx(expected)


@pytest.mark.parametrize("penalty", [0, 0.16])
def test_aliased_covariates_are_reported(survey, penalty):
    h = survey.assign(copy=lambda w: w.residence, constant=np.ones(len(survey)) * 0.3)
    with pytest.warns(pplife.PplifeWarning, match=r"cannot tell copy\[T.rural\], constant"):
        fit = pplife.fit(h, "residence + copy + constant", spec=Spec(penalty=penalty))
    frame = fit.diagnostics.to_frame()
    assert (frame.aliased if penalty else frame.dropped).str.contains("copy").all()
    shared = pplife.fit(h, "I(residence == 'rural')", spec=Spec(penalty=penalty))
    alone = shared.life_table(residence="rural")
    assert fit.life_table(residence="rural", copy="rural").tfr == pytest.approx(
        alone.tfr, rel=0.002
    )


def test_non_convergence_is_never_silent(survey, monkeypatch):
    monkeypatch.setattr("pplife.models.solver.MAX_ITERATIONS", 1)
    with pytest.warns(pplife.PplifeWarning, match="did not converge"):
        assert not pplife.fit(survey, "education").diagnostics.converged


def test_empirical_strata(survey):
    spec, window = Spec(method="empirical"), pplife.Cohort(aged=(40, 49))
    fit = pplife.fit(survey, "residence", window=window, spec=spec)
    rural = survey.subset(lambda w: w.residence == "rural")
    assert fit.life_table(residence="rural").tfr == pytest.approx(
        tfr(rural, window=window, spec=spec)
    )
    assert fit.life_table().tfr == pytest.approx(tfr(survey, window=window, spec=spec))
    assert "1-2 | residence=rural" in fit.models
    with pytest.warns(pplife.PplifeWarning, match="no woman was seen"):
        pplife.fit(survey.subset(lambda w: w.id <= 500), spec=spec)


def test_a_fit_pickles_with_its_formula(survey):
    h = survey.assign(income=lambda w: w.id % 50)
    fit = pplife.fit(h, "education + bs(income, df=3)")
    fit.models["1-2"].summary()
    copy = pickle.loads(pickle.dumps(fit))
    table = pickle.loads(pickle.dumps(copy.life_table(education="none", income=7)))
    pd.testing.assert_frame_equal(
        table.to_frame(), fit.life_table(education="none", income=7).to_frame()
    )


@pytest.mark.parametrize("seed", range(12))
def test_tiny_samples_give_finite_results(seed):
    h = pplife.simulate(60 + 15 * seed, seed=seed)
    spec = Spec(method=["pait", "pit", "empirical"][seed % 3], penalty=0.16 * (seed % 4 > 0))
    frame = pplife.compare(h, ["education", "wealth"], spec=spec).to_frame()
    assert np.isfinite(frame[["estimate", "se", "lower", "upper"]]).all(axis=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: pplife.fit(h, "educaton"), "no column 'educaton'.*Did you mean 'education'"),
        (lambda h: pplife.fit(h, "np.log(income)"), "no column 'income'"),
        (lambda h: pplife.fit(h, "education +"), "cannot be read"),
        (lambda h: pplife.fit(h, "wealth ~ education"), "left side"),
        (
            lambda h: pplife.fit(h, "education").life_table(education="phd"),
            "no level 'phd'.*degree",
        ),
        (lambda h: pplife.fit(h, "education").life_table(wealth="middle"), "no column 'wealth'"),
        (lambda h: pplife.fit(h, spec=Spec(formulas={"1-3": "wealth"})), "'1-3'"),
        (lambda h: pplife.fit(h.assign(x=lambda w: w.id % 3), "np.log(x)"), "no finite value"),
        (lambda h: pplife.fit(h.assign(x=lambda w: "n" + w.id.astype(str)), "x"), "3,000 levels"),
        (lambda h: pplife.fit(h.assign(x=lambda w: w.id), "C(x)"), "limit is 600"),
        (lambda h: pplife.fit(rebuilt(h, married=False), spec=Spec(marriage=True)), "married="),
        (lambda h: pplife.fit(h.women), "Read the data first"),
    ],
)
def test_bad_input(survey, call, message):
    with pytest.raises(DataError, match=message):
        call(survey)
