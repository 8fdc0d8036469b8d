"""The ways of taking the scores' cross-products give one answer."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pplife
from pplife import Cohort, Spec
from pplife.inference import products, residuals
from tests.helpers import as_dhs, one, rebuilt

BY = ["education", "residence"]
CASES = {
    "default": {},
    "pit": {"spec": Spec(method="pit", marriage=False)},
    "cohort": {"window": Cohort(aged=(40, 49))},
    "interactions": {"spec": Spec.published()},
    "own formulas": {"spec": Spec(formulas={"M-1": "1", "1-2": "residence"})},
    "steps that nobody reaches": {"spec": Spec(open_parity=12)},
}


@pytest.fixture
def by_kind(monkeypatch):
    """Runs `compare` as if the women were very many."""

    def run(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(products, "MANY_ALIKE", 0)
            patch.setattr(products, "YEARS_PER_MODEL", 40)
            patch.delattr(products.Products, "_by_cluster")
            patch.setattr("pplife.models.population.BLOCK_SIZE", 700)
            return pplife.compare(*arguments, **options)

    return run


def assert_same(got, expected):
    assert got.to_frame().se.max() > 0
    pd.testing.assert_frame_equal(got.to_frame(), expected.to_frame(), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_by_kind_of_trial_equals_by_cluster(survey, by_kind, case):
    h = rebuilt(survey, psu=False)
    assert_same(by_kind(h, BY, **CASES[case]), pplife.compare(h, BY, **CASES[case]))


def test_implied_single_women_stay_in_their_cluster(survey, by_kind):
    frame = as_dhs(survey).dropna(subset="v509").drop(columns="v021")
    factors = np.random.default_rng(0).integers(100, 200, (2, len(frame)))
    h = pplife.read_dhs(frame.assign(awfactt=factors[0], awfactu=factors[1]))
    assert_same(by_kind(h, ["v025", "v106"]), pplife.compare(h, ["v025", "v106"]))


@pytest.mark.parametrize("case", CASES)
def test_steps_together_equal_steps_apart(survey, monkeypatch, case):
    expected = pplife.compare(survey, BY, **CASES[case])
    monkeypatch.setattr("pplife.inference.scores._COMMON", 1)
    monkeypatch.setattr(residuals, "SMALL_TABLE", 0)
    assert_same(pplife.compare(survey, BY, **CASES[case]), expected)


@pytest.mark.parametrize("psu", ["psu", False])
def test_empirical_errors_are_those_of_the_coefficients(survey, psu, monkeypatch):
    """They take the short way, past the sandwich. A first-step band has one coefficient."""
    monkeypatch.setattr("pplife.models.population.BLOCK_SIZE", 300)
    options = {"spec": Spec(method="empirical"), "window": Cohort(aged=(40, 49))}
    fit = pplife.fit(rebuilt(survey, psu=psu), "residence", **options)
    model = fit.models["B-M | residence=rural"]
    hazards = np.exp(model.params)
    slopes = np.exp(-hazards.sum()) * hazards
    found = one(fit.life_table(residence="rural"), "ppr", "B-M")
    assert found.estimate == pytest.approx(1 - np.exp(-hazards.sum()))
    assert found.se == pytest.approx(np.sqrt(slopes @ model.cov_params() @ slopes))


def test_a_pickled_design_that_has_a_basis_opens(survey):
    model = pplife.fit(survey)
    basis = pickle.loads(b"cpplife.models.design\nBasis\n)\x81}Vsize\nI17\nsb.")
    vars(model._models[0].transitions[1].design)["basis"] = basis
    assert_same(pickle.loads(pickle.dumps(model)).life_table(), pplife.fit(survey).life_table())
